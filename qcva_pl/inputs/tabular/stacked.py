"""Headers of several lines, with tickers on one and fields such as Close on another."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, permutations
from typing import Any

from qcva_pl.inputs.tabular.dates import is_time
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.sheets import Sheet
from qcva_pl.inputs.tabular.table import DEEPEST_HEADER, cell_at, header_key

_MOST_LINES = 4


def columns_under(sheet: Sheet, label: str) -> Sheet | None:
    """The sheet with a header of one line, for the columns under ``label`` and for their dates."""
    first = _first_figures(sheet)
    lines = sheet.rows[max(first - _MOST_LINES, 0) : first]
    for labels, fields in permutations(reversed(lines), 2):
        # Where no header repeats, one line is enough to tell the columns apart.
        if (_repeats(labels) or _repeats(fields)) and (own := _own(labels, fields, label)):
            times = [p for p in range(own[-1]) if is_time(cell_at(sheet.rows[first], p))]
            if not times:
                continue
            header: list[str | None] = [None] * max(map(len, lines))
            for position in own:
                header[position] = f"{label} {fields[position]}"
            header[times[-1]] = "date"
            rest = sheet.rows[first:]
            return replace(sheet, rows=[header, *rest], first_row=sheet.first_row + first - 1)
    return None


def _first_figures(sheet: Sheet) -> int:
    """The first row with a time and a number in it, or 0."""
    if "figures" not in sheet.memo:
        rows = enumerate(sheet.rows[:DEEPEST_HEADER])
        found = (index for index, row in rows if any(map(is_time, row)) and any(map(readings, row)))
        sheet.memo["figures"] = next(found, 0)
    return sheet.memo["figures"]


def _own(labels: Sequence[Any], fields: Sequence[Any], label: str) -> list[int]:
    """The positions of the fields under a label, which reaches up to the next as a merged cell."""
    cells = (cell_at(labels, position) for position in range(len(fields)))
    spread: Iterable[Any] = accumulate(cells, lambda left, cell: left if cell is None else cell)
    return [
        position
        for position, cell in enumerate(spread)
        if fields[position] is not None and header_key(cell) == header_key(label)
    ]


def _repeats(line: Sequence[Any]) -> bool:
    filled = [cell for cell in line if isinstance(cell, str)]
    return len(set(filled)) < len(filled)
