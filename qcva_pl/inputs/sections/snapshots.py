"""The day on which quotes were taken: choosing one from many, and noticing an old one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance.plausibility import first_few
from qcva_pl.inputs.sections.market_words import HEADERS, is_blank, series_code
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.dates import (
    DATE_ORDERS,
    date_readings,
    dates_in,
    is_time,
    split_tenor,
    tenor_parts,
)
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.rows import spread
from qcva_pl.inputs.tabular.table import Table, column_by_header, header_key
from qcva_pl.inputs.tabular.text import as_text, warn, words

STALE_DAYS = 7
# These headers may stand over maturities as well as over the days of the quotes.
_EITHER = ("date", "dates", "day")


def with_tenors(table: Table, today: date | None) -> Table:
    """The table by its tenors, if the dates that were taken for times are the days of quotes."""
    dates = table["date"]
    if header_key(dates.header) not in _EITHER:
        return table
    tenors = column_by_header(
        table.others, [*HEADERS["maturity_date"], *HEADERS["tenor"], *HEADERS["series"]]
    )
    if tenors is None or not _holds_tenors(tenors) or not _are_quote_days(dates, tenors, today):
        return table
    others = (dates, *(other for other in table.others if other is not tenors))
    return replace(table, columns={**table.columns, "date": tenors}, others=others)


def day_column(table: Table, today: date | None = None) -> Column | None:
    """The column that says on which day each row was quoted, if there is one."""
    dated = [column for column in table.others if _holds_dates(column)]
    if "line" in table:
        first = [c for c in dated if c is table.others[0] or not readings(c.cells[0])]
        maturities = set(map(header_key, (*HEADERS["maturity_date"], "maturity", "expiry")))
        first = [column for column in first if header_key(column.header) not in maturities]
        return column_by_header(dated, HEADERS["as_of"]) or next(iter(first), None)
    column = column_by_header(dated, HEADERS["as_of"])
    if column and header_key(column.header) in _EITHER:
        return column if _are_quote_days(column, table["date"], today) else None
    return column


def quotes_of_day(table: Table, today: date | None, asked: Sequence[str]) -> Table:
    """One day's rows of a table that has a row for each quote."""
    if day_column(table, today) is None:
        return one_day(table, today, asked)
    return without_blanks(one_day(table, today, asked))


def one_day(table: Table, today: date | None, asked: Sequence[str]) -> Table:
    """The rows of the day that is ``asked`` for, or else of the valuation date."""
    if (column := day_column(table, today)) is None:
        if asked:
            raise InputError(f"{table.origin} has no column of dates in which to find {asked[0]}.")
        header = [table["value"].header] if "value" in table else []
        _check_titles(table.origin, [*table.titles, *header, *_repeated_days(table)], today)
        return table
    # A date that is written once serves the rows below it, as a merged cell does.
    cells = spread(column.cells)
    column = replace(column, cells=cells)
    if "line" in table:
        rows = [row for row, cell in enumerate(cells) if date_readings(cell)]
    elif not asked and _is_one_curve(cells, table["date"].cells):
        ages = [_nearest(date_readings(cell).values(), today) for cell in cells if today]
        if today and (oldest := min(filter(None, ages), default=None)):
            _check_age(column.place(ages.index(oldest)), oldest, today)
        return table
    else:
        quoted = {c for c, v in zip(cells, table["value"].cells, strict=True) if not is_blank(v)}
        rows = [row for row, cell in enumerate(cells) if cell in quoted or not quoted]
    chosen = _choose(column, rows, today, asked[0] if asked else None, table.origin)
    if today and (taken := _nearest(date_readings(cells[chosen[0]]).values(), today)):
        _check_age(column.place(chosen[0]), taken, today)
    day = as_text(cells[chosen[0]])
    return replace(table.take(chosen), origin=f"{table.origin} ({day})")


def without_blanks(table: Table) -> Table:
    """The table less the tenors that have no quote, with a warning that names them."""
    blank = [row for row, cell in enumerate(table["value"].cells) if is_blank(cell)]
    if not blank or len(blank) == len(table):
        return table
    tenors = list(dict.fromkeys(str(table["date"].cells[row]) for row in blank))
    names = first_few(tenors, 8, ", ")
    message = f"{table.place(blank[0])}: the quote is blank at {names}, and is left out."
    warn(message)
    return table.take(sorted(set(range(len(table))) - set(blank)))


def _holds_dates(column: Column) -> bool:
    sample = [cell for cell in column.cells[:50] if cell is not None]
    return bool(sample) and 2 * sum(bool(date_readings(cell)) for cell in sample) >= len(sample)


def _repeated_days(table: Table) -> list[str]:
    """A date that every row repeats says when the quotes were taken, whatever its header."""
    constant = (column for column in table.others if len(column) > 1 == len(set(column.cells)))
    return [
        str(column.cells[0])
        for column in constant
        if _holds_dates(column) and not readings(column.cells[0])
    ]


def _holds_tenors(column: Column) -> bool:
    """Whether a column gives times. A curve's name, such as "EUR 6M", does not."""
    cells = set(column.cells)
    labels = {cell for cell in cells if split_tenor(cell)}
    plain = (is_time(cell) or readings(cell) or series_code(str(cell)) for cell in cells)
    return len(labels) > 1 or any(plain)


def _are_quote_days(dates: Column, times: Column, today: date | None) -> bool:
    """A maturity date goes with one tenor, and the day of a quote with many."""
    pairs = {pair for pair in zip(dates.cells, times.cells, strict=True) if pair[0] is not None}
    cells = {cell for cell, _ in pairs}
    days = sorted(min(both.values()) for both in map(date_readings, cells) if both)
    if not days:
        return False
    # Days that lie ahead, and weeks apart, are maturities that several curves share.
    if today and days[0] >= today and (days[-1] - days[0]).days > 20 * len(days):
        return False
    if len({time for _, time in pairs}) > 1:
        return len(pairs) >= 1.5 * len(cells)
    return len(days) > 1 or days[0] <= (today or date.min)


def _is_one_curve(days: Sequence[Any], times: Sequence[Any]) -> bool:
    """Whether the days only say when each tenor was last quoted, so that all rows count."""
    if len(set(zip(days, times, strict=True))) > len(set(times)):
        return False
    # A maturity given as a date or in days changes with the day of the quote.
    return all(map(tenor_parts, times)) or len(times) < 2 * len(set(days))


def _choose(
    column: Column, rows: list[int], today: date | None, asked: str | None, origin: str
) -> list[int]:
    """The rows of one day, among those that have quotes."""
    if asked and (as_written := [r for r in rows if str(column.cells[r]) == asked]):
        return as_written
    if not asked and len({column.cells[row] for row in rows}) == 1:
        return rows
    target = today
    if asked:
        # A date such as 04/05/2026 is read in the order of the file's own.
        setting = Column(
            "row", [asked], conventions=column.conventions, neighbours=lambda: column.cells
        )
        target = setting.day(0)
    days = _days(column, rows, target)
    span = f"{origin} has quotes from {min(days.values())} to {max(days.values())}"
    if target is None:
        raise InputError(f"{span}. Set valuation_date, or set row to one day.")
    latest = max((day for day in days.values() if day <= target), default=None)
    if latest is None or (asked and latest != target):
        raise InputError(f"{span}, but none on {target}. Set row to one of its days.")
    if latest != target and (target - latest).days <= STALE_DAYS:
        message = f"{origin} has no quotes on {target}, so those of {latest} were taken."
        warn(f"{message} Set row to settle it.")
    return [row for row, day in days.items() if day == latest]


def _days(column: Column, rows: list[int], target: date | None) -> dict[int, date]:
    """Each row's day. Where no cell shows the order of day and month, the target's row may."""
    try:
        return {row: column.day(row) for row in rows}
    except InputError:
        options = {row: date_readings(column.cells[row]) for row in rows}
        if column.conventions.date_order or any(len(both) < 2 for both in options.values()):
            raise
        by_order = {o: {row: both[o] for row, both in options.items()} for o in DATE_ORDERS}
        fitting = [order for order, days in by_order.items() if target in days.values()]
        if not fitting or (len(fitting) == 2 and target and target.day != target.month):
            raise
    if len(fitting) == 1:
        message = f"{column.place(rows[0])}: the dates were read as {fitting[0]}, to find {target}."
        warn(f"{message} Set date_order to settle it.")
    return by_order[fitting[0]]


def _check_titles(origin: str, lines: Sequence[Any], today: date | None) -> None:
    """Warn of an old date in a title. A later one may be a maturity, or the day of the export."""
    dated = {line: days for line in lines[:100] if (days := dates_in(line))}
    telling = [line for line in dated if re.search(r"\bas ?(of|at)\b", words(line))] or dated
    days = [day for line in telling for day in dated[line]]
    if today and (day := _nearest((d for d in days if (d - today).days <= STALE_DAYS), today)):
        _check_age(origin, day, today)
    elif today and not dated:
        _check_months(origin, lines[:100], today)


def _check_months(origin: str, lines: Sequence[Any], today: date) -> None:
    """Warn of a title such as "Zero curve, March 2019", which names no day."""
    months = (month for line in lines for month in re.findall(r"[^\W\d]+ \d{4}\b", str(line)))
    firsts = {day: month for month in months for day in dates_in(f"1 {month}") if day <= today}
    if firsts and (today - max(firsts)).days > 31 + STALE_DAYS:
        message = f"{origin}: the quotes are dated {firsts[max(firsts)]}, before valuation_date"
        warn(f"{message} {today}, and may be stale.")


def _nearest(days: Iterable[date], today: date) -> date | None:
    return min(days, key=lambda day: abs(day - today), default=None)


def _check_age(place: str, day: date, today: date) -> None:
    if abs(gap := (today - day).days) > STALE_DAYS:
        warn(
            f"{place}: the quotes are dated {day}, {abs(gap):,} days "
            f"{'before' if gap > 0 else 'after'} valuation_date {today}, and may be stale."
        )
