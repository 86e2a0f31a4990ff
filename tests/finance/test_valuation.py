from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl import Case
from qcva_pl.finance import Asset, DiscountCurve, FlatHazard, Market, Trade, VolatilityCurve
from qcva_pl.finance.model import DateModel
from tests.finance.books import flat_case
from tests.notices import coarse_dates

pytestmark = coarse_dates

TRADES = st.builds(
    Trade,
    asset=st.just("A"),
    type=st.sampled_from(["call", "put", "forward"]),
    strike=st.floats(40, 250),
    maturity=st.floats(0.1, 3),
    position=st.sampled_from(["long", "short"]),
    multiplier=st.floats(0.5, 5),
)
MARKET = flat_case([Trade("A", "call", 100, 1.0)]).market
PRICES = np.array([0.01, 60, 99, 100, 140, 5000])


def value(trades, date, market=MARKET):
    case = Case(market, trades, FlatHazard(0.02), 0.4, [date])
    return DateModel(case, 0).legs(np.log([PRICES]))[0]


@pytest.mark.parametrize(("kind", "payoff"), [("call", ql.Option.Call), ("put", ql.Option.Put)])
def test_option_prices_match_quantlib_on_sloping_curves(kind, payoff):
    asset = Asset("A", 100.0, VolatilityCurve((1.0, 3.0), (0.3, 0.25)), dividend_yield=0.04)
    market = Market((asset,), ((1.0,),), DiscountCurve((1.0, 3.0), (-0.01, 0.02)))
    found = value([Trade("A", kind, 105, 3.0, "short", 2)], 1.0, market)

    # Seen from one year on, two years remain, at the forward rate and the forward volatility.
    today, days = ql.Date(1, 1, 2027), ql.Actual365Fixed()
    rate, volatility = (3 * 0.02 + 0.01) / 2, ((3 * 0.25**2 - 0.3**2) / 2) ** 0.5
    spot = ql.SimpleQuote(100.0)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (0.04, rate)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.TARGET(), volatility, days)),
    )
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(payoff, 105), ql.EuropeanExercise(today + 730)
        )
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        for price, ours in zip(PRICES, found, strict=True):
            spot.setValue(price)
            assert ours == pytest.approx(-2 * option.NPV(), abs=1e-9)


@given(TRADES)
def test_a_call_less_a_put_is_a_forward(trade):
    call, put, forward = (
        value([replace(trade, type=kind)], 0.5) for kind in ("call", "put", "forward")
    )
    assert call - put == pytest.approx(forward, abs=1e-9)


@given(st.lists(TRADES, min_size=3, max_size=10), st.floats(0.05, 2))
def test_a_book_is_worth_the_sum_of_its_trades(trades, date):
    singly = sum(value([trade], date) for trade in trades)
    assert value(trades, date) == pytest.approx(singly, abs=1e-4)


def test_a_trade_pays_off_on_its_maturity_and_is_gone_after_it():
    trades = [Trade("A", "call", 100, 0.3)]
    assert value(trades, 0.1 + 0.2) == pytest.approx(np.maximum(PRICES - 100, 0), abs=1e-9)
    assert not value(trades, 0.3001).any()
