"""The fewest dates that follow a pilot's profile.

A date at its period's mean time of default is exact wherever the profile is a line. So the pilot's
periods are joined, always where a line fits best, and the joins are then undone from the last one
until the dates are accurate enough. The shape of the profile alone places them: the pilot's total
only says when to stop.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from qcva_pl.finance.dates.pilot import ACCURACY, Pilot, shares
from qcva_pl.finance.dates.pools import pooled_periods
from qcva_pl.finance.periods import Periods
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME

# A few dates can meet the total by luck, which would not last through a move of the market. So the
# profile's scatter about the lines must also be within this many times the accuracy.
_MAX_SCATTER = 4.0
# Past this many dates the scatter is let go, and past the second number periods are pooled.
_MANY_DATES, _MAX_DATES = 64, 128
# A rise in credit spreads adds default evenly over time, and the dates must roughly suit that too.
_CS01_WEIGHT = 0.25


def choose_periods(pilot: Pilot) -> Periods:
    """Dates within the pilot's accuracy of its total, on each side."""
    profile = _Profile(pilot)
    edges, undone = profile.joined()
    while undone and not profile.is_followed_by(edges):
        if len(edges) > _MAX_DATES * ACCURACY / pilot.accuracy:
            return pooled_periods(pilot)
        edges = sorted([*edges, undone.pop()])
    dates = tuple(profile.date(*span) for span in pairwise(edges))
    return Periods(dates, tuple(pilot.edges[edges[1:]].tolist()))


class _Profile:
    """Spans of the pilot's periods, each from one of its edges to a later one, by their places."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot = pilot
        even = pilot.case.survival(pilot.roots**2) * np.diff(pilot.edges)
        chances = np.vstack([pilot.chances, even])
        self._exposures = np.vstack([pilot.exposures, pilot.exposures[0]])
        # With these weights each side's total is 1, so that errors are relative.
        self._weights = shares(chances, (chances * self._exposures).sum(axis=1, keepdims=True))
        self._weights[-1] *= _CS01_WEIGHT
        # The sides share their dates. Where neither can default, time alone places them.
        density = shares(pilot.chances, pilot.chances.sum(axis=1, keepdims=True))
        self._density = density[pilot.totals > 0].sum(axis=0) + 1e-9 * np.diff(pilot.edges)
        self._allowed_gap = pilot.allowed_gap
        self._spreads = np.diff(np.sqrt(pilot.edges)) ** 2 / 12
        self._slopes = _slopes_between_jumps(pilot.roots, self._exposures)
        self._scatter, self._gap = cache(self._squared_scatter), cache(self._signed_gap)

    def joined(self) -> tuple[list[int], list[int]]:
        """The edges that no join may remove, and the others in the order of their removal."""
        times = self._pilot.edges
        # The shortest trade keeps its end, so that every trade is alive on the first date.
        kept = np.abs(times - self._pilot.first_expiry) <= SAME_TIME
        kept[[0, -1]] = True
        edges, removed = list(range(len(times))), []
        misfit = cache(self._misfit)

        def cost(place: int) -> float:
            if kept[edges[place]]:
                return np.inf
            first, middle, last = edges[place - 1 : place + 2]
            return misfit(first, last) - misfit(first, middle) - misfit(middle, last)

        costs = [cost(place) for place in range(len(edges))]
        while (least := min(costs)) < np.inf:
            place = costs.index(least)
            removed.append(edges.pop(place))
            costs[place - 1 : place + 2] = cost(place - 1), cost(place)
        return edges, removed

    def is_followed_by(self, edges: list[int]) -> bool:
        spans, accuracy = list(pairwise(edges)), self._pilot.accuracy
        scatter = np.sqrt(np.sum([self._scatter(*span) for span in spans], axis=0))
        if scatter.max() > _MAX_SCATTER * accuracy and len(spans) < _MANY_DATES:
            return False
        gaps = np.abs(np.sum([self._gap(*span) for span in spans], axis=0))
        return bool(gaps.max() <= self._allowed_gap)

    def date(self, first: int, last: int) -> float:
        roots = self._pilot.roots[first:last]
        if len(roots) > 1:
            roots = np.average(roots, weights=self._density[first:last], keepdims=True)
        return (roots**2).item()

    def _misfit(self, first: int, last: int) -> float:
        """The scatter, and more if the date falls on a tooth's edge, as between two like teeth."""
        root = np.sqrt(self.date(first, last))
        row = first + np.searchsorted(self._pilot.edges[first + 1 : last], root**2)
        near = self._exposures[:, row] + self._slopes[:, row] * (root - self._pilot.roots[row])
        gaps = self._weights[:, first:last] * (near[:, None] - self._exposures[:, first:last])
        return float((self._scatter(first, last) + gaps.sum(axis=1) ** 2).sum())

    def _squared_scatter(self, first: int, last: int) -> Floats:
        """The variance that a date drawn at random in the span would leave, beyond a line's."""
        weights = self._weights[:, first:last]
        mass = weights.sum(axis=1)
        chances = shares(weights, mass[:, None])
        x, y = (
            each - (chances * each).sum(axis=1, keepdims=True)
            for each in (self._pilot.roots[first:last], self._exposures[:, first:last])
        )
        # Each period is a short line and not a point, or any two would fit across a jump.
        spreads, own = self._spreads[first:last], self._slopes[:, first:last]
        variances = (chances * (x * x + spreads)).sum(axis=1)
        slopes = shares((chances * (x * y + spreads * own)).sum(axis=1), variances)[:, None]
        misses = (y - slopes * x) ** 2 + spreads * (own - slopes) ** 2
        return mass**2 * (chances * misses).sum(axis=1)

    def _signed_gap(self, first: int, last: int) -> Floats:
        found = self._pilot.exposure(self.date(first, last), *self._pilot.edges[[first, last]])
        misses = np.append(found, found[0])[:, None] - self._exposures[:, first:last]
        return (self._weights[:, first:last] * misses).sum(axis=1)


def _slopes_between_jumps(x: Floats, y: Floats) -> Floats:
    """At each point the gentler of the slopes to its neighbours, or none if they differ in sign."""
    slopes = np.diff(y) / np.diff(x)
    gentler = np.median([slopes[:, :-1], slopes[:, 1:], np.zeros_like(slopes[:, 1:])], axis=0)
    return np.pad(gentler, [(0, 0), (1, 1)], "edge")
