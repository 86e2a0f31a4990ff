"""The terms in one row of a blotter."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular import units
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.trades.columns import Layout
from qcva_pl.inputs.trades.terms import Cell, Entry
from qcva_pl.inputs.trades.vocabulary import bracketed_words, meaning

# A rate below this, under the case file's own name for it, is a decimal as it would be there.
_HIGHEST_DECIMAL_RATE = units.RATE_SIZES[0].high


class RateUnits:
    """The unit of each column of rates, judged by the ``rows`` that hold swaps and swaptions."""

    def __init__(self, stated: str | None, rows: Sequence[int]) -> None:
        self._stated, self._rows = stated, rows
        self.by_header: dict[str, tuple[str, str]] = {}

    def of(self, field: str, column: Column) -> str:
        if column.header not in self.by_header:
            self.by_header[column.header] = self._find(field, column)
        return self.by_header[column.header][0]

    def _find(self, field: str, column: Column) -> tuple[str, str]:
        rows = [row for row in self._rows if column.cells[row] is not None]
        cells = [column.cells[row] for row in rows]
        rates = replace(column, cells=cells, place=lambda row: column.place(rows[row]))
        if not self._stated and column.header == field and all(map(_is_decimal_rate, cells)):
            return "decimal", "as in a case file"
        return units.find_unit(rates, self._stated, units.RATE_SIZES)


class Row:
    """A row's terms, with the blotter's ``defaults`` for those that it lacks."""

    def __init__(self, layout: Layout, row: int, defaults: Entry, rate_units: RateUnits) -> None:
        self._layout, self._row = layout, row
        self._defaults, self._rate_units = defaults, rate_units
        self.read_headers: set[str] = set()

    def __contains__(self, field: str) -> bool:
        return bool(self._filled_columns(field)) or field in self._defaults

    def expects(self, field: str) -> bool:
        return field in self._layout.fields or field in self._defaults

    def cells(self, field: str) -> list[Cell]:
        columns = self._filled_columns(field)
        self.read_headers.update(column.header for column in columns)
        return [Cell(column, self._row) for column in columns] or self._defaults.cells(field)

    def cell(self, *fields: str) -> Cell:
        for field in fields:
            for column in self._filled_columns(field):
                self.read_headers.add(column.header)
                return Cell(column, self._row)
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
        return column.number(self._row) * (_scale(column.header) if field == "notional" else 1)

    def rate(self, field: str) -> float:
        if self._is_default(field):
            return self._defaults.rate(field)
        column = self.cell(field).column
        quantity = column.quantity(self._row, small=True)
        return quantity.as_decimal(self._rate_units.of(field, column))

    def _is_default(self, field: str) -> bool:
        return field in self._defaults and not self._filled_columns(field)

    def _filled_columns(self, field: str) -> list[Column]:
        columns = self._layout.fields.get(field, ())
        return [column for column in columns if column.cells[self._row] is not None]


@contextmanager
def at_row(layout: Layout, row: int) -> Iterator[None]:
    """Begin any InputError with the row's place, unless a cell has done so."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(layout.table.origin):
            raise
        raise type(error)(f"{layout.table.place(row)}: {error}") from None


def _is_decimal_rate(cell: object) -> bool:
    return any(abs(number.value) < _HIGHEST_DECIMAL_RATE for number in readings(cell).values())


def _scale(header: str) -> float:
    """What a header such as "Notional (EUR mm)" says that its figures are counted in."""
    scales = (meaning("scale", word) for word in bracketed_words(header))
    return float(next(filter(None, scales), 1))
