"""Term structures that run along a row, with their tenors or dates as the header."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, TypeAlias

from qcva_pl.inputs.tabular.columns import Column, Conventions
from qcva_pl.inputs.tabular.dates import date_readings, is_time, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.rows import cell_at, text_lines
from qcva_pl.inputs.tabular.sheets import Sheet
from qcva_pl.inputs.tabular.table import DEEPEST_HEADER, Table, header_key
from qcva_pl.inputs.tabular.text import as_text

# For each position in a row that holds a time: that time, and the words that stand with it.
Times: TypeAlias = Mapping[int, tuple[Any, str]]

# Each try reads all the rows below it.
_MOST_DOUBTFUL_HEADERS = 5


@dataclass(frozen=True)
class Sideways:
    """Lines of figures under a row of times.

    ``lines`` has a row for each: its column ``line`` is the index in the sheet, and its other
    columns are all that stands beside the figures, the first ``leading`` of them on the left.
    """

    sheet: Sheet
    times: Times
    time_header: str
    lines: Table
    leading: int

    def figures(self, line: int) -> tuple[Any, ...]:
        """The cells under the times in one row of the sheet."""
        return tuple(cell_at(self.sheet.rows[line], position) for position in self.times)

    def labels(self, lines: Table, row: int) -> list[str]:
        """What stands to the left of the figures in one row of ``lines``."""
        # A header with a digit in it stands over another series, such as BETA0 or "1Y bid".
        columns = [c for c in lines.others[: self.leading] if not re.search(r"\d", c.header)]
        cells = (column.cells[row] for column in columns or lines.others[: min(self.leading, 1)])
        return [as_text(cell) for cell in cells if cell is not None]

    def table(self, lines: Table) -> Table:
        """The first of ``lines`` as a table of ``date`` and ``value``, with a row for each time."""
        positions, source = list(self.times), lines["line"]

        def place(quote: int) -> str:
            return f"{source.place(0)}, column {positions[quote] + 1}"

        def column(header: str, cells: Sequence[Any]) -> Column:
            return Column(header, cells, place, source.conventions, delimiter=source.delimiter)

        times, stems = zip(*self.times.values(), strict=True)
        others = [column(other.header, [other.cells[0]] * len(times)) for other in lines.others]
        header = " ".join([*self.labels(lines, 0), stems[0]]).strip() or "quote"
        if len(set(stems)) > 1:
            others.append(column("instrument", stems))
        values = column(header, self.figures(source.cells[0]))
        columns = {"date": column(self.time_header, times), "value": values}
        return Table(lines.origin, columns, tuple(others), lines.titles)

    def by_day(self, time_names: Sequence[str]) -> Table | None:
        """A row for each day and tenor, if the header holds days and the labels hold tenors."""
        keys = {header_key(name) for name in time_names if name}
        tenors = [
            column
            for column in self.lines.others[: self.leading]
            if header_key(column.header) in keys or all(map(tenor_parts, column.cells))
        ]
        tenors = [c for c in tenors if all(tenor_parts(t) or readings(t) for t in c.cells)]
        if not tenors or not all(date_readings(time) for time, _ in self.times.values()):
            return None
        days = [day for day, _ in self.times.values()]
        rows = self.lines.take([row for row in range(len(self.lines)) for _ in days])
        times = next(other for other in rows.others if other.header == tenors[0].header)
        figures = [cell for line in self.lines["line"].cells for cell in self.figures(line)]
        values = replace(rows["line"], header="quote", cells=figures)
        as_of = replace(rows["line"], header="as of", cells=days * len(self.lines))
        others = (as_of, *(other for other in rows.others if other is not times))
        return Table(rows.origin, {"date": times, "value": values}, others, rows.titles)


def find_sideways(
    sheet: Sheet,
    time_names: Sequence[str],
    conventions: Conventions,
    labelled_times: Callable[[Sequence[Any]], Times],
) -> Iterator[Sideways]:
    """Each reading of the sheet as lines under a row of times, the likeliest first.

    ``labelled_times`` finds the tenors in a row whose cells say more, as "Spread5y" does.
    """
    keys = {header_key(name) for name in time_names if name}
    doubtful = []
    for top, row in enumerate(sheet.rows[:DEEPEST_HEADER]):
        times = labelled_times(row) or {p: (row[p], "") for p in _time_positions(row, keys)}
        # A title may hold a date or two, and so may a row of data.
        if len(times) > 1 and _are_tenors(times):
            yield from _under(sheet, top, times, conventions)
        elif times:
            doubtful.append((top, times))
    doubtful.sort(key=lambda found: (not _are_tenors(found[1]), -len(found[1])))
    for top, times in doubtful[:_MOST_DOUBTFUL_HEADERS]:
        yield from _under(sheet, top, times, conventions)


def _are_tenors(times: Times) -> bool:
    return not any(date_readings(time) for time, _ in times.values())


def _time_positions(row: Sequence[Any], label_keys: set[str]) -> list[int]:
    """Where the times stand. Bare numbers count only after a label such as "Tenor"."""
    labelled = False
    for start, cell in enumerate(row):
        if is_time(cell) or (labelled and readings(cell)):
            if not labelled and readings(cell_at(row, start + 1)):
                return []
            run = list(takewhile(lambda p: row[p] is not None, range(start, len(row))))
            while not (is_time(row[run[-1]]) or readings(row[run[-1]])):
                run.pop()
            if not labelled and any(readings(row[position]) for position in run):
                return []
            return run + [p for p in range(run[-1] + 1, len(row)) if tenor_parts(row[p])]
        if cell is not None:
            labelled = header_key(cell) in label_keys
    return []


def _under(sheet: Sheet, top: int, times: Times, style: Conventions) -> Iterator[Sideways]:
    """The lines under one row, if there are any."""
    header, first = sheet.rows[top], min(times)
    body, remarks = _body(sheet, top, times)
    if not body:
        return

    def column(title: str, cells: Sequence[Any]) -> Column:
        return Column(title, cells, place, style, delimiter=sheet.delimiter)

    def place(row: int) -> str:
        return f"{sheet.origin}, row {body[row] + sheet.first_row}"

    beside = [p for p, cell in enumerate(header) if p < first or (cell and p not in times)]
    others = tuple(
        column(str(header[p] or ""), [cell_at(sheet.rows[line], p) for line in body])
        for p in beside
    )
    corner = [str(cell) for cell in header[:first] if cell is not None]
    titles = (*text_lines([*sheet.rows[:top], *remarks]), *corner)
    lines = Table(sheet.origin, {"line": column("line", body)}, others, titles)
    # Bare numbers need their label, which may say that they are months or days.
    time_header = "tenor" if is_time(times[first][0]) else corner[-1]
    yield Sideways(sheet, times, time_header, lines, first)


def _body(sheet: Sheet, top: int, times: Times) -> tuple[list[int], list[Sequence[Any]]]:
    """The indices of the rows with figures, and the rows of text among them."""
    header, body, remarks = sheet.rows[top], [], []
    for index, row in enumerate(sheet.rows[top + 1 :], start=top + 1):
        if row == header:
            continue
        if any(readings(cell_at(row, position)) for position in times):
            body.append(index)
        elif body and sum(bool(tenor_parts(cell)) for cell in row) > 1:
            break  # Another table begins.
        elif not any(map(date_readings, row[:2])):
            remarks.append(row)
    return body, remarks
