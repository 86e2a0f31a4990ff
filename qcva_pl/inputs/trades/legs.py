"""When a swap's coupons fall: at equal steps in years, or on real dates."""

import re
from datetime import date, timedelta
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import Schedule
from qcva_pl.finance.trades.schedule import MOST_LAG, SHORTEST_PERIOD
from qcva_pl.inputs.sections.fields import Fields, decimal, is_list
from qcva_pl.inputs.tabular.columns import PERIOD_IN_HEADER, YEARS_IN_HEADER, Column, located
from qcva_pl.inputs.tabular.dates import Calendar, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import folded, quoted, words
from qcva_pl.inputs.trades.terms import Cell, Terms
from qcva_pl.inputs.trades.vocabulary import meaning, required_meaning
from qcva_pl.support import checks, limits

_LEGS = ("fixed", "float")
_SCHEDULE_FIELDS = ("times", "accruals", "fixings", "payments")
_DATE_RULES = (
    *("calendar", "business_day_convention", "end_of_month", "stub"),
    *("day_count", "fixed_day_count", "float_day_count"),
)
# A period written as 0.0833 is a month.
_MONTH_ROUNDING = 1e-3
_MOST_PAYMENTS = 365
_DAILY = ("daily", "1d", "1 day", "1b", "overnight")
# Such as 2, "2BD" and "T+2".
_LAG = re.compile(r"(?:t ?[-+] ?|\+)?(\d{1,9})(?:\.0)? ?(?:b?d|(?:business )?days?)?")


def read_legs(
    terms: Terms, calendar: Calendar, kinds: tuple[str, ...] = _LEGS, *, is_option: bool = False
) -> dict[str, Any]:
    """The ``start`` and ``maturity`` of a swap, and each leg's period or schedule.

    An option's ``start`` is its expiry, which may come before its swap's first period.
    """
    start = terms.cell("start", "expiry") if is_option else terms.cell("start")
    expiry = terms.cell("expiry") if is_option and "expiry" in terms else None
    ends = ("maturity", "end") if is_option else ("maturity", "end", "expiry")
    is_length = "tenor" in terms and not any(field in terms for field in ends)
    end = terms.cell("tenor") if is_length else terms.cell(*ends)
    if start.day() or end.day() or any(field in terms for field in _DATE_RULES):
        legs = _dated_legs(terms, kinds, start, end, calendar, is_length=is_length)
    else:
        legs = {"start": start.years(calendar)}
        legs["maturity"] = end.future(calendar) + (legs["start"] if is_length else 0.0)
        span = legs["start"], legs["maturity"]
        for leg in kinds:
            legs |= _plain_leg(terms, leg, span, calendar)
            if (schedule := legs.get(f"{leg}_schedule")) and any(_lags(terms, leg)):
                legs["maturity"] = max(legs["maturity"], schedule.last_payment)
    if expiry is None or (expiry.label, expiry.value) == (start.label, start.value):
        return legs
    return _expiring_at(expiry, legs, calendar)


def read_schedule(terms: Terms, kind: str, calendar: Calendar) -> Schedule:
    """The periods of a leg that stands alone, whose ``kind`` is fixed or float."""
    if "schedule" in terms:
        return _listed_schedule(terms, "schedule").lagged(*_lags(terms, kind))
    leg = read_legs(terms, calendar, (kind,))
    if f"{kind}_schedule" in leg:
        return leg[f"{kind}_schedule"]
    return _regular(leg["start"], leg["maturity"], leg[f"{kind}_period"])


def _plain_leg(
    terms: Terms, leg: str, span: tuple[float, float], calendar: Calendar
) -> dict[str, Any]:
    lags = _lags(terms, leg)
    if (field := f"{leg}_schedule") in terms:
        return {field: _listed_schedule(terms, field).lagged(*lags)}
    period = _period(terms, leg).future(calendar)
    return (
        {field: _regular(*span, period).lagged(*lags)} if any(lags) else {f"{leg}_period": period}
    )


def _regular(start: float, maturity: float, period: float) -> Schedule:
    checks.number("start", start, above=-limits.MOST_YEARS)
    checks.number("maturity", maturity, above=max(start, 0), most=limits.MOST_YEARS)
    return Schedule.regular(start, maturity, checks.number("period", period, least=SHORTEST_PERIOD))


def _listed_schedule(terms: Terms, field: str) -> Schedule:
    section = Fields(terms.cell(field).value, _SCHEDULE_FIELDS, field)
    numbers = []
    for key in _SCHEDULE_FIELDS:
        if not is_list(values := section[key] if key == "times" else section.get(key, [])):
            raise InputError(f"{section.label(key)} must list numbers, not {quoted(values)}.")
        numbers.append(tuple(decimal(section.label(key), value) for value in values))
    with located(field):
        return Schedule(*numbers)


def _lags(terms: Terms, leg: str) -> tuple[int, int]:
    """The business days from a fixing to its period's start, and from the end to the payment."""

    def days(field: str) -> int:
        if field not in terms:
            return 0
        cell = terms.cell(field)
        if not (count := _LAG.fullmatch(folded(cell.value))) or int(count[1]) > MOST_LAG:
            raise InputError(f"{cell} must be a whole number of business days, up to {MOST_LAG}.")
        return int(count[1])

    return days("fixing_lag") if leg == "float" else 0, days("payment_lag")


def _dated_legs(
    terms: Terms,
    kinds: tuple[str, ...],
    start: Cell,
    end: Cell,
    calendar: Calendar,
    *,
    is_length: bool,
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
    for leg in kinds:
        period = _period(terms, leg)
        dates = rules.dates(first, last, _months(period, period.future(calendar)))
        day_count = _word(terms, "day_count", f"{leg}_day_count", "day_count") or calendar.day_count
        early, late = _lags(terms, leg)
        fixed = rules.moved(dates[:-1], -early) if early else []
        paid = rules.moved(dates[1:], late) if late else []
        times, *lagged = (tuple(map(calendar.years_until, days)) for days in (dates, fixed, paid))
        legs[f"{leg}_schedule"] = Schedule(times, schedules.accruals(dates, day_count), *lagged)
    return legs | {
        "start": min(leg.times[0] for leg in legs.values()),
        "maturity": max(leg.last_payment for leg in legs.values()),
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
    if leg == "float" and terms.is_exported(cell) and folded(cell.value) in _DAILY:
        resets, cell = cell, terms.cell("period", "fixed_period")
        terms.doubt(
            f"{resets} was taken for how often the rate is set, so the floating coupons follow "
            f'{cell.label}. Set ignore = ["{resets.label}"] to settle it.'
        )
    if tenor := meaning("period", cell.value):
        return Cell(Column(cell.label, [tenor]))
    if terms.heading(cell).is_per_year and readings(cell.value):
        if not 1 <= (count := cell.column.number(cell.row)) <= _MOST_PAYMENTS:
            raise cell.column.error(cell.row, f"from 1 to {_MOST_PAYMENTS} payments a year")
        return Cell(Column(cell.label, [f"{12 / count:.12f}M"]))
    label = words(cell.label)
    has_unit = PERIOD_IN_HEADER.search(label) or YEARS_IN_HEADER.search(label)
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
