"""The tables of a run's report that its summary does not have."""

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.books import as_book
from qcva_pl.constructions.blocks import cell_values
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.plots.cells import RegisterCells, years_of
from qcva_pl.plots.results import exposure_per_loss, has_wrong_way, measured_columns
from qcva_pl.reports.page import Table
from qcva_pl.reports.summary import in_currency
from qcva_pl.results.budget import CvaValues
from qcva_pl.results.circuits import CircuitSize
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.results.references import reference_rows
from qcva_pl.support.display import Rounding, amounts, formatted, level, percent

Amounts = dict[str, ArrayLike]

_MAX_ROWS = 500
_LISTED_CELLS = 8
_MODEL_FITS = {True: "yes", False: "NO", None: "–"}


def input_tables(result: PricedBook) -> tuple[list[Table], list[Table]]:
    """The trades; and the market, credit and collateral, or what ready tables have of them."""
    book = result.encoding.book
    sections = as_book(book).sections(_MAX_ROWS) if book else []
    trades = [Table.of_text(*each) for each in sections if "Maturity" in each.columns]
    return trades, [Table.of_text(*each) for each in sections[len(trades) :]]


def profile_table(label: str, side: PricedBook) -> Table:
    """Each date's exposure and part of the total: classically, and where measured by itself."""
    dates, *estimates = measured_columns(side)
    exposure = "EE given default" if has_wrong_way(side) else "EE"
    per_loss = exposure_per_loss(side)
    exposures: Amounts = {}
    parts: Amounts = {}
    if any(row.interval for row in side.profile):
        implied = np.array(estimates) * per_loss
        exposures[f"{exposure}, quantum estimate"] = implied[0]
        exposures[_interval_heading(side)] = implied[1:]
        parts[f"Part of {label}, quantum estimate"] = estimates[0]
        parts[f"Its {_interval_heading(side)}"] = estimates[1:]
    if classical := side.classical:
        if has_wrong_way(side):
            exposures[f"{exposure}, Monte Carlo"] = classical.contributions * per_loss
        exposures["EE, Monte Carlo"] = classical.expected_exposure
        pfe = f"{100 * classical.quantile:g}% PFE, Monte Carlo"
        exposures[pfe] = classical.potential_future_exposure
        parts[f"Part of {label}, Monte Carlo"] = classical.contributions
    else:
        exposures["EE, tables"] = side.encoding.grid.contributions * per_loss
        parts[f"Part of {label}, tables"] = side.encoding.grid.contributions
    columns = {"Years": formatted(dates, digits=5)} | _alike(exposures) | _alike(parts)
    return Table.of_text(f"The exposure and the {label} by date{in_currency(side)}", columns)


def parts_table(label: str, side: PricedBook) -> Table:
    """A row for each circuit of a split run."""
    parts, estimates = side.encoding.parts, side.part_estimates
    values = [CvaValues.of(*pair) for pair in zip(parts, estimates, strict=True)]
    sizes = [CircuitSize.of(part) for part in parts]
    estimated: Amounts = {
        f"Part of {label}": [each.estimate for each in values],
        _interval_heading(side): np.transpose([each.total_interval for each in values]),
    }
    columns = {
        "Years": [years_of(part) for part in parts],
        **_alike(estimated),
        "Qubits": [f"{size.qubits:,}" for size in sizes],
        "Two-qubit gates in Q": [f"{size.cnots_q:,}" for size in sizes],
        "Grid error, estimated": [
            percent(p.choices.grid_error_estimate or 0.0, side.tolerance) for p in parts
        ],
        "Cellwise error": [percent(part.cellwise_error, side.tolerance) for part in parts],
        "Queries": [f"{each.queries:,}" for each in estimates],
        "Deepest power": [f"{each.max_power:,}" for each in estimates],
        "Noise model fits": [_MODEL_FITS[each.model_fits] for each in estimates],
    }
    caption = f"The {len(parts)} circuits of the {label}{in_currency(side)}"
    return Table.of_text(f"{caption}, with their own relative errors", columns)


def references_table(label: str, side: PricedBook) -> Table:
    """A row for each reference circuit at each power that it was run at."""
    pairs = zip(side.encoding.parts, side.part_estimates or (side.estimate,), strict=True)
    years, rows = zip(
        *((years_of(part), row) for part, estimate in pairs for row in reference_rows(estimate)),
        strict=True,
    )
    columns = {
        "Years": years,
        "Known amplitude": [f"{row.amplitude:.3f}" for row in rows],
        "Power": [f"{row.power:,}" for row in rows],
        "Shots": [f"{row.shots:,}" for row in rows],
        "Clean": [f"{row.clean / row.shots:.0%}" for row in rows],
        "Good, known without noise": [f"{row.ideal_rate:.3f}" for row in rows],
        "Good, of clean shots": [f"{row.rate:.3f}" if row.clean else "–" for row in rows],
        "Its standard error": [f"{row.std_error:.3f}" if row.clean else "–" for row in rows],
    }
    return Table.of_text(f"The reference circuits of the {label}", columns)


def forecast_table(label: str, side: PricedBook) -> Table:
    """What the planner expected before any shot, beside what the run found."""
    forecast, errors = side.encoding.forecast, side.errors
    assert forecast is not None, "only a planned run has a forecast"
    rows = {
        "Grid": (forecast.grid, errors.grid),
        "Cellwise": (forecast.cellwise, errors.cellwise),
        "Shots and noise": (forecast.noise, errors.estimation),
        "Total": (forecast.total, errors.total),
    }
    columns = {
        "Relative error": list(rows),
        "Forecast": [percent(expected, side.tolerance) for expected, _ in rows.values()],
        "Found": [
            "–" if found is None else percent(found, side.tolerance) for _, found in rows.values()
        ],
    }
    return Table.of_text(f"The forecast for the {label}, at {forecast.queries:,} queries", columns)


def cells_table(label: str, side: PricedBook, part: Encoding) -> Table:
    """The cells of one circuit that add most, as states of the market."""
    cells = RegisterCells.of(part)
    tables = cells.tables
    intended = tables.contributions[cells.rows]
    held = part.scale * cell_values({name: fit.fitted for name, fit in part.blocks.items()})
    order = np.argsort(-intended, axis=None, kind="stable")[:_LISTED_CELLS]
    largest = np.unravel_index(order[intended.flat[order] > 0], intended.shape)
    years = formatted(cells.dates[largest[0]], digits=5)
    columns = {} if part.choices.pooled else {"Years": years}
    columns |= {name: formatted(levels[largest]) for name, levels in cells.nodes.items()}
    if not cells.nodes:
        columns["Cell"] = [str(number) for number in largest[1]]
    if tables.plain_exposure is not None:
        columns["Exposure"] = amounts(cells.cut(tables.plain_exposure)[largest])
    columns |= _alike(
        {
            f"Part of {label}, on the grid": intended[largest],
            "In the circuit, by simulation": held[cells.states][largest],
        }
    )
    caption = f"The cells that add most, of {intended.size:,}{in_currency(side)}"
    return Table.of_text(caption, columns)


def _alike(columns: Amounts) -> dict[str, list[str]]:
    """Amounts to one place, which a typical interval among them sets, if there is any.

    A pair of rows is an interval, and NaN is a dash.
    """
    ends = {heading: np.atleast_2d(column) for heading, column in columns.items()}
    largest = np.nan_to_num(np.vstack(list(ends.values()))).max()
    widths = [w for rows in ends.values() for w in np.ptp(rows, axis=0) if w > 0]
    rounded = Rounding.of_error(largest, float(np.median(widths or 0.0)) / 2)
    return {
        heading: ["–" if np.isnan(cell[0]) else rounded.span(cell) for cell in rows.T]
        for heading, rows in ends.items()
    }


def _interval_heading(side: PricedBook) -> str:
    return f"{level(side.estimate.alpha)} total interval"
