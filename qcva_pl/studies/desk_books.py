"""Seeded random books of swaps, swaptions and FX, for ``random_case``."""

from dataclasses import replace

import numpy as np

from qcva_pl.finance import (
    Asset,
    Collateral,
    Currency,
    DiscountCurve,
    FlatHazard,
    HullWhite,
    Instrument,
    Market,
    Swap,
    Swaption,
    Trade,
    VolatilityCurve,
    WrongWay,
)
from qcva_pl.finance.case import FLOWS_ON_DATE, Case
from qcva_pl.finance.trades import POSITIONS, SIDES, TYPES

DESK_KINDS = ("swaps", "fx", "collateral", "wrong-way")
_NOTIONAL = 1e6


def desk_case(seed: int, kind: str, assets: int, trades: int | None, dates: int | None) -> Case:
    """Swaps in one currency, or with FX in two or three. The last two kinds may be either."""
    rng = np.random.default_rng([seed, DESK_KINDS.index(kind)])
    has_fx = kind == "fx" or (kind != "swaps" and rng.random() < 0.5)
    market = _market(rng, assets, int(rng.integers(1, 3)) if has_fx else 0)
    count, horizon = dates or int(rng.choice([8, 12, 20, 40])), float(rng.choice([2, 5, 10]))
    exposure_dates = horizon * np.arange(1, count + 1) / count

    book: list[Instrument] = []
    names = list(market.underlyings)
    for number in range(trades or len(names) + int(rng.integers(1, 6))):
        # The first trade outlives the last date, so that the book has exposure on every date.
        maturity = horizon * (rng.uniform(1.05, 1.2) if number == 0 else rng.uniform(0.4, 1.2))
        if 0 < number <= len(names) or (number and names and rng.random() < 0.3):
            book.append(_option_or_forward(rng, market, names[number % len(names)], maturity))
        else:
            book.append(_rate_trade(rng, market, maturity, may_be_option=number > 0))

    credit, own_credit = (FlatHazard(rng.uniform(0.003, 0.05), 0.4) for _ in range(2))
    flows_on_date = str(rng.choice(FLOWS_ON_DATE))
    collateral = wrong_way = None
    if kind == "collateral":
        threshold, own = rng.choice([0, 1]) * rng.uniform(0, 0.04 * _NOTIONAL, 2)
        collateral = Collateral(threshold, own, rng.uniform(5, 20) / 260)
    if kind == "wrong-way":
        wrong_way = WrongWay(str(rng.choice(market.factors)), rng.uniform(-0.7, 0.7))
    return Case(
        market,
        tuple(book),
        credit,
        0.4,
        tuple(exposure_dates),
        f"{kind} {seed}",
        flows_on_date=flows_on_date,
        collateral=collateral,
        wrong_way=wrong_way,
        own_credit=own_credit,
    )


def _market(rng: np.random.Generator, assets: int, currencies: int) -> Market:
    def curve() -> DiscountCurve:
        short = rng.uniform(-0.01, 0.05)
        return DiscountCurve((1.0, 10.0), (short, short + rng.uniform(-0.005, 0.015)), True)

    def rates() -> HullWhite:
        return HullWhite(rng.choice([0.0, 0.01, 0.03, 0.1]), rng.uniform(0.005, 0.015))

    def volatility(low: float, high: float) -> VolatilityCurve:
        return VolatilityCurve.flat(rng.uniform(low, high))

    shares = [Asset(f"A{j + 1}", 100.0, volatility(0.15, 0.4), 0.02) for j in range(assets)]
    foreign = [
        Currency(name, rng.uniform(0.7, 1.3), volatility(0.06, 0.16), curve(), rates())
        for name in ("USD", "GBP")[:currencies]
    ]
    market = Market(tuple(shares), (), curve(), "EUR", rates(), tuple(foreign))
    names = market.factors
    loadings = np.hstack([rng.standard_normal((len(names), 2)), np.eye(len(names))])
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    pairs = zip(*np.triu_indices(len(names), 1), strict=True)
    return replace(
        market,
        correlations=tuple((names[i], names[j], loadings[i] @ loadings[j]) for i, j in pairs),
    )


def _rate_trade(
    rng: np.random.Generator, market: Market, maturity: float, may_be_option: bool
) -> Swap | Swaption:
    """A swap that is running, starts today or starts later, or a swaption, near the money."""
    currency = str(rng.choice([str(market.currency), *(each.name for each in market.currencies)]))
    forward = float(-np.log(market.curve(currency)(maturity)) / maturity)
    start = float(rng.choice([-rng.uniform(0.01, 2), 0.0, rng.uniform(0.1, 0.5) * maturity]))
    terms = (
        str(rng.choice(SIDES)),
        _NOTIONAL * rng.uniform(0.5, 2),
        forward + rng.uniform(-0.005, 0.005),
        start,
        maturity,
        float(rng.choice([0.5, 1.0])),
        float(rng.choice([0.25, 0.5])),
        currency,
    )
    if start > 0 and may_be_option and rng.random() < 0.6:
        return Swaption(*terms, position=str(rng.choice(POSITIONS)))
    return Swap(*terms, current_fixing=forward if start < 0 else None)


def _option_or_forward(
    rng: np.random.Generator, market: Market, name: str, maturity: float
) -> Trade:
    forward = float(market.forward(name, maturity))
    strike, size = forward * rng.uniform(0.9, 1.1), _NOTIONAL * rng.uniform(0.2, 1) / forward
    return Trade(name, str(rng.choice(TYPES)), strike, maturity, str(rng.choice(POSITIONS)), size)
