"""The CVA-aware grid: each date's own normal drivers, with qubits where the exposure varies."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qcva_pl.finance.case import Case
from qcva_pl.finance.drivers import Drivers, find_drivers
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.grids.date_grid import Allocation, DateGrid, cell_probabilities
from qcva_pl.grids.levels import market_levels
from qcva_pl.grids.tables import Tables
from qcva_pl.support.arrays import Floats

# Nodes may be this much narrower than the market's own spread, for exposure that is confined to
# a band, as in option spreads.
_MIN_NODE_WIDTH = 0.1
# Averaged cells are centred up to this many deviations short of the exposure's own centre, so
# that its kink lies among the fine cells in the middle.
_MAX_CENTRE_OFFSET = 0.6
# With more drivers than this, a grid on the close-out's own directions is not worth trying.
_FEW_DRIVERS = 6


class DriverGrid:
    """A case's tables at any allocation of qubits to directions.

    A cell's entry is its exposure, times the importance weight and any wrong-way weight there.
    """

    def __init__(self, case: Case, dates: dict[int, DateGrid]) -> None:
        self.case, self._dates = case, dates

    @property
    def rows(self) -> tuple[int, ...]:
        """The places, among the case's dates, of those that this grid covers."""
        return tuple(self._dates)

    @property
    def directions(self) -> int:
        """The length of an allocation: the most drivers that any of its dates has."""
        sizes = (date.model.size for date in self._dates.values())
        return max(sizes, default=max(len(self.case.market.factors), 1))

    @property
    def averaged(self) -> bool:
        """Whether a cell holds the mean over its extent, and not the value at its node."""
        return any(date.averaged for date in self._dates.values())

    def restricted(self, rows: Iterable[int]) -> "DriverGrid":
        """The grid of some of its dates. The others have no exposure in its tables."""
        return DriverGrid(self.case, {row: self._dates[row] for row in rows})

    def widened(self, factor: float) -> "DriverGrid":
        """The grid with its nodes further apart in every direction."""
        dates = {}
        for row, date in self._dates.items():
            drivers = replace(date.drivers, spread=factor * date.drivers.width)
            dates[row] = DateGrid(date.model, drivers, date.averaged)
        return DriverGrid(self.case, dates)

    def for_case(self, case: Case) -> "DriverGrid":
        """The same cells for a slightly different market, so that the two tables subtract."""
        dates = {}
        for row, date in self._dates.items():
            model = DateModel(case, row)
            dates[row] = DateGrid(model, date.drivers.moved_to(model), date.averaged)
        return DriverGrid(case, dates)

    def losses(self, allocation: Allocation) -> Floats:
        """What each of ``rows`` adds to the CVA. Grids restricted from one share this work."""
        means = [date.mean_loss(allocation) for date in self._dates.values()]
        return self.case.loss_weights[list(self._dates)] * means

    def tables(self, allocation: Allocation) -> Tables:
        """The tables, with an axis for each direction that has qubits."""
        probability, count = cell_probabilities(allocation), len(self.case.dates)
        shape = (count, *probability.shape)
        weighted, plain = np.zeros((2, count, probability.size))
        for row, date in self._dates.items():
            plain[row], weight = date.cells(allocation)
            weighted[row] = plain[row] * weight
        probability = np.broadcast_to(probability / count, shape)
        nodes = market_levels(self.case, self._dates, allocation, shape)
        return Tables.of(
            self.case, probability, weighted.reshape(shape), plain.reshape(shape), nodes
        )


def candidate_grids(case: Case, averaged: bool | None = None) -> list[DriverGrid]:
    """The ways to place a case's nodes. All converge to its CVA, at different speeds.

    ``averaged`` cells need fewer qubits. They are the default, except for plain books of options
    and forwards, whose tables hold the values at the nodes.
    """
    models = {row: DateModel(case, row) for row in np.flatnonzero(case.loss_weights).tolist()}
    if averaged is None:
        averaged = bool(case.wrong_way) or not all(model.separable for model in models.values())
    size = max((model.size for model in models.values()), default=1)
    normals = SobolNormals(size, np.random.default_rng(0))
    drivers = {row: find_drivers(model, normals) for row, model in models.items()}
    placements = {
        row: _placements(case, models[row], each, averaged)
        for row, each in drivers.items()
        if each.exposed
    }
    return [
        DriverGrid(
            case,
            {row: DateGrid(models[row], each[j], averaged) for row, each in placements.items()},
        )
        for j in ([1] if _grids_margin_call(case, averaged) and size > _FEW_DRIVERS else [0, 1])
    ]


def _grids_margin_call(case: Case, averaged: bool) -> bool:
    return averaged and case.margin_period > 0 and len(case.market.factors) > 1


def _placements(
    case: Case, model: DateModel, drivers: Drivers, averaged: bool
) -> tuple[Drivers, Drivers]:
    """Nodes as wide as the market's own spread suit most books, and the second kind the rest."""
    wide = drivers
    if averaged:
        offset = np.clip(drivers.shift / 2, -_MAX_CENTRE_OFFSET, _MAX_CENTRE_OFFSET)
        wide = replace(drivers, shift=drivers.shift - offset)
    if _grids_margin_call(case, averaged):
        return wide, wide.margin_call_first(model)
    return wide, replace(drivers, min_width=_MIN_NODE_WIDTH)
