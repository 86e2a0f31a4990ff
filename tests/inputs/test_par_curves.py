"""Deposits, par yields and swap rates: each curve must reprice its quotes."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from qcva_pl.errors import CalibrationError, InputError, QcvaWarning
from qcva_pl.finance.par_rates import ParRate, bootstrap
from qcva_pl.inputs import load_case


def par_rate(curve, years, frequency, accrual=1):
    payments = np.arange(1, years * frequency + 1) / frequency
    return (1 - curve(years)) / (accrual * curve(payments).sum() / frequency)


def deposit_rate(curve, years, basis=360):
    return (1 / curve(years) - 1) / (years * 365 / basis)


@settings(max_examples=25)
@given(st.floats(-0.01, 0.15), st.floats(-0.001, 0.001), st.sampled_from([1, 2, 4, 12]))
def test_the_bootstrap_reprices_its_quotes(level, slope, frequency):
    quotes = {years: level + slope * np.sqrt(years) for years in (1, 2, 5, 10, 20)}
    curve = bootstrap([ParRate(years, rate, 1 / frequency) for years, rate in quotes.items()])
    repriced = [par_rate(curve, years, frequency) for years in quotes]
    assert repriced == pytest.approx(list(quotes.values()), abs=1e-10)


def test_swaps_agree_with_quantlibs_own_swap_helpers(book):
    quotes = {1: 0.03, 2: 0.034, 5: 0.041, 10: 0.039}
    curve = load_case(book | {"discount": {"swap_rates": quotes}}).market.discount
    today, days = ql.Date(15, 1, 2026), ql.Thirty360(ql.Thirty360.BondBasis)
    calendar, roll = ql.NullCalendar(), ql.Unadjusted
    index = ql.IborIndex("6M", ql.Period("6M"), 0, ql.EURCurrency(), calendar, roll, False, days)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        helpers = [
            ql.SwapRateHelper(rate, ql.Period(f"{years}Y"), calendar, ql.Annual, roll, days, index)
            for years, rate in quotes.items()
        ]
        expected = ql.PiecewiseLogLinearDiscount(today, helpers, days)
        assert curve([1.5, 7]) == pytest.approx([expected.discount(1.5), expected.discount(7.0)])


@pytest.mark.parametrize(
    ("text", "frequency", "accrual"),
    [
        ("Par swap curve\nTenor,Rate (%)\nO/N,2\n3M,3\n2Y,4\n5Y,5", 1, 1),
        ("Tenor,Swap rate (%)\n3M,3\n2Y,4\n5Y,5", 1, 1),
        ("Swaps: semi-annual vs quarterly\nTenor,Mid (%)\n3M,3\n2Y,4\n5Y,5", 2, 1),
        ("Tenor,OIS rate (% ACT/360)\n3M,3\n2Y,4\n5Y,5", 1, 365 / 360),
        ("Instrument,Quote (%)\nDeposit 3M,3\nSwap 2Y,4\nSwap 5Y,5", 1, 1),
        ("Date,Depo 3M,Swap 2Y,Swap 5Y\n2026-03-15,3%,4%,5%", 1, 1),
        (
            "Type,Tenor,Rate (%),Day count,Frequency\nCash,3M,3,ACT/360,\n"
            "IRS,2Y,4,30/360,Quarterly\nIRS,5Y,5,30/360,Quarterly",
            4,
            1,
        ),
    ],
)
def test_a_file_that_says_swaps_is_bootstrapped(book, write, text, frequency, accrual):
    with pytest.warns(QcvaWarning, match="bootstrapped as deposits .* and swap rates"):
        curve = load_case(book | {"discount": write(text)}).market.discount
    swaps = [par_rate(curve, years, frequency, accrual) for years in (2, 5)]
    assert [deposit_rate(curve, 0.25), *swaps] == pytest.approx([0.03, 0.04, 0.05], abs=1e-7)


def test_settings_give_the_terms_and_end_the_warning(book, write):
    discount = {"kind": "swap_rates", "frequency": "semiannual", "day_count": "ACT/365F"}
    discount["file"] = write("Maturity,Mid (%)\n2026-06-15,3\n2Y,4")
    curve = load_case(book | {"discount": discount}).market.discount
    rates = [deposit_rate(curve, 92 / 365, 365), par_rate(curve, 2, 2)]
    assert rates == pytest.approx([0.03, 0.04], abs=1e-6)


def test_deposits_in_the_case_file_join_the_swaps(book):
    discount = {"deposits": {"6M": "-0.5%", "12M": 0.09}, "swap_rates": {"1Y": 0.01, "3Y": 0.02}}
    with pytest.warns(QcvaWarning, match="12M deposit is left out"):
        curve = load_case(book | {"discount": discount}).market.discount
    rates = [deposit_rate(curve, 0.5), par_rate(curve, 1, 1), par_rate(curve, 3, 1)]
    assert rates == pytest.approx([-0.005, 0.01, 0.02])


def test_what_no_curve_fits_names_the_quote(book, write):
    book["trades"][0]["maturity"] = 30
    book["exposure"]["horizon"] = 0.5
    with pytest.raises(CalibrationError, match=r"at 30Y: No discount curve reprices"):
        load_case(book | {"discount": {"par_yields": {"20Y": 0.01, "30Y": 0.5}}})
    with pytest.raises(InputError, match=r"row 3: Type must be a deposit.*'FRA'"):
        load_case(book | {"discount": write("Type,Tenor,Rate (%)\nSwap,2Y,2\nFRA,6M,2")})
