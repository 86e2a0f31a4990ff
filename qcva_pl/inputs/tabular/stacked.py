"""Headers of several lines, with tickers on one and fields such as Close on another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

from qcva_pl.inputs.tabular.dates import date_readings, is_time
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.rows import cell_at, spread
from qcva_pl.inputs.tabular.sheets import Sheet
from qcva_pl.inputs.tabular.table import DEEPEST_HEADER, header_key

_MOST_HEADER_LINES = 4


def columns_under(sheet: Sheet, label: str, *, repeating: bool) -> Iterator[Sheet]:
    """The sheet with a header of one line, for the columns under ``label`` and for their dates.

    There is one for each line that could hold the fields. With ``repeating``, only headers count
    in which some cell repeats, so that one line could not tell the columns apart.
    """
    first, times = _first_figures(sheet)
    for labels, fields in _line_pairs(sheet):
        if repeating and not (_repeats(labels) or _repeats(fields)):
            continue
        own = {
            position: field
            for position, (owner, field) in _headings(labels, fields, times).items()
            if header_key(owner) == header_key(label)
        }
        if own:
            width = max(times[-1] + 1, *map(len, header_lines(sheet)))
            header = [f"{label} {own[p]}" if p in own else None for p in range(width)]
            header[max((p for p in times if p < max(own)), default=times[0])] = "date"
            rows = [header, *sheet.rows[first:]]
            yield replace(sheet, rows=rows, first_row=sheet.first_row + first - 1, levels=())


def labels_over(sheet: Sheet, names: Sequence[str]) -> list[str]:
    """The labels, such as tickers, that stand over or under a field with one of these names."""
    keys, times = set(map(header_key, names)), _first_figures(sheet)[1]
    for labels, fields in _line_pairs(sheet):
        # What stands over the dates names the line, as "Ticker" does.
        beside = [None if position in times else cell for position, cell in enumerate(labels)]
        headings = _headings(beside, fields, times).values()
        if found := [str(label) for label, field in headings if header_key(field) in keys]:
            return list(dict.fromkeys(found))
    return []


def _first_figures(sheet: Sheet) -> tuple[int, list[int]]:
    """The first row with a time and a number in it, or 0, and where its times stand."""
    if "figures" not in sheet.memo:
        sheet.memo["figures"] = 0, []
        for index, row in enumerate(sheet.rows[:DEEPEST_HEADER]):
            times = [position for position, cell in enumerate(row) if is_time(cell)]
            # A date may be written as a number, such as 20260315.
            times = times or ([0] if row and date_readings(row[0]) else [])
            if times and any(readings(cell) for p, cell in enumerate(row) if p not in times):
                sheet.memo["figures"] = index, times
                break
    return sheet.memo["figures"]


def header_lines(sheet: Sheet) -> Sequence[Sequence[Any]]:
    """The few lines of text above the first dated figures."""
    first, times = _first_figures(sheet)
    lines = [row for row in sheet.rows[:first] if any(cell is not None for cell in row)]
    # A day before the first price has a date and nothing else.
    lines = [row for row in lines if not date_readings(cell_at(row, times[0]))]
    return (sheet.levels or lines[-_MOST_HEADER_LINES:]) if times else ()


def _line_pairs(sheet: Sheet) -> Iterator[tuple[Sequence[Any], Sequence[Any]]]:
    return permutations(reversed(header_lines(sheet)), 2)


def _headings(labels: Sequence[Any], fields: Sequence[Any], times: list[int]) -> dict[int, tuple]:
    """The label and field of each column of figures. Either may be a merged cell."""
    positions = range(max(len(labels), len(fields)))
    own_labels = [cell_at(labels, position) for position in positions]
    own_fields = [
        None if position in times else cell_at(fields, position) for position in positions
    ]
    merged = zip(positions, spread(own_labels), spread(own_fields), strict=True)
    return {
        position: (label, field)
        for position, label, field in merged
        if position not in times
        and None not in (label, field)
        and (own_labels[position], own_fields[position]) != (None,) * 2
    }


def _repeats(line: Sequence[Any]) -> bool:
    filled = [cell for cell in line if isinstance(cell, str)]
    return len(set(filled)) < len(filled)
