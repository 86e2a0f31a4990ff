"""A stage of the Beta-Bayesian estimators: all that is known of θ while one power is sampled.

The methods are the modules of the paper's appendix. On one branch the rate of good shots is
monotone in θ, so quantiles of θ come from Beta quantiles in closed form, and need no grid.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import betainc, betaincinv, ndtr

from qcva_pl.estimators.branches import angle_in_branch, branch_of
from qcva_pl.estimators.contrast import Contrast, good_rate, information
from qcva_pl.estimators.result import Interval, Round
from qcva_pl.support.arrays import Floats, Ints

# Gauss–Hermite quadrature in the normal score of θ: means over the posterior without sampling it.
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_LEVELS, _WEIGHTS = ndtr(_SCORES), _WEIGHTS / _WEIGHTS.sum()
# The paper's N_prior, which caps the shots that a transported prior may be worth.
_PRIOR_SHOTS = 2000
_JEFFREYS = 0.5


@dataclass(frozen=True)
class BetaStage:
    """A Beta(``good``, ``bad``) law for the observed rate at ``power``, on one branch.

    The shapes include the prior. ``seen_good`` and ``seen_bad`` are this stage's counts alone.
    """

    contrast: Contrast
    power: int = 0
    branch: int = 0
    good: float = _JEFFREYS
    bad: float = _JEFFREYS
    seen_good: int = 0
    seen_bad: int = 0

    def updated(self, batch: Round) -> Self:
        """BayesianUpdate: add a batch to the shots pooled at this power."""
        bad = batch.shots - batch.good
        return replace(
            self,
            good=self.good + batch.good,
            bad=self.bad + bad,
            seen_good=self.seen_good + batch.good,
            seen_bad=self.seen_bad + bad,
        )

    def credible_angles(self, alpha: float) -> Interval:
        """ComputeCRI: the equal-tailed interval for θ at level 1 − ``alpha``."""
        levels = np.array([alpha / 2, 1 - alpha / 2])
        low, high = self._rates(levels)
        # Counts that the very end of the branch would explain must not exclude it. A shape
        # near the prior's 1/2 means that one outcome has not been seen at all.
        free_low, free_high = betaincinv(self.good, self.bad, levels)
        least, most = self._reach
        if free_low <= least or self.good < 1 or (self.saturated and not self.seen_good):
            low = -np.inf
        if free_high >= most or self.bad < 1 or (self.saturated and not self.seen_bad):
            high = np.inf
        first, second = self._angles(np.array([low, high]))
        return min(first, second), max(first, second)

    def scores(self, powers: Ints) -> Floats:
        """FindNextK's score: expected Fisher information per query, less a flatness penalty."""
        depths = 2 * powers + 1
        expected = information(self.contrast, self._nodes, powers[:, None]) @ _WEIGHTS
        steepness = np.abs(np.sin(2 * depths[:, None] * self._nodes)) @ _WEIGHTS
        return steepness * expected / depths

    def transported(self, power: int) -> Self:
        """PreparePrior: the Beta law with the moments that this posterior implies at ``power``."""
        rates = good_rate(self.contrast, self._nodes, power)
        mean = float(rates @ _WEIGHTS)
        variance = float((rates - mean) ** 2 @ _WEIGHTS)
        worth = mean * (1 - mean) / variance - 1 if variance > 0 and not self.saturated else 0.0
        worth = min(worth, float(self.contrast.at(power)) ** 2 * _PRIOR_SHOTS)
        return type(self)(
            self.contrast,
            power=power,
            branch=branch_of(self.median, power),
            good=max(mean * worth, _JEFFREYS),
            bad=max((1 - mean) * worth, _JEFFREYS),
        )

    @property
    def saturated(self) -> bool:
        """Whether the rate may be pinned at 0 or 1, as a contrast above 1 pins it for many θ.

        A law for the rate then says nothing of where θ lies among them.
        """
        return not (self.seen_good and self.seen_bad) and bool(self.contrast.at(self.power) > 1)

    @property
    def median(self) -> float:
        """The posterior median of θ."""
        return float(self._nodes[len(_LEVELS) // 2])

    @cached_property
    def _nodes(self) -> Floats:
        return self._angles(self._rates(_LEVELS))

    @cached_property
    def _reach(self) -> Interval:
        """The least and greatest rates that any θ gives at this power."""
        contrast, floor = float(self.contrast.at(self.power)), self.contrast.floor
        return max(floor * (1 - contrast), 0.0), min(floor + contrast * (1 - floor), 1.0)

    def _rates(self, levels: Floats) -> Floats:
        """Quantiles of the Beta law, cut to the rates within reach."""
        least, most = self._reach
        if self.good / (self.good + self.bad) >= least:
            return _cut_quantiles(self.good, self.bad, least, most, levels)
        # Mirrored, because a distribution function keeps its precision near 0 but not near 1.
        return 1 - _cut_quantiles(self.bad, self.good, 1 - most, 1 - least, 1 - levels)

    def _angles(self, rates: Floats) -> Floats:
        floor = self.contrast.floor
        ideal = floor + (rates - floor) / self.contrast.at(self.power)
        return angle_in_branch(ideal, self.power, self.branch)


def _cut_quantiles(good: float, bad: float, least: float, most: float, levels: Floats) -> Floats:
    below, above = betainc(good, bad, least), betainc(good, bad, most)
    if above - below < 1e-250:  # no θ explains the counts, so none is preferred
        return least + levels * (most - least)
    return betaincinv(good, bad, below + levels * (above - below))
