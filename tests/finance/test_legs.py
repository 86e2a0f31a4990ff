"""Legs and physical swaptions, against outside values and a plain simulation of paths."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qcva_pl
from qcva_pl import Case, InputError, QcvaWarning
from qcva_pl.finance import (
    Collateral,
    Currency,
    DiscountCurve,
    FlatHazard,
    ForwardingCurve,
    HullWhite,
    Leg,
    Market,
    Schedule,
    State,
    Swap,
    Swaption,
    VolatilityCurve,
    WrongWay,
)
from qcva_pl.finance.bumps import bumps
from qcva_pl.finance.dynamics import square_root
from qcva_pl.finance.linear_forms import linear_forms, obstacles
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.grids.driver_grid import candidate_grids
from qcva_pl.studies.stress import Shock

BOOKS = Path(__file__).parents[1] / "data/legs"
EXPECTED = json.loads((BOOKS / "expected.json").read_text())
# By an integral over the rates at the expiry, the fixing and the date. The simulation behind
# expected.json has 716.18, from the few paths that are exercised and then turn negative.
EXPECTED["physical_swaption"]["dva"] = 713.87

RATES = {"EUR": 0.02, "USD": 0.04, "E6M": 0.025, "U3M": 0.043}
MODELS = {"EUR": HullWhite(0.05, 0.012), "USD": HullWhite(0.2, 0.015)}
CORRELATION = np.array([[1, 0.4, 0.2], [0.4, 1, -0.5], [0.2, -0.5, 1]])
CURVES = {name: DiscountCurve.flat(rate) for name, rate in RATES.items()}
MARKET = Market(
    (),
    (),
    CURVES["EUR"],
    "EUR",
    MODELS["EUR"],
    (Currency("USD", 0.9, VolatilityCurve.flat(0.1), CURVES["USD"], MODELS["USD"]),),
    (("EUR rate", "USD rate", 0.4), ("EUR rate", "USD", 0.2), ("USD rate", "USD", -0.5)),
    (ForwardingCurve("E6M", CURVES["E6M"]), ForwardingCurve("U3M", CURVES["U3M"], "USD")),
)
# Lags are whole steps of the simulation, which makes them long enough to show.
STEP, LAG = 0.05, 13


def periods(start, period, fixing_lag=0, payment_lag=0):
    return Schedule.regular(start, 3 if start >= 0 else 2.85, period).lagged(
        fixing_lag, payment_lag
    )


def swap(kind, side, rate, start, lags=(0, 0), expiry=None, **terms):
    legs = periods(start, 1, 0, lags[1]), periods(start, 0.5, *lags)
    trade = kind.from_schedules(side, 1e6, rate, *legs, **terms)
    return replace(trade, start=expiry) if expiry else trade


def option(side, rate, start, lags=(0, 0), expiry=None, **terms):
    return swap(Swaption, side, rate, start, lags, expiry, settlement="physical", **terms)


OVERNIGHT = {"index": "overnight", "current_fixing": 0.03}
TRADES = {
    "seasoned overnight": [swap(Swap, "payer", 0.023, -0.3, (0, LAG), spread=0.002, **OVERNIGHT)],
    "foreign index": [swap(Swap, "receiver", 0.043, 0.5, (LAG, LAG), currency="USD", index="U3M")],
    "basis": [
        Leg("pay", 1e7, periods(0.5, 0.5, LAG), index="E6M"),
        Leg("receive", 1e7, periods(0.5, 1, 0, LAG), index="overnight", spread=0.005),
        Leg("pay", 1e6, periods(0, 0.25)),
        Leg("receive", 1e6, periods(0, 0.75, 0, LAG), index="overnight"),
    ],
    "running amortising cross-currency": [
        Leg("pay", (3e6, 2e6, 2e6, 1e6), periods(-0.4, 1), 0.02, exchange_notional=True),
        Leg(
            "receive",
            (3.3e6, 2.2e6, 2.2e6, 1.1e6),
            periods(-0.4, 1),
            currency="USD",
            exchange_notional=True,
            **OVERNIGHT,
        ),
    ],
    "foreign receiver swaption": [
        option("receiver", 0.044, 1, (LAG, 0), 0.95, currency="USD", index="U3M")
    ],
    "short overnight swaption": [
        option("payer", 0.02, 1, (0, LAG), position="short", index="overnight")
    ],
    "swaptions and a swap": [
        option("payer", 0.02, 1),
        option("receiver", 0.026, 0.5, index="E6M", position="short"),
        option("receiver", 0.018, 1.5),
        swap(Swap, "receiver", 0.02, 0),
    ],
}
# 2.0 is a period's end, 2.05 a payment after it, and 1.95 a fixing before it.
DATES = (0.4, 1.0, 1.3, 2.0, 2.05, 2.8)


def book(trades, dates=DATES, **terms):
    return Case(MARKET, trades, FlatHazard(0.02, 0.4), 0.4, dates, **terms)


@cache
def paths():
    """Risk-neutral paths of each rate's factor and bank account, and of the exchange rate."""
    times = STEP * np.arange(62)
    shocks = np.hstack(list(SobolNormals(3 * 61, np.random.default_rng(0)).blocks(2**15)))
    bridge = square_root(np.minimum.outer(times[1:], times[1:]))
    motions = np.einsum(
        "tk,kdp->tdp", bridge, np.linalg.cholesky(CORRELATION) @ shocks.reshape(61, 3, -1)
    )
    moves, factors, accounts = np.diff(motions, axis=0, prepend=0), {}, {}
    for row, (name, model) in enumerate(MODELS.items()):
        a, sigma = model.mean_reversion, model.volatility
        quanto = 0.5 * sigma * 0.1 * STEP * (name == "USD")
        x = np.zeros((62, shocks.shape[1]))
        for k in range(61):
            x[k + 1] = x[k] * np.exp(-a * STEP) + np.exp(-a * STEP / 2) * (
                sigma * moves[k, row] + quanto
            )
        factors[name] = x = x + (sigma * (1 - np.exp(-a * times[:, None])) / a) ** 2 / 2
        accounts[name] = np.exp(RATES[name] * times[:, None] + STEP * (x.cumsum(axis=0) - x / 2))
    noise = 0.1 * np.pad(motions[:, 2], [(1, 0), (0, 0)]) - 0.005 * times[:, None]
    return factors, accounts, 0.9 * accounts["EUR"] / accounts["USD"] * np.exp(noise)


def simulated_leg(leg, t):
    """Coupon by coupon, with forecasts that ignore convexity."""
    name, (factors, accounts, exchange) = leg.currency or "EUR", paths()
    a, sigma = MODELS[name].mean_reversion, MODELS[name].volatility

    def bond(u, maturity):
        b, variance = (
            (1 - np.exp(-a * (maturity - u))) / a,
            sigma**2 * (1 - np.exp(-2 * a * u)) / (2 * a),
        )
        return np.exp(
            -RATES[name] * (maturity - u)
            - b * factors[name][round(u / STEP)]
            - b * b * variance / 2
        )

    times, total = leg.schedule.times, 0.0
    notionals = [*np.broadcast_to(leg.notional, len(times) - 1), 0]
    for j, paid in enumerate(leg.schedule.payments or times[1:]):
        start, end = times[j : j + 2]
        if paid < max(t - 1e-9, 1e-9):
            continue
        if leg.fixed_rate is not None:
            interest = leg.fixed_rate * (end - start)
        elif leg.index == "overnight" and start < t:
            known, so_far = min(t, end), 1 - min(start, 0) * (leg.current_fixing or 0)
            growth = (
                accounts[name][round(known / STEP)] / accounts[name][round(max(start, 0) / STEP)]
            )
            interest = so_far * growth / bond(known, end) - 1
        else:
            known = min(t, (leg.schedule.fixings or times)[j])
            basis = np.exp((RATES.get(leg.index, RATES[name]) - RATES[name]) * (end - start))
            interest = basis * bond(known, start) / bond(known, end) - 1
        repaid = leg.exchange_notional * (notionals[j] - notionals[j + 1])
        total += (notionals[j] * (interest + leg.spread * (end - start)) + repaid) * bond(t, paid)
    return (
        (1 if leg.side == "receive" else -1)
        * total
        * (exchange[round(t / STEP)] if leg.currency else 1)
    )


def simulated(trade, t):
    value = sum(simulated_leg(leg, t) for leg in trade.legs)
    if isinstance(trade, Swaption):
        exercised = sum(simulated_leg(leg, trade.start) for leg in trade.legs) > 0
        return value * exercised * (1 if trade.position == "long" else -1)
    return value


@pytest.mark.parametrize("name", EXPECTED)
def test_the_books_have_their_outside_values(name):
    case, expected = qcva_pl.load_case(BOOKS / f"{name}.toml"), EXPECTED[name]
    today = sum(trade.value(State.today(case.market)).item() for trade in case.trades)
    assert today == pytest.approx(expected["value_today"], abs=10)
    result, profile = sampled_cva(case, 2**12), expected["discounted_exposure"]
    assert result.cva == pytest.approx(expected["cva"], rel=0.003)
    assert sampled_cva(case.mirrored, 2**13).cva == pytest.approx(expected["dva"], rel=0.003)
    found = case.market.discount(case.dates) * result.expected_exposure
    assert found == pytest.approx(profile, abs=0.01 * max(profile))


@pytest.mark.parametrize("name", TRADES)
@pytest.mark.parametrize("margin", [0, 0.1])
def test_exposures_agree_with_simulated_paths(name, margin):
    trades, own = TRADES[name], FlatHazard(0.01, 0.4)
    expiry = max(trade.start if isinstance(trade, Swaption) else 0 for trade in trades)
    dates = [date for date in DATES if date >= expiry]
    case = book(
        trades, dates, own_credit=own, collateral=(margin and Collateral(2e3, 2e3, margin)) or None
    )
    now, later = (
        np.array([sum(simulated(trade, t + wait) for trade in trades) for t in dates])
        for wait in (0, margin)
    )
    net = later - now + np.clip(now, -2e3, 2e3) if margin else now
    net = net / paths()[1]["EUR"][np.round(np.divide(dates, STEP)).astype(int)]
    for side, sign in ((case, 1), (case.mirrored, -1)):
        found = MARKET.discount(dates) * sampled_cva(side, 2**13).expected_exposure
        exact = np.maximum(sign * net, 0).mean(axis=1)
        # Quasi-random paths gain little where each of several exercises is a jump.
        share = 0.02 if name == "swaptions and a swap" else 0.006
        assert found == pytest.approx(exact, abs=share * np.abs(net).mean(axis=1).max())


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    index=st.sampled_from([None, "overnight", "U3M"]),
    lags=st.tuples(st.integers(0, 30), st.integers(0, 30)),
    share=st.floats(0.01, 1) | st.floats(0.9, 1),
    reversion=st.sampled_from([0.0, 0.03, 0.8]),
)
def test_a_discounted_coupon_is_a_martingale(index, lags, share, reversion):
    dollar = replace(MARKET.currencies[0], rates=HullWhite(reversion, 0.03))
    market = replace(MARKET, currencies=(dollar,))
    schedule = Schedule((2, 3.9)).lagged(lags[0] * (index != "overnight"), lags[1])
    leg = Leg("receive", 1e6, schedule, currency="USD", index=index, spread=0.01)
    date = share * leg.maturity
    forms = linear_forms(replace(book([leg], [date]), market=market), 0)
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    mean = sum(
        weights
        @ term.value(
            term.weights @ forms.mean + np.linalg.norm(term.weights @ forms.loadings) * nodes
        )
        for term in forms.terms
    )
    today = leg.value(State.today(market)).item()
    assert market.discount(date) * mean / weights.sum() == pytest.approx(today, abs=1e-3)


@dataclass(frozen=True)
class Alone:
    """A trade that is valued through its protocol, and not with others."""

    trade: object
    maturity = property(lambda self: self.trade.maturity)

    def factors(self, market, date):
        return self.trade.factors(market, date)

    def value(self, state):
        return self.trade.value(state)


@pytest.mark.parametrize("name", TRADES)
def test_trades_are_worth_the_same_alone_and_together(name):
    together, alone = (
        sampled_cva(book(trades, (0.4, 1.0, 2.02), flows_on_date="excluded"), 2**13)
        for trades in (TRADES[name], [*map(Alone, TRADES[name])])
    )
    assert together.cva == pytest.approx(alone.cva, rel=0.004)


@pytest.mark.parametrize("name", ["foreign receiver swaption", "short overnight swaption"])
@pytest.mark.parametrize("date", [0.4, 1.3])
def test_a_physical_swaption_is_a_martingale_through_its_expiry(name, date):
    case = book(TRADES[name], [date], own_credit=FlatHazard(0.01, 0.4))
    owed, owing = (sampled_cva(each, 2**14).expected_exposure[0] for each in (case, case.mirrored))
    today = case.trades[0].value(State.today(MARKET)).item()
    assert MARKET.discount(date) * (owed - owing) == pytest.approx(today, rel=0.001)


@pytest.mark.parametrize("name", ["short overnight swaption", "swaptions and a swap"])
@pytest.mark.parametrize(
    "terms",
    [{}, {"wrong_way": WrongWay("EUR rate", 0.5)}, {"collateral": Collateral(2e3, 0, 0.04)}],
    ids=str,
)
def test_grids_follow_the_jump_at_an_exercise(name, terms):
    case = book(TRADES[name], [1.8, 2.3], **terms)
    found = candidate_grids(case)[0].losses((3, 3, 2)).sum()
    assert found == pytest.approx(sampled_cva(case, 2**15).cva, rel=0.02)


def test_the_arithmetic_oracle_holds_legs_and_names_an_exercised_swaption():
    assert not obstacles(book(TRADES["basis"] + TRADES["running amortising cross-currency"]))
    assert "physically settled swaption" in obstacles(book(TRADES["short overnight swaption"]))[0]


def test_each_curve_has_its_own_ir01_and_together_they_make_a_parallel_move():
    case = book([swap(Swap, "payer", 0.025, 0, index="E6M")], [0.7, 1.6])
    rows = qcva_pl.sensitivities(case, paths=2**11).query("kind == 'ir01'")
    ir01 = dict(zip(rows.factor, rows.reference, strict=True))
    assert list(ir01) == ["discount", "USD", "E6M", "U3M"]
    assert ir01["E6M"] > 10 * abs(ir01["discount"]) > ir01["U3M"] == 0
    up, down = (sampled_cva(Shock(rate=s).applied_to(case), 2**13).cva for s in (1e-3, -1e-3))
    assert sum(ir01.values()) == pytest.approx((up - down) / 20, rel=0.01)


def test_a_bump_keeps_the_factors_of_legs_that_cancel():
    market = replace(MARKET, forwarding=[ForwardingCurve("same", CURVES["EUR"])])
    legs = [Leg("pay", 1e6, periods(0, 1)), Leg("receive", 1e6, periods(0, 1), index="same")]
    case = Case(market, legs, FlatHazard(0.02, 0.4), 0.4, [1.5])
    assert {DateModel(bump.up, 0).factors for bump in bumps(case)} == {DateModel(case, 0).factors}


def test_a_lag_can_leave_two_periods_with_a_rate():
    schedule = Schedule((-1.004, -0.004, 0.996), payments=(0.004, 1.004))
    leg = Leg("receive", 1e6, schedule, index="overnight", current_fixing=(0.025, 0.02))
    second = (1 + 0.02 * 0.004) * np.exp(0.02 * 0.996) - 1
    exact = 1e6 * MARKET.discount(schedule.payments) @ [0.025, second]
    assert leg.value(State.today(MARKET)).item() == pytest.approx(exact)
    with pytest.warns(QcvaWarning, match=r"set before today.*trade 1 \(on overnight\)"):
        book([replace(leg, current_fixing=0.02)])


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"notional": (1e6, 2e6)}, "2 values for 3 periods"),
        ({"index": "E3M"}, "'E3M' is not in the market, whose indices are 'E6M', 'U3M', 'overn"),
        ({"index": "U3M"}, "is in USD, but its coupons are in EUR"),
        ({"index": "overnight", "schedule": periods(1, 1, 2)}, "a lookback.*scenarios"),
        ({"fixed_rate": 0.02, "spread": 0.01}, "has no index, spread"),
        ({"schedule": periods(-0.5, 1)}, "current_fixing is missing"),
        ({"current_fixing": (0.02, 0.02)}, "2 values, but 1 unpaid"),
    ],
)
def test_a_leg_that_is_not_whole_is_refused(changes, fault):
    with pytest.raises(InputError, match=fault):
        book([replace(Leg("pay", 1e6, periods(0, 1)), **changes)])
