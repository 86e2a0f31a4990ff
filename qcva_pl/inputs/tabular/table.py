"""Finding a table in a sheet by its headers.

>>> from pathlib import Path
>>> _ = Path("counts.csv").write_text("k,good\\n0,93\\n2,14\\n")
>>> table = read_table("counts.csv", {"power": ("power", "k"), "good": ("good",)})
>>> [table["power"].whole(row) for row in range(len(table))]
[0, 2]
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.columns import Column, Conventions
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.rows import cell_at, data_rows, filled, is_units, text_lines
from qcva_pl.inputs.tabular.sheets import Sheet, read_sheets
from qcva_pl.inputs.tabular.text import folded, words

# For each column that is wanted, the headers that it may have, best first.
Headers: TypeAlias = Mapping[str, Sequence[str]]

# As a header, this stands for a first column of dates or labels with nothing above it.
UNNAMED = ""

DEEPEST_HEADER = 1000
UNIT_WORDS = re.compile(
    r"\(.*?\)|\[.*?\]|\bin %$|\b(in )?(bps?|basis points|pct|per ?cent(age)?|decimal)$"
    r"|(?<=\w) (in )?(years|yrs|months|weeks|days)$"
)


@dataclass(frozen=True)
class Table:
    """The columns that were found, by the caller's names.

    ``others`` are the remaining columns that have a header. ``titles`` are the lines of text above
    the header and below the last row.
    """

    origin: str
    columns: Mapping[str, Column]
    others: tuple[Column, ...] = ()
    titles: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def place(self, row: int) -> str:
        """The file and line of a row, for messages."""
        return next(iter(self.columns.values())).place(row)

    def take(self, rows: Sequence[int]) -> "Table":
        """Some of the rows, each still knowing its place."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, others=tuple(c.take(rows) for c in self.others))


def column_by_header(columns: Sequence[Column], names: Sequence[str]) -> Column | None:
    """The column whose header comes first among ``names``."""
    by_key = {header_key(column.header): column for column in reversed(columns)}
    return next((by_key[key] for key in map(header_key, names) if key in by_key), None)


def read_table(source: Any, required: Headers, optional: Headers | None = None) -> Table:
    """The one table with the ``required`` headers in a CSV file, a workbook or a DataFrame.

    Letter case, punctuation and units in brackets make no difference to a header. Titles, empty
    rows, comments and footnotes are passed over. Every fault raises an InputError that says where.
    """
    sheets = read_sheets(source)
    found = [table for sheet in sheets if (table := find_table(sheet, required, optional))]
    if len(found) > 1:
        raise InputError(f"{found[0].origin} and {found[1].origin} both hold such a table.")
    if not found:
        raise InputError(no_table(sheets, required))
    return found[0]


def find_table(
    sheet: Sheet,
    required: Headers,
    optional: Headers | None = None,
    conventions: Conventions | None = None,
) -> Table | None:
    """The table under the first row that has every required header, if there is such a row."""
    for top in range(min(len(sheet.rows), DEEPEST_HEADER)):
        keys = _keys(sheet, top)
        if all(_positions(keys, names) for names in required.values()):
            chosen = _choose_columns(sheet, top, required, optional or {})
            if chosen.keys() >= required.keys():
                key = (top, *chosen.items(), conventions)
                if key not in sheet.memo:
                    sheet.memo[key] = _table(sheet, top, chosen, conventions or Conventions())
                return sheet.memo[key]
    return None


def no_table(sheets: Sequence[Sheet], required: Headers) -> str:
    """The message for sheets that lack a table: what the nearest row has, and what it lacks."""

    def lacking(place: tuple[Sheet, int]) -> list[Sequence[str]]:
        keys = _keys(*place)
        return [names for names in required.values() if not _positions(keys, names)]

    places = [
        (sheet, top)
        for sheet in sheets
        for top, row in enumerate(sheet.rows[:DEEPEST_HEADER])
        if filled(row)
    ]
    if not places:
        return f"{sheets[0].origin if sheets else 'The workbook'} is empty."
    sheet, top = nearest = min(places, key=lambda place: len(lacking(place)))
    wanted = ", nor one headed ".join(
        " or ".join(repr(name) for name in _plainest(names))
        for names in lacking(nearest) or required.values()
    )
    seen = ", ".join(repr(str(cell)[:40]) for cell in filled(sheet.rows[top])[:12])
    return f"{sheet.origin} has no column headed {wanted}. The nearest row has {seen}."


def header_key(header: object) -> str:
    """A header's words alone: "Par Spread (bps)" and "par_spread_bp" are both "parspread"."""
    return _key_of(str(header))


@lru_cache(maxsize=2**12)
def _key_of(header: str) -> str:
    text = words(header)
    if number := readings(text):
        # The column for 100% of spot is not the one for a strike of 100.
        value, unit = next(iter(number.values()))
        return f"{value!r} {unit}"
    return re.sub(r"[\W_]", "", UNIT_WORDS.sub("", text)) or text


def _plainest(names: Sequence[str]) -> list[str]:
    """The first few headers that have no word in common."""
    shown: list[str] = []
    for name in filter(None, names):
        if set(name.split()).isdisjoint(" ".join(shown).split()):
            shown.append(name)
    return shown[:4]


def _keys(sheet: Sheet, top: int) -> dict[str, list[int]]:
    """The positions in a row at which each header stands, both in full and as its key."""
    if top in sheet.memo:
        return sheet.memo[top]
    keys: dict[str, list[int]] = sheet.memo.setdefault(top, {})
    for position, cell in enumerate(sheet.rows[top]):
        if cell is not None:
            for key in {folded(cell), header_key(cell)}:
                keys.setdefault(key, []).append(position)
    if keys and sheet.rows[top][0] is None and top + 1 < len(sheet.rows):
        below = cell_at(sheet.rows[top + 1], 0)
        # "Date" below an empty cell is the header's second line, and no label.
        if below is not None and not readings(below) and header_key(below) not in ("date", "dates"):
            keys[UNNAMED] = [0]
    return keys


def _positions(keys: dict[str, list[int]], names: Sequence[str]) -> list[list[int]]:
    """For each name that is present, the positions that bear it."""
    return [keys.get(folded(n)) or keys[header_key(n)] for n in names if header_key(n) in keys]


def _choose_columns(sheet: Sheet, top: int, required: Headers, optional: Headers) -> dict[str, int]:
    header, keys = sheet.rows[top], _keys(sheet, top)
    # The last required column holds the values, and tells where in the row the table lies.
    anchor, *twins = _positions(keys, [*required.values()][-1])[0]

    def adjoins(position: int) -> bool:
        low, high = sorted((position, anchor))
        return None not in header[low + 1 : high]

    chosen: dict[str, int] = {}
    for role, names in {**required, **optional}.items():
        groups = [[p for p in g if p not in chosen.values()] for g in _positions(keys, names)]
        # A header beyond a gap may belong to a note beside the table, so it comes last.
        groups = [[p for p in group if adjoins(p)] for group in groups] + groups
        if best := next(filter(None, groups), None):
            if len(best) > 1 or (best[0] == anchor and twins):
                raise InputError(
                    f"{sheet.origin} has more than one column headed {header[best[0]]!r}."
                )
            chosen[role] = best[0]
    return chosen


def _table(sheet: Sheet, top: int, chosen: dict[str, int], conventions: Conventions) -> Table:
    header, body = sheet.rows[top], data_rows(sheet, top, list(chosen.values()))
    units = sheet.rows[body.pop(0)] if body and is_units(sheet.rows[body[0]]) else ()
    if not body:
        raise InputError(f"{sheet.origin} has no rows under its header.")

    def place(row: int) -> str:
        return f"{sheet.origin}, row {body[row] + sheet.first_row}"

    def every_cell() -> Iterator[Any]:
        return (cell for index in body for cell in sheet.rows[index])

    def column(position: int, role: str = "") -> Column:
        cells = [cell_at(sheet.rows[index], position) for index in body]
        title = " ".join(map(str, filled([header[position], cell_at(units, position)]))) or role
        return Column(title, cells, place, conventions, every_cell, sheet.delimiter)

    columns = {role: column(position, role) for role, position in chosen.items()}
    others = [p for p, cell in enumerate(header) if cell is not None and p not in chosen.values()]
    titles = text_lines([*sheet.rows[:top], *sheet.rows[body[-1] + 1 :]])
    return Table(sheet.origin, columns, tuple(map(column, others)), titles)
