"""A book's dates as groups, each of which can have a grid and a circuit of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from qcva_pl.finance.case import Case
from qcva_pl.grids.driver_grid import DriverGrid, candidate_grids
from qcva_pl.grids.grid_choice import (
    Grid,
    GridSettings,
    allocation_by_hand,
    assessed_grid,
    smallest_grid,
    within_directions,
)
from qcva_pl.grids.refinement import Refinement
from qcva_pl.grids.tables import Tables, on_dates, qubits_for

Rows = tuple[int, ...]
# A cell that holds the plain value at its centre is the simpler to read, but mostly needs more
# qubits than an averaged one. Up to this register, the circuit is small either way.
_WIDEST_UNAVERAGED = 6
# Two averaged cells would be all but a closed form for the date, with nothing left to estimate.
_NARROWEST_PLANNED = 2
# Nodes this much further apart reach a second, remote region of exposure with fewer qubits.
_REMOTE_NODE_STRETCH = 1.4


class GridSource(Protocol):
    """The grids on offer for any group of a book's dates.

    Attributes:
        pools_dates: Whether its grids are pooled, so that more dates take no more qubits.
    """

    pools_dates: bool

    @property
    def rows(self) -> Rows:
        """The places, among the book's dates, of those with exposure."""

    @property
    def sketch(self) -> Tables:
        """Tables for the whole book that are quick to make."""

    def within_tolerance(self, rows: Rows, settings: GridSettings) -> Grid:
        """The smallest grid for these dates that meets its share of the tolerance."""

    def series(self, rows: Rows, settings: GridSettings, max_qubits: int) -> list[Iterator[Grid]]:
        """Series of ever wider grids for these dates, up to a register of ``max_qubits``."""


def groups_of(rows: Rows, size: int) -> list[Rows]:
    """Runs of ``size`` neighbouring dates, whose tables look alike."""
    return [rows[start : start + size] for start in range(0, len(rows), size)]


class ReadyTables:
    """The one grid of tables that came ready."""

    pools_dates = False

    def __init__(self, tables: Tables) -> None:
        self.sketch = tables
        self.rows: Rows = tuple(np.flatnonzero(tables.contributions.any(axis=1)).tolist())

    def within_tolerance(self, rows: Rows, settings: GridSettings) -> Grid:
        return Grid(_covering(self.sketch, rows, self.rows))

    def series(self, rows: Rows, settings: GridSettings, max_qubits: int) -> list[Iterator[Grid]]:
        width = sum(map(qubits_for, (len(rows), *self.sketch.probability.shape[1:])))
        return [iter([self.within_tolerance(rows, settings)])] if width <= max_qubits else []


class DriverGrids:
    """Grids on a case's main random drivers."""

    pools_dates = False

    def __init__(self, case: Case) -> None:
        self._case, self._candidates = case, candidate_grids(case)
        self.rows = self._candidates[0].rows

    @cached_property
    def sketch(self) -> Tables:
        grid = self._candidates[0]
        return grid.tables((3,) + (0,) * (grid.directions - 1))

    def within_tolerance(self, rows: Rows, settings: GridSettings) -> Grid:
        candidates = _restricted(self._candidates, rows)
        grid = smallest_grid(
            candidates, within_directions(settings, candidates[0], self._candidates[0])
        )
        width = qubits_for(len(rows)) + sum(grid.allocation or ())
        if settings.qubits is None and width > _WIDEST_UNAVERAGED and self._averaged:
            narrower = replace(settings, max_qubits=width)
            averaged = smallest_grid(_restricted(self._averaged, rows), narrower)
            grid = min(grid, averaged, key=lambda each: each.rank(settings))
        return grid._replace(tables=_covering(grid.tables, rows, self.rows))

    def series(self, rows: Rows, settings: GridSettings, max_qubits: int) -> list[Iterator[Grid]]:
        grids = _restricted([*self._averaged, *self._candidates], rows)
        grids.append(grids[0].widened(_REMOTE_NODE_STRETCH))
        return [self._widening(grid, settings, max_qubits) for grid in grids]

    @cached_property
    def _averaged(self) -> list[DriverGrid]:
        """The candidates with averaged cells, unless they have those already."""
        return [] if self._candidates[0].averaged else candidate_grids(self._case, averaged=True)

    def _widening(
        self, grid: DriverGrid, settings: GridSettings, max_qubits: int
    ) -> Iterator[Grid]:
        refinement, time_qubits = Refinement(grid), qubits_for(len(grid.rows))
        by_hand = allocation_by_hand(grid, within_directions(settings, grid, self._candidates[0]))
        room = (max_qubits if by_hand else min(max_qubits, settings.max_qubits)) - time_qubits
        narrowest = 1 if by_hand or settings.max_qubits == time_qubits + 1 else _NARROWEST_PLANNED
        for qubits in range(narrowest, room + 1):
            if by_hand is None or sum(by_hand) == qubits:
                allocation = by_hand or refinement.cheapest(0.0, qubits)
                found = assessed_grid(grid, refinement, allocation)
                if found.tables.cva > 0:
                    yield found._replace(tables=_covering(found.tables, grid.rows, self.rows))


def _restricted(grids: list[DriverGrid], rows: Rows) -> list[DriverGrid]:
    return [grid.restricted(rows) for grid in grids]


def _covering(tables: Tables, rows: Sequence[int], exposed: Rows) -> Tables:
    """A part's tables hold its own dates; those of a whole book hold them all."""
    return tables if len(rows) == len(exposed) else on_dates(tables, rows)
