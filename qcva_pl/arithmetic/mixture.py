"""The mixture of equally likely scenarios from which the circuit starts: each a date and a shift.

The circuit's objective reads 1 with probability loss / ceiling, so a ceiling high enough for a
remote tail leaves a tiny amplitude. Shifts cure that by importance sampling. Each scenario adds
its density ratio to its date's ceiling, which then rises only where the loss does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf, sqrt

import numpy as np
from scipy.optimize import brentq

from qcva_pl.arithmetic.survey import SHIFTS_PER_TAIL, Survey
from qcva_pl.support.arrays import Floats

# The faintest dates are left out, while together they use no more than this of the error allowed.
_OMITTED_SHARE = 0.2
# A new scenario is judged under a lower ceiling, lest it be chosen for a few outliers.
_LOOK_AHEAD = 0.6
_MAX_SCENARIOS_PER_DATE = 256
_HIGHEST_AMPLITUDE = 0.7
# Toffolis, roughly, for each form on each date, and for the comparison. A scenario costs one.
_COST_PER_FORM, _FIXED_COST = 60, 200


@dataclass(frozen=True, eq=False)
class Mixture:
    """A power of two of scenarios.

    Args:
        surveys: The dates that have any.
        counts: For each of those dates, how many scenarios make each of its shifts.
        scale: The ceiling's mean, summed over the dates: the CVA at an amplitude of 1.
        error: The share of the CVA that lies above the ceiling, or on a date left out.
    """

    surveys: Sequence[Survey]
    counts: Sequence[Floats]
    scale: float
    error: float

    @property
    def size(self) -> int:
        """The number of scenarios."""
        return int(sum(counts.sum() for counts in self.counts))

    @property
    def has_shifts(self) -> bool:
        """False if every ceiling is a constant."""
        return any(counts[1:].any() for counts in self.counts)


def choose_mixture(surveys: Sequence[Survey], error: float) -> Mixture:
    """The mixture that makes a whole estimate cheapest, losing at most ``error`` of the CVA."""
    parts = np.array([each.validation.losses.sum() for each in surveys])
    cva, order = parts.sum(), np.argsort(parts)
    faint = order[np.cumsum(parts[order]) <= _OMITTED_SHARE * error * cva]
    kept = [each for place, each in enumerate(surveys) if place not in faint]
    allowed = error * cva - parts[faint].sum()

    forms = max(len(each.loss.forms) for each in kept)
    # With one form, the scenario and the driver address one table, and a shift is free.
    overhead = _COST_PER_FORM * forms * len(kept) + _FIXED_COST if forms > 1 else 1
    overheads = {False: overhead, True: 2 * overhead if forms > 1 else overhead}

    def cost(mixture: Mixture) -> float:
        return (overheads[mixture.has_shifts] + mixture.size) * sqrt(mixture.scale)

    def may_improve(may_shift: bool, size: float) -> bool:
        """No ceiling lies lower than the loss itself, which bounds what is left to gain."""
        best = (overheads[may_shift] + size) * sqrt(cva / _HIGHEST_AMPLITUDE)
        return best < min(map(cost, options), default=inf)

    options: list[Mixture] = []
    for may_shift in (False, True):
        if not may_improve(may_shift, len(kept)):
            continue
        costs = []
        for counts in _Cover(kept, allowed, may_shift).doublings():
            size = int(sum(each.sum() for each in counts))
            options.append(Mixture(kept, counts, size * _height(kept, counts, allowed), error))
            costs.append(cost(options[-1]))
            stalled = len(costs) > 2 and costs[-1] > 0.95 * costs[-3]
            if not may_improve(may_shift, 2 * size) or (stalled and _has_room(counts, may_shift)):
                break
    # Among those that cost about the same, the fewest scenarios take the fewest qubits.
    lowest = min(map(cost, options))
    return min((each for each in options if cost(each) < 1.1 * lowest), key=lambda s: s.size)


def _has_room(counts: Sequence[Floats], may_shift: bool) -> bool:
    """Whether the scenarios could have reached every tail. Until then, more may help suddenly."""
    tails = sum(len(each) for each in counts) / SHIFTS_PER_TAIL
    return not may_shift or sum(each.sum() for each in counts) >= tails


class _Cover:
    """Adds scenarios one by one, each where it brings the most loss beneath the ceiling."""

    def __init__(self, surveys: Sequence[Survey], allowed: float, may_shift: bool) -> None:
        self._allowed = allowed
        self._losses = [each.training.losses for each in surveys]
        self._covers = [each.training.covers[: None if may_shift else 1] for each in surveys]
        self._counts = [np.zeros(len(each.shifts.forms)) for each in surveys]
        self._ceilings = [np.zeros_like(losses) for losses in self._losses]
        for date, losses in enumerate(self._losses):
            self._add(date, self._best(date, 2 * losses.sum())[1])

    def doublings(self) -> Iterator[list[Floats]]:
        """The counts, each time that their total is a power of two."""
        dates = range(len(self._counts))
        height = _lowest_height(self._losses, self._ceilings, self._allowed / 2)
        offers = [self._best(date, _LOOK_AHEAD * height) for date in dates]
        for size in range(len(dates), _MAX_SCENARIOS_PER_DATE * len(dates) + 1):
            if size.bit_count() == 1:
                yield [counts.copy() for counts in self._counts]
            if _excess(self._losses, self._ceilings, 0.8 * height) < self._allowed / 2:
                height = _lowest_height(self._losses, self._ceilings, self._allowed / 2)
                offers = [self._best(date, _LOOK_AHEAD * height) for date in dates]
            date = max(dates, key=offers.__getitem__)
            self._add(date, offers[date][1])
            offers[date] = self._best(date, _LOOK_AHEAD * height)

    def _best(self, date: int, height: float) -> tuple[float, int]:
        """The most loss that one more scenario of this height can cover, and its shift."""
        uncovered = self._losses[date] / height - self._ceilings[date]
        above = np.flatnonzero(uncovered > 0)
        gains = np.minimum(self._covers[date][:, above], uncovered[above].astype(np.float32))
        totals = gains.sum(axis=1)
        return float(totals.max()), int(totals.argmax())

    def _add(self, date: int, shift: int) -> None:
        self._counts[date][shift] += 1
        self._ceilings[date] += self._covers[date][shift]


def _height(surveys: Sequence[Survey], counts: Sequence[Floats], allowed: float) -> float:
    """What one scenario must add to the ceiling, judged on points that did not choose it."""
    ceilings = [
        each[each > 0] @ survey.validation.covers[each > 0]
        for survey, each in zip(surveys, counts, strict=True)
    ]
    return _lowest_height([survey.validation.losses for survey in surveys], ceilings, allowed)


def _lowest_height(losses: Sequence[Floats], ceilings: Sequence[Floats], allowed: float) -> float:
    total = sum(each.sum() for each in losses)

    def surplus(log_height: float) -> float:
        return _excess(losses, ceilings, total * np.exp(log_height)) - allowed

    # Only a shift away from part of the exposure can need more, and then it is never chosen.
    highest = 80.0
    found = highest if surplus(highest) > 0 else brentq(surplus, -30, highest, xtol=1e-3)
    return float(total * np.exp(found))


def _excess(losses: Sequence[Floats], ceilings: Sequence[Floats], height: float) -> float:
    """The loss above the ceiling."""
    pairs = zip(losses, ceilings, strict=True)
    return float(sum(np.maximum(loss - height * ceiling, 0).sum() for loss, ceiling in pairs))
