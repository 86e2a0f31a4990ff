"""A book's dates as groups, each of which can have a grid and a circuit of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from qcva_pl.constructions.grid_choice import Grid, allocation_by_hand, assessed_grid, smallest_grid
from qcva_pl.constructions.settings import GRID_SHARE, Settings
from qcva_pl.constructions.whole_book import on_dates
from qcva_pl.finance.case import Case
from qcva_pl.grids.driver_grid import DriverGrid, candidate_grids
from qcva_pl.grids.refinement import Refinement
from qcva_pl.grids.tables import Tables, qubits_for

Rows = tuple[int, ...]
# A cell that holds the plain value at its centre is the simpler to read, but needs more qubits than
# an averaged one. Up to this register, the circuit is small either way.
_WIDEST_UNAVERAGED = 6


class GridSource(Protocol):
    """The grids on offer for any group of a book's dates."""

    @property
    def rows(self) -> Rows:
        """The places, among the book's dates, of those with exposure."""

    @property
    def sketch(self) -> Tables:
        """Tables for the whole book that are quick to make."""

    def within_tolerance(self, rows: Rows, settings: Settings) -> Grid:
        """The smallest grid for these dates that meets its share of the tolerance."""

    def series(self, rows: Rows, settings: Settings, max_qubits: int) -> list[Iterator[Grid]]:
        """Series of ever wider grids for these dates, up to a register of ``max_qubits``."""


def grid_source(book: Case | Tables, averaged: bool | None = None) -> GridSource:
    """A case's driver grids, whose cells may be ``averaged``; or the one grid of ready tables."""
    return _ReadyTables(book) if isinstance(book, Tables) else _DriverGrids(book, averaged)


def groups_of(rows: Rows, size: int) -> list[Rows]:
    """Runs of ``size`` neighbouring dates, whose tables look alike."""
    return [rows[start : start + size] for start in range(0, len(rows), size)]


class _ReadyTables:
    def __init__(self, tables: Tables) -> None:
        self.sketch = tables
        self.rows: Rows = tuple(np.flatnonzero(tables.contributions.any(axis=1)).tolist())

    def within_tolerance(self, rows: Rows, settings: Settings) -> Grid:
        return Grid(_covering(self.sketch, rows, self.rows))

    def series(self, rows: Rows, settings: Settings, max_qubits: int) -> list[Iterator[Grid]]:
        width = sum(map(qubits_for, (len(rows), *self.sketch.probability.shape[1:])))
        return [iter([self.within_tolerance(rows, settings)])] if width <= max_qubits else []


class _DriverGrids:
    def __init__(self, case: Case, averaged: bool | None) -> None:
        self._case, self._candidates = case, candidate_grids(case, averaged)
        self.rows = self._candidates[0].rows

    @property
    def sketch(self) -> Tables:
        grid = self._candidates[0]
        return grid.tables((3,) + (0,) * (grid.directions - 1))

    def within_tolerance(self, rows: Rows, settings: Settings) -> Grid:
        candidates = [each.restricted(rows) for each in self._candidates]
        if settings.qubits is not None or not rows or candidates[0].averaged:
            grid = smallest_grid(candidates, settings)
        else:
            grid = _small_grid(candidates, settings) or smallest_grid(
                [each.restricted(rows) for each in self._averaged_candidates], settings
            )
        return grid._replace(tables=_covering(grid.tables, rows, self.rows))

    @cached_property
    def _averaged_candidates(self) -> list[DriverGrid]:
        return candidate_grids(self._case, averaged=True)

    def series(self, rows: Rows, settings: Settings, max_qubits: int) -> list[Iterator[Grid]]:
        grids = [each.restricted(rows) for each in self._candidates]
        return [self._widening(grid, settings, max_qubits) for grid in grids]

    def _widening(self, grid: DriverGrid, settings: Settings, max_qubits: int) -> Iterator[Grid]:
        refinement, time_qubits = Refinement(grid), qubits_for(len(grid.rows))
        by_hand = allocation_by_hand(grid, settings)
        room = (max_qubits if by_hand else min(max_qubits, settings.max_qubits)) - time_qubits
        for qubits in range(1, room + 1):
            if by_hand is None or sum(by_hand) == qubits:
                allocation = by_hand or refinement.cheapest(0.0, qubits)
                found = assessed_grid(grid, refinement, allocation)
                if found.tables.cva > 0:
                    yield found._replace(tables=_covering(found.tables, grid.rows, self.rows))


def _small_grid(candidates: list[DriverGrid], settings: Settings) -> Grid | None:
    """A grid within its share of the tolerance, if a small register holds one."""
    if qubits_for(len(candidates[0].rows)) >= _WIDEST_UNAVERAGED:
        return None
    narrow = replace(settings, max_qubits=min(settings.max_qubits, _WIDEST_UNAVERAGED))
    grid = smallest_grid(candidates, narrow)
    within = grid.tables.cva and (grid.error or 0.0) <= GRID_SHARE * settings.tolerance
    return grid if within else None


def _covering(tables: Tables, rows: Sequence[int], exposed: Rows) -> Tables:
    """A part's tables hold its own dates; those of a whole book hold them all."""
    return tables if len(rows) == len(exposed) else on_dates(tables, rows)
