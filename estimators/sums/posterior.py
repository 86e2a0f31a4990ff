"""The posterior of a weighted sum of amplitudes, as joint draws of its parts."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from qcva_pl.estimators.noise_fit import NoiseFit
from qcva_pl.estimators.references import CoherentShifts
from qcva_pl.estimators.result import Belief, Interval, ReferenceCheck, reaching_the_ends
from qcva_pl.estimators.sums.shared_noise import share_noise
from qcva_pl.support.arrays import Floats, Ints

_DRAWS = 4000
# The particles are too few to resolve a smaller alpha; beyond it, tails are taken to be normal.
_FINEST_ALPHA = 0.05


class SumPosterior:
    """The parts' fits, with the noise that they share and the shifts that references have shown.

    Attributes:
        shifts: The coherent shifts, if any part has a reference.
        amplitudes: Each part's mean over the draws whose sums lie closest together. Unlike medians
            these add up, and unlike plain means they ignore a remote amplitude or a long tail.
    """

    def __init__(self, fits: Sequence[NoiseFit], weights: Floats, rng: np.random.Generator) -> None:
        self._fits, self._weights = fits, weights
        self._common_variance = share_noise(fits, weights) if len(fits) > 1 else 0.0
        levels = (np.arange(_DRAWS) + 0.5) / _DRAWS
        angles = [fit.posterior.quantiles(fit.posterior.angles, levels) for fit in fits]
        seen = rng.permuted(angles, axis=1)
        self.shifts = None
        self._seen = self._draws = np.sin(seen) ** 2
        if any(fit.has_reference for fit in fits):
            self.shifts = CoherentShifts(fits, _DRAWS, rng)
            self._draws = np.sin((seen - self.shifts.draws).clip(0, math.pi / 2)) ** 2
        self.amplitudes = self._draws[:, _densest_half(weights @ self._draws)].mean(axis=1)

    def belief(self, alpha: float) -> Belief:
        """About the sum."""
        contrast = self._fits[0].contrast if len(self._fits) == 1 else None
        return Belief(
            total := min(float(self._weights @ self.amplitudes), 1.0),
            _interval(self._weights @ self._draws, total, alpha, self._common_variance),
            contrast,
            reference_check=self._check(self._weights),
        )

    def part_belief(self, part: int, alpha: float) -> Belief:
        """About one part."""
        amplitude = float(self.amplitudes[part])
        return Belief(
            amplitude,
            _interval(self._draws[part], amplitude, alpha, 0.0),
            self._fits[part].contrast,
            reference_check=self._check(np.eye(len(self._fits))[part]),
        )

    def _check(self, weights: Floats) -> ReferenceCheck | None:
        if self.shifts is None or not any(fit.references for fit in self._fits):
            return None
        low, shift, high = np.quantile(weights @ (self._seen - self._draws), [0.16, 0.5, 0.84])
        return ReferenceCheck(float(shift), float(high - low) / 2, self.shifts.chance)


def _densest_half(draws: Floats) -> Ints:
    order, half = np.argsort(draws), len(draws) // 2
    start = np.argmin(draws[order[half:]] - draws[order[:half]])
    return order[start : start + half]


def _interval(draws: Floats, estimate: float, alpha: float, further_variance: float) -> Interval:
    """The equal-tailed credible interval, widened for an error that the draws leave out."""
    tail = max(alpha, _FINEST_ALPHA) / 2
    reaches = (np.quantile(draws, [tail, 1 - tail]) - estimate) / ndtri(tail)
    below, above = -ndtri(alpha / 2) * np.sqrt(reaches**2 + further_variance)
    return reaching_the_ends(float(estimate - below), float(estimate + above))
