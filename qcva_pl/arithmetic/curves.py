"""Functions of one standardised linear form, held as their values on one fine grid."""

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.support.arrays import Floats

REACH = 12  # standard deviations
_POINTS_PER_DEVIATION = 256
GRID = np.linspace(-REACH, REACH, 2 * REACH * _POINTS_PER_DEVIATION + 1)
CENTRE = len(GRID) // 2


def values_at(curves: Floats, which: ArrayLike, x: Floats) -> Floats:
    """Interpolate curves [..., grid point] at ``x``. ``which`` numbers each point's curve."""
    position = np.clip((x + REACH) * _POINTS_PER_DEVIATION, 0, len(GRID) - 1 - 1e-9)
    knot = position.astype(np.intp)
    position -= knot
    knot += np.asarray(which) * len(GRID)
    left = curves.take(knot)
    return left + position * (curves.take(knot + 1) - left)


def slopes_at(curves: Floats, which: ArrayLike, x: Floats) -> Floats:
    """The curves' derivatives, with the arguments of ``values_at``."""
    step = 1 / _POINTS_PER_DEVIATION
    return (values_at(curves, which, x + step) - values_at(curves, which, x - step)) / (2 * step)


def tilt(shift: ArrayLike, x: Floats) -> Floats:
    """The density of a standard normal moved by ``shift``, over that of one that is not."""
    return np.exp(np.multiply(shift, x) - np.square(shift) / 2)
