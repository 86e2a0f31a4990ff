"""Swaps as users write them, against QuantLib's own swaps and against closed forms."""

from datetime import date, timedelta

import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl import InputError, QcvaWarning, load_case
from qcva_pl.finance import State, Swap, Swaption, Trade
from qcva_pl.inputs.trades.schedules import DateRules
from qcva_pl.inputs.trades.vocabulary import meanings

TODAY = date(2026, 4, 15)
PLAIN = {
    "type": "swap",
    "side": "payer",
    "notional": 1e6,
    "fixed_rate": 0.03,
    "start": 0,
    "maturity": 5,
    "fixed_period": 1,
    "float_period": 0.5,
}
DATED = PLAIN | {
    "start": date(2025, 6, 16),
    "maturity": date(2030, 6, 16),
    "current_fixing": 0.021,
    "fixed_day_count": "30/360",
    "float_day_count": "ACT/360",
    "calendar": "TARGET",
}
BLOTTER = (
    "Trade Id,Product,Pay/Receive,Notional,Fixed Rate (%),Effective Date,Termination Date,"
    "Fixed Frequency,Float Frequency,Fixed Day Count,Float Day Count,Calendar,Last Fixing (%)\n"
    'S1,IRS,Pay,"1,000,000",3,16-Jun-2025,16-Jun-2030,Annual,6M,30/360,Actual/360,EUTA,2.1\n'
)
CALENDARS = {
    "TARGET": ql.TARGET(),
    "London + New York": ql.JointCalendar(
        ql.UnitedKingdom(), ql.UnitedStates(ql.UnitedStates.Settlement)
    ),
}
CONVENTIONS = {"MF": ql.ModifiedFollowing, "Following": ql.Following, "preceding": ql.Preceding}
DAY_COUNTS = {
    "Act/360": ql.Actual360(),
    "ACT/365 (Fixed)": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "Actual/Actual": ql.ActualActual(ql.ActualActual.ISDA),
}


def only_trade(desk, entry):
    (trade,) = load_case(desk | {"trades": [entry]}).trades
    return trade


def quantlib_value(start, end, calendar, convention, day_count, months):
    """A payer swap at 3% on a flat 3% curve, whose running period was fixed at 2.1%."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed()))
    rules = (calendar, convention, convention, ql.DateGeneration.Backward, False)
    fixed, floating = (
        ql.Schedule(
            ql.Date.from_date(start), ql.Date.from_date(end), ql.Period(n, ql.Months), *rules
        )
        for n in (12, months)
    )
    tenor, basis = ql.Period(months, ql.Months), ql.Actual360()
    index = ql.IborIndex("x", tenor, 0, ql.EURCurrency(), calendar, convention, False, basis, curve)
    index.clearFixings()
    for day in filter(today.__ge__, floating):
        index.addFixing(day, 0.021)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1e6, fixed, 0.03, day_count, floating, index, 0, basis)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return swap.NPV(), floating[0] <= today


@given(
    st.integers(-900, 400),
    st.integers(1000, 4000),
    *(st.sampled_from(list(options)) for options in (CALENDARS, CONVENTIONS, DAY_COUNTS)),
    st.sampled_from([1, 3, 6]),
)
def test_a_dated_swap_has_quantlibs_value(offset, days, calendar, convention, day_count, months):
    start, end = TODAY + timedelta(offset), TODAY + timedelta(offset + days)
    rules = (CALENDARS[calendar], CONVENTIONS[convention], DAY_COUNTS[day_count])
    with ql.SavedSettings():
        expected, is_running = quantlib_value(start, end, *rules, months)
    entry = DATED | {
        "start": start,
        "maturity": end,
        "float_period": f"{months}M",
        "calendar": calendar,
        "business_day_convention": convention,
        "fixed_day_count": day_count,
        "current_fixing": 0.021 if is_running else None,
    }
    market = {"valuation_date": TODAY, "discount": 0.03, "credit": {"hazard_rate": 0.02}}
    market["rates"] = {"mean_reversion": 0.03, "volatility": 0.01}
    case = load_case(market | {"recovery": 0.4, "exposure": {"dates": 1}, "trades": [entry]})
    assert case.trades[0].value(State.today(case.market)).item() == pytest.approx(
        expected, abs=1e-4
    )


def test_a_coupon_on_good_friday_moves_past_easter_monday(desk):
    swap = only_trade(desk, DATED | {"start": "2026-03-26", "maturity": "2028-03-26"})
    days = [TODAY + timedelta(round(365 * time)) for time in swap.fixed_leg.times]
    assert days == [date(2026, 3, 26), date(2027, 3, 30), date(2028, 3, 27)]
    assert swap.fixed_leg.accruals == pytest.approx((364 / 360, 357 / 360))


def test_every_listed_calendar_is_one_of_quantlibs():
    for name in set(meanings("calendar").values()) - {"NullCalendar"}:
        rules = DateRules((name,), "following", end_of_month=False, stub="front")
        assert rules.dates(date(2026, 4, 19), date(2027, 4, 19), 12)[0] > date(2026, 4, 19)


@pytest.mark.parametrize(
    ("base", "changes"),
    [
        (PLAIN, {"maturity": None, "tenor": "5Y", "fixed_period": "annual", "fixed_rate": "3%"}),
        (PLAIN, {"type": "Payer swap", "side": None, "amortising": False, "float_period": "6M"}),
        (DATED, {"maturity": None, "tenor": "5Y", "business_day_convention": "ModifiedFollowing"}),
        (DATED, {"day_count": "A/360", "float_day_count": None, "stub": "back"}),
    ],
)
def test_other_spellings_give_the_same_swap(desk, base, changes):
    assert only_trade(desk, base | changes) == only_trade(desk, base)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "frame"])
def test_a_blotter_in_any_form_gives_the_case_files_swap(desk, write, kind):
    source = write(BLOTTER)
    if kind != "csv":
        dates = ["Effective Date", "Termination Date"]
        frame = pd.read_csv(source, thousands=",", parse_dates=dates, date_format="%d-%b-%Y")
        source = frame if kind == "frame" else source.with_suffix(".xlsx")
        if kind == "xlsx":
            frame.to_excel(source, index=False)
    assert load_case(desk | {"trades": source}).trades == (only_trade(desk, DATED),)


def test_one_blotter_may_hold_every_product(read, desk):
    desk["exposure"] = {"dates": 7}
    text = """Product,Underlying,Call/Put,Buy/Sell,Side,Ccy,Qty,Notional (mm),Strike,Rate %,\
Start,Expiry,Maturity
Option,KO,C,Sell,,EUR,5,,100,,,1Y,
FX Forward,USD,,Buy,,USD,,2,0.9,,,,2Y
Swap,,,,Receive,USD,,1.5,,0.5,0,,5Y
Swaption,,,Sell,Payer,EUR,,1,3%,,,2Y,7Y
"""
    assert read(text, defaults={"fixed_period": "1Y", "float_period": "3M"}) == (
        Trade("KO", "call", 100, 1, "short", 5),
        Trade("USD", "forward", 0.9, 2, "long", 2e6),
        Swap("receiver", 1.5e6, 0.005, 0, 5, 1, 0.25, "USD"),
        Swaption("payer", 1e6, 0.03, 2, 7, 1, 0.25, "EUR", "short"),
    )


def test_entries_blotters_and_python_trades_may_be_listed_together(desk):
    frame = pd.DataFrame([PLAIN])
    swap = Swap("payer", 1e6, 0.03, 0, 5, 1, 0.5)
    assert load_case(desk | {"trades": [PLAIN, frame, {"file": frame}, swap]}).trades == (swap,) * 4


def test_rows_with_no_product_column_are_swaps_with_a_warning(read):
    text = BLOTTER.replace("Product,", "").replace("IRS,", "")
    with pytest.warns(QcvaWarning, match="names no product"):
        assert read(text) == read(BLOTTER)
    assert read(text, defaults={"type": "swap"}) == read(BLOTTER)


def test_a_swaption_may_expire_before_its_swap_starts(desk):
    dates = {"expiry": "2027-04-13", "start": "2027-04-15", "current_fixing": None}
    desk["exposure"] = {"dates": 8}
    option = only_trade(desk, DATED | {"type": "swaption", **dates})
    assert (option.start, option.float_leg.times[0]) == (363 / 365, 1)


def test_a_rate_with_no_unit_is_announced_until_one_is_set(read):
    text = BLOTTER.replace(" (%)", "")
    with pytest.warns(QcvaWarning, match="read as percent"):
        assert read(text) == read(text, unit="percent")


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"type": "swaption", "exercise": "bermudan"}, "Bermudan exercise, which is not modelled"),
        ({"type": "swaption", "exercise_dates": [1, 2]}, "Bermudan exercise"),
        ({"type": "Bermudan swaption"}, r"not modelled \(bermudan\)"),
        ({"notional": [1e6, 5e5]}, "an amortising notional"),
        ({"amortization": "linear"}, "an amortising notional"),
        ({"index": "EURIBOR-6M"}, "is not in the market"),
        ({"index": "ESTR"}, "whose indices are 'overnight'"),
        ({"spread": [0.001, 0.002]}, "a step-up coupon"),
        ({"floor": 0}, "a cap or floor"),
        ({"current_fixing": None}, "current_fixing is missing"),
        ({"start": "2027-01-15"}, "current_fixing = 0.021 has no effect"),
        ({"strike": 100}, "strike = 100 has no effect on this swap"),
        ({"position": "short"}, "a swap is not sold"),
        ({"side": None}, "side is missing"),
        ({"currency": "GBP"}, "currency must be one of EUR, USD, not 'GBP'"),
        ({"calendar": "Narnia"}, "calendar must be one of TARGET.*'Narnia'"),
        ({"fixed_day_count": "BUS/252"}, "fixed_day_count must be one of.*'BUS/252'"),
        ({"float_period": 0.3}, "float_period 0.3 must be a whole number of months"),
        ({"maturity": "5Y"}, "could count from the valuation date or from start"),
        ({"maturity": "2026-01-15"}, "must come after"),
        ({"fixed_rate": 3}, r"fixed_rate \(a decimal\)"),
    ],
)
def test_a_swap_that_is_not_modelled_or_not_whole_is_refused(desk, changes, fault):
    with pytest.raises(InputError, match=f"trade 1: .*{fault}"):
        only_trade(desk, DATED | changes)


@pytest.mark.parametrize(
    ("edits", "fault"),
    [
        ({"IRS": "Amortizing Swap"}, "amortizing"),
        ({"IRS": ""}, "Product is missing"),
        ({"Trade Id": "Amortisation", "S1": "Linear"}, "an amortising notional"),
        ({"Trade Id": "Pay Ccy,Rec Ccy", "S1": "EUR,USD"}, "a cross-currency swap"),
        ({",2.1": ","}, "current_fixing is missing"),
        ({",6M,": ",2,"}, "years, months or payments a year"),
        ({"Effective Date": "Trade Date"}, "no start column"),
    ],
)
def test_the_same_is_refused_in_a_blotter(read, edits, fault):
    text = BLOTTER
    for old, new in edits.items():
        text = text.replace(old, new)
    with pytest.raises(InputError, match=f"table.csv, row 2: .*{fault}"):
        read(text)
