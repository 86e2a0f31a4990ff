"""The expected exposure on any date, quickly, with an error that varies smoothly in time."""

from functools import lru_cache

import numpy as np

from qcva_pl.finance.model import DateModel
from qcva_pl.finance.periods import Periods
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.finance.terms import CaseTerms
from qcva_pl.support.arrays import Floats

# The points are this much wider than the market along the leading directions, for remote exposure.
_WIDTHS = (2.0, 1.4, 1.2)


def discounted_exposures(case: CaseTerms, periods: Periods, row: int, points: int) -> Floats:
    """What the counterparty would owe on its default in a period, and what we would on ours.

    Every date takes the same points along like directions, so that most of the sampling error
    cancels when one set of dates is compared with another.
    """
    model = DateModel(case, row, periods)
    z, weights = _weighted_points(model.size, points)
    values = model.mean[:, None] + model.loadings @ _directions(model) @ z
    net = model.net_value(values)
    net = np.where(np.abs(net) > model.resolution, net, 0.0)
    owed = np.array([np.maximum(net, 0.0) * model.default_weight(values), np.maximum(-net, 0.0)])
    return case.market.discount(periods.dates[row]) * (owed @ weights)


def _directions(model: DateModel) -> Floats:
    """A turn of the drivers: the legs' slopes, any wrong-way factor, then the factors in order."""
    if not model.factors:
        return np.eye(model.size)
    steps = np.diag(model.deviations)
    up, down = np.split(model.legs(model.mean[:, None] + np.hstack([steps, -steps])), 2, axis=1)
    factors = model.loadings / np.maximum(model.deviations, 1e-200)[:, None]
    linked = factors[[model.default_row] if model.default else []]
    axes, triangle = np.linalg.qr(np.vstack([(up - down) @ factors, linked, factors]).T)
    return axes * np.where(np.diag(triangle) < 0, -1.0, 1.0)


@lru_cache(maxsize=8)
def _weighted_points(size: int, points: int) -> tuple[Floats, Floats]:
    normals = np.hstack(list(SobolNormals(size, np.random.default_rng(0)).blocks(points)))
    z = normals * np.append(_WIDTHS, np.ones(size))[:size, None]
    weights = np.exp((normals**2 - z**2).sum(axis=0) / 2)
    return z, weights / weights.sum()
