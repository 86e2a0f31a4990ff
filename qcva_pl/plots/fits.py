"""Pictures of a run's trained circuits."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from qcva_pl.constructions.encode import construction_named
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.records import BlockFit
from qcva_pl.errors import InputError
from qcva_pl.plots import training
from qcva_pl.plots.cells import RegisterCells, chosen_part
from qcva_pl.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YEARS,
    as_integers,
    as_text,
    axes,
    in_currency,
    in_full,
    with_legend,
)
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support import checks

_DATE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_BLOCKS_BY_DATE = ("discount", "default")
_BIN_LABELS = {
    "distribution": ("The paths", "Learnt by the QCBM"),
    "exposure": ("Mean positive value, scaled", "Held by the CRCA"),
}
_MAX_LARGE_MARKS = 300


def circuit_fit(
    result: PricedBook, block: str = "exposure", ax: Axes | None = None, *, part: int | None = None
) -> Axes:
    """Draw a trained circuit's outputs and their targets, by date and price.

    Each mark is a cell of the grid, at the price or rate of the factor that the grid follows most
    closely. Ready tables know no prices, so their cells are numbered. Of more than four dates,
    four evenly spaced ones are drawn. For scenarios, the marks lie over the paths' histogram.

    Args:
        result: What ``run`` returned, or its ``own_default`` for the DVA.
        block: One of the names in ``result.encoding.blocks``.
        ax: The axes to draw on. The default is a new figure.
        part: For a split run, a place in ``result.encoding.parts``. The default is the largest.

    Returns:
        The axes.

    Raises:
        InputError: If the run trained no such circuit.
    """
    encoding, _ = chosen_part(result, part)
    fit, cells = _block(encoding, block), RegisterCells.of(encoding)
    quantity = "Probability" if block == "distribution" else f"Chance that the {block} qubit is 1"
    if block in _BLOCKS_BY_DATE:
        ax, count = axes(ax, YEARS, quantity), len(cells.dates)
        ax.plot(cells.dates, fit.target[:count], "o", ms=9, mfc="none", color=BLUE, label="Target")
        ax.plot(cells.dates, fit.fitted[:count], "o", ms=4, color=BLUE, label="Circuit")
    elif encoding.choices.pooled:
        ax = axes(ax, in_currency("Value", result) + "; the outer bins hold the tails", quantity)
        _draw_bins(ax, cells, fit, _BIN_LABELS[block])
    else:
        ax = axes(ax, "", quantity)
        # The shallow CRCA is free on cells that never occur.
        counted = (cells.cut(cells.tables.probability) > 0) | construction_named(
            encoding.choices.preset
        ).holds_empty_cells
        _draw_cells(ax, cells, fit, counted)
    in_full(ax.yaxis)
    return with_legend(ax)


def loss_curve(
    result: PricedBook, block: str = "exposure", ax: Axes | None = None, *, part: int | None = None
) -> Axes:
    """Draw a trained circuit's loss at each step of its training.

    Args:
        result: What ``run`` returned, or its ``own_default`` for the DVA.
        block: One of the names in ``result.encoding.blocks``. A module that you trained yourself
            has no history here, and its axes stay empty.
        ax: The axes to draw on. The default is a new figure.
        part: For a split run, a place in ``result.encoding.parts``. The default is the largest.

    Returns:
        The axes.

    Raises:
        InputError: If the run trained no such circuit.
    """
    return training.losses(_block(chosen_part(result, part)[0], block).history, ax)


def _draw_cells(ax: Axes, cells: RegisterCells, fit: BlockFit, counted: np.ndarray) -> None:
    count = len(cells.dates)
    rows = np.linspace(0, count - 1, min(count, len(_DATE_COLOURS))).round().astype(int)
    numbers = np.indices(cells.states.shape)[1]
    label, places = next(iter(cells.nodes.items()), ("Cell of the date's table", numbers))
    crowded = bool(counted[rows].sum() > _MAX_LARGE_MARKS)
    size = 0.5 if crowded else 1.0
    ring = partial(ax.plot, marker="o", ls="none", ms=8 * size, mfc="none", mew=0.8)
    dot = partial(ax.plot, marker="o", ls="none", ms=3.5 * size, mew=0)
    for row, colour in zip(rows, _DATE_COLOURS, strict=False):
        x, states = places[row, counted[row]], cells.states[row, counted[row]]
        ring(x, fit.target[states], color=colour, rasterized=crowded)
        dot(x, fit.fitted[states], color=colour, rasterized=crowded)
        ax.plot([], [], "s", color=colour, label=f"At {cells.dates[row]:.4g} years")
    ring([], [], color=GREY, label="Target")
    dot([], [], color=GREY, label="Circuit")
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view()
    ax.set_xlabel(as_text(label) + f" ({len(rows)} of {count:,} dates)" * (len(rows) < count))
    (in_full if cells.nodes else as_integers)(ax.xaxis)


def _draw_bins(ax: Axes, cells: RegisterCells, fit: BlockFit, labels: tuple[str, str]) -> None:
    (centres,) = cells.nodes["Value"]
    width = centres[1] - centres[0]
    ax.bar(centres, fit.target, width, color=SKY, edgecolor="white", label=labels[0])
    ax.plot(centres, fit.fitted, "o", ms=6 if len(centres) <= 32 else 3, color=RED, label=labels[1])
    ax.axvline(0, color=GREY, lw=1)
    ax.locator_params("x", nbins=6)
    in_full(ax.xaxis)


def _block(part: Encoding, name: str) -> BlockFit:
    if not part.blocks:
        reason = f"uses the {part.choices.preset} preset" if part.scale else "has no exposure"
        raise InputError(f"{part.grid.name} {reason}: no circuit was trained.")
    return part.blocks[checks.choice("block", name, part.blocks)]
