"""A costly smooth function of one normal factor, made cheap."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from qcva_pl.support.arrays import Floats

_REACH = 10  # standard deviations of the factor
_KNOTS_PER_DEVIATION = 32
_KNOTS = 2 * _REACH * _KNOTS_PER_DEVIATION + 1
# An option nearer to expiry than this many knots of deviation is too sharp for the spline.
_SMOOTH_ENOUGH = 6


def sharpest_smooth(deviation: float) -> float:
    """The least deviation left to an option that a spline over this factor can follow."""
    return _SMOOTH_ENOUGH * deviation / _KNOTS_PER_DEVIATION


class Spline:
    """Many trades' summed value, at a cost that does not grow with their number."""

    def __init__(self, exact: Callable[[Floats], Floats], centre: float, deviation: float) -> None:
        self._exact, self._spacing = exact, deviation / _KNOTS_PER_DEVIATION
        self._start = centre - _REACH * deviation
        self._coefficients: Floats | None = None

    def __call__(self, factor: Floats) -> Floats:
        if self._coefficients is None:
            if len(factor) < _KNOTS or not self._spacing:
                return self._exact(factor)
            knots = np.arange(_KNOTS)
            self._coefficients = CubicSpline(
                knots, self._exact(self._start + self._spacing * knots)
            ).c
        # Even knots allow direct indexing, several times quicker than SciPy's search.
        position = (factor - self._start) / self._spacing
        knot = position.astype(np.intp)
        offset = position - knot
        cubic, square, linear, constant = self._coefficients.take(knot, axis=1, mode="clip")
        value = ((cubic * offset + square) * offset + linear) * offset + constant
        outside = (position < 0) | (knot >= _KNOTS - 1)
        if outside.any():
            value[outside] = self._exact(factor[outside])
        return value
