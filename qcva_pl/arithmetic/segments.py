"""Curves as tables of straight segments in whole numbers, which the circuit interpolates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcva_pl.arithmetic.bit_simulator import Integers
from qcva_pl.arithmetic.curves import values_at
from qcva_pl.arithmetic.forms import FormTables
from qcva_pl.arithmetic.integrand import FormSum, Indices
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Lines:
    """Each segment's least-squares line, as [date, form, segment].

    A form's leading bits choose the segment, and the next ``slope_bits`` a step along it. The fit
    is weighted by the form's true density, so that its errors average to zero in every segment.

    Args:
        constants: What each date adds to the curves.
        means: The curve's mean over the segment.
        slopes: The line's rise over one step.
        weights: The chance of each step within its segment, along a last axis.
    """

    constants: Floats
    means: Floats
    slopes: Floats
    weights: Floats

    @classmethod
    def fit(cls, total: FormSum, forms: FormTables, address_bits: int, slope_bits: int) -> "Lines":
        """Fit 2^``address_bits`` segments to each curve."""
        dates, count, _ = forms.centres.shape
        shape = (dates, count, 2**address_bits, 2**slope_bits, -1)
        which = np.arange(dates * count).reshape(dates, count, 1)
        values = values_at(total.curves, which, forms.centres).reshape(shape)
        squares = forms.centres.reshape(shape) ** 2
        density = np.exp((squares.min(axis=(3, 4), keepdims=True) - squares) / 2)
        density /= density.sum(axis=(3, 4), keepdims=True)
        weights, moments = density.sum(axis=4), (density * values).sum(axis=4)
        steps = np.arange(2**slope_bits)
        offsets = steps - (weights @ steps)[..., None]
        spread = np.maximum((weights * offsets**2).sum(axis=3), 1e-12)
        slopes = (moments * offsets).sum(axis=3) / spread
        return cls(total.constants, moments.sum(axis=3), slopes, weights)

    def rounded(self, unit: float, positive: bool = False) -> "Segments":
        """The lines in multiples of 1 / ``unit``; with ``positive``, raised to stay above 0."""
        slope_bits = self.weights.shape[3].bit_length() - 1
        rises = np.rint(np.abs(self.slopes * unit) * 2**slope_bits / 2).astype(np.int64)
        falling = (self.slopes * unit < 0) & (rises > 0)
        ramp_means = (self.weights * _ramps(rises, falling, slope_bits)).sum(axis=3)
        bases = np.rint(self.means * unit - ramp_means).astype(np.int64)
        bases = np.maximum(bases, 0) if positive else bases
        lowest = bases.min(axis=2)
        constants = np.rint(self.constants * unit).astype(np.int64) + lowest.sum(axis=1)
        return Segments(constants, bases - lowest[:, :, None], rises, falling, slope_bits)


@dataclass(frozen=True, eq=False)
class Segments:
    """A sum of curves in whole numbers. All that the circuit adds is positive.

    Args:
        constants: Each date's least sum, from which the register starts.
        bases: Each segment's lower end, as [date, form, segment].
        rises: Its rise over half its length.
        falling: Whether its steps count from the right.
        slope_bits: The bits that count the steps along a segment.
    """

    constants: Integers
    bases: Integers
    rises: Integers
    falling: np.ndarray
    slope_bits: int

    @cached_property
    def steps(self) -> Integers:
        """Each curve at every step of every segment, as [date, form, step]."""
        values = self.bases[..., None] + _ramps(self.rises, self.falling, self.slope_bits)
        return values.reshape(*values.shape[:2], -1)

    @property
    def bounds(self) -> tuple[int, int]:
        """The least and the greatest that the sum can be."""
        greatest = self.constants + self.steps.max(axis=2).sum(axis=1)
        return int(self.constants.min()), int(greatest.max())

    def totals(self, dates: Indices, numbers: Integers, form_bits: int) -> Integers:
        """The sum at each point, given the forms' registers as [form, point]."""
        _, forms, length = self.steps.shape
        unread = form_bits - (length.bit_length() - 1)
        totals = self.constants[dates]
        for form, number in enumerate(numbers):
            totals += self.steps.take((dates * forms + form) * length + (number >> unread))
        return totals


def _ramps(rises: Integers, falling: np.ndarray, slope_bits: int) -> Integers:
    """Rise × step along a new last axis, as the circuit's shifts and additions round it."""
    steps = np.arange(2**slope_bits) ^ falling[..., None] * (2**slope_bits - 1)
    ramps = np.zeros(steps.shape, dtype=np.int64)
    for bit in range(slope_bits):
        ramps += (steps >> bit & 1) * (rises[..., None] >> (slope_bits - 1 - bit))
    return ramps
