"""A column of cells, read under one convention for decimal marks and one for dates."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.dates import Calendar, date_readings, tenor_parts
from qcva_pl.inputs.tabular.numerals import Quantity, readings
from qcva_pl.inputs.tabular.text import quoted, warn, words
from qcva_pl.support import limits

PERIOD_IN_HEADER = re.compile(
    r"\b(day|week|month)s\b|[(\[](?:in )?(d|day|w|wks?|week|m|mos?|mths?|month)[)\]]"
)
YEARS_IN_HEADER = re.compile(r"\b(y|yrs?|years?)\b")
_ORDER_IN_HEADER = {"dmy": r"\bdd?\W?mm?\W?yy", "mdy": r"\bmm?\W?dd?\W?yy"}
_PLACE = ContextVar("place", default="")


@contextmanager
def located(where: str) -> Iterator[None]:
    """Begin the message of any InputError with the place that it concerns."""
    token = _PLACE.set(_at(_PLACE.get(), where))
    try:
        yield
    except InputError as error:
        raise type(error)(_at(where, str(error))) from None
    finally:
        _PLACE.reset(token)


def current_place() -> str:
    """What an InputError would begin with here, for a warning to begin with too."""
    return _PLACE.get()


def warn_of_contradiction(place: str, setting: str, value: str, said: str) -> None:
    """A setting is obeyed, even where its file says otherwise."""
    message = f"{place}: {setting} = {value!r} was obeyed, although the file says {said}."
    warn(f"{message} Remove the setting to follow the file.")


def _at(where: str, message: str) -> str:
    return f"{where}: {message}" if where else message


@dataclass(frozen=True)
class Conventions:
    """What the user has said of how values are written. None leaves it to the evidence."""

    decimal: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Column:
    """Cells under a header. ``place(row)`` says where a cell is, for messages.

    A cell such as 1,250 or 03/04/2026 has two readings. The column's other cells settle which
    is meant, or else those in ``neighbours``, the table's other columns.
    """

    header: str
    cells: Sequence[Any]
    place: Callable[[int], str] = lambda _: ""
    conventions: Conventions = Conventions()
    neighbours: Callable[[], Iterable[Any]] = tuple
    delimiter: str | None = None
    _warned_of: list[int] = field(default_factory=list, init=False)

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Sequence[int]) -> "Column":
        """Some of the cells, each still knowing its place."""
        cells = [self.cells[row] for row in rows]
        return replace(self, cells=cells, place=lambda row: self.place(rows[row]))

    def error(self, row: int, wanted: str, place: str = "") -> InputError:
        """The error for a cell that is not what is ``wanted``."""
        cell = self.cells[row]
        fault = "is missing" if cell is None else f"must be {wanted}, not {quoted(cell)}"
        return InputError(_at(place or self.place(row), f"{self.header} {fault}."))

    def text(self, row: int) -> str:
        cell = self.cells[row]
        if isinstance(cell, bool) or not isinstance(cell, str | int | float):
            raise self.error(row, "text")
        # A spreadsheet turns the ticker 7203 into a number.
        return cell if isinstance(cell, str) else quoted(cell).removesuffix(".0")

    def quantity(self, row: int, *, small: bool = False) -> Quantity:
        """A number with its own unit. A ``small`` one, such as a rate, is never in thousands."""
        options = readings(self.cells[row])
        if len(set(options.values())) == 2:
            if small:
                return min(options.values(), key=lambda option: abs(option.value))
            return options[self._decimal_mark or self._customary_mark(row)]
        declared = self.conventions.decimal
        if not options or (declared and declared not in options):
            raise self.error(row, f"a number with decimal {declared!r}" if options else "a number")
        return next(iter(options.values()))

    def number(self, row: int) -> float:
        """A number that takes no unit, such as a price."""
        value, unit = self.quantity(row)
        if unit:
            raise self.error(row, "a plain number")
        return value

    def whole(self, row: int) -> int:
        """A count: a whole number from 0."""
        # As a count, 8,192 and 8.192 have one reading each.
        fitting = {v for v, unit in readings(self.cells[row]).values() if v % 1 == 0 and not unit}
        value = fitting.pop() if len(fitting) == 1 else self.number(row)
        if not (0 <= value <= 2**53 and value.is_integer()):
            raise self.error(row, "a whole number of at least 0")
        return int(value)

    def day(self, row: int) -> date:
        options = date_readings(self.cells[row])
        if not options:
            raise self.error(row, "a date such as 2026-03-15")
        if len(set(options.values())) == 2:
            return options[self._date_order or self._customary_order(row)]
        if (declared := self.conventions.date_order) and declared not in options:
            raise self.error(row, f"a date in the order {declared}")
        return next(iter(options.values()))

    def years(self, row: int, calendar: Calendar) -> float:
        """A date, a tenor or a number, as years. The header may say "days" or "months"."""
        cell = self.cells[row]
        if parts := tenor_parts(cell):
            return sum(calendar.years_in(*part) for part in parts)
        if readings(cell) and (self._period != "y" or not date_readings(cell)):
            value, unit = self.quantity(row, small=self._period != "d")
            if unit is None:
                return calendar.years_in(value, self._period)
        if not date_readings(cell):
            raise self.error(row, "a date, a tenor such as 6M, or a number of years")
        day = self.day(row)
        with located(_at(self.place(row), self.header)):
            return calendar.years_until(day)

    def future(self, row: int, calendar: Calendar) -> float:
        """As ``years``, for a time that has yet to come."""
        years = self.years(row, calendar)
        if not limits.SAME_TIME < years <= limits.MOST_YEARS:
            raise self.error(row, f"after the valuation date and within {limits.MOST_YEARS} years")
        return years

    @cached_property
    def _period(self) -> str:
        if named := PERIOD_IN_HEADER.search(words(self.header)):
            return (named[1] or named[2])[0]
        if not YEARS_IN_HEADER.search(words(self.header)):
            self._doubt_years()
        return "y"

    def _doubt_years(self) -> None:
        """Bare times are years, but some runs of them are plainly days or months."""
        undated = (cell for cell in self.cells if not date_readings(cell))
        times = {option.value for cell in undated for option in readings(cell).values()}
        if len(times) < 3 or any(time % 1 for time in times):
            return
        doubt = f"{self.header} has {', '.join(f'{time:g}' for time in sorted(times)[:8])}"
        remedy = 'Write tenors such as 3M, or put "days", "months" or "years" in the header.'
        if max(times) > limits.MOST_YEARS:
            raise InputError(f"{doubt}, which cannot all be years. {remedy}")
        if {3, 6, 12} <= times and times.isdisjoint({5, 7, 10}):
            warn(f"{doubt}, which were read as years. {remedy}")

    @cached_property
    def _decimal_mark(self) -> str | None:
        return self.conventions.decimal or self._evidence(readings)

    @cached_property
    def _date_order(self) -> str | None:
        header, setting = self.header.casefold(), self.conventions.date_order
        said = next((o for o, form in _ORDER_IN_HEADER.items() if re.search(form, header)), None)
        if setting and said not in (setting, None):
            warn_of_contradiction(self.place(0), "date_order", setting, quoted(self.header))
        return setting or self._evidence(date_readings) or said

    def _evidence(self, read: Callable[[Any], dict[str, Any]]) -> str | None:
        """The convention shown by the cells that can be read in one way only."""
        for cells in (self.cells, self.neighbours()):
            written = (read(cell) for cell in cells if isinstance(cell, str))
            if shown := {next(iter(options)) for options in written if len(options) == 1}:
                return shown.pop() if len(shown) == 1 else None
        return None

    def _customary_order(self, row: int) -> str:
        """The order of day and month where no cell shows it: only dots have a custom."""
        cell = self.cells[row]
        if re.search(r"\d\. ?\d+\. ?\d", cell):
            return "dmy"
        options = date_readings(cell)
        doubt = f"{self.header} {cell!r} could be {options['dmy']} or {options['mdy']}"
        raise InputError(_at(self.place(row), f'{doubt}. Set date_order = "dmy" or "mdy".'))

    def _customary_mark(self, row: int) -> str:
        """The decimal mark where no cell shows it: the one that goes with the file's delimiter."""
        cell = self.cells[row]
        if "." in cell and self.delimiter in (None, ","):
            return "."
        values = {mark: option.value for mark, option in readings(cell).items()}
        doubt = _at(
            self.place(row), f"{self.header} {cell!r} could be {values['.']:g} or {values[',']:g}"
        )
        remedy = 'Set decimal = "." or ","'
        # Where a comma could be decimal, 4.500 may well be a round amount; 9.463 is hardly one.
        if self._round_if_grouped if "." in cell else self.delimiter not in (",", ";"):
            raise InputError(f"{doubt}. {remedy}.")
        mark = "," if self.delimiter == ";" and "," in cell else "."
        if not self._warned_of:
            self._warned_of.append(row)
            message = f"{doubt}, and was read as {values[mark]:g}. {remedy} to settle it."
            warn(message)
        return mark

    @cached_property
    def _round_if_grouped(self) -> bool:
        doubtful = (cell for cell in self.cells if len(set(readings(cell).values())) == 2)
        return all(cell.endswith(("0", "5")) for cell in doubtful)
