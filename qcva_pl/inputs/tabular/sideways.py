"""Term structures that run along a row, with their tenors or dates as the header."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.columns import Column, Conventions
from qcva_pl.inputs.tabular.dates import is_time, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.sheets import Sheet
from qcva_pl.inputs.tabular.table import DEEPEST_HEADER, Headers, Table, cell_at, header_key
from qcva_pl.inputs.tabular.text import words

# What stands around the tenor in headers such as "Spread5y" and "5Y CDS (bp)".
_TRIMMINGS = re.compile(r"(par )?spread|\bcds|[(\[].*?[)\]]|\bbps?\b")


def find_sideways(
    sheet: Sheet, headers: Headers, conventions: Conventions, any_label: bool
) -> Table | None:
    """A row of times and a row of values under it, as a table of ``date`` and ``value``.

    The values are those whose label is among the headers or, with ``any_label``, the only ones.
    """
    for top, row in enumerate(sheet.rows[:DEEPEST_HEADER]):
        if not (positions := _time_positions([*map(_trimmed, row)], headers["date"])):
            continue
        labels = {
            index: [_label(cell) for cell in line[: positions[0]] if cell is not None]
            for index, line in enumerate(sheet.rows[top + 1 : top + DEEPEST_HEADER], start=top + 1)
            if any(readings(cell_at(line, position)) for position in positions)
        }
        lines = _labelled(labels, headers["value"]) or (list(labels) if any_label else [])
        if len(lines) > 1:
            names = ", ".join(repr(" ".join(labels[index])) for index in lines[:6])
            raise InputError(f"{sheet.origin} has several rows of quotes: {names}. Set row to one.")
        if lines:
            return _table(sheet, top, lines[0], labels[lines[0]], positions, conventions)
    return None


def _trimmed(cell: Any) -> Any:
    tenor = _TRIMMINGS.sub("", words(cell)).strip() if isinstance(cell, str) else None
    return tenor if tenor_parts(tenor) and not tenor_parts(cell) else cell


def _label(cell: Any) -> str:
    return str(cell).removesuffix(" 00:00:00")


def _time_positions(row: Sequence[Any], labels: Sequence[str]) -> list[int]:
    """Where the times stand. Bare numbers count only after a label such as "Tenor"."""
    keys = {header_key(label) for label in labels if label}
    labelled = False
    for start, cell in enumerate(row):
        if is_time(cell) or (labelled and readings(cell)):
            run = list(takewhile(lambda p: row[p] is not None, range(start, len(row))))
            while not (is_time(row[run[-1]]) or readings(row[run[-1]])):
                run.pop()
            if not labelled and any(readings(row[position]) for position in run):
                return []
            return run + [p for p in range(run[-1] + 1, len(row)) if tenor_parts(row[p])]
        if cell is not None:
            labelled = header_key(cell) in keys
    return []


def _labelled(labels: dict[int, list[str]], names: Sequence[str]) -> list[int]:
    keys = {index: {*map(header_key, (*words, " ".join(words)))} for index, words in labels.items()}
    matches = ([index for index in keys if header_key(name) in keys[index]] for name in names)
    return next(filter(None, matches), [])


def _table(
    sheet: Sheet, top: int, line: int, label: list[str], positions: list[int], style: Conventions
) -> Table:
    def place(quote: int) -> str:
        return f"{sheet.origin}, row {line + sheet.first_row}, column {positions[quote] + 1}"

    def column(index: int, header: str) -> Column:
        cells = [_trimmed(cell_at(sheet.rows[index], position)) for position in positions]
        return Column(header, cells, place, style, delimiter=sheet.delimiter)

    *corner, first = (cell for cell in sheet.rows[top][: positions[0] + 1] if cell is not None)
    # Bare numbers need their label, which may say that they are months or days.
    times = column(top, "tenor" if is_time(_trimmed(first)) else str(corner[-1]))
    if _trimmed(first) != first:
        label = [*label, *(part[0] for part in _TRIMMINGS.finditer(words(first)))]
    return Table(sheet.origin, {"date": times, "value": column(line, " ".join(label) or "quote")})
