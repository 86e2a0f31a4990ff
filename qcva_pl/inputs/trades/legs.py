"""When a swap's coupons fall: at equal steps in years, or on real dates."""

import re
from datetime import date, timedelta
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import Schedule
from qcva_pl.inputs.sections.fields import Fields, decimal, is_list
from qcva_pl.inputs.tabular.columns import PERIOD_IN_HEADER, Column, located
from qcva_pl.inputs.tabular.dates import Calendar, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import quoted, words
from qcva_pl.inputs.trades.terms import Cell, Terms
from qcva_pl.inputs.trades.vocabulary import meaning, required_meaning
from qcva_pl.support import limits

_LEGS = ("fixed", "float")
_DATE_RULES = (
    *("calendar", "business_day_convention", "end_of_month", "stub"),
    *("day_count", "fixed_day_count", "float_day_count"),
)
# A period written as 0.0833 is a month.
_MONTH_ROUNDING = 1e-3
_MOST_PAYMENTS = 365


def read_legs(terms: Terms, calendar: Calendar, *, is_option: bool) -> dict[str, Any]:
    """The ``start`` and ``maturity`` of a swap, and each leg's period or schedule.

    An option's ``start`` is its expiry, which may come before its swap's first period.
    """
    start = terms.cell("start", "expiry") if is_option else terms.cell("start")
    expiry = terms.cell("expiry") if is_option and "expiry" in terms else None
    ends = ("maturity", "end") if is_option else ("maturity", "end", "expiry")
    is_length = "tenor" in terms and not any(field in terms for field in ends)
    end = terms.cell("tenor") if is_length else terms.cell(*ends)
    if start.day() or end.day() or any(field in terms for field in _DATE_RULES):
        legs = _dated_legs(terms, start, end, calendar, is_length=is_length)
    else:
        legs = {"start": start.years(calendar)}
        legs["maturity"] = end.future(calendar) + (legs["start"] if is_length else 0.0)
        for leg in _LEGS:
            legs |= _plain_leg(terms, leg, calendar)
    if expiry is None or (expiry.label, expiry.value) == (start.label, start.value):
        return legs
    return _expiring_at(expiry, legs, calendar)


def _plain_leg(terms: Terms, leg: str, calendar: Calendar) -> dict[str, Any]:
    if (field := f"{leg}_schedule") not in terms:
        return {f"{leg}_period": _period(terms, leg).future(calendar)}
    section = Fields(terms.cell(field).value, ("times", "accruals"), field)
    numbers = []
    for key, values in (("times", section["times"]), ("accruals", section.get("accruals", []))):
        if not is_list(values):
            raise InputError(f"{section.label(key)} must list numbers, not {quoted(values)}.")
        numbers.append(tuple(decimal(section.label(key), value) for value in values))
    with located(field):
        return {field: Schedule(*numbers)}


def _dated_legs(
    terms: Terms, start: Cell, end: Cell, calendar: Calendar, *, is_length: bool
) -> dict[str, Any]:
    from qcva_pl.inputs.trades import schedules

    if (today := calendar.valuation_date) is None:
        raise InputError("a swap on real dates needs the case's valuation_date.")
    first = start.day() or _day_after(today, start, calendar)
    if not (is_length or end.day()) and start.day() not in (today, None):
        raise InputError(
            f"{end} could count from the valuation date or from {start}. "
            "Give a date, or give the swap's length as its tenor."
        )
    last = end.day() or _day_after(first if is_length else today, end, calendar)
    if last <= max(first, today):
        raise InputError(f"{end} must come after {start} and after the valuation date.")
    if (last - first).days > 366 * limits.MOST_YEARS:
        raise InputError(f"{end} is more than {limits.MOST_YEARS} years after {start}.")
    holidays = terms.cell("calendar") if "calendar" in terms else None
    convention = _word(terms, "business_day_convention", "business_day_convention")
    rules = schedules.DateRules(
        schedules.calendar_names(holidays.label, holidays.text())
        if holidays
        else ("WeekendsOnly",),
        convention or ("modified following" if holidays else "unadjusted"),
        _word(terms, "flag", "end_of_month") == "yes",
        _word(terms, "stub", "stub") or "front",
    )
    legs = {}
    for leg in _LEGS:
        period = _period(terms, leg)
        dates = rules.dates(first, last, _months(period, period.future(calendar)))
        day_count = _word(terms, "day_count", f"{leg}_day_count", "day_count") or calendar.day_count
        times = tuple(map(calendar.years_until, dates))
        legs[f"{leg}_schedule"] = Schedule(times, schedules.accruals(dates, day_count))
    return legs | {
        "start": min(leg.times[0] for leg in legs.values()),
        "maturity": max(leg.times[-1] for leg in legs.values()),
    }


def _expiring_at(expiry: Cell, legs: dict[str, Any], calendar: Calendar) -> dict[str, Any]:
    time, start = expiry.future(calendar), legs["start"]
    if time == start:
        return legs
    if time > start:
        raise InputError(f"{expiry} comes after the start of the swaption's swap.")
    for leg in _LEGS:
        if period := legs.pop(f"{leg}_period", None):
            legs[f"{leg}_schedule"] = Schedule.regular(start, legs["maturity"], period)
    return legs | {"start": time}


def _period(terms: Terms, leg: str) -> Cell:
    """A leg's period as a time, which a word such as "quarterly" stands for."""
    cell = terms.cell(f"{leg}_period", "period")
    if tenor := meaning("period", cell.value):
        return Cell(Column(cell.label, [tenor]))
    if terms.heading(cell).is_per_year and readings(cell.value):
        if not 1 <= (count := cell.column.number(cell.row)) <= _MOST_PAYMENTS:
            raise cell.column.error(cell.row, f"from 1 to {_MOST_PAYMENTS} payments a year")
        return Cell(Column(cell.label, [f"{12 / count:.12f}M"]))
    label = words(cell.label)
    has_unit = PERIOD_IN_HEADER.search(label) or re.search(r"\b(y|yrs?|years?)\b", label)
    if re.search("freq|payments", label) and not (has_unit or tenor_parts(cell.value)):
        raise InputError(
            f"{cell} is no period. Write one such as 6M or semiannual: a bare number could be "
            "years, months or payments a year."
        )
    return cell


def _word(terms: Terms, topic: str, *fields: str) -> str | None:
    if not any(field in terms for field in fields):
        return None
    cell = terms.cell(*fields)
    return required_meaning(topic, cell.label, cell.value)


def _day_after(day: date, time: Cell, calendar: Calendar) -> date:
    from qcva_pl.inputs.trades.schedules import add_months

    years, parts = time.years(calendar), tenor_parts(time.value)
    if abs(years) > limits.MOST_YEARS:
        raise InputError(f"{time} is more than {limits.MOST_YEARS} years.")
    if parts and all(unit in "dw" for _, unit in parts):
        return day + timedelta(sum(count * (7 if unit == "w" else 1) for count, unit in parts))
    return add_months(day, _months(time, years))


def _months(cell: Cell, years: float) -> int:
    months = round(12 * years)
    if abs(12 * years - months) > _MONTH_ROUNDING * abs(months):
        raise InputError(f"{cell} must be a whole number of months in a swap on real dates.")
    return months
