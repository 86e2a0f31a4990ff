"""From quotes in any order to a curve, naming the quote at fault when there is none."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.curves.statements import unit_beside
from qcva_pl.inputs.sections.fields import Fields, decimal, is_list
from qcva_pl.inputs.sections.market_words import HEADERS
from qcva_pl.inputs.sections.series import SERIES_SETTINGS
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import Column, located
from qcva_pl.inputs.tabular.dates import Calendar, date_readings
from qcva_pl.inputs.tabular.numerals import UNITS, readings
from qcva_pl.inputs.tabular.table import UNNAMED, Table
from qcva_pl.inputs.tabular.text import as_text, quoted, warn
from qcva_pl.inputs.tabular.units import Size, find_unit
from qcva_pl.support import limits
from qcva_pl.support.limits import SAME_TIME

QUOTE_SETTINGS = (*SERIES_SETTINGS, "row", "unit", "ignore")

Curve = TypeVar("Curve")
Build = Callable[[tuple[float, ...], tuple[float, ...]], Curve]


@dataclass(frozen=True)
class Quotes:
    """Values by date or tenor, whose bare numbers are in ``unit``. ``origin`` says whence."""

    times: Column
    values: Column
    unit: str
    origin: str

    @classmethod
    def inline(
        cls, fields: Fields, key: str, sources: Sources, *, signed: bool = False
    ) -> "Quotes":
        """From ``{ 6M = 1, 1Y = 2 }`` or ``[[0.5, 1], [1, 2]]``. A key ending in _bp means bp."""
        written = fields[key]
        pairs = list(_items(written)) if hasattr(written, "items") else written
        if not (is_list(pairs) and len(pairs) and all(is_list(p) and len(p) == 2 for p in pairs)):
            raise InputError(
                f"{key} must be [time, value] pairs or a table such as {{ 6M = ..., 1Y = ... }}, "
                f"not {quoted(written)}."
            )
        times, values = zip(*pairs, strict=True)
        for time, value in pairs:
            # A slip of the hand is an error even where the book does not need the quote.
            label = f"{key} at {quoted(time)}"
            if decimal(label, value, sources.conventions.decimal) < 0 and not signed:
                raise InputError(f"{label} cannot be negative, but is {value}.")
        unit = "bp" if key.endswith("_bp") else "decimal"
        columns = (
            Column(header, cells, lambda _: key, sources.conventions)
            for header, cells in (("the time", times), ("the value", values))
        )
        return cls(next(columns), next(columns), unit, f"the case file; unit: {unit}")

    @classmethod
    def in_table(cls, table: Table, spec: Fields, sizes: tuple[Size, ...]) -> "Quotes":
        """From a table's ``date`` and ``value``. With no ``sizes``, values are plain numbers."""
        times, values = table["date"], table["value"]
        setting = spec.choice("unit", UNITS) if "unit" in spec else None
        unit, how = find_unit(values, setting, sizes, unit_beside(table))
        origin = f"{table.origin}; {values.header!r} by {times.header!r}; unit: {unit} ({how})"
        return cls(times, values, unit, origin)

    def calibrate(self, build: Build[Curve], needed: float, calendar: Calendar) -> Curve:
        """The curve through every quote before the first fault, if that reaches ``needed``."""
        limits.check_count("quotes", len(self.times), limits.MOST_QUOTES)
        rows_by_time = self._rows_by_time(calendar)
        times, groups = tuple(rows_by_time), list(rows_by_time.values())

        def curve(count: int) -> Curve:
            values = tuple(map(self._agreed_value, groups[:count]))
            with located(self._name(groups[count - 1][0])):
                return build(times[:count], values)

        def fault(count: int) -> InputError | None:
            try:
                curve(count)
            except InputError as error:
                return error
            return None

        with suppress(InputError):
            return curve(len(times))
        sound = bisect_left(range(1, len(times)), True, key=lambda count: bool(fault(count)))
        if not sound or times[sound - 1] < needed - SAME_TIME:
            return curve(sound + 1)  # Raises, naming the first quote at fault.
        remark = f"The book does not need it, so the curve ends at {times[sound - 1]:g}y."
        warn(f"{fault(sound + 1)} {remark}")
        return curve(sound)

    def _rows_by_time(self, calendar: Calendar) -> dict[float, list[int]]:
        """The rows of each future time, soonest first."""
        timed = sorted((self.times.years(row, calendar), row) for row in range(len(self.times)))
        if expired := [row for time, row in timed if time < 0]:
            if not date_readings(self.times.cells[expired[0]]):
                raise self.times.error(expired[0], "in the future")
            message = (
                f"{self._name(expired[-1])} and any earlier quotes have expired, and are left out."
            )
            warn(message)
        grouped: dict[float, list[int]] = {}
        latest = 0.0
        for time, row in timed:
            if time > latest + SAME_TIME:
                latest = time
            if latest:
                grouped.setdefault(latest, []).append(row)
        if not grouped:
            raise InputError(f"{self._name(timed[-1][1])}: no quote lies after the valuation date.")
        return grouped

    def _agreed_value(self, rows: list[int]) -> float:
        first, *repeats = (self._value(row) for row in rows)
        for row, value in zip(rows[1:], repeats, strict=True):
            if not math.isclose(value, first):
                raise InputError(
                    f"{self._name(rows[0])} is {self.values.cells[rows[0]]}, but its duplicate "
                    f"{self._name(row)} is {self.values.cells[row]}. Remove one, or if the "
                    "table holds several curves, set row to the label of one."
                )
        return first

    def _value(self, row: int) -> float:
        if not readings(self.values.cells[row]):
            raise self.values.error(row, "a number", self._name(row))
        # Only a spread in basis points can run to thousands.
        return self.values.quantity(row, small=self.unit != "bp").as_decimal(self.unit)

    def _name(self, row: int) -> str:
        when = as_text(self.times.cells[row])
        return f"{self.times.place(row)} at {when}"


def time_headers(sources: Sources) -> tuple[str, ...]:
    """Headers for times. Dates are more exact than tenors, but need a valuation date."""
    dates, tenors = HEADERS["maturity_date"], HEADERS["tenor"]
    both = (*dates, *tenors) if sources.calendar.valuation_date else (*tenors, *dates)
    return (*both, UNNAMED)


def _items(quotes: Any) -> Iterator[tuple[Any, Any]]:
    """The pairs of a mapping or a Series. TOML takes the key 1.5Y for a table, 1, that holds 5Y."""
    for time, value in quotes.items():
        if isinstance(value, Mapping) and str(time).isdecimal():
            yield from ((f"{time}.{rest}", inner) for rest, inner in value.items())
        else:
            yield time, value
