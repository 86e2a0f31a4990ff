"""One trade's terms, read alike from an entry of a case file and from a row of a blotter."""

from collections.abc import Mapping
from datetime import date
from typing import Protocol, TypeVar

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.fields import Fields, decimal
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import Column, current_place
from qcva_pl.inputs.tabular.dates import Calendar, date_readings
from qcva_pl.inputs.tabular.text import quoted, warn
from qcva_pl.inputs.trades.headings import AMOUNTS, Heading, split_amount
from qcva_pl.inputs.trades.unmodelled import without_unmodelled

TRADE_FIELDS = (
    *("type", "asset", "position", "multiplier", "strike", "maturity", "payout", "exercise"),
    *("side", "notional", "fixed_rate", "start", "tenor", "expiry", "currency", "current_fixing"),
    *("fixed_period", "float_period", "fixed_day_count", "float_day_count", "day_count"),
    *("calendar", "business_day_convention", "end_of_month", "stub"),
    *("fixed_schedule", "float_schedule", "settlement"),
    *("index", "spread", "fixing_lag", "payment_lag", "period", "schedule", "exchange_notional"),
)
# The two sides of an FX forward that is given by its amounts, as in buy_amount and buy_currency.
EXCHANGES = (("buy", "sell"), ("first", "second"))
# A trade ends at the first of these that it has.
END_FIELDS = ("maturity", "expiry", "end", "tenor", "delivery")

Meaning = TypeVar("Meaning")


class Cell:
    """A value in its column, which knows how the column writes numbers and dates."""

    def __init__(self, column: Column, row: int = 0) -> None:
        self.column, self.row = column, row
        self.label, self.value = column.header, column.cells[row]

    def __str__(self) -> str:
        return f"{self.label} {quoted(self.value)}"

    def text(self) -> str:
        return self.column.text(self.row)

    def day(self) -> date | None:
        """The date, if the value is one."""
        return self.column.day(self.row) if date_readings(self.value) else None

    def years(self, calendar: Calendar) -> float:
        return self.column.years(self.row, calendar)

    def future(self, calendar: Calendar) -> float:
        return self.column.future(self.row, calendar)


def agreed(found: Mapping[Meaning, object]) -> Meaning | None:
    """The one meaning that was ``found``, if any. Each maps to the cell that says it."""
    if len(found) > 1:
        raise InputError(f"{' contradicts '.join(map(str, found.values()))}.")
    return next(iter(found), None)


class Terms(Protocol):
    """The fields of one trade. Whatever is never asked for is reported afterwards."""

    def __contains__(self, field: str) -> bool:
        """Whether the field has a value."""

    def expects(self, field: str) -> bool:
        """Whether the field has a value, or a column in which it was left blank."""

    def cells(self, field: str) -> list[Cell]:
        """Every value of a field that several columns may hold."""

    def cell(self, *fields: str) -> Cell:
        """The value of the first of ``fields`` that has one."""

    def amount(self, field: str) -> float:
        """A price or a size."""

    def rate(self, field: str) -> float:
        """An interest rate, as a decimal."""

    def heading(self, cell: Cell) -> Heading:
        """What the header over a cell says of it."""

    def is_exported(self, cell: Cell) -> bool:
        """Whether a cell is in another system's words, and was not written for this case."""

    def doubt(self, message: str) -> None:
        """Warn of an assumption about the trade."""


class Entry:
    """The terms in a [[trades]] table, or in the defaults of a blotter."""

    def __init__(self, mapping: object, sources: Sources, section: str = "") -> None:
        self._fields = Fields(without_unmodelled(mapping, section), TRADE_FIELDS, section)
        self._conventions = sources.conventions
        self._asked_for: set[str] = set()

    def __contains__(self, field: str) -> bool:
        return field in self._fields

    def expects(self, field: str) -> bool:
        return field in self

    def cells(self, field: str) -> list[Cell]:
        return [self.cell(field)] if field in self else []

    def cell(self, *fields: str) -> Cell:
        field = next(filter(self.__contains__, fields), fields[0])
        self._asked_for.add(field)
        return Cell(self._fields.cell(field, self._conventions))

    def amount(self, field: str) -> float:
        self._asked_for.add(field)
        figure, scale = split_amount(self._fields[field])
        if scale and field in AMOUNTS:
            return round(
                scale * decimal(self._fields.label(field), figure, self._conventions.decimal), 6
            )
        return self._fields.amount(field, self._conventions)

    def rate(self, field: str) -> float:
        self._asked_for.add(field)
        return self._fields.number(field)

    def heading(self, cell: Cell) -> Heading:
        return Heading()

    def is_exported(self, cell: Cell) -> bool:
        return False

    def doubt(self, message: str) -> None:
        warn(f"{current_place()}: {message}")

    def refuse_unread(self, reason: str) -> None:
        """Stop at a field that the trade had no use for."""
        self._fields.refuse([f for f in TRADE_FIELDS if f not in self._asked_for], reason)
