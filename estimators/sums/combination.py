"""From the parts' intervals and verdicts to those of their sum."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from qcva_pl.estimators.result import Interval
from qcva_pl.support.arrays import Floats

Flags = NDArray[np.bool_]

# Parts that contradict the model condemn the sum if they have more than this share of its weight.
# Up to there, the interval allows for their amplitudes being unknown.
_NEGLIGIBLE_WEIGHT = 0.02


def around(total: float, below: float, above: float) -> Interval:
    """The interval that reaches so far on each side of a total."""
    return max(total - below, 0.0), min(total + above, 1.0)


def misfits_are_heavy(weights: Floats, misfits: Flags) -> bool:
    """Whether the parts that contradict their model are too heavy to allow for."""
    return bool(weights[misfits].sum() > _NEGLIGIBLE_WEIGHT)


def with_unknown_parts(
    interval: Interval, weights: Floats, amplitudes: Floats, unknown: Flags
) -> Interval:
    """Widen an interval so that it holds whatever the amplitudes of some parts really are."""
    below = float(weights[unknown] @ amplitudes[unknown])
    above = float(weights[unknown].sum()) - below
    return max(interval[0] - below, 0.0), min(interval[1] + above, 1.0)


def combined_p_value(p_values: Floats, weights: Floats) -> float:
    """Stouffer's weighted test, which notices many slight misfits. No one part can fail it."""
    scores = np.clip(ndtri(p_values), -2.5, 2.5)
    return math.erfc(-float(weights @ scores) / math.sqrt(2 * weights @ weights)) / 2
