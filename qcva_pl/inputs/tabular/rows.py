"""The rows of a sheet: which hold data, and which are units, comments or footnotes."""

import re
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.dates import date_readings, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.sheets import Sheet
from qcva_pl.inputs.tabular.text import folded, warn

_UNIT = re.compile(r"[(\[]\D*[)\]]|[-%$€£¥]|bps?|pct|per ?cent|years|months|days")


def cell_at(row: Sequence[Any], position: int) -> Any:
    """A row's cell, which is None past its end."""
    return row[position] if position < len(row) else None


def spread(cells: Sequence[Any]) -> list[Any]:
    """The cells with each gap filled by the one before it, as a merged cell would show."""
    return list(accumulate(cells, lambda before, cell: before if cell is None else cell))


def text_lines(rows: Sequence[Sequence[Any]]) -> tuple[str, ...]:
    """Each row that is not empty, as one line."""
    return tuple(" ".join(map(str, cells)) for row in rows if (cells := filled(row)))


def data_rows(sheet: Sheet, top: int, positions: list[int]) -> list[int]:
    """The indices of the rows that hold data."""
    header = sheet.rows[top]
    titles = [header[position] for position in positions]
    body = []
    for index, row in enumerate(sheet.rows[top + 1 :], start=top + 1):
        cells = [cell_at(row, position) for position in positions]
        if filled(cells) and cells != titles:
            body.append(index)
    while body and _is_footer(sheet.rows[body[-1]]):
        body.pop()
    body = _without_comments(sheet, body, positions)
    for index in body if sheet.delimiter else ():
        if filled(sheet.rows[index][len(header) :]):
            raise InputError(
                f"{sheet.origin}, row {index + sheet.first_row} has more fields than the header. "
                f"A value that contains {sheet.delimiter!r} needs quotation marks."
            )
    return body


def _without_comments(sheet: Sheet, body: list[int], positions: list[int]) -> list[int]:
    """Leave out rows that begin with #, unless that is how the rows are numbered."""
    kept = [index for index in body if not _is_comment(sheet.rows[index])]
    if 0 in positions:
        return kept
    with_figures = [
        index
        for index in body
        if _is_comment(sheet.rows[index])
        and any(readings(cell_at(sheet.rows[index], position)) for position in positions)
    ]
    if with_figures and kept:
        message = f"{sheet.origin}, row {with_figures[0] + sheet.first_row} begins with #"
        warn(f"{message}. Such rows are left out.")
    return kept or with_figures


def is_units(row: Sequence[Any]) -> bool:
    """Whether a row holds nothing but units, as the second line of a header may."""
    return all(isinstance(cell, str) and _UNIT.fullmatch(folded(cell)) for cell in filled(row))


def _is_comment(row: Sequence[Any]) -> bool:
    # Excel's errors, such as #N/A, are missing values.
    return isinstance(row[0], str) and bool(re.match(r"#(?![A-Z/0]+[!?A]$)", row[0]))


def _is_footer(row: Sequence[Any]) -> bool:
    first, *rest = filled(row)
    if not isinstance(first, str) or readings(first) or tenor_parts(first) or date_readings(first):
        return False
    if not rest and not re.search(r"\w", first):
        return True  # A rule, or the fence around pasted text.
    if folded(first).rstrip(":") in ("total", "totals", "sum"):
        # Total is also a company's name, but then the row has other words in it.
        return all(readings(cell) for cell in rest)
    # Names, dates and grouped numbers have spaces too. A note may carry a date, but no more.
    if any(readings(cell) or tenor_parts(cell) for cell in rest):
        return False
    if len(rest) > 1 and any(map(date_readings, rest)):
        return False
    return " " in first and all(isinstance(cell, str) and " " in cell for cell in rest)


def filled(row: Sequence[Any]) -> list[Any]:
    """The cells that are not empty."""
    return [cell for cell in row if cell is not None]
