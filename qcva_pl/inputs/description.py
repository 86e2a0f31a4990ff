"""What a case holds, as titled tables of plain text, for `qcva check` and for reports."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from textwrap import indent
from typing import Any, NamedTuple

import numpy as np

from qcva_pl.finance import (
    AutomaticDates,
    CreditQuotes,
    Currency,
    Digital,
    DiscountCurve,
    Instrument,
    Leg,
    Market,
    Schedule,
    State,
    Swap,
    Swaption,
    Trade,
)
from qcva_pl.finance.case import Case
from qcva_pl.finance.credit import Credit
from qcva_pl.support import limits
from qcva_pl.support.display import Columns, formatted, text_table


class Section(NamedTuple):
    """A table under a title. Its cells are the user's own text, and are not escaped."""

    title: str
    columns: dict[str, list[str]]

    def __str__(self) -> str:
        return f"{self.title}\n{indent(text_table(self.columns), '  ')}"


def describe_case(case: Case, max_rows: int | None = None) -> list[Section]:
    """The trades, market, credit curves, collateral, wrong-way risk and exposure dates.

    Args:
        case: The case to describe.
        max_rows: A longer table is cut to this many rows, and its title says so.
    """
    reach = max(case.horizon, *(trade.maturity for trade in case.trades))
    curves = credit_sections(case.credit, case.own_credit, case.market.discount, case.horizon)
    tables = [*_trades(case), *_market(case.market, reach), *curves, *_terms(case)]
    return [section(title, columns, max_rows) for title, columns in tables]


def section(title: str, columns: Columns, max_rows: int | None = None) -> Section:
    """A table of numbers and text as one of text alone."""
    cells = {header: list(column) for header, column in columns.items()}
    count = len(next(iter(cells.values())))
    if max_rows is not None and count > max_rows:
        title += f" (the first {max_rows:,} of {count:,})"
    return Section(
        title, {header: formatted(column[:max_rows]) for header, column in cells.items()}
    )


TitledColumns = Iterator[tuple[str, Columns]]
# Columns that are left out where no trade has a use for them.
_OPTIONAL = ("Index", "Spread bp", "Lags, days", "Exchanged")


def _trades(case: Case) -> TitledColumns:
    market, today = case.market, State.today(case.market)
    rows: dict[str, list[dict[str, Any]]] = {}
    for trade in case.trades:
        title, row = _trade_row(trade, market)
        if type(trade) in (Trade, Digital, Swap, Swaption, Leg):
            row[f"Value today{_in_currency(market)}"] = trade.value(today).item()
        rows.setdefault(title, []).append(row)
    for title, records in rows.items():
        columns = {key: [record[key] for record in records] for key in records[0]}
        yield (
            title,
            {key: cells for key, cells in columns.items() if key not in _OPTIONAL or any(cells)},
        )


def _trade_row(trade: Instrument, market: Market) -> tuple[str, dict[str, Any]]:
    if type(trade) is Trade or type(trade) is Digital:
        fields = ("asset", "type", "position", "multiplier", "strike", "maturity")
        row = {key.capitalize(): getattr(trade, key) for key in fields}
        return "Trades, with maturities in years", row
    if type(trade) is Leg:
        return "Legs, with times in years", {
            "Side": trade.side,
            "Currency": trade.currency or market.currency or "base",
            "Largest notional": trade.largest_notional,
            "Exchanged": "yes" * trade.exchange_notional,
            "Fixed %": _per_cent(trade.fixed_rate),
            "Start": trade.schedule.times[0],
            "Maturity": trade.maturity,
            "Coupons": _coupons(trade.schedule),
            **_floating_terms(trade),
            "Fixing %": _per_cent(trade.current_fixing),
        }
    if type(trade) is not Swap and type(trade) is not Swaption:
        return "Trades of your own", {"Class": type(trade).__name__, "Maturity": trade.maturity}
    row = {
        "Side": trade.side,
        "Currency": trade.currency or market.currency or "base",
        "Notional": trade.notional,
        "Fixed %": 100 * trade.fixed_rate,
        "Start": trade.start,
        "Maturity": trade.maturity,
        "Fixed coupons": _coupons(trade.fixed_leg),
        "Floating coupons": _coupons(trade.float_leg),
        **_floating_terms(trade.legs[-1]),
    }
    if isinstance(trade, Swaption):
        row = {"Position": trade.position, **row, "Settlement": trade.settlement}
        return "Swaptions, which expire at their start", row
    return "Swaps, with times in years", row | {"Fixing %": _per_cent(trade.current_fixing)}


def _floating_terms(leg: Leg) -> dict[str, str]:
    """The index and its spread, and the calendar days of the last period's lags."""
    times, fixings, payments = leg.schedule.times, leg.schedule.fixings, leg.schedule.payments
    lags = [f"fixing {365 * (times[-2] - time):.0f}" for time in fixings[-1:]]
    lags += [f"payment {365 * (time - times[-1]):.0f}" for time in payments[-1:]]
    spread = f"{1e4 * leg.spread:g}" if leg.spread else ""
    return {"Index": leg.index or "", "Spread bp": spread, "Lags, days": ", ".join(lags)}


def _per_cent(rates: float | tuple[float, ...] | None) -> str:
    return "" if rates is None else ", ".join(f"{100 * rate:g}" for rate in np.ravel(rates))


def _coupons(leg: Schedule) -> str:
    due = [time for time in leg.payments or leg.times[1:] if time > limits.SAME_TIME]
    return f"{len(due)}, next at {due[0]:.3g}" if due else "none"


def _market(market: Market, reach: float) -> TitledColumns:
    currencies: dict[str | None, Currency | Market] = {market.currency: market}
    currencies |= {currency.name: currency for currency in market.currencies}
    curves = [
        (f"{name} discount curve" if name else "Discount curve", owner.discount)
        for name, owner in currencies.items()
    ]
    curves += [(f"{each.name} forwarding curve", each.curve) for each in market.forwarding]
    for title, curve in curves:
        times = _up_to(curve.times, reach)
        yield (
            title + _rest(curve.times, times, curve.extrapolate),
            {
                "Years": times,
                "Zero rate % (continuous)": -100 * np.log(curve(times)) / times,
                "Discount factor": curve(times),
            },
        )
    if market.currency or market.currencies or market.rates:
        models = [owner.rates for owner in currencies.values()]
        yield (
            "Interest rates",
            {
                "Currency": [name or "base" for name in currencies],
                "Model": ["Hull–White" if model else "deterministic" for model in models],
                "Mean reversion": [f"{m.mean_reversion:g}" if m else "" for m in models],
                "Volatility bp": [f"{1e4 * m.volatility:g}" if m else "" for m in models],
            },
        )
    for name, each in market.underlyings.items():
        volatility = each.volatility
        expiries = _up_to(volatility.expiries, reach)
        if isinstance(each, Currency):
            detail = f" {market.currency or 'of the base currency'} for one {name}"
        else:
            detail = f", dividend yield {100 * each.dividend_yield:g}%"
        rest = _rest(volatility.expiries, expiries, volatility.extrapolate)
        yield (
            f"{name}: spot {each.spot:,.10g}{detail}, volatility{rest}",
            {
                "Years": expiries,
                "Implied %": 100 * np.array(volatility.implied[: len(expiries)]),
                "Forward %": 100 * volatility.forward(expiries),
            },
        )
    if len(names := market.factors) > 1:
        yield "Correlation", {"": names} | dict(zip(names, market.factor_correlation, strict=True))


def credit_sections(
    credit: Credit, own_credit: Credit | None, discount: DiscountCurve, horizon: float
) -> TitledColumns:
    curves = {"Credit curve": credit, "Own credit curve, for the DVA,": own_credit}
    for name, each in curves.items():
        if each is not None:
            title = f"{name} at recovery {each.recovery:g}"
            yield from _credit_curve(title, each, discount, horizon)


def _credit_curve(
    title: str, credit: Credit, discount: DiscountCurve, horizon: float
) -> TitledColumns:
    survival = credit.survival(discount)
    times = np.array(credit.tenors if isinstance(credit, CreditQuotes) else [horizon])
    curve = {"Hazard rate %": 100 * survival.hazard_rate(times), "Survival": survival(times)}
    if isinstance(credit, CreditQuotes):
        title += (
            f", {credit.convention} convention{_rest(credit.tenors, times, credit.extrapolate)}"
        )
        yield title, {"Years": times, "Spread bp": 1e4 * np.array(credit.spreads), **curve}
    else:
        yield f"{title}, with one hazard rate", {"Years": times, **curve}


def _terms(case: Case) -> TitledColumns:
    if terms := case.collateral:
        thresholds = {"Threshold": terms.threshold, "Own threshold": terms.own_threshold}
        columns: dict[str, list[Any]] = {
            name: ["never posts" if amount >= limits.MOST_AMOUNT else f"{amount:,.10g}"]
            for name, amount in thresholds.items()
        }
        columns["Margin period, years"] = [terms.margin_period]
        yield f"Collateral{_in_currency(case.market)}", columns
    if link := case.wrong_way:
        yield "Wrong-way risk", {"Factor": [link.factor], "Correlation": [link.correlation]}
    yield _dates(case)


def _dates(case: Case) -> tuple[str, Columns]:
    loss = f"with a loss{_in_currency(case.market)} at recovery {case.recovery:g}"
    loss += f", and payments on a date {case.flows_on_date}"
    if isinstance(case.dates, AutomaticDates) and not case.dates.are_chosen:
        return f"Exposure dates, to be chosen automatically, {loss}", {
            "Horizon, years": [case.horizon],
            "Default probability": [1 - float(case.survival(case.horizon))],
        }
    title = f"Exposure dates, {loss}"
    columns: dict[str, Any] = {"Years": case.periods.dates}
    if case.has_automatic_dates:
        title = f"Exposure dates, chosen automatically, {loss}"
        columns |= {} if case.periods.owners else {"For default up to": case.periods.ends}
    return title, columns | {
        "Discount factor": case.market.discount(case.periods.dates),
        "Default probability": case.default_probabilities,
    }


def _in_currency(market: Market) -> str:
    return f" in {market.currency}" if market.currency else ""


def _up_to(times: Sequence[float], needed: float) -> np.ndarray:
    """The pillars up to the first at or past ``needed``."""
    return np.array(times[: bisect_left(times, needed - limits.SAME_TIME) + 1])


def _rest(times: Sequence[float], shown: np.ndarray, extrapolate: bool) -> str:
    if len(shown) < len(times):
        return f" (later quotes, up to {times[-1]:.3g}y, are not needed)"
    return " (continued past the last row)" if extrapolate else ""
