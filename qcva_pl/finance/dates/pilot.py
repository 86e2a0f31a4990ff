"""A rough exposure profile on many short periods, against which fewer dates are judged.

The profile jumps at payments. Between them it grows much as the market's spread does, with the
square root of time, so that is the scale on which periods are halved and lines are drawn.
"""

import math
import warnings
from collections.abc import Hashable
from functools import cache, lru_cache
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from qcva_pl.errors import QcvaWarning
from qcva_pl.finance.dates.sketch import discounted_exposures
from qcva_pl.finance.periods import Periods
from qcva_pl.finance.terms import CaseTerms
from qcva_pl.finance.trades.instrument import payment_times
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME

# The gap to the pilot that automatic dates may leave. The next two sizes are for this accuracy.
ACCURACY = 0.0015
_PERIODS, _POINTS = 32, 2048
# Limits on the pilot's work: the dates that it values, and those times the trades.
_MAX_PERIODS, _MAX_VALUATIONS = 2048, 1_500_000
# Small teeth average out in a sample, but a margin period's spikes are as large as the exposure.
_MAX_SPIKY_PERIODS = 8192
# Where payments are unknown, the pilot starts this many times finer. Where they are too many to cut
# at, it starts with this share of its work, and each date samples the teeth in its period.
_BLIND_FINENESS, _FIRST_WORK_SHARE = 4, 0.7
# A period in which default is all but certain must hold this many times less of the total.
_UNEVENNESS = 10
# The pilot's own standard error, as a share of the accuracy.
_OWN_ERROR_SHARE = 0.25
# The error of given dates is mostly far larger, and is wanted only to a digit or two.
_GIVEN_ACCURACY, _MAX_PERIODS_FOR_GIVEN, _PERIODS_A_GIVEN_DATE = 0.003, 256, 4
_DECIMALS = 6
# Shorter periods, in years, are not halved: their ends could pass for one instant.
_SHORTEST_HALVED = 1e3 * SAME_TIME


class Pilot:
    """Arrays are indexed [side, period]. The sides are the CVA and, with own credit, the DVA.

    Attributes:
        edges: The periods' bounds, from today to the horizon or the last maturity.
        roots: The mean square root of time in each period, whose square is its date.
        chances: The probability of default in each period.
        exposures: The discounted expected exposure on each period's date.
        first_expiry: When the shortest trade ends. Within the horizon, it is one of the edges.
    """

    def __init__(self, case: CaseTerms, accuracy: float, max_periods: int | None = None) -> None:
        self.case, self.accuracy = case, accuracy
        self._survivals = [case.survival]
        if case.own_credit is not None:
            self._survivals.append(case.own_credit.survival(case.market.discount))
        self._points = 2 ** round(math.log2(_POINTS * ACCURACY / accuracy))
        self.exposure = cache(self._exposure)

        fineness = _PERIODS * math.sqrt(ACCURACY / accuracy)
        max_periods = max_periods or (_MAX_SPIKY_PERIODS if case.margin_period else _MAX_PERIODS)
        most = max(min(max_periods, _MAX_VALUATIONS // len(case.trades)), round(8 * fineness))
        self._end = min(case.horizon, max(trade.maturity for trade in case.trades))
        self._payments = [(payment_times(trade), trade.maturity) for trade in case.trades]
        self.first_expiry = min(max(times, default=end) for times, end in self._payments)
        self._cuts = self._known_jumps()
        self._sample(self._first_edges(fineness, most))
        while len(rows := self._rows_to_halve(fineness, most)):
            self._sample(np.union1d(self.edges, [self._middle(row) for row in rows]))

    @property
    def totals(self) -> Floats:
        """Each side's adjustment in continuous time, before recovery."""
        return (self.chances * self.exposures).sum(axis=1)

    @property
    def std_errors(self) -> Floats:
        """How far each of those may be off, relatively."""
        return np.linalg.norm(self._doubts(), axis=1)

    @property
    def allowed_gap(self) -> float:
        """How far from the totals dates may be, given that those may be off too."""
        return max(self.accuracy - self.std_errors.max(), self.accuracy / 3)

    def errors(self, periods: Periods) -> Floats:
        """Each side's relative gap on these dates, plus two of the pilot's own standard errors."""
        found = (self._chances(periods) * self._exposures(periods)).sum(axis=1)
        gaps = shares(np.abs(found - self.totals), np.where(self.totals > 0, self.totals, found))
        return (gaps + 2 * self.std_errors).round(_DECIMALS)

    def _exposure(self, date: float, start: float, end: float) -> Floats:
        both = discounted_exposures(self.case, Periods((date,), (end,), start), 0, self._points)
        return both[: len(self._survivals)]

    def _exposures(self, periods: Periods) -> Floats:
        dates = enumerate(periods.dates)
        return np.transpose([self.exposure(date, *periods.bounds(row)) for row, date in dates])

    def _chances(self, periods: Periods) -> Floats:
        return np.array([periods.default_probabilities(each) for each in self._survivals])

    def _known_jumps(self) -> Floats:
        """Payments, the margin calls whose close-out they fall on, and steps in hazard rates."""
        paid = np.concatenate([np.append(times, end) for times, end in self._payments])
        steps = [survival.hazard_rate.ends[:-1] for survival in self._survivals]
        times = np.unique(np.concatenate([paid, paid - self.case.margin_period, *steps]))
        times = times[np.diff(times, prepend=-np.inf) > SAME_TIME]
        return times[(times > SAME_TIME) & (times < self._end - SAME_TIME)]

    def _first_edges(self, fineness: float, most: int) -> Floats:
        case, cuts = self.case, self._cuts
        if len(cuts) > most:
            fineness = _FIRST_WORK_SHARE * most
            cuts = cuts[np.abs(cuts - self.first_expiry) <= SAME_TIME]
        elif not all(times for times, _ in self._payments):
            # A payment makes a spike as wide as the margin period, which some date must meet.
            spikes = 2 * self._end / case.margin_period if case.margin_period else 0.0
            fineness = min(max(_BLIND_FINENESS * fineness, spikes), _FIRST_WORK_SHARE * most)
        even = self._end * np.linspace(0, 1, round(fineness) + 1) ** 2
        apart = np.abs(even[1:-1, None] - cuts).min(axis=1, initial=np.inf) > _SHORTEST_HALVED
        return np.unique(np.concatenate([even[[0, -1]], even[1:-1][apart], cuts]))

    def _sample(self, edges: Floats) -> None:
        low, high = np.sqrt(edges[:-1]), np.sqrt(edges[1:])
        self.edges, self.roots = edges, 2 / 3 * (low**2 + low * high + high**2) / (low + high)
        periods = Periods(tuple(self.roots**2), tuple(edges[1:]))
        self.chances, self.exposures = self._chances(periods), self._exposures(periods)

    def _doubts(self) -> Floats:
        """What each period may be off by, to judge by the line through its two neighbours."""
        roots, values = self.roots, self.exposures
        along = (roots[1:-1] - roots[:-2]) / (roots[2:] - roots[:-2])
        misses = values[:, 1:-1] - (1 - along) * values[:, :-2] - along * values[:, 2:]
        misses = np.pad(misses / np.sqrt(1 + along**2 + (1 - along) ** 2), [(0, 0), (1, 1)], "edge")
        before, through = (np.searchsorted(self._cuts, self.edges, s) for s in ("left", "right"))
        holds_a_jump = before[1:] > through[:-1]
        # A jump on a period's edge explains its miss, and is no error.
        on_a_jump = np.convolve(through > before, [1, 1], "valid") > 0
        on_a_jump[[0, -1]] |= on_a_jump[[1, -2]]
        doubts = np.abs(misses) * self.chances * (holds_a_jump | ~on_a_jump)
        return shares(doubts, self.totals[:, None])

    def _rows_to_halve(self, fineness: float, most: int) -> NDArray[np.intp]:
        """Those that hold too much of the total, or else the more doubtful ones."""
        halvable = np.diff(self.edges) > _SHORTEST_HALVED
        # A date is placed as if default were even over its period, which high hazard rates belie.
        hazards = np.diff([each.hazard_rate.integral(self.edges) for each in self._survivals])
        sizes = shares(self.chances * self.exposures, self.totals[:, None])
        sizes = (sizes * (1 + _UNEVENNESS * np.minimum(hazards, 1.0))).max(axis=0)
        if len(large := np.flatnonzero(halvable & (sizes > 2 / fineness))):
            return large
        squares = self._doubts() ** 2
        if squares.sum(axis=1).max() <= (_OWN_ERROR_SHARE * self.accuracy) ** 2:
            return large
        # A period is judged with its neighbours, or those that met a spike would alone be redrawn.
        doubts = halvable * np.convolve(squares.max(axis=0), np.ones(3), "same")
        left = max(most - self.exposure.cache_info().currsize, 0)
        count = min(np.count_nonzero(doubts > doubts.mean()), left // 2)
        return np.argsort(-doubts, kind="stable")[:count]

    def _middle(self, row: int) -> float:
        """The known jump nearest to a period's middle, or the middle itself."""
        start, end = self.edges[row : row + 2]
        middle = (math.sqrt(start) + math.sqrt(end)) ** 2 / 4
        inside = self._cuts[(self._cuts > start + SAME_TIME) & (self._cuts < end - SAME_TIME)]
        return inside[np.abs(inside - middle).argmin()] if len(inside) else middle


def errors_of_given_dates(case: CaseTerms) -> Floats | None:
    """The relative error that given dates leave in the CVA and any DVA, if it can be told."""
    if not case.netting_set.others:
        return _given_errors(case) if _is_hashable(case) else _given_errors.__wrapped__(case)
    try:
        return _given_errors.__wrapped__(case)
    except Exception as error:
        # A user's trade may have been written for the given dates alone, and is still priced there.
        message = f"The dates' error is unknown: a trade has no value between them ({error})."
        warnings.warn(message, QcvaWarning, stacklevel=2)
        return None


# One book is often loaded and run many times over, with other devices or seeds.
@lru_cache(maxsize=4)
def _given_errors(case: CaseTerms) -> Floats:
    most = max(_MAX_PERIODS_FOR_GIVEN, _PERIODS_A_GIVEN_DATE * len(case.periods.dates))
    return Pilot(case, _GIVEN_ACCURACY, min(most, _MAX_PERIODS)).errors(case.periods)


def _is_hashable(case: object) -> TypeGuard[Hashable]:
    try:
        hash(case)
    except TypeError:
        return False
    return True


def shares(parts: Floats, totals: Floats) -> Floats:
    """Each part over its total, or zero where that is zero."""
    return parts / np.where(totals > 0, totals, np.inf)
