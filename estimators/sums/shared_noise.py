"""What the parts of a run teach each other about the noise.

Warp each noise parameter to a standard normal score under its prior, which is centred on the part's
predicted contrast if there is one. The parts' scores are taken to scatter around a common one,
which belongs to the device and is held on a grid. Given the common scores the parts are
independent, so each keeps its own particles, and the joint posterior needs only new weights.
"""

from collections.abc import Sequence

import numpy as np

from qcva_pl.estimators.noise_fit import NoiseFit
from qcva_pl.support.arrays import Floats

_GRID = np.linspace(-3.5, 3.5, 21)
# The correlation between two parts' scores, in the order of ``UnknownNoise.noise_scores``.
_CORRELATIONS = 0.75, 0.8, 0.85, 0.8, 0.85
_CORRELATIONS_WITHOUT_PREDICTION = 0.6, 0.6, 0.85, 0.8, 0.85
# The chance that a part's noise is unlike the others', so that no one part can mislead them all.
_OUTLIER = 0.03


def share_noise(fits: Sequence[NoiseFit], weights: Floats) -> float:
    """Give each fit what the others have shown of the noise.

    Returns:
        The variance that the weighted sum of their amplitudes has from errors in common.
    """
    ratios = [_density_ratios(fit) for fit in fits]  # indexed [parameter, common score, particle]
    chances = [fit.own_posterior.weights for fit in fits]
    likelihoods = np.array([each @ own for each, own in zip(ratios, chances, strict=True)])
    log_common = np.log(likelihoods).sum(axis=0) - _GRID**2 / 2
    common = np.exp(log_common - log_common.max(axis=1, keepdims=True))
    common /= common.sum(axis=1, keepdims=True)
    means = []
    for fit, each, own, likelihood in zip(fits, ratios, chances, likelihoods, strict=True):
        fit.borrow(np.einsum("ij,ijk->ik", common / likelihood, each).prod(axis=0))
        means.append(each @ (own * fit.own_posterior.amplitudes) / likelihood)
    shifts = weights[:, None, None] * np.array(means)
    shifts -= np.sum(common * shifts, axis=2, keepdims=True)
    return max(float(np.sum(common * (shifts.sum(axis=0) ** 2 - np.sum(shifts**2, axis=0)))), 0.0)


def _density_ratios(fit: NoiseFit) -> Floats:
    """The density of each score given each common one, over its density under the prior."""
    predicted = fit.run.expected_contrast is not None
    alike = np.array(_CORRELATIONS if predicted else _CORRELATIONS_WITHOUT_PREDICTION)
    alike, scores = alike[:, None, None], fit.noise_scores.clip(-5, 5)[:, None]
    residuals = scores - np.sqrt(alike) * _GRID[:, None]
    ratios = np.exp((scores**2 - residuals**2 / (1 - alike)) / 2) / np.sqrt(1 - alike)
    return (1 - _OUTLIER) * ratios + _OUTLIER
