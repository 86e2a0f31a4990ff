"""From the structure of a case file to a calibrated case."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import Asset, Market, Trade
from qcva_pl.finance.case import Case
from qcva_pl.finance.steps import SAME_TIME
from qcva_pl.inputs.sections.correlation import read_correlation
from qcva_pl.inputs.sections.curves import read_credit, read_discount, read_volatility
from qcva_pl.inputs.sections.fields import CASE_FIELDS, Fields, is_list
from qcva_pl.inputs.sections.history import (
    History,
    check_distinct,
    last_close,
    read_history,
    return_correlation,
)
from qcva_pl.inputs.sections.sources import Sources, read_conventions
from qcva_pl.inputs.sections.trades import read_trades
from qcva_pl.inputs.tabular.columns import Column, Conventions, located
from qcva_pl.inputs.tabular.dates import DAYS_A_YEAR, Calendar
from qcva_pl.inputs.tabular.text import quoted
from qcva_pl.support import checks, limits

_ASSET_FIELDS = ("name", "spot", "dividend_yield", "volatility", "history")


def read_case(document: Mapping, name: str, folder: Path) -> tuple[Case, list[tuple[str, str]]]:
    """The case, and notes of what was read from where. Paths are relative to ``folder``."""
    fields = Fields(document, CASE_FIELDS)
    recovery = fields.number("recovery", least=0, most=1)
    entries = _asset_entries(fields["assets"])
    sources = _sources(fields, folder, list(entries))
    trades = read_trades(fields["trades"], list(entries), sources)
    dates = _exposure_dates(fields["exposure"], trades, sources)

    # How far each asset's curves must be sound: to the horizon, and to its last maturity.
    needed = dict.fromkeys(entries, dates[-1])
    for trade in trades:
        needed[trade.asset] = max(needed[trade.asset], trade.maturity)
    discount = read_discount(fields["discount"], sources, max(needed.values()))
    credit = read_credit(fields["credit"], sources, discount, dates[-1])

    assets, histories = [], {}
    for asset, entry in entries.items():
        with located(f"asset {asset!r}"):
            wants_history = "spot" not in entry or "correlation" not in fields
            if "history" in entry or ("history" in fields and wants_history):
                owner = entry if "history" in entry else fields
                histories[asset] = read_history(owner["history"], asset, sources)
                check_distinct(histories)
            assets.append(_asset(entry, histories.get(asset), sources, needed[asset]))
    market = Market(
        tuple(assets), _correlation(fields, list(entries), histories, sources), discount
    )
    return Case(market, trades, credit, recovery, dates, fields.text("name", name)), sources.notes


def _sources(fields: Fields, folder: Path, assets: list[str]) -> Sources:
    conventions = read_conventions(fields, Conventions())
    today = fields.day("valuation_date", conventions) if "valuation_date" in fields else None
    calendar = Calendar(today, fields.choice("day_count", DAYS_A_YEAR, Calendar.day_count))
    sources = Sources(folder, calendar, conventions, assets)
    sources.note("valuation date", f"{today or 'not set'}; day count {calendar.day_count}")
    return sources


def _asset_entries(value: Any) -> dict[str, Fields]:
    if not is_list(value) or not len(value):
        raise InputError(f"assets must be one or more [[assets]] tables, not {quoted(value)}.")
    limits.check_count("assets", len(value), limits.MOST_ASSETS)
    entries: dict[str, Fields] = {}
    for number, mapping in enumerate(value, start=1):
        with located(f"asset {number}"):
            entry = Fields(mapping, _ASSET_FIELDS)
            if entries.setdefault(entry.text("name"), entry) is not entry:
                raise InputError(f"name {entry['name']!r} is already another asset's.")
    return entries


def _asset(entry: Fields, history: History | None, sources: Sources, needed: float) -> Asset:
    name = entry.text("name")
    if history and "spot" not in entry:
        spot = last_close(history, name, sources)
    else:
        spot = entry.amount("spot", sources.conventions)
    return Asset(
        name=name,
        spot=spot,
        volatility=read_volatility(entry["volatility"], name, sources, needed),
        dividend_yield=entry.number("dividend_yield", 0.0),
    )


def _correlation(
    fields: Fields, names: list[str], histories: dict[str, History], sources: Sources
) -> Any:
    if "correlation" in fields:
        return read_correlation(fields["correlation"], names, sources)
    if len(names) == 1:
        return [[1.0]]
    for name in names:
        if name not in histories:
            raise InputError(f"correlation is missing, and {name} has no history to estimate it.")
    return return_correlation(histories, sources)


def _exposure_dates(
    value: object, trades: tuple[Trade, ...], sources: Sources
) -> tuple[float, ...]:
    """Listed dates, or a count of equal steps up to the horizon."""
    fields = Fields(value, ("dates", "horizon"), "exposure")
    written, horizon = fields["dates"], max(trade.maturity for trade in trades)
    if "horizon" in fields:
        horizon = fields.cell("horizon", sources.conventions).future(0, sources.calendar)
    if not is_list(written):
        spelt = quoted(written).strip("'").removesuffix(".0")
        whole = int(spelt) if spelt.isdecimal() else written
        count = checks.whole("exposure.dates", whole, least=1, most=limits.MOST_DATES)
        return tuple(horizon * (step / count) for step in range(1, count + 1))

    limits.check_count("exposure.dates", len(written), limits.MOST_DATES)
    column = Column("exposure.dates", list(written), conventions=sources.conventions)
    dates = sorted(column.future(row, sources.calendar) for row in range(len(column)))
    if not dates or len(set(dates)) < len(dates):
        raise InputError(f"exposure.dates must list distinct dates, not {quoted(written)}.")
    if "horizon" in fields and abs(horizon - dates[-1]) > SAME_TIME:
        raise InputError(
            f"exposure.horizon is {horizon:g}, but exposure.dates ends at {dates[-1]:g}."
        )
    return tuple(dates)
