"""The default construction: driver grids, product QCBMs and sparse CRCAs, whole or by date."""

from dataclasses import replace

from tqdm import tqdm

from qcva_pl.books import Book
from qcva_pl.constructions import planner
from qcva_pl.constructions.construction import Construction, DeviceBudget
from qcva_pl.constructions.encoding import Encoding, joined_encoding
from qcva_pl.constructions.register import Register
from qcva_pl.constructions.settings import Settings
from qcva_pl.grids.date_groups import GridSource
from qcva_pl.grids.grid_choice import Grid
from qcva_pl.training.sparse import choose_terms

# However little a date adds to the CVA, its own relative error is kept within this.
_LOOSEST_PART = 0.2


class ShallowConstruction(Construction):
    """Without noise, the smallest circuit within the tolerance. With it, the planner's choice."""

    plans_for_noise = True

    def encode(
        self, book: Book, settings: Settings, budget: DeviceBudget | None, progress: bool
    ) -> Encoding:
        source = book.grids()
        if budget and source.rows and (plan := planner.plan(source, settings, budget)):
            parts = [
                part.register.encode(part.rung.rotation, part.rung.weights, part.rung.error, False)
                for part in plan
            ]
            return replace(_whole(source, parts), forecast=planner.forecast(plan, budget))
        if settings.split and len(source.rows) > 1:
            return _whole(source, _date_by_date(source, settings, progress))
        return _within_tolerance(
            source.within_tolerance(source.rows, settings.grid), settings, progress
        )

    def least_wires(self, book: Book, settings: Settings) -> int:
        return 1 + book.least_market_qubits(settings.qubits)


def _whole(source: GridSource, parts: list[Encoding]) -> Encoding:
    if len(parts[0].grid.dates) >= len(source.rows):
        return parts[0]
    if not (exposed := [part for part in parts if part.scale]):
        return Encoding.of_no_loss(source.sketch, "shallow", "cva")
    return joined_encoding(source.sketch, exposed)


def _date_by_date(source: GridSource, settings: Settings, progress: bool) -> list[Encoding]:
    """Half of the allowed error is shared equally among the dates, and half by their size."""
    losses = source.sketch.contributions.sum(axis=1)
    mean = losses.sum() / len(source.rows)
    parts = []
    for row in tqdm(source.rows, "Circuits", disable=not progress, leave=False, delay=1):
        slack = (1 + mean / losses[row]) / 2 if losses[row] else 1.0
        tolerance = min(slack * settings.tolerance, max(_LOOSEST_PART, settings.tolerance))
        own = replace(settings, tolerance=max(tolerance, 1e-6))
        parts.append(_within_tolerance(source.within_tolerance((row,), own.grid), own, False))
    return parts


def _within_tolerance(grid: Grid, settings: Settings, progress: bool) -> Encoding:
    if grid.tables.cva == 0:
        return Encoding.of_no_loss(grid.tables, "shallow", "cva")
    register, accuracy = Register(grid), settings.encoding_budget(grid.error or 0.0)
    rotation, weights = choose_terms(
        register.target,
        register.probability,
        0.0 if settings.terms else accuracy,
        settings.terms or len(register.target),
        progress,
    )
    return register.encode(rotation, weights, accuracy, progress)
