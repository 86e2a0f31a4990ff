"""Picking rows by their labels, from a table that holds several assets or curves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.market_words import HEADERS
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.rows import text_lines
from qcva_pl.inputs.tabular.sideways import Sideways
from qcva_pl.inputs.tabular.table import Table, column_by_header, header_key
from qcva_pl.inputs.tabular.text import folded, warn


def asset_rows(table: Table, asset: str, memo: dict[Any, Any]) -> Table:
    """One asset's rows, where a column of tickers shows that the table holds several.

    ``memo`` must last no longer than the table, whose index of tickers it keeps.
    """
    tickers = (
        table["asset"] if "asset" in table else column_by_header(table.others, HEADERS["asset"])
    )
    if not asset or tickers is None:
        return table
    rows: dict[str, list[int]] = memo.setdefault(("tickers", id(tickers)), {})
    if not rows:
        for row, cell in enumerate(tickers.cells):
            rows.setdefault(folded(cell).removesuffix(".0"), []).append(row)
    if folded(asset) in rows:
        return table.take(rows[folded(asset)])
    if "line" in table and len(rows) > 1:
        return table  # The setting row may yet name one.
    if len(rows) > 1:
        raise InputError(
            f"{table.origin} has no row whose {tickers.header} is {asset!r}. "
            "Set ticker to the name that it has there."
        )
    if tickers.cells[0] and header_key(tickers.cells[0]) != header_key(asset):
        warn_of_label(table.origin, tickers.cells[0], asset)
    return replace(table, origin=f"{table.origin} ({tickers.header} {tickers.cells[0]})")


def warn_of_label(origin: str, label: object, asset: str) -> None:
    message = f"{origin} is labelled {label!r}, but was read for {asset!r}."
    warn(f"{message} Set ticker to settle it.")


def labelled_rows(table: Table, labels: Sequence[str], currency: str) -> Table:
    """The rows that bear every one of the labels, and the currency if the table names any."""
    for label in labels:
        if not (rows := _rows_with(table, table.others, label)):
            seen = dict.fromkeys(c for other in table.others for c in other.cells[:50] if c)
            shown = ", ".join(repr(cell) for cell in [c for c in seen if isinstance(c, str)][:8])
            hint = f" It has {shown}." if shown else ""
            raise InputError(f"{table.origin} has no row labelled {label!r}.{hint}")
        table = table.take(rows)
    if currency and (currencies := column_by_header(table.others, HEADERS["currency"])):
        if not (rows := _rows_with(table, [currencies], currency)):
            raise InputError(
                f"{table.origin} has no row whose {currencies.header} is {currency!r}."
            )
        table = table.take(rows)
    return table


def lines_named(layout: Sideways, lines: Table, names: Sequence[str]) -> Table:
    """The lines whose label comes first among ``names``, or all if none has such a label.

    A line that gives the recovery is no quote, and joins the titles.
    """
    labels = (layout.labels(lines, row) for row in range(len(lines)))
    keys = [{*map(header_key, (*label, " ".join(label)))} for label in labels]
    recovery = set(map(header_key, HEADERS["recovery"]))
    asides = [
        layout.sheet.rows[n] for n, k in zip(lines["line"].cells, keys, strict=True) if k & recovery
    ]
    rows = [row for row in range(len(lines)) if not keys[row] & recovery] or list(range(len(lines)))
    for name in map(header_key, names):
        rows = [row for row in rows if name in keys[row]] or rows
    return replace(lines.take(rows), titles=(*lines.titles, *text_lines(asides)))


def only_line(layout: Sideways, lines: Table) -> Table:
    """The quotes of the one line that is left."""
    if len({layout.figures(line) for line in lines["line"].cells}) > 1:
        labels = (" ".join(layout.labels(lines, row)) for row in range(min(len(lines), 6)))
        names = ", ".join(map(repr, labels))
        raise InputError(f"{lines.origin} has several rows of quotes: {names}. Set row to one.")
    return layout.table(lines)


def without(table: Table, ignored: Sequence[str]) -> Table:
    """The table with these columns emptied, and without the title lines that name them."""
    keys = set(map(header_key, ignored))
    others = tuple(
        replace(column, cells=[None] * len(column)) if header_key(column.header) in keys else column
        for column in table.others
    )
    titles = tuple(line for line in table.titles if not any(k in header_key(line) for k in keys))
    return replace(table, others=others, titles=titles)


def _rows_with(table: Table, columns: Sequence[Column], label: str) -> list[int]:
    """The rows in which one cell is the label, or the first few cells together are."""
    key, rows = header_key(label), []
    for row in range(len(table)):
        cells = [str(c.cells[row]) for c in columns if c.cells[row] is not None]
        runs = (" ".join(cells[:count]) for count in range(2, min(len(cells), 6) + 1))
        if key in map(header_key, cells) or key in map(header_key, runs):
            rows.append(row)
    return rows
