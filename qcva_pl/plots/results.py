"""Pictures of a run's exposure profile and error budget."""

import numpy as np
from matplotlib.axes import Axes

from qcva_pl.books import as_book
from qcva_pl.finance.classical_result import ClassicalResult
from qcva_pl.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    YEARS,
    as_percent,
    axes,
    in_currency,
    in_full,
    with_legend,
)
from qcva_pl.results.budget import CvaValues, counted_dates_error
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support.arrays import Floats
from qcva_pl.support.display import level, percent

_MAX_MARKED_DATES = 40
_CLEARING = {"facecolor": "white", "edgecolor": "none", "pad": 1}
_STAGES = {"grid": "Grid", "encoding": "Encoding", "estimation": "Estimation"}
_SUMS = {"bound": "Realised gap", "total": "Total"}
_LABELS = _STAGES | _SUMS | {"dates": "Dates"}
# A date that adds less than this share of the largest has errors that matter to no one.
_LEAST_SHARE = 0.01


def exposure_profile(result: PricedBook | ClassicalResult, ax: Axes | None = None) -> Axes:
    """Draw the expected exposure (EE) and the potential future exposure (PFE) by date.

    The curves are from Monte Carlo, or from ready tables. A date that had a circuit to itself has
    a mark for the EE that was measured, with its total interval. Dates that shared a circuit have
    one level line for their weighted mean, in a band for its total interval. Under wrong-way risk
    the circuits measure the EE given default, and a third curve shows that from Monte Carlo.

    Args:
        result: What ``run`` or ``classical_cva`` returned, or a run's ``own_default`` for the DVA.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> ax = exposure_profile(qcva_pl.run(split=True), Figure().add_subplot())
        >>> ax.get_legend_handles_labels()[1]
        ['95% PFE, Monte Carlo', 'EE, Monte Carlo', 'EE, quantum', '90% total interval']
    """
    ax = axes(ax, YEARS, in_currency("Exposure", result))
    if isinstance(result, ClassicalResult):
        _draw_monte_carlo(ax, result)
    else:
        if result.classical:
            _draw_monte_carlo(ax, result.classical)
        _draw_estimates(ax, result)
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    in_full(ax.yaxis)
    return with_legend(ax, columns=2)


def profile_gaps(result: PricedBook, ax: Axes | None = None) -> Axes:
    """Each measured date against Monte Carlo, on a scale at which its interval can be seen."""
    assert result.classical is not None, "ready tables have nothing to be compared with"
    ax = axes(ax, YEARS, "Quantum estimate against Monte Carlo")
    reference = result.classical.contributions
    shown = reference > _LEAST_SHARE * reference.max()
    dates, values, low, high = measured_columns(result)[:, shown]
    gaps, low, high = np.array([values, low, high]) / reference[shown] - 1
    ax.axhline(0, color=GREY, lw=1)
    ax.vlines(dates, low, high, color=GREEN, label=_interval_label(result))
    ax.plot(dates, gaps, "o", ms=5, color=GREEN, label="Estimate")
    as_percent(ax.yaxis)
    return with_legend(ax)


def error_budget(result: PricedBook, ax: Axes | None = None) -> Axes:
    """Draw the relative error of each stage, and the gap to Monte Carlo, beside the tolerance.

    The realised gap adds the stages' errors, and in the total they may cancel.
    The cellwise error is no stage of its own. It is the encoding's error with no credit for
    cancellation between cells, and is drawn as an outline around that bar.

    Args:
        result: What ``run`` returned, or its ``own_default`` for the DVA.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, "Relative error", "")
    errors = {name: error for name, error in vars(result.errors).items() if error is not None}
    if not counted_dates_error(result.classical):
        # Given dates define what is priced, and their error could dwarf the others.
        errors.pop("dates", None)
    names = [name for name in _LABELS if name in errors]
    gaps = {name: 0.4 * (name in _SUMS) for name in names} | {"dates": 0.8}
    places = {name: place + gaps[name] for place, name in enumerate(names)}
    for name, place in places.items():
        value, reach = errors[name], errors["cellwise"] if name == "encoding" else 0.0
        ax.barh(place, value, 0.7, color=ORANGE if name in _SUMS else BLUE)
        text = percent(value, beside=result.tolerance)
        if name == "encoding":
            label = "Cellwise: if nothing cancels"
            ax.barh(place, reach, 0.7, fill=False, ec=BLUE, ls=":", label=label)
            text += f" ({percent(reach, beside=result.tolerance)})"
        end = max(value, reach), place
        ax.annotate(text, end, (4, 0), textcoords="offset points", va="center", bbox=_CLEARING)
    ax.axvline(result.tolerance, color=GREY, ls="--", label="Tolerance", zorder=0.9)
    ax.set_yticks(list(places.values()), [_LABELS[name] for name in names])
    ax.set_xlim(0, max(1.2 * max(result.tolerance, *errors.values()), 1.55 * errors["cellwise"]))
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    ax.locator_params("x", nbins=6)
    as_percent(ax.xaxis)
    return with_legend(ax)


def _draw_monte_carlo(ax: Axes, classical: ClassicalResult) -> None:
    dates, style = classical.dates, _line_style(classical.dates)
    label = f"{100 * classical.quantile:g}% PFE, Monte Carlo"
    ax.plot(dates, classical.potential_future_exposure, style, color=ORANGE, label=label)
    ax.plot(dates, classical.expected_exposure, style, color=BLUE, label="EE, Monte Carlo")


def _line_style(dates: Floats) -> str:
    return ".-" if len(dates) <= _MAX_MARKED_DATES else "-"


def _draw_estimates(ax: Axes, result: PricedBook) -> None:
    per_loss, grid = exposure_per_loss(result), result.encoding.grid
    name = "EE given default" if has_wrong_way(result) else "EE"
    if not result.classical:
        style = _line_style(grid.dates)
        ax.plot(grid.dates, grid.contributions * per_loss, style, color=BLUE, label="EE, tables")
    elif has_wrong_way(result):
        given_default = result.classical.contributions * per_loss
        ax.plot(grid.dates, given_default, "--", color=GREEN, lw=1, label=f"{name}, Monte Carlo")
    dates, *contributions = measured_columns(result)
    exposure, low, high = np.array(contributions) * per_loss
    if np.isfinite(exposure).any():
        size = 7 if len(dates) <= _MAX_MARKED_DATES else 3
        ax.plot(dates, exposure, "o", ms=size, mfc="none", color=GREEN, label=f"{name}, quantum")
        bars = (low + high) / 2, (high - low) / 2
        ax.errorbar(dates, *bars, fmt="none", capsize=5, color=GREEN, label=_interval_label(result))
    if len(shared := shared_circuits(result)):
        first, last, mean, low, high = shared.T
        label = f"Mean {name}, quantum"
        ax.hlines(mean, first, last, color=GREEN, lw=1.5, label=label)
        ax.bar(first, high - low, last - first, low, align="edge", color=GREEN, alpha=0.2)
        ax.use_sticky_edges = False


def shared_circuits(result: PricedBook) -> Floats:
    """For each circuit of several dates: the first, the last, their mean EE and its interval.

    The mean has the weights that the dates have in the CVA, and is all that the shots measure.
    """
    grid, rows = result.encoding.grid, []
    estimates = result.part_estimates or (result.estimate,)
    for part, estimate in zip(result.encoding.parts, estimates, strict=True):
        dates = part.grid.dates[part.grid.contributions > 0]
        if len(dates) > 1:
            values = CvaValues.of(part, estimate)
            weight = grid.loss_weights[np.searchsorted(grid.dates, dates)].sum()
            means = np.array([values.estimate, *values.total_interval]) / weight
            rows.append([dates[0], dates[-1], *means])
    return np.array(rows)


def measured_columns(result: PricedBook) -> Floats:
    """Dates, and contributions with their intervals' ends, which are NaN unless measured alone."""
    rows = [
        (row.date, *((row.contribution, *row.interval) if row.interval else [np.nan] * 3))
        for row in result.profile
    ]
    return np.array(rows).T


def exposure_per_loss(result: PricedBook) -> Floats:
    """What turns contributions into EE. It is NaN on a date when no loss can occur."""
    weights = result.encoding.grid.loss_weights
    return 1 / np.where(weights > 0, weights, np.nan)


def has_wrong_way(result: PricedBook) -> bool:
    """Whether the EE that the estimates imply is that given default, and not the plain one."""
    book = result.encoding.book
    return book is not None and as_book(book).has_wrong_way


def _interval_label(result: PricedBook) -> str:
    return f"{level(result.estimate.alpha)} total interval"
