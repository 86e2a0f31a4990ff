"""The default construction: the book's grids, shallow QCBMs and sparse CRCAs, whole or by date."""

from dataclasses import replace

from tqdm import tqdm

from qcva_pl.books import Book
from qcva_pl.constructions import planner
from qcva_pl.constructions.construction import Construction, DeviceBudget
from qcva_pl.constructions.drafts import Families
from qcva_pl.constructions.encoding import Encoding, joined_encoding
from qcva_pl.constructions.register import Register
from qcva_pl.constructions.settings import LEAST_TOLERANCE, Settings
from qcva_pl.grids.date_groups import GridSource
from qcva_pl.grids.grid_choice import Grid

# However little a date adds to the CVA, its own relative error is kept within this.
_LOOSEST_PART = 0.2


class ShallowConstruction(Construction):
    """Without noise, the smallest circuit within the tolerance. With it, the planner's choice."""

    plans_for_noise = True

    def encode(
        self, book: Book, settings: Settings, budget: DeviceBudget | None, progress: bool
    ) -> Encoding:
        source = book.grids()
        if budget and source.rows and (parts := planner.plan(source, settings, budget)):
            return _whole(source, parts).forecast_on(budget)
        can_split = len(source.rows) > 1
        if settings.split and can_split:
            return _date_by_date(source, settings, progress)
        grid = source.within_tolerance(source.rows, settings.grid)
        whole = _within_tolerance(grid, settings, Families(settings, progress))
        # The user's circuits cannot grow to hold the book, but may hold one date at a time.
        may_split = can_split and settings.split is None and settings.terms is None
        missed = whole.cellwise_error > settings.encoding_budget(grid.error or 0.0)
        if whole.choices.own_blocks and missed and may_split and not source.pools_dates:
            return min(whole, _date_by_date(source, settings, progress), key=_error)
        return whole

    def least_wires(self, book: Book, settings: Settings) -> int:
        return 1 + book.least_market_qubits(settings.qubits)


def _whole(source: GridSource, parts: list[Encoding]) -> Encoding:
    if len(parts[0].grid.dates) >= len(source.rows):
        return parts[0]
    if not (exposed := [part for part in parts if part.scale]):
        return Encoding.of_no_loss(source.sketch, "shallow", "cva")
    return joined_encoding(source.sketch, exposed)


def _date_by_date(source: GridSource, settings: Settings, progress: bool) -> Encoding:
    """Half of the allowed error is shared equally among the dates, and half by their size."""
    losses = source.sketch.contributions.sum(axis=1)
    mean = losses.sum() / len(source.rows)
    families, parts = Families(settings), []
    if source.pools_dates:
        families.expect(source.within_tolerance((row,), settings.grid) for row in source.rows)
    for row in tqdm(source.rows, "Circuits", disable=not progress, leave=False, delay=1):
        slack = (1 + mean / losses[row]) / 2 if losses[row] else 1.0
        tolerance = min(slack * settings.tolerance, max(_LOOSEST_PART, settings.tolerance))
        own = replace(settings, tolerance=max(tolerance, LEAST_TOLERANCE))
        parts.append(_within_tolerance(source.within_tolerance((row,), own.grid), own, families))
    return _whole(source, parts)


def _within_tolerance(grid: Grid, settings: Settings, families: Families) -> Encoding:
    if grid.tables.cva == 0:
        return Encoding.of_no_loss(grid.tables, "shallow", "cva")
    return families.within(Register(grid), settings.encoding_budget(grid.error or 0.0))


def _error(encoding: Encoding) -> float:
    return encoding.cellwise_error + (encoding.choices.grid_error_estimate or 0.0)
