"""The mean positive part of a value, from its moments."""

import numpy as np
from scipy.special import ndtr, owens_t

from qcva_pl.support.arrays import Floats

# A threshold this many deviations away is never reached, and a larger one would cost digits.
_REACH = 10


def normal_positive_part(mean: Floats, variance: Floats) -> Floats:
    """E[V⁺] for a normal V, by Bachelier's formula."""
    spread = np.sqrt(np.maximum(variance, 1e-200))
    score = np.clip(mean / spread, -40, 40)
    return np.maximum(mean * ndtr(score) + spread * normal_density(score), 0.0)


def skewed_positive_part(mean: Floats, variance: Floats, skewness: Floats) -> Floats:
    """E[V⁺] by Black's formula, for the shifted lognormal V that has these three moments."""
    sign = np.where(skewness < 0, -1.0, 1.0)
    variation = np.maximum(2 * np.sinh(np.arcsinh(np.abs(skewness) / 2) / 3), 1e-4)
    forward = np.sqrt(np.maximum(variance, 1e-200)) / variation
    strike, deviation = forward - sign * mean, np.sqrt(np.log1p(variation**2))
    upper = (np.log(forward) - np.log(np.maximum(strike, 1e-300))) / deviation + deviation / 2
    value = forward * ndtr(sign * upper) - strike * ndtr(sign * (upper - deviation))
    return np.maximum(sign * value, 0.0)


def beyond_collateral(mean: Floats, covariance: Floats, thresholds: tuple[float, float]) -> Floats:
    """E[(D + U)⁺] with U clipped to the thresholds, for jointly normal legs D and U."""
    (change, called), ((variance, cross), (_, called_variance)) = mean, covariance
    deviation = np.sqrt(np.maximum(called_variance, 1e-200))
    low = np.maximum(thresholds[0], np.minimum(called - _REACH * deviation, 0.0))
    high = np.minimum(thresholds[1], np.maximum(called + _REACH * deviation, 0.0))
    over_low, over_high = (called - low) / deviation, (called - high) / deviation
    loading = cross / deviation
    uncovered = change + called, variance + 2 * cross + called_variance, loading + deviation
    total = (
        _positive_part_where(change + low, variance, -loading, -over_low)
        + _positive_part_where(*uncovered, over_low)
        - _positive_part_where(*uncovered, over_high)
        + _positive_part_where(change + high, variance, loading, over_high)
    )
    return np.maximum(total, 0.0)


def skew_beyond_collateral(
    mean: Floats, covariance: Floats, skewness: Floats, thresholds: tuple[float, float]
) -> Floats:
    """What the skewness of D adds to ``beyond_collateral``, from three values of U."""
    moves = np.sqrt(3 * np.maximum(covariance[1, 1], 0.0)) * np.array([[-1], [0], [1]])
    centres, variance = mean[0] + np.clip(mean[1] + moves, *thresholds), covariance[0, 0]
    skewed = skewed_positive_part(centres, variance, skewness)
    return np.array([1, 4, 1]) / 6 @ (skewed - normal_positive_part(centres, variance))


def _positive_part_where(mean: Floats, variance: Floats, loading: Floats, score: Floats) -> Floats:
    """E[X⁺; score + u > 0], for normal X of covariance ``loading`` with standard normal u."""
    deviation = np.sqrt(np.maximum(variance, 1e-200))
    correlation = np.clip(loading / deviation, -1 + 1e-12, 1 - 1e-12)
    a, b = (np.where(x == 0, 1e-12, np.clip(x, -40, 40)) for x in (mean / deviation, score))
    rest = np.sqrt(1 - correlation**2)
    b_given_a, a_given_b = (b - correlation * a) / rest, (a - correlation * b) / rest
    # The bivariate normal distribution function, by Owen's T.
    both = (ndtr(a) + ndtr(b) - (a * b < 0)) / 2
    both -= owens_t(a, b_given_a / a) + owens_t(b, a_given_b / b)
    edges = normal_density(a) * ndtr(b_given_a) + correlation * normal_density(b) * ndtr(a_given_b)
    return mean * both + deviation * edges


def normal_density(score: Floats) -> Floats:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
