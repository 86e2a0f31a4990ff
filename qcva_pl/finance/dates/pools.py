"""Dates for a profile with too many spikes for each to have its own.

The pilot's periods are pooled by time and by the height of the profile, so that one date stands for
several like spikes, and another for the troughs between them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcva_pl.finance.dates.pilot import Pilot, shares
from qcva_pl.finance.periods import Periods

_FEWEST_POOLS, _MOST_POOLS = 64, 256


class _Pool(NamedTuple):
    """Periods by their rows, the one at their centre, and a mask that would split them."""

    rows: NDArray[np.intp]
    centre: int
    scatter: float
    upper: NDArray[np.bool_]


def pooled_periods(pilot: Pilot) -> Periods:
    """Split the most scattered pool, until the pools' central dates are accurate enough."""
    chances = shares(pilot.chances, pilot.chances.sum(axis=1, keepdims=True))
    heights = shares(pilot.exposures, (chances * pilot.exposures).sum(axis=1, keepdims=True))
    dates, weights = pilot.roots**2, chances.sum(axis=0) + 1e-9 * np.diff(pilot.edges)
    # The whole horizon sets two periods as far apart as one mean exposure does.
    places = np.vstack([heights, dates / pilot.edges[-1]])

    def pool(rows: NDArray[np.intp]) -> _Pool:
        offsets = places[:, rows] - np.average(places[:, rows], 1, weights[rows], keepdims=True)
        scatters = offsets**2 @ weights[rows] * weights[rows].sum()
        upper = offsets[scatters.argmax()] > 0
        centre = rows[(offsets[:-1] ** 2).sum(axis=0).argmin()]
        return _Pool(rows, centre, scatters.sum() * (0 < upper.sum() < len(rows)), upper)

    # The periods of the shortest trade start apart, so that every trade is alive on the first date.
    early = dates < pilot.first_expiry
    pools = [pool(np.flatnonzero(mask)) for mask in (early, ~early) if mask.any()]
    centres = np.zeros(len(dates), int)
    while True:
        for each in pools:
            centres[each.rows] = each.centre
        gap = np.abs((chances * (heights[:, centres] - heights)).sum(axis=1)).max()
        pools.sort(key=lambda each: each.scatter)
        is_enough = len(pools) >= (_FEWEST_POOLS if gap <= pilot.allowed_gap else _MOST_POOLS)
        if is_enough or not pools[-1].scatter:
            break
        rows, _, _, upper = pools.pop()
        pools += [pool(rows[upper]), pool(rows[~upper])]
    chosen, owners = np.unique(centres, return_inverse=True)
    ends = tuple(pilot.edges[1:].tolist())
    return Periods(tuple(dates[chosen].tolist()), ends, owners=tuple(owners.tolist()))
