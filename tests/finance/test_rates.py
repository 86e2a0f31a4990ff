"""Swaps, swaptions and options under Hull–White rates, against QuantLib and against theory."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from qcva_pl import Case, QcvaWarning
from qcva_pl.finance import (
    Asset,
    Collateral,
    Currency,
    Digital,
    DiscountCurve,
    FlatHazard,
    HullWhite,
    Market,
    Schedule,
    State,
    Swap,
    Swaption,
    Trade,
    VolatilityCurve,
)
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.finance.plausibility import derived_cases
from qcva_pl.finance.sobol import SobolNormals

TODAY, DAYS = ql.Date(15, 1, 2027), ql.Actual365Fixed()
CURVE = DiscountCurve((1.0, 5.0, 40.0), (-0.005, 0.015, 0.03))
CREDIT = FlatHazard(0.02, 0.4)


def market(reversion=0.05):
    volatility = VolatilityCurve((1.5, 4.0), (0.15, 0.12), extrapolate=True)
    usd = Currency("USD", 0.9, volatility, DiscountCurve.flat(0.04), HullWhite(reversion, 0.015))
    pairs = [("EUR rate", "USD rate", 0.5), ("USD rate", "USD", -0.4), ("EUR rate", "USD", 0.2)]
    share = Asset("A", 100.0, VolatilityCurve.flat(0.2), 0.01)
    rates = HullWhite(reversion, 0.012)
    return Market((share,), (), CURVE, "EUR", rates, (usd,), [*pairs, ("A", "EUR rate", 0.4)])


def price(trade, where=None):
    return trade.value(State.today(where or market())).item()


def years(day):
    return DAYS.yearFraction(TODAY, day)


@pytest.fixture
def curve():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        days = [TODAY + round(365 * time) for time in (0, *CURVE.times)]
        factors = CURVE([0, *CURVE.times]).tolist()
        yield ql.YieldTermStructureHandle(ql.DiscountCurve(days, factors, DAYS))
    ql.IndexManager.instance().clearHistories()


def quantlib_swap(curve, start, side, rate):
    """A seven-year swap on real dates, and our schedules for it."""
    calendar, rule = ql.TARGET(), ql.ModifiedFollowing
    legs = [
        ql.MakeSchedule(
            start, start + ql.Period("7Y"), ql.Period(p), calendar=calendar, convention=rule
        )
        for p in ("1Y", "6M")
    ]
    counts = ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual360()
    index = ql.IborIndex(
        "own", ql.Period("6M"), 0, ql.EURCurrency(), calendar, rule, False, counts[1], curve
    )
    kind = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
    swap = ql.VanillaSwap(kind, 1e6, legs[0], rate, counts[0], legs[1], index, 0.0, counts[1])
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    schedules = [
        Schedule([years(day) for day in leg], list(map(count.yearFraction, leg, list(leg)[1:])))
        for leg, count in zip(legs, counts, strict=True)
    ]
    return swap, index, schedules


@pytest.mark.parametrize("start", [0, 731, -45], ids=["spot", "forward", "running"])
def test_a_swap_has_quantlibs_price_today(curve, start):
    swap, index, schedules = quantlib_swap(curve, TODAY + start, "receiver", 0.02)
    fixing = 0.031 if start < 0 else None
    if fixing:
        index.addFixing(swap.startDate(), fixing)
    ours = Swap.from_schedules("receiver", 1e6, 0.02, *schedules, current_fixing=fixing)
    assert price(ours) == pytest.approx(swap.NPV(), abs=1e-4)


@pytest.mark.parametrize("side", ["payer", "receiver"])
@pytest.mark.parametrize("reversion", [0.0, 0.05, 1.0])
def test_a_swaption_has_jamshidians_price(curve, side, reversion):
    swap, _, schedules = quantlib_swap(curve, TODAY + 731, side, 0.025)
    option = ql.Swaption(swap, ql.EuropeanExercise(swap.startDate()))
    # QuantLib's model needs some mean reversion.
    model = ql.HullWhite(curve, reversion or 1e-9, 0.012)
    option.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    ours = Swaption.from_schedules(side, 1e6, 0.025, *schedules)
    assert price(ours, market(reversion)) == pytest.approx(option.NPV(), rel=2e-5)


def test_an_equity_option_has_quantlibs_price_under_stochastic_rates(curve):
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100.0)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.01, DAYS)),
        curve,
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.TARGET(), 0.2, DAYS)),
    )
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Put, 110), ql.EuropeanExercise(TODAY + 3650)
    option = ql.VanillaOption(payoff, exercise)
    model = ql.HullWhite(curve, 0.05, 0.012)
    option.setPricingEngine(ql.AnalyticBSMHullWhiteEngine(0.4, process, model))
    assert price(Trade("A", "put", 110, 10.0)) == pytest.approx(option.NPV(), rel=1e-9)


@pytest.mark.parametrize("reversion", [0.0, 0.05])
def test_a_swaps_exposure_on_its_coupon_dates_is_a_strip_of_swaptions(reversion):
    where, dates = market(reversion), (1.0, 3.0, 5.0)
    case = Case(where, [Swap("payer", 1e6, 0.02, 0, 8, 1, 0.5)], CREDIT, 0.4, dates)
    found = sampled_cva(replace(case, flows_on_date="excluded"), paths=2**14)
    strip = [price(Swaption("payer", 1e6, 0.02, date, 8, 1, 0.5), where) for date in dates]
    assert found.expected_exposure * CURVE(dates) == pytest.approx(strip, rel=3e-4)


@derived_cases()
def model_on(date, where, trades, **terms):
    """These books have small notionals and long coupons on purpose, so their doubts go unsaid."""
    return DateModel(Case(where, trades, CREDIT, 0.4, [date], **terms), 0)


def factor_sample(model, points=2**14):
    z = np.hstack(list(SobolNormals(model.size, np.random.default_rng(0)).blocks(points)))
    return model.mean[:, None] + model.loadings @ z


# None pays before five years, so that each is a martingale until then.
UNPAID = [
    Swap("payer", 100, 0.02, 4.5, 9.5, 1, 1),
    Swap("receiver", 100, 0.05, -0.5, 5.5, 6, 6, "USD", current_fixing=0.03),
    Swap("receiver", 100, 0.05, 0.5, 6.5, 6, 6, "USD"),
    Swaption("payer", 100, 0.02, 5, 15, 1, 0.5),
    Swaption("receiver", 100, 0.04, 5, 10, 1, 0.5, "USD", position="short"),
    Trade("USD", "forward", 0.8, 7, multiplier=100),
    Trade("USD", "call", 0.8, 7, multiplier=100),
    Trade("A", "put", 100, 6),
    Trade("A", "forward", 100, 6, "short"),
    Digital("USD", "digital_put", 0.8, 6, multiplier=30),
]


@pytest.mark.parametrize("trade", UNPAID, ids=lambda trade: trade.type)
@settings(max_examples=6)
@given(date=st.floats(0.05, 5), reversion=st.sampled_from([0.0, 0.05, 2.0]))
def test_discounted_values_are_martingales(trade, date, reversion):
    where = market(reversion)
    model = model_on(date, where, [trade])
    values = model.legs(factor_sample(model))[0]
    assert CURVE(date) * values.mean() == pytest.approx(
        price(trade, where), abs=1e-3 * values.std()
    )


def test_a_value_grows_at_the_short_rate_over_the_margin_period():
    forward = Trade("USD", "forward", 0.0, 7, multiplier=100)
    model = model_on(3.0, market(), [forward], collateral=Collateral(0, 1e15, 1.0))
    values = factor_sample(model, 2**16)
    change, called = model.legs(values)
    rate = dict(zip(model.factors, values, strict=True))
    bond = State(market(), 3.0, rate).discount(4.0)
    # The rate's own surprise within the year adds 0.004% to this, by its convexity.
    assert np.mean((called + change) * bond) == pytest.approx(called.mean(), rel=2e-4)


@dataclass(frozen=True)
class Alone:
    """Hides a built-in trade, so that it is valued through its protocol."""

    trade: object

    @property
    def maturity(self):
        return self.trade.maturity

    def factors(self, market, date):
        return self.trade.factors(market, date)

    def value(self, state):
        return self.trade.value(state)


@pytest.mark.parametrize("flows", ["included", "excluded"])
@pytest.mark.parametrize("date", [0.25, 5.0, 5.2, 6.5])
def test_trades_in_bulk_are_worth_what_they_are_one_by_one(date, flows):
    book = [*UNPAID, Swap("payer", 100, 0.03, 0, 30, 0.5, 0.5)]
    bulk, alone = (
        model_on(date, market(0.0), trades, flows_on_date=flows)
        for trades in (book, list(map(Alone, book)))
    )
    values = factor_sample(alone, 1024)
    same = values[[alone.factors.index(factor) for factor in bulk.factors]]
    assert bulk.legs(same) == pytest.approx(alone.legs(values), rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("collateral", [None, Collateral(margin_period=0.04)])
def test_many_fixings_in_one_factor_give_the_value_of_their_own(collateral):
    book = [
        Swap("receiver" if j % 3 else "payer", 100, 0.04, j / 13, 4 + j / 13, 1, 1, "USD")
        for j in range(12)
    ]
    pooled, exact = (
        model_on(3.5, market(), trades, collateral=collateral)
        for trades in (book, list(map(Alone, book)))
    )
    assert pooled.size <= 8 < 12 < exact.size
    values = dict(zip(exact.factors, sample := factor_sample(exact, 4096), strict=True))
    same = [
        values[factor] if factor in values
        else factor.weights @ np.array([values[factor.name, time] for time in factor.times])
        for factor in pooled.factors
    ]  # fmt: skip
    truth, found = exact.legs(sample), pooled.legs(np.array(same))
    assert (found - truth).std() < 0.01 * truth.std()
    assert pooled.exposure(np.array(same)).mean() == pytest.approx(
        exact.exposure(sample).mean(), rel=3e-4
    )
    assert np.mean(same, axis=1) == pytest.approx(pooled.mean, abs=1e-4)
    assert np.std(same, axis=1) == pytest.approx(pooled.deviations, rel=0.01)


def test_a_swap_under_deterministic_rates_has_a_certain_exposure():
    swap = Swap("payer", 1e6, 0.0, 0, 2, 1, 1)
    with pytest.warns(QcvaWarning, match="rates do not move"):
        case = Case(Market((), (), DiscountCurve.flat(0.05)), [swap], CREDIT, 0.4, [1.5])
    coupon = 1e6 * np.expm1(0.05) * np.exp(-0.05 * 0.5)
    assert sampled_cva(case).expected_exposure == pytest.approx([coupon])
