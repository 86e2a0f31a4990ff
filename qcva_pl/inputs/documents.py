"""Cases and tables as self-contained JSON documents, which ``load_case`` reads back exactly.

Run folders hash these documents. A field that format 1 lacks is therefore written only where it
is used, and a case that uses none stays in format 1, byte for byte.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import is_dataclass
from numbers import Real
from typing import Any

import numpy as np

from qcva_pl.finance import (
    Asset,
    AutomaticDates,
    CreditQuotes,
    Currency,
    Digital,
    DiscountCurve,
    Instrument,
    Leg,
    Market,
    Schedule,
    Swap,
    Swaption,
    Trade,
    VolatilityCurve,
)
from qcva_pl.finance.case import Case
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.grids.tables import Tables
from qcva_pl.inputs.own_trades import own_trade_document
from qcva_pl.inputs.sections.curves import credit_document
from qcva_pl.support.arrays import Floats
from qcva_pl.support.formats import FORMAT_3, written_fields

# The newest format. Format 1 has only calls, puts and forwards on assets, and no collateral.
# Format 2 has no automatic dates, scenarios, legs, indices, spreads, lags or physical settlement.
FORMAT_VERSION = 3
KEPT_VALUES = "case.npy"
TABLE_ARRAYS = ("dates", "probability", "exposure", "discount", "default")


def tables_document(tables: Tables) -> dict[str, Any]:
    """The structure of a tables file."""
    head = {"format_version": 1, "name": tables.name, "recovery": float(tables.recovery)}
    return head | {name: getattr(tables, name).tolist() for name in TABLE_ARRAYS}


def scenarios_document(book: Scenarios) -> dict[str, Any]:
    """The structure of a case file whose values lie beside it, in ``KEPT_VALUES``."""
    values = {
        "file": KEPT_VALUES,
        "sha256": values_digest(book.values),
        "dates": list(book.dates),
        "discounted": book.is_discounted,
    }
    sections = {
        "currency": book.currency,
        "scenarios": values,
        "discount": book.discount and _discount(book.discount),
        "credit": credit_document(book.credit),
        "own_credit": book.own_credit and credit_document(book.own_credit),
    }
    head = {"format_version": 3, "name": book.name, "recovery": book.recovery}
    return head | {name: section for name, section in sections.items() if section}


def values_digest(values: Floats) -> str:
    """What identifies simulated values, whatever file they came from."""
    return hashlib.sha256(np.ascontiguousarray(values.T, "<f8").data).hexdigest()


def case_document(book: Case) -> dict[str, Any]:
    """Everything that the CVA depends on, in the structure of a case file."""
    head = {"format_version": 1, "name": book.name, "recovery": float(book.recovery)}
    market = book.market
    flows = {} if book.flows_on_date == "included" else {"flows_on_date": book.flows_on_date}
    document = head | {
        "correlation": [list(row) for row in market.correlation],
        "exposure": _dates(book) | flows,
        "discount": _discount(market.discount),
        "credit": credit_document(book.credit),
        "assets": [_asset(asset) for asset in market.assets],
        "trades": [_trade(trade, market) for trade in book.trades],
    }
    additions = _additions(book)
    if book.has_automatic_dates or market.forwarding or any(map(_is_format_3, book.trades)):
        return document | additions | {"format_version": 3}
    is_first_format = (
        not (additions or flows)
        and isinstance(book.credit, CreditQuotes)
        and book.credit.convention == "paper"
        and all(type(trade) is Trade for trade in book.trades)
    )
    return document if is_first_format else document | additions | {"format_version": 2}


def _is_format_3(value: Any) -> bool:
    if type(value) not in (Swap, Swaption, Schedule):
        return type(value) is Leg
    return isinstance(getattr(value, "current_fixing", None), tuple) or any(
        field.metadata == FORMAT_3 or _is_format_3(getattr(value, field.name))
        for field in written_fields(value)
    )


def _dates(case: Case) -> dict[str, Any]:
    """Automatic dates are written as they were asked for, so that no choice changes the hash."""
    if not isinstance(case.dates, AutomaticDates):
        return {"dates": list(case.dates)}
    return {"dates": "auto"} | ({"horizon": case.dates.horizon} if case.dates.horizon else {})


def _additions(case: Case) -> dict[str, Any]:
    market = case.market
    sections = {
        "currency": market.currency,
        "rates": _plain(market.rates),
        "currencies": [_currency(currency) for currency in market.currencies],
        "forwarding": {
            each.name: _discount(each.curve)
            | ({"currency": each.currency} if each.currency else {})
            for each in market.forwarding
        },
        "correlations": _plain(market.correlations),
        "own_credit": case.own_credit and credit_document(case.own_credit),
        "collateral": _plain(case.collateral),
        "wrong_way": _plain(case.wrong_way),
    }
    return {name: section for name, section in sections.items() if section}


def _discount(curve: DiscountCurve) -> dict[str, Any]:
    return {
        "zero_rates": _pairs(curve.times, curve.zero_rates),
        "extrapolate": bool(curve.extrapolate),
    }


def _volatility(curve: VolatilityCurve) -> dict[str, Any]:
    return {
        "implied": _pairs(curve.expiries, curve.implied),
        "extrapolate": bool(curve.extrapolate),
    }


def _asset(asset: Asset) -> dict[str, Any]:
    return {
        "name": asset.name,
        "spot": float(asset.spot),
        "dividend_yield": float(asset.dividend_yield),
        "volatility": _volatility(asset.volatility),
    }


def _currency(currency: Currency) -> dict[str, Any]:
    return {
        "name": currency.name,
        "spot": float(currency.spot),
        "volatility": _volatility(currency.volatility),
        "discount": _discount(currency.discount),
        **({"rates": _plain(currency.rates)} if currency.rates else {}),
    }


def _trade(trade: Instrument, market: Market) -> dict[str, Any]:
    # A subclass is the user's own, and may be valued otherwise.
    if type(trade) is Trade or type(trade) is Digital:
        order = ("asset", "type", "position", "multiplier", "strike", "maturity")
        return {name: _plain(getattr(trade, name)) for name in order}
    if type(trade) is Swap or type(trade) is Swaption or type(trade) is Leg:
        return {"type": trade.type, **_plain(trade)}
    return own_trade_document(trade, market)


def _plain(value: Any) -> Any:
    """A dataclass as the fields that it sets, with every number a float so that 1 hashes as 1.0."""
    if is_dataclass(value):
        values = {field.name: getattr(value, field.name) for field in written_fields(value)}
        return {name: _plain(each) for name, each in values.items() if each is not None}
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else value


def _pairs(times: Iterable[float], values: Iterable[float]) -> list[list[float]]:
    return [[time, value] for time, value in zip(times, values, strict=True)]
