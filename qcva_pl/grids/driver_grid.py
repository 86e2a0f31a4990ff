"""The CVA-aware grid: each date's own normal drivers, with qubits where the exposure varies."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
from scipy.special import ndtr

from qcva_pl.finance.case import Case
from qcva_pl.finance.drivers import Drivers, find_drivers
from qcva_pl.finance.sobol import BLOCK, SobolNormals
from qcva_pl.finance.valuation import Valuation
from qcva_pl.grids.nodes import normal_nodes
from qcva_pl.grids.tables import Tables
from qcva_pl.support.arrays import Floats

# Qubits for each direction, most important first.
Allocation = tuple[int, ...]
# Nodes at least as wide as the market's own spread suit most books; narrower ones suit exposure
# that is confined to a band, as in option spreads.
_LEAST_WIDTHS = (1.0, 0.1)


class DriverGrid:
    """A case's tables at any allocation of qubits to directions.

    A cell's entry is the exposure at its node, times the importance weight there. Directions
    with no qubit are averaged out of each cell in closed form.
    """

    def __init__(self, case: Case, drivers: dict[int, Drivers]) -> None:
        self.case, self._drivers = case, drivers
        self._valuations = lru_cache(maxsize=2)(self._blurred_valuations)

    @property
    def exposed_dates(self) -> int:
        """How many dates need a place in the register."""
        return len(self._drivers)

    @property
    def rows(self) -> tuple[int, ...]:
        """The places, among the case's dates, of those that this grid covers."""
        return tuple(self._drivers)

    @property
    def directions(self) -> int:
        """The length of an allocation."""
        return len(self.case.market.assets)

    def restricted(self, rows: Iterable[int]) -> "DriverGrid":
        """The grid of some of its dates. The others have no exposure in its tables."""
        return DriverGrid(self.case, {row: self._drivers[row] for row in rows})

    def tables(self, allocation: Allocation) -> Tables:
        """The tables, with an axis for each direction that has qubits."""
        kept = tuple(direction for direction, qubits in enumerate(allocation) if qubits)
        nodes, masses = zip(*(normal_nodes(allocation[j]) for j in kept), strict=True)
        points = np.reshape(np.meshgrid(*nodes, indexing="ij"), (len(kept), -1))
        probability = reduce(np.multiply.outer, masses)

        count = len(self.case.dates)
        exposure = np.zeros((count, probability.size))
        for row, valuation in self._valuations(kept).items():
            for start in range(0, probability.size, BLOCK):
                cells = slice(start, start + BLOCK)
                exposure[row, cells] = _entries(
                    self._drivers[row], valuation, kept, points[:, cells]
                )
        shape = (count, *probability.shape)
        return Tables.of(
            self.case, np.broadcast_to(probability / count, shape), exposure.reshape(shape)
        )

    def _blurred_valuations(self, kept: tuple[int, ...]) -> dict[int, Valuation]:
        return {
            row: Valuation(self.case, self.case.dates[row], np.diag(_residual(drivers, kept)))
            for row, drivers in self._drivers.items()
        }


def candidate_grids(case: Case) -> list[DriverGrid]:
    """The ways to place a case's nodes. All converge to its CVA, at different speeds."""
    normals = SobolNormals(len(case.market.assets), np.random.default_rng(0))
    exposed = {}
    for row in np.flatnonzero(case.loss_weights).tolist():
        date = case.dates[row]
        drivers = find_drivers(case.market, date, Valuation(case, date), normals)
        if drivers.exposed:
            exposed[row] = drivers
    return [
        DriverGrid(case, {row: replace(each, least_width=least) for row, each in exposed.items()})
        for least in _LEAST_WIDTHS
    ]


def _entries(
    drivers: Drivers, valuation: Valuation, kept: tuple[int, ...], points: Floats
) -> Floats:
    directions = list(kept)
    z = np.zeros((len(drivers.mean), points.shape[1]))
    z[directions] = drivers.shift[directions, None] + drivers.width[directions, None] * points
    weight = np.exp(-drivers.log_density_ratio(z)[directions].sum(axis=0))
    log_prices = drivers.log_prices(z)
    if len(kept) == len(z):
        return weight * valuation.exposure(log_prices)
    return weight * _averaged_exposure(valuation, log_prices, _residual(drivers, kept))


def _residual(drivers: Drivers, kept: tuple[int, ...]) -> Floats:
    """The covariance of the log prices that the kept directions leave unexplained."""
    dropped = np.delete(drivers.loadings, kept, axis=1)
    return dropped @ dropped.T


def _averaged_exposure(valuation: Valuation, log_prices: Floats, residual: Floats) -> Floats:
    """E[V⁺] over the residual moves, taking V as normal.

    The blurred valuation gives V's exact mean. Its variance is kept to the delta and gamma terms.
    """
    deviations = np.sqrt(np.diag(residual))[:, None]
    step = np.maximum(deviations / 4, 1e-5)
    below, centre, above = (valuation.by_asset(log_prices + move) for move in (-step, 0, step))
    delta, gamma = (above - below) / (2 * step), (above - 2 * centre + below) / step**2
    variance = (delta * (residual @ delta) + gamma * (residual**2 @ gamma) / 2).sum(axis=0)
    mean, spread = centre.sum(axis=0), np.sqrt(np.maximum(variance, 1e-200))
    score = np.clip(mean / spread, -40, 40)
    density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return np.maximum(mean * ndtr(score) + spread * density, 0.0)
