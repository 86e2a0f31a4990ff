"""Piecewise-constant functions of time: forward rates, hazard rates and volatilities."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME


@dataclass(frozen=True)
class Steps:
    """Equal to ``levels[j]`` up to ``ends[j]``. The last level continues for ever."""

    ends: tuple[float, ...]
    levels: tuple[float, ...]

    @classmethod
    def from_integrals(cls, ends: tuple[float, ...], integrals: ArrayLike) -> "Steps":
        """The steps whose integral from 0 to each end is the one given."""
        levels = np.diff(np.asarray(integrals), prepend=0.0) / np.diff(ends, prepend=0.0)
        return cls(ends, tuple(levels.tolist()))

    def __call__(self, time: ArrayLike) -> Floats:
        return np.asarray(self.levels)[np.searchsorted(self.ends[:-1], np.asarray(time))]

    def integral(self, time: ArrayLike) -> Floats:
        """The integral from 0 to ``time``."""
        time = np.asarray(time, dtype=float)
        starts = np.array((0.0, *self.ends[:-1]))
        levels = np.asarray(self.levels)
        before = np.concatenate(([0.0], np.cumsum(levels[:-1] * np.diff(starts))))
        step = np.searchsorted(starts[1:], time)
        return before[step] + levels[step] * (time - starts[step])


def increasing_times(name: str, times: Iterable[float]) -> tuple[float, ...]:
    """Check that there is at least one time, and that they rise strictly from above zero."""
    checked: list[float] = []
    for time in times:
        previous = checked[-1] if checked else 0.0
        checked.append(checks.number(name, time, above=previous, most=limits.MOST_YEARS))
    if not checked:
        raise InputError(f"{name} is empty.")
    return tuple(checked)


def one_each(name: str, values: Iterable[float], times: tuple[float, ...]) -> list[tuple]:
    """Pair each time with its value."""
    values = list(values)
    if len(values) != len(times):
        raise InputError(f"{name} has {len(values)} values for {len(times)} times.")
    return list(zip(times, values, strict=True))


def check_reach(curve: str, end: float, needed: float) -> None:
    """Refuse a curve that ends too soon."""
    if end < needed - SAME_TIME:
        raise InputError(
            f"The {curve} curve ends at {end:g}y, but the book needs it up to {needed:g}y. "
            "Add a later quote, or set extrapolate = true for that curve."
        )
