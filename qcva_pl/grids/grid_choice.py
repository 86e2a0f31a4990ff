"""Choosing a grid for some or all of a case's dates, from its own convergence."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.grids.date_grid import Allocation
from qcva_pl.grids.driver_grid import DriverGrid, candidate_grids
from qcva_pl.grids.refinement import ERROR_MARGIN, Refinement
from qcva_pl.grids.tables import Tables, checked_allocation, qubits_for

# A stated error exceeds the one that the search keeps within the grid's share: by its margin, and
# as a fraction of the grid's own CVA, which may be half a percent below the finer grid's.
_STATED_OVER_SEARCHED_ERROR = 1.005 * ERROR_MARGIN


@dataclass(frozen=True)
class GridSettings:
    """The relative ``error`` that a grid may have, any ``qubits`` by hand, and its most qubits."""

    error: float
    qubits: int | Sequence[int] | None
    max_qubits: int


class Grid(NamedTuple):
    """Tables; and unless they came ready, each direction's qubits and an estimated error.

    The error is a fraction of the tables' own CVA, so it is large if they miss most of the truth.
    """

    tables: Tables
    allocation: Allocation | None = None
    error: float | None = None

    @property
    def pooled(self) -> bool:
        """Whether the tables are histograms with the same bins on each date.

        A circuit learns their mixture as it is, with no time qubit and no importance weight.
        """
        return False

    def rank(self, settings: GridSettings) -> tuple[float, int, float]:
        """Lower is better: within its share of the tolerance, then small, then close."""
        error = (self.error or 0.0) if self.tables.cva else math.inf
        allowed = _STATED_OVER_SEARCHED_ERROR * settings.error
        return max(error, allowed), sum(self.allocation or ()), error


def assessed_grid(grid: DriverGrid, refinement: Refinement, allocation: Allocation) -> Grid:
    """The tables at an allocation, with their distance from finer ones."""
    tables = grid.tables(allocation)
    error = refinement.absolute_error(allocation) / tables.cva if tables.cva else 0.0
    return Grid(tables, allocation, error)


def choose_grid(case: Case, settings: GridSettings) -> Grid:
    """The smallest grid within its share of the tolerance, or else the closest."""
    return smallest_grid(candidate_grids(case), settings)


def smallest_grid(candidates: Iterable[DriverGrid], settings: GridSettings) -> Grid:
    """``choose_grid`` among given placements of the nodes."""
    grids = []
    for grid in candidates:
        refinement = Refinement(grid)
        allocation = allocation_by_hand(grid, settings) or refinement.cheapest(
            settings.error, _market_room(grid, settings)
        )
        grids.append(assessed_grid(grid, refinement, allocation))
    return min(grids, key=lambda grid: grid.rank(settings))


def allocation_by_hand(grid: DriverGrid, settings: GridSettings) -> Allocation | None:
    """The qubits that the user gave each direction, if any."""
    if (qubits := settings.qubits) is None:
        return None
    if isinstance(qubits, Sequence):
        qubits = [*qubits, *[0] * (grid.directions - len(qubits))]
    return checked_allocation(qubits, grid.directions, qubits_for(len(grid.rows) or 1), least=0)


def within_directions(settings: GridSettings, part: DriverGrid, whole: DriverGrid) -> GridSettings:
    """The settings for a part, whose dates may lack directions that other dates have."""
    qubits = settings.qubits
    if isinstance(qubits, Sequence) and part.directions < len(qubits) <= whole.directions:
        return replace(settings, qubits=qubits[: part.directions])
    return settings


def _market_room(grid: DriverGrid, settings: GridSettings) -> int:
    """The market qubits that ``max_qubits`` leaves beside the time qubits."""
    if not grid.rows:
        return 1
    if settings.max_qubits <= (time_qubits := qubits_for(len(grid.rows))):
        raise InputError(
            f"max_qubits = {settings.max_qubits} leaves no market qubit: the {len(grid.rows)} "
            f"dates with exposure take {time_qubits}."
        )
    return settings.max_qubits - time_qubits
