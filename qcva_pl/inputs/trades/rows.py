"""The terms in one row of a blotter."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.dates import date_readings
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import folded
from qcva_pl.inputs.tabular.units import unit_in_header
from qcva_pl.inputs.trades.columns import Layout
from qcva_pl.inputs.trades.figures import Figures
from qcva_pl.inputs.trades.headings import AMOUNTS, TIMES, Heading
from qcva_pl.inputs.trades.terms import Cell, Entry

# An amount this large is written in full, so an unknown word over it is hardly a scale.
_IN_FULL = 1e6


class Row:
    """A row's terms, with the blotter's ``defaults`` for those that it lacks."""

    def __init__(self, layout: Layout, row: int, defaults: Entry, figures: Figures) -> None:
        self._layout, self._row = layout, row
        self._defaults, self._figures = defaults, figures
        self.read_headers: set[str] = set()
        self.doubts: dict[str, None] = {}

    def __contains__(self, field: str) -> bool:
        return bool(self._layout.filled(field, self._row)) or field in self._defaults

    def expects(self, field: str) -> bool:
        return field in self._layout.fields or field in self._defaults

    def cells(self, field: str) -> list[Cell]:
        # A swap's underlying is its index.
        fields = ("index", "asset") if field == "index" else (field,)
        cells = [self._read(f, c) for f in fields for c in self._layout.filled(f, self._row)]
        return cells or self._defaults.cells(field)

    def cell(self, *fields: str) -> Cell:
        for field in fields:
            for column in self._layout.filled(field, self._row):
                return self._read(field, column)
        if any(field in self._defaults for field in fields):
            return self._defaults.cell(*fields)
        for field in filter(self._layout.fields.__contains__, fields):
            raise self._layout.fields[field][0].error(self._row, "")
        raise InputError(
            f'there is no {fields[0]} column. Name it with columns = {{ {fields[0]} = "..." }}, '
            f"or give every row one value with defaults = {{ {fields[0]} = ... }}."
        )

    def amount(self, field: str) -> float:
        if self._is_default(field):
            return self._defaults.amount(field)
        column = self.cell(field).column
        if field in AMOUNTS:
            return self._figures.amount(column, self._row)
        if (unit := unit_in_header(column.header)) not in ("decimal", None):
            raise InputError(f"{column.header} is in {unit}, but this trade's {field} is a price.")
        return column.number(self._row)

    def rate(self, field: str) -> float:
        if self._is_default(field):
            return self._defaults.rate(field)
        return self._figures.rate(field, self.cell(field).column, self._row)

    def heading(self, cell: Cell) -> Heading:
        return self._layout.headings.get(cell.label, Heading())

    def is_exported(self, cell: Cell) -> bool:
        return cell.label in self._layout.headings

    def doubt(self, message: str) -> None:
        self.doubts[message] = None

    def _read(self, field: str, column: Column) -> Cell:
        """The row's cell, unless its header has words that may change what it means."""
        self.read_headers.add(column.header)
        cell = Cell(column, self._row)
        if not (unknown := self._layout.headings[column.header].unknown):
            return cell
        figures = [abs(number.value) for number in readings(cell.value).values()]
        if field in TIMES and (not figures or date_readings(cell.value)):
            return cell  # A date or a tenor means the same under any header.
        doubt = (
            f"{' '.join(unknown)!r} in the header {column.header!r} is not understood. Reword it, "
            f'or if the words make no difference, set columns = {{ {field} = "{column.header}" }}.'
        )
        is_in_full = field in AMOUNTS and max(figures, default=0) >= _IN_FULL
        if not is_in_full or re.search("%|ccy|curr", folded(column.header)):
            raise InputError(doubt)
        self.doubt(f"{doubt} Its amounts were taken as they stand.")
        return cell

    def _is_default(self, field: str) -> bool:
        return field in self._defaults and not self._layout.filled(field, self._row)


@contextmanager
def at_row(layout: Layout, row: int) -> Iterator[None]:
    """Begin any InputError with the row's place, unless a cell has done so."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(layout.table.origin):
            raise
        raise type(error)(f"{layout.table.place(row)}: {error}") from None
