"""Price histories, for spots and for the correlation of log returns."""

import math
from collections.abc import Mapping
from datetime import date
from itertools import pairwise

import numpy as np

from qcva_pl.errors import CalibrationError, InputError
from qcva_pl.inputs.sections.market_words import HEADERS, is_blank
from qcva_pl.inputs.sections.series import SERIES_SETTINGS, Wanted, find_series
from qcva_pl.inputs.sections.snapshots import STALE_DAYS
from qcva_pl.inputs.sections.sources import Sources, file_fields
from qcva_pl.inputs.tabular.columns import Column, located
from qcva_pl.inputs.tabular.table import UNNAMED, Table
from qcva_pl.inputs.tabular.text import warn
from qcva_pl.support import limits
from qcva_pl.support.arrays import Floats

History = dict[date, float]

# A move by this factor from one close to the next is more often a split or a slip than a price.
_SUSPECT_MOVE = 1.8
_FEWEST_RETURNS, _FEW_RETURNS = 3, 20


def read_history(value: object, asset: str, sources: Sources) -> History:
    """An asset's closes up to the valuation date. A day with no price is a holiday."""
    spec = file_fields(value, SERIES_SETTINGS, "history")
    today = sources.calendar.valuation_date
    wanted = Wanted((*HEADERS["price_date"], UNNAMED), HEADERS["price"], asset)
    with located("history"):
        table = find_series(sources, spec, wanted)
        history, holidays = _closes(table, today or date.max)
        if not history:
            raise InputError(f"{table.origin} has no price up to {today or 'its end'}.")
    if holidays and max(holidays) > max(history):
        message = f"{table.origin}: the price of {asset} is missing on {max(holidays)}."
        warn(f"{message} Its last is on {max(history)}.")
    _warn_of_jump(history, f"{table.origin}: {asset}")
    span = f"{len(history):,} closes from {min(history)} to {max(history)}"
    gaps = f"days with no price: {len(holidays):,}"
    sources.note(f"{asset} history", f"{table.origin}; {table['value'].header!r}; {span}; {gaps}")
    return history


def check_distinct(histories: Mapping[str, History]) -> None:
    """Stop if the newest history repeats another, as when a file of one asset is given to two."""
    *others, asset = histories
    for other in others:
        if len(histories[asset]) > 1 and histories[other] == histories[asset]:
            raise InputError(
                f"history gives the very prices of {other!r}. Head each column or sheet with "
                "its asset's name, or set column or sheet for each asset."
            )


def last_close(history: History, asset: str, sources: Sources) -> float:
    latest, today = max(history), sources.calendar.valuation_date
    if today and (today - latest).days > STALE_DAYS:
        message = f"The spot of {asset} is its close on {latest}, well before {today}."
        warn(message)
    sources.note(f"{asset} spot", f"the close on {latest}")
    return history[latest]


def return_correlation(histories: Mapping[str, History], sources: Sources) -> Floats:
    """The correlation of log returns between the days on which every asset has a close.

    Aligning prices before taking returns makes each return span the same days for all assets.
    """
    days = sorted(set.intersection(*map(set, histories.values())))
    count = max(len(days) - 1, 0)
    scarce = f"The histories have only {count} returns in common"
    if count < _FEWEST_RETURNS:
        raise CalibrationError(f"{scarce}. Extend them, or set correlation.")
    if count < _FEW_RETURNS:
        warn(f"{scarce}, so the correlation is rough.")
    returns = np.diff(np.log([[history[day] for day in days] for history in histories.values()]))
    for asset, moves in zip(histories, returns, strict=True):
        if np.ptp(moves) == 0:
            raise CalibrationError(f"The returns of {asset} never vary. Set correlation.")
    sources.note("correlation", f"{count:,} log returns on common days, {days[0]} to {days[-1]}")
    upper = np.triu(np.corrcoef(returns), 1)
    return upper + upper.T + np.eye(len(upper))


def _warn_of_jump(history: History, subject: str) -> None:
    for (_, before), (day, after) in pairwise(sorted(history.items())):
        if not 1 / _SUSPECT_MOVE < after / before < _SUSPECT_MOVE:
            message = f"{subject} moves from {before:g} to {after:g} on {day}."
            remedy = "If that is a split or a slip, mend it or set column to the adjusted close."
            warn(f"{message} {remedy}")
            return


def _closes(table: Table, today: date) -> tuple[History, list[date]]:
    """The prices up to ``today``, and the days that are listed without one."""
    dates, prices = table["date"], table["value"]
    history: History = {}
    holidays = []
    for row in range(len(table)):
        if (day := dates.day(row)) > today:
            continue
        if is_blank(prices.cells[row]):
            holidays.append(day)
            continue
        price = _price(prices, row, day)
        if not math.isclose(history.setdefault(day, price), price):
            raise InputError(
                f"{table.place(row)}: {day} has duplicate prices that disagree, "
                f"{history[day]} and {price}. Remove one."
            )
    return history, holidays


def _price(prices: Column, row: int, day: date) -> float:
    price = prices.number(row)
    if not 0 < price <= limits.MOST_AMOUNT:
        raise prices.error(row, f"a positive price on {day}")
    return price
