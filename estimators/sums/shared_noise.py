"""What the parts of a run teach each other about the noise.

Each part has three noise parameters: its loss at power 0, its decay length and its floor. Warp
each to a standard normal score under its prior, which is centred on the part's predicted contrast
if there is one. The parts' scores are taken to scatter around common ones, which belong to the
device. Those are held on a grid. Given them the parts are independent, so each keeps its own
particles, and the joint posterior needs only new weights.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from qcva_pl.estimators.noise_fit import NoiseFit
from qcva_pl.estimators.unknown_noise import CalibratedPrior
from qcva_pl.support.arrays import Floats

_GRID = np.linspace(-3.5, 3.5, 21)
# The correlation between two parts' scores for the loss, the decay length and the floor.
_CORRELATIONS, _CORRELATIONS_WITHOUT_PREDICTION = (0.75, 0.8, 0.85), (0.6, 0.6, 0.85)
# The chance that a part's noise is unlike the others', so that no one part can mislead them all.
_OUTLIER = 0.03
# The draws of the sum, and how many at each end are left out of its mean.
_DRAWS, _TRIMMED = 4000, 200
# The draws are too few to resolve a smaller alpha; beyond it, tails are taken to be normal.
_FINEST_ALPHA = 0.02


class SharedNoise:
    """The joint posterior of all the parts, as far as their weighted sum needs it.

    Attributes:
        posteriors: Each part's particles, weighted by what the other parts have shown.
        amplitudes: Each part's mean over the draws that leave the sum out of its far tails.
            Unlike medians these add up without bias, and unlike plain means they ignore a
            remote, unlikely amplitude.
        stds: Each part's posterior standard deviation.
    """

    def __init__(self, fits: Sequence[NoiseFit], weights: Floats, rng: np.random.Generator) -> None:
        parts = [_Part(fit) for fit in fits]
        prior = np.exp(-(_GRID**2) / 2)
        log_common = np.log(np.outer(np.outer(prior, prior), prior))
        log_common += sum(np.log(part.likelihood) for part in parts)
        common = np.exp(log_common - log_common.max())
        common /= common.sum()
        self.posteriors = [
            fit.posterior.reweighted(part.factors(common))
            for fit, part in zip(fits, parts, strict=True)
        ]
        levels = (np.arange(_DRAWS) + 0.5) / _DRAWS
        draws = np.array([each.quantiles(each.amplitudes, *levels) for each in self.posteriors])
        self.stds = draws.std(axis=1)
        draws = rng.permuted(draws, axis=1)
        sums = weights @ draws
        central = np.argsort(sums)[_TRIMMED:-_TRIMMED]
        self.amplitudes = draws[:, central].mean(axis=1).clip(0, 1)
        self._errors = sums - weights @ self.amplitudes

        # Those draws are independent. What the parts' errors have in common is added to them.
        shifts = np.array([part.conditional_mean for part in parts]) * weights[:, None, None]
        shifts -= np.sum(common * shifts, axis=(1, 2), keepdims=True)
        covariance = np.sum(common * (shifts.sum(axis=0) ** 2 - np.sum(shifts**2, axis=0)))
        self._common_variance = max(float(covariance), 0.0)

    def margins(self, alpha: float) -> Floats:
        """How far the sum's interval reaches below and above its estimate."""
        resolved = max(alpha, _FINEST_ALPHA)
        ends = np.quantile(self._errors, [resolved / 2, 1 - resolved / 2])
        return -ndtri(alpha / 2) * np.sqrt(
            (ends / ndtri(resolved / 2)) ** 2 + self._common_variance
        )


class _Part:
    """One part's particles against the grid, which is laid out as (loss × decay, floor)."""

    def __init__(self, fit: NoiseFit) -> None:
        predicted = isinstance(fit.model.losses, CalibratedPrior)
        correlations = _CORRELATIONS if predicted else _CORRELATIONS_WITHOUT_PREDICTION
        scores = fit.model.noise_scores(fit.posterior.points)
        loss, decay, self._floor = map(_density_ratio, scores, correlations)
        self._losses = _outer(loss, decay)
        weights = fit.posterior.weights
        self.likelihood = self._mean(weights)
        self.conditional_mean = self._mean(weights * fit.posterior.amplitudes) / self.likelihood

    def factors(self, common: Floats) -> Floats:
        """How much likelier the other parts make each particle."""
        others = common / self.likelihood
        alike = np.sum((others.T @ self._losses) * self._floor, axis=0)
        return (1 - _OUTLIER) * alike + _OUTLIER * others.sum()

    def _mean(self, values: Floats) -> Floats:
        alike = self._losses @ (self._floor * values).T
        return (1 - _OUTLIER) * alike + _OUTLIER * values.sum()


def _density_ratio(scores: Floats, correlation: float) -> Floats:
    """The density of each score given each common one, over its density under the prior."""
    scores = scores.clip(-5, 5)
    residuals = scores - math.sqrt(correlation) * _GRID[:, None]
    return np.exp((scores**2 - residuals**2 / (1 - correlation)) / 2) / math.sqrt(1 - correlation)


def _outer(first: Floats, second: Floats) -> Floats:
    """Every product of a row of one with a row of the other."""
    return (first[:, None] * second).reshape(-1, first.shape[1])
