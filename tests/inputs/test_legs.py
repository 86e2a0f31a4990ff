"""Indices, spreads, lags, legs and settlement, as case files and blotters give them."""

import json
import re
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql

from qcva_pl import InputError, QcvaWarning, load_case
from qcva_pl.finance import Leg, Schedule, State
from qcva_pl.inputs.documents import case_document
from qcva_pl.inputs.summary import summarise

ROOT = Path(__file__).parents[2]
TODAY, TARGET, DAYS = ql.Date(15, 4, 2026), ql.TARGET(), ql.Actual360()
SWAP = {"type": "swap", "side": "payer", "notional": 1e7, "fixed_rate": 0.03, "spread": 0.002}
SWAP |= {"fixed_period": "1Y", "day_count": "ACT/360", "calendar": "TARGET"}
ROW = {"Product": "IRS", "Pay/Receive": "Pay", "Notional": 1e6, "Fixed Rate (%)": 3}
ROW |= {"Start": 0, "Maturity": "5Y", "Fixed Freq": "1Y", "Float Freq": "6M"}


@pytest.fixture
def curves(desk):
    desk["forwarding"] = {
        "EURIBOR 6M": {"rate": 0.034},
        "Term SOFR 3M": {"rate": 0.042, "currency": "USD"},
    }
    return desk


@pytest.fixture
def quantlib():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        yield
        ql.IndexManager.instance().clearHistories()


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))


def schedule(start, end, months):
    rules = (TARGET, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False)
    return ql.Schedule(*map(ql.Date.from_date, (start, end)), ql.Period(months, ql.Months), *rules)


def value_today(book, *trades):
    case = load_case(book | {"trades": list(trades)})
    return sum(trade.value(State.today(case.market)).item() for trade in case.trades)


def npv(instrument):
    instrument.setPricingEngine(ql.DiscountingSwapEngine(flat(0.03)))
    return instrument.NPV()


def row(changes):
    cells = ROW | changes
    return f"{','.join(cells)}\n{','.join(map(str, cells.values()))}"


@pytest.mark.usefixtures("quantlib")
@pytest.mark.parametrize("start", [date(2026, 4, 17), date(2024, 9, 16), date(2025, 4, 14)])
def test_an_overnight_swap_is_worth_what_quantlib_says(desk, start):
    end, index = start.replace(year=2056), ql.Estr(flat(0.03))
    days = TARGET.businessDayList(ql.Date(1, 1, 2024), TODAY - 1)
    index.addFixings(list(days), [0.029] * len(days))
    dates = schedule(start, end, 12)
    theirs = ql.OvernightIndexedSwap(ql.Swap.Payer, 1e7, dates, 0.03, DAYS, index, 0.002, 2)
    rates = []
    for coupon in map(ql.as_coupon, theirs.overnightLeg()):
        first, last = coupon.accrualStartDate(), min(coupon.accrualEndDate(), TODAY)
        if first < TODAY < coupon.date():
            nights = np.diff([day.serialNumber() for day in TARGET.businessDayList(first, last)])
            rates.append((np.prod(1 + 0.029 * nights / 360) - 1) * 360 / nights.sum())
    ours = SWAP | {"start": start, "maturity": end, "float_period": "1Y", "index": "overnight"}
    ours |= {"payment_lag": 2, "current_fixing": rates[0] if len(rates) == 1 else rates or None}
    assert value_today(desk, ours) == pytest.approx(npv(theirs), abs=0.01)


@pytest.mark.usefixtures("quantlib")
def test_swaps_and_amortising_legs_on_two_curves_are_worth_what_quantlib_says(curves):
    start, end, index = date(2025, 1, 31), date(2045, 1, 31), ql.Euribor6M(flat(0.034))
    index.addFixing(ql.Date(28, 1, 2026), 0.031)
    fixed, floating = schedule(start, end, 12), schedule(start, end, 6)
    theirs = ql.VanillaSwap(ql.Swap.Payer, 1e7, fixed, 0.03, DAYS, floating, index, 0.002, DAYS)
    terms = {"start": start, "maturity": end, "index": "EURIBOR 6M", "fixing_lag": 2}
    terms |= {"current_fixing": 0.031}
    assert value_today(curves, SWAP | terms | {"float_period": "6M"}) == pytest.approx(
        npv(theirs), abs=0.01
    )

    notionals = np.linspace(1e7, 1e6, 40).tolist()
    coupons = ql.IborLeg(notionals, floating, index, DAYS, spreads=[0.002])
    leg = terms | {"type": "leg", "side": "receive", "notional": notionals, "period": "6M"}
    leg |= {"spread": "20bp", "day_count": "ACT/360", "calendar": "TARGET"}
    assert value_today(curves, leg) == pytest.approx(npv(ql.Swap([], coupons)), abs=0.01)


@pytest.mark.parametrize("in_file", [False, True])
def test_par_quotes_of_a_foreign_index_are_repriced_on_its_discount_curve(desk, write, in_file):
    quotes = {"1Y": 0.042, "2Y": 0.045, "5Y": 0.05}
    text = "Tenor,Swap rate\n" + "\n".join(f"{tenor},{rate}" for tenor, rate in quotes.items())
    curve = (
        {"file": write(text), "kind": "swap_rates", "unit": "decimal"}
        if in_file
        else {"swap_rates": quotes}
    )
    desk["forwarding"] = {"USD 3M": curve | {"currency": "USD"}}
    for tenor, rate in quotes.items():
        swap = {"type": "payer", "notional": 1e7, "fixed_rate": rate, "start": 0, "tenor": tenor}
        swap |= {"fixed_period": 1, "float_period": 0.25, "currency": "USD", "index": "USD 3M"}
        assert value_today(desk, swap) == pytest.approx(0, abs=1e-4)
    with pytest.raises(InputError, match="USD 3M forwarding curve ends at 5y"):
        value_today(desk, swap | {"tenor": "6Y"})


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/legs/*.toml")), ids=lambda p: p.stem)
def test_a_book_raises_no_doubt_and_is_read_back_from_its_document(path):
    case = load_case(path)
    document = json.loads(json.dumps(case_document(case), sort_keys=True))
    assert document["format_version"] == 3
    assert load_case(document) == case
    assert case_document(load_case(document)) == document
    assert "of your own" not in summarise(case, [])


@pytest.mark.parametrize(
    ("changes", "index", "spread"),
    [
        ({"Product": "OIS"}, "overnight", 0),
        (
            {"Product": "Overnight Indexed Swap", "Index": "€STR", "Comment": "OIS hedge"},
            "overnight",
            0,
        ),
        ({"Underlying": "USD-SOFR-COMPOUND", "Currency": "USD"}, "overnight", 0),
        ({"Index": "ESTR - 15 bps"}, "overnight", -0.0015),
        ({"Index": "EUR-EURIBOR-Reuters 6M", "Spread (bp)": 35}, "EURIBOR 6M", 0.0035),
        ({"Index": "6m Euribor+1.2%", "Comment": "6M + 120bp"}, "EURIBOR 6M", 0.012),
        ({"Index": "Term SOFR 3M", "Currency": "USD", "Spread": "0.1%"}, "Term SOFR 3M", 0.001),
        ({"Spread": 0, "Payment Lag": 0}, None, 0),
        ({"Floating Rate": "6M Euribor + 0.25%"}, "EURIBOR 6M", 0.0025),
        ({"Index": "USD-Federal Funds-H.15-OIS-COMPOUND", "Ccy": "USD"}, "overnight", 0),
        ({"Index": "€STR flat", "Underlying": "Interest Rate"}, "overnight", 0),
    ],
)
@pytest.mark.usefixtures("curves")
def test_a_row_says_its_index_and_spread(read, changes, index, spread):
    (swap,) = read(row(changes))
    assert (swap.index, swap.spread) == (index, spread)


@pytest.mark.usefixtures("curves")
def test_a_row_says_its_settlement_and_lags_or_that_it_is_a_leg(read):
    (option,) = read(row({"Product": "OIS Swaption", "Start": "2Y", "Delivery": "Swap"}))
    assert (option.settlement, option.index) == ("physical", "overnight")
    (swap,) = read(row({"Fixing Days": "T-2", "Payment Lag (days)": "1BD", "Start": 1}))
    assert swap.float_leg == Schedule.regular(1, 5, 0.5).lagged(2, 1)
    assert swap.maturity == swap.fixed_leg.last_payment == 5 + 1 / 260
    (leg,) = read(row({"Product": "Leg", "Notional Exchange": "Y"}), ignore=["Float Freq"])
    assert leg == Leg("pay", 1e6, Schedule.regular(0, 5, 1), 0.03, exchange_notional=True)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"Index": "EURIBOR 3M"}, "not in the market, whose indices are 'EURIBOR 6M', 'Term SOFR"),
        ({"Index": "ESTR plus 40"}, "with its unit"),
        ({"Spread": 0.5}, "no unit"),
        ({"Index": "ESTR + 10bp", "Spread (bp)": 20}, "contradicts"),
        ({"Product": "OIS", "Index": "EURIBOR 6M"}, "the product contradicts"),
        ({"Index": "HICPxT"}, "inflation.*scenarios"),
        ({"Lookback": 5}, "a lookback.*scenarios"),
        ({"FX Reset": "Yes"}, "a resetting notional.*write a trade"),
        ({"Product": "Basis Swap"}, 'type = "leg"'),
        ({"Payment Lag": 1.5}, "whole number of business days"),
    ],
)
@pytest.mark.usefixtures("curves")
def test_what_a_row_cannot_mean_is_refused(read, changes, fault):
    with pytest.raises(InputError, match=fault):
        read(row(changes))


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"Index": "ESTR (5d lookback)"}, "'5d lookback' in it was not applied"),
        ({"Index": "70% of ESTR"}, "'70 of' in it was not applied"),
        ({"Index": "ESTR - 25"}, "'25' in it was not applied"),
        ({"Description": "5Y EUR ESTR swap"}, "Not read: 'Description'"),
        ({"index": 0}, "Not read: 'index'"),
    ],
)
@pytest.mark.usefixtures("curves")
def test_what_a_row_says_of_its_index_is_never_dropped_in_silence(read, changes, doubt):
    with pytest.warns(QcvaWarning, match=doubt):
        read(row(changes))


def test_a_daily_reset_is_no_coupon_period(read):
    with pytest.warns(QcvaWarning, match="floating coupons follow Fixed Freq"):
        (swap,) = read(row({"Product": "OIS", "Float Freq": "1D"}))
    assert swap.float_leg == Schedule.regular(0, 5, 1)


@pytest.mark.usefixtures("curves")
def test_a_leg_with_an_index_floats_although_its_fixed_rate_is_filled_with_zero(read):
    head = "Type,Pay/Receive,Notional,Rate,Underlying,Spread,Start,End,Freq\n"
    floating, fixed = "Leg,Pay,1e7,0,EURIBOR 6M,0.005,0,5Y,6M\n", "Leg,Rec,1e7,0.03,,0,0,5Y,1Y"
    with pytest.warns(QcvaWarning, match="read as decimal"):
        leg, _ = read(head + floating + fixed)
    assert (leg.fixed_rate, leg.index, leg.spread) == (None, "EURIBOR 6M", 0.005)
    with pytest.raises(InputError, match=r"Spread has values such as 0\.005, but no unit"):
        read(head + floating)


def test_a_market_with_one_curve_prices_a_blotters_index_on_it_but_no_entrys(desk, read):
    with pytest.warns(QcvaWarning, match="'EURIBOR 6M' is not applied"):
        assert read(row({"Index": "EURIBOR 6M"})) == read(row({}))
    with pytest.raises(InputError, match="whose indices are 'overnight'"):
        read(row({}), defaults={"index": "EURIBOR 6M"})


def test_the_manuals_examples(desk):
    page = (ROOT / "docs/swaps.md").read_text(encoding="utf-8")
    desk["valuation_date"] = "2026-03-13"
    kinds = []
    for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL):
        desk |= tomllib.loads(block)
        kinds += [trade.type for trade in load_case(desk).trades]
    assert kinds == ["swap", "swap", "leg", "leg"]
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
