"""A swap leg's periods between real dates, under a holiday calendar and a day count.

This is the only reader of trades that needs QuantLib, and it is imported only for a dated swap.
"""

import re
from dataclasses import dataclass
from datetime import date
from functools import cache, reduce
from itertools import pairwise

import QuantLib as ql

from qcva_pl.errors import InputError
from qcva_pl.inputs.trades.vocabulary import meaning, required_meaning

_DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30U/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
_CONVENTIONS = {
    "modified following": ql.ModifiedFollowing,
    "following": ql.Following,
    "modified preceding": ql.ModifiedPreceding,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}
_STUBS = {"front": ql.DateGeneration.Backward, "back": ql.DateGeneration.Forward}


@dataclass(frozen=True)
class DateRules:
    """How a swap's dates roll, in the names of words.toml. Several calendars are joined."""

    calendars: tuple[str, ...]
    convention: str
    end_of_month: bool
    stub: str

    def dates(self, start: date, end: date, months: int) -> list[date]:
        """The adjusted boundaries of the periods from ``start`` to ``end``."""
        convention = _CONVENTIONS[self.convention]
        try:
            schedule = ql.Schedule(
                ql.Date.from_date(start),
                ql.Date.from_date(end),
                ql.Period(months, ql.Months),
                _joint_calendar(self.calendars),
                convention,
                convention,
                _STUBS[self.stub],
                self.end_of_month,
            )
        except RuntimeError as error:
            raise InputError(f"no schedule runs from {start} to {end}: {error}.") from None
        return [day.to_date() for day in schedule]

    def moved(self, days: list[date], business_days: int) -> list[date]:
        """Each day, so many business days later."""
        calendar = _joint_calendar(self.calendars)
        try:
            moved = [calendar.advance(ql.Date.from_date(d), business_days, ql.Days) for d in days]
        except RuntimeError as error:
            raise InputError(f"the dates cannot move by {business_days} days: {error}.") from None
        return [day.to_date() for day in moved]


def accruals(dates: list[date], day_count: str) -> tuple[float, ...]:
    """The fraction of a year that each period between ``dates`` earns interest for."""
    counter = _DAY_COUNTS[day_count]
    return tuple(
        counter.yearFraction(*period) for period in pairwise(map(ql.Date.from_date, dates))
    )


def add_months(day: date, months: int) -> date:
    """The same day of a later month, or that month's last."""
    try:
        return (ql.Date.from_date(day) + ql.Period(months, ql.Months)).to_date()
    except RuntimeError as error:
        raise InputError(f"there is no date {months} months after {day}: {error}.") from None


def calendar_names(label: str, text: str) -> tuple[str, ...]:
    """The calendars in text such as "TARGET" or "London + New York"."""
    parts = [text] if meaning("calendar", text) else re.split(r"[+,;&/|]", text)
    return tuple(required_meaning("calendar", label, part.strip()) for part in parts)


@cache
def _joint_calendar(names: tuple[str, ...]) -> ql.Calendar:
    return reduce(ql.JointCalendar, map(_calendar, names))


def _calendar(name: str) -> ql.Calendar:
    country, _, market = name.partition(".")
    kind = getattr(ql, country)
    return kind(getattr(kind, market)) if market else kind()
