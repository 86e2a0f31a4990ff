"""Dates and tenors in their usual spellings, and the day count that turns them into years."""

import re
import tomllib
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import folded, words

DATE_ORDERS = ("dmy", "mdy")
DAYS_A_YEAR = {"ACT/365F": 365, "ACT/360": 360}

_SPELLINGS = {
    (name[:length], number)
    for names in tomllib.loads(Path(__file__).with_name("months.toml").read_text("utf-8")).values()
    for number, name in enumerate(names.split(), start=1)
    for length in (3, 4, None)
}
_MEANINGS = Counter(spelling for spelling, _ in _SPELLINGS)
_MONTHS = {spelling: number for spelling, number in _SPELLINGS if _MEANINGS[spelling] == 1}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_TIME_OF_DAY = re.compile(r"[t ,]+\d{1,2}:\d\d[\d:.]* ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?\d*)?$")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_EXCEL_EPOCH = date(1899, 12, 30)
# 1954 to 2173: no count of years, and no date written as 20260315, falls in this range.
_EXCEL_SERIALS = range(20_000, 100_000)

_TENOR_PART = (
    r"(\d+(?:[.,]\d+)?)[ -]?(d(?:a?ys?)?|w(?:(?:ee)?ks?)?|m(?:os?|(?:on)?ths?)?|y(?:(?:ea)?rs?)?) ?"
)
_TENOR_IN_TEXT = re.compile(rf"(?<![\d.])(?:{_TENOR_PART})+(?![a-z\d])|\b(?:[ots]/n|overnight)\b")
_NAMED_TENORS = {
    **dict.fromkeys(("on", "o/n", "overnight"), "1d"),
    **dict.fromkeys(("tn", "t/n"), "2d"),
    **dict.fromkeys(("sn", "s/n"), "3d"),
    "sw": "1w",
}


@dataclass(frozen=True)
class Calendar:
    """Turns dates and tenors into years from the valuation date."""

    valuation_date: date | None = None
    day_count: str = "ACT/365F"

    def years_until(self, day: date) -> float:
        if self.valuation_date is None:
            raise InputError(f"{day} is a date, so the case file needs a valuation_date.")
        return self.years_in((day - self.valuation_date).days, "d")

    def years_in(self, count: float, period: str) -> float:
        """The length of ``count`` days, weeks, months or years, named by their first letter."""
        if period in "dw":
            return count * (7 if period == "w" else 1) / DAYS_A_YEAR[self.day_count]
        return count / 12 if period == "m" else count


def tenor_parts(cell: object) -> list[tuple[float, str]]:
    """A tenor such as 1Y6M as [(1, "y"), (6, "m")], or nothing if the cell is no tenor."""
    if isinstance(cell, timedelta):
        return [(cell / timedelta(days=1), "d")]
    if not isinstance(cell, str):
        return []
    # ISO 8601 writes a period as P1Y6M.
    text = _NAMED_TENORS.get(folded(cell), folded(cell)).removeprefix("p")
    if not re.fullmatch(f"(?:{_TENOR_PART})+", text):
        return []
    return [(float(n.replace(",", ".")), unit[0]) for n, unit in re.findall(_TENOR_PART, text)]


def split_tenor(cell: object) -> tuple[str, str] | None:
    """The one tenor in a label and the words around it: "Spread5y" is ("5Y", "spread")."""
    if not isinstance(cell, str) or date_readings(cell):
        return None
    text = words(cell)
    if len(found := list(_TENOR_IN_TEXT.finditer(text))) != 1:
        return None
    rest = f"{text[: found[0].start()]} {text[found[0].end() :]}"
    return found[0][0].strip().upper(), " ".join(rest.split()).strip("-:,. ")


def dates_in(line: str) -> list[date]:
    """Every reading of every date that stands in a line of text."""
    tokens = re.findall(r"[^\s:;=()\[\]]+", line[:1000])
    runs = (" ".join(tokens[start : start + 3]) for start in range(len(tokens)))
    # Three bare numbers are no date, nor is one of five digits.
    spelt = [run for run in runs if not _MONTHS.keys().isdisjoint(re.split(r"\W", folded(run)))]
    spelt += [token for token in tokens if not readings(token) or len(token) == 8]
    return [day for text in spelt for day in date_readings(text).values()]


def is_time(cell: object) -> bool:
    """Whether a cell is a tenor or a date, and could not be a number."""
    return bool(tenor_parts(cell) or (not readings(cell) and date_readings(cell)))


def date_readings(cell: object) -> dict[str, date]:
    """A cell's date under each order of day and month that makes sense of it."""
    if isinstance(cell, np.datetime64):
        cell = str(cell)
    if isinstance(cell, date):
        return dict.fromkeys(DATE_ORDERS, cell.date() if isinstance(cell, datetime) else cell)
    if not isinstance(cell, str) and (number := readings(cell)):
        cell = str(int(number["."].value))
    return _text_readings(cell) if isinstance(cell, str) else {}


@lru_cache(maxsize=2**15)
def _text_readings(text: str) -> dict[str, date]:
    text = _ORDINAL.sub("", _TIME_OF_DAY.sub("", _WEEKDAY.sub("", folded(text))))
    if re.fullmatch(r"\d{5}(\.0+)?", text) and int(text[:5]) in _EXCEL_SERIALS:
        return dict.fromkeys(DATE_ORDERS, _EXCEL_EPOCH + timedelta(int(text[:5])))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"[年月日년월일_]|\b(de|of)\b", " ", text))
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if first in _MONTHS:
        spellings = dict.fromkeys(DATE_ORDERS, (third, first, second))
    elif len(first) == 4:
        spellings = dict.fromkeys(DATE_ORDERS, (first, second, third))
    elif second in _MONTHS:
        spellings = dict.fromkeys(DATE_ORDERS, (third, second, first))
    else:
        spellings = {"dmy": (third, second, first), "mdy": (third, first, second)}
    return {order: day for order, spelt in spellings.items() if (day := _date(*spelt))}


def _date(year: str, month: str, day: str) -> date | None:
    try:
        century = {4: 0, 2: 2000 if int(year) < 80 else 1900}[len(year)]
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except (KeyError, ValueError, OverflowError):
        return None
