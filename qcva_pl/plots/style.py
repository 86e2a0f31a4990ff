"""What all pictures share. Nothing here changes Matplotlib's global settings."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from qcva_pl.books import as_book
from qcva_pl.finance.classical_result import ClassicalResult
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support.display import significant

SIZE = (6.4, 4.2)
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#666666"),
)
QUERIES = "Queries (uses of A or its inverse)"
YEARS = "Years from today"
_MAX_LABEL_LENGTH = 48

_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1.2, "borderpad": 0}

# A series keeps its look from one picture to the next.
_LOOKS = {
    "cabiqae": ("CABIQAE", BLUE, "o"),
    "biqae": ("BIQAE", ORANGE, "s"),
    "bae": ("BAE", GREEN, "^"),
    "self-calibrating": ("Self-calibrating", RED, "D"),
    "iqae": ("IQAE", PURPLE, "v"),
    "mlae": ("MLAE", SKY, "P"),
    "direct": ("Direct sampling", GREY, "X"),
    "shallow": ("Shallow (default)", BLUE, "o"),
    "paper": ("Paper's construction", ORANGE, "s"),
    "paper, CVA loss": ("Paper's ansatz, CVA loss", GREEN, "^"),
}
_SPARE = (("#332288", "o"), ("#882255", "s"), ("#117733", "^"), ("#999933", "D"), ("#000000", "v"))


def axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """``ax`` or a new figure's, labelled."""
    if ax is None:
        from matplotlib import pyplot  # reports pass their own axes, and need no window system

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def series(table: pd.DataFrame, column: str) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each group of rows, with its label, colour and marker."""
    spare = cycle(_SPARE)
    for name, rows in table.groupby(column, sort=False):
        look = _LOOKS.get(name) or (as_text(str(name)), *next(spare))
        yield rows, dict(zip(("label", "color", "marker"), look, strict=True))


def as_text(label: str) -> str:
    """A user's words on one short line, with no dollar sign left to be read as mathematics."""
    line = "".join(letter if letter.isprintable() else " " for letter in label)
    if len(line) > _MAX_LABEL_LENGTH:
        half = _MAX_LABEL_LENGTH // 2
        line = f"{line[:half]}…{line[1 - half :]}"
    return line.replace("$", r"\$")


def in_currency(quantity: str, result: PricedBook | ClassicalResult) -> str:
    """An axis label with the book's currency."""
    if isinstance(result, ClassicalResult):
        currency = result.currency
    else:
        currency = as_book(book).currency if (book := result.encoding.book) else None
    return f"{quantity} ({as_text(currency or 'book currency')})"


def with_legend(ax: Axes, columns: int = 3) -> Axes:
    """The legend goes above the axes, where it hides no data."""
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **_LEGEND)
    return ax


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{_tick(100 * value)}%"))
    axis.set_minor_formatter(NullFormatter())


def in_full(axis: Axis) -> None:
    """With no common factor or offset, whose place the legend takes."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def as_round_counts(axis: Axis) -> None:
    """For a logarithmic axis, whose own labels collide when it spans little over a decade."""
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_minor_formatter(NullFormatter())
    in_full(axis)


def as_integers(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _tick(value: float) -> str:
    """A tick that is meant to be at 0 may miss it by a rounding error."""
    return significant(value, digits=10, least=0.0)
