import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl.errors import CalibrationError
from qcva_pl.finance import CreditQuotes, DiscountCurve, VolatilityCurve
from qcva_pl.finance.credit import CONVENTIONS, FlatHazard, SurvivalCurve, par_spread
from qcva_pl.finance.steps import Steps
from qcva_pl.inputs import paper_case

# From the 15th of a month, 30/360 makes every quarter exactly 0.25 years.
TODAY, DAY_COUNT = ql.Date(15, 1, 2026), ql.Thirty360(ql.Thirty360.BondBasis)
DISCOUNT = DiscountCurve((0.5, 2.0, 10.0), (-0.004, 0.01, 0.03))


def after(years):
    return TODAY + ql.Period(round(12 * years), ql.Months)


def quantlib_discount():
    factors = np.exp(-np.multiply(DISCOUNT.times, DISCOUNT.zero_rates))
    return ql.DiscountCurve([TODAY, *map(after, DISCOUNT.times)], [1.0, *factors], DAY_COUNT)


def test_discount_factors_match_quantlib():
    times = [0.1, 0.5, 1.3, 7.0]
    assert DISCOUNT(times) == pytest.approx([quantlib_discount().discount(t) for t in times])


def test_survival_matches_quantlibs_bootstrap():
    quotes = CreditQuotes((0.5, 1.0, 3.0, 5.0), (0.006, 0.008, 0.015, 0.02), recovery=0.4)
    discount = ql.YieldTermStructureHandle(quantlib_discount())
    schedule = (0, ql.NullCalendar(), ql.Quarterly, ql.Unadjusted, ql.DateGeneration.Forward)
    # As here: no accrual on default, and protection paid at the end of the period.
    terms = (DAY_COUNT, 0.4, discount, False, False, TODAY, DAY_COUNT, False)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        helpers = [
            ql.SpreadCdsHelper(spread, ql.Period(round(12 * tenor), ql.Months), *schedule, *terms)
            for tenor, spread in zip(quotes.tenors, quotes.spreads, strict=True)
        ]
        curve = ql.PiecewiseFlatHazardRate(TODAY, helpers, DAY_COUNT)
        times = [0.3, 0.5, 2.0, 4.9]
        expected = [curve.survivalProbability(time) for time in times]
    assert SurvivalCurve.from_cds(quotes, DISCOUNT)(times) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("scale", [1, 10])
def test_isda_survival_matches_quantlibs_isda_engine(scale):
    spreads = tuple(scale * spread for spread in (0.006, 0.008, 0.015, 0.02))
    tenors = tuple((after(years) - TODAY) / 365 for years in (1, 2, 3, 5))
    quotes = CreditQuotes(tenors, spreads, 0.4, convention="isda")
    actual, times = ql.Actual365Fixed(), [0.5, 1.0, 2.5, 4.9]
    discount = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.04, actual))
    schedule = (0, ql.NullCalendar(), ql.Quarterly, ql.Unadjusted, ql.DateGeneration.Forward)
    terms = (ql.Actual360(), 0.4, discount, True, True, TODAY, ql.Actual360(), True)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        helpers = [
            ql.SpreadCdsHelper(
                spread,
                ql.Period(int(tenor), ql.Years),
                *schedule,
                *terms,
                ql.CreditDefaultSwap.ISDA,
            )
            for tenor, spread in zip(quotes.tenors, spreads, strict=True)
        ]
        curve = ql.PiecewiseFlatHazardRate(TODAY, helpers, actual)
        expected = [curve.defaultProbability(time) for time in times]
    # QuantLib counts real days, and half a day more of accrual. The paper's rule is 1% away.
    assert 1 - quotes.survival(DiscountCurve.flat(0.04))(times) == pytest.approx(expected, rel=1e-3)


def test_isda_legs_match_quadrature_where_rates_change_within_a_period():
    survival = SurvivalCurve(Steps((0.4, 1.1, 3.0), (0.3, 0.0, 0.8)))
    edges = np.linspace(0, 2.6, 260_001)
    middles, defaults = (edges[1:] + edges[:-1]) / 2, -np.diff(survival(edges))
    payments = np.append(np.arange(0.25, 2.6, 0.25), 2.6)
    premiums = np.diff(payments, prepend=0) @ (DISCOUNT(payments) * survival(payments))
    premiums += (DISCOUNT(middles) * defaults) @ (middles % 0.25)
    expected = 0.6 * DISCOUNT(middles) @ defaults / (premiums * 365 / 360)
    assert par_spread(2.6, survival, DISCOUNT, 0.4, "isda") == pytest.approx(expected, rel=1e-8)


def test_a_flat_hazard_moves_with_its_spread():
    moved = FlatHazard(0.02, recovery=0.4).shifted(0.006)
    assert moved.survival(DISCOUNT)([0.5, 30]) == pytest.approx(np.exp([-0.015, -0.9]))


@pytest.mark.parametrize("convention", CONVENTIONS)
@given(st.lists(st.floats(0, 2), min_size=4, max_size=4), st.floats(0, 0.9))
def test_the_bootstrap_reprices_its_quotes_and_recovers_their_hazards(
    convention, hazards, recovery
):
    tenors = (0.25, 0.6, 1.0, 3.0)
    truth = SurvivalCurve(Steps(tenors, tuple(hazards)))
    spreads = tuple(par_spread(tenor, truth, DISCOUNT, recovery, convention) for tenor in tenors)
    curve = CreditQuotes(tenors, spreads, recovery, convention=convention).survival(DISCOUNT)
    repriced = [par_spread(tenor, curve, DISCOUNT, recovery, convention) for tenor in tenors]
    assert repriced == pytest.approx(spreads)
    assert curve.hazard_rate.levels == pytest.approx(hazards, abs=1e-8)


def test_a_distressed_flat_curve_has_the_closed_form_hazard():
    curve = SurvivalCurve.from_cds(CreditQuotes((0.25, 5.0), (0.8, 0.8), 0.4), DISCOUNT)
    assert curve.hazard_rate.levels == pytest.approx([4 * np.log1p(0.8 / 4 / 0.6)] * 2)


@pytest.mark.parametrize(("second", "fault"), [(0.001, "negative hazard"), (50, "certain default")])
def test_spreads_that_no_hazard_explains_are_refused(second, fault):
    with pytest.raises(CalibrationError, match=f"2y CDS spread.*{fault}"):
        SurvivalCurve.from_cds(CreditQuotes((1.0, 2.0), (0.05, second), 0.4), DISCOUNT)


def test_the_papers_default_increments():
    case = paper_case()
    increments = 1e4 * case.survival.default_probabilities(case.dates)
    assert increments == pytest.approx([1.9709, 1.9705, 1.9701, 1.9697], abs=5e-5)


@given(st.lists(st.floats(0, 2), min_size=3, max_size=3))
def test_forward_volatilities_are_recovered_from_implied_ones(forwards):
    expiries = np.array([0.1, 0.5, 2.0])
    variances = np.cumsum(np.square(forwards) * np.diff(expiries, prepend=0))
    curve = VolatilityCurve(tuple(expiries), tuple(np.sqrt(variances / expiries)))
    assert curve.forward(expiries) == pytest.approx(forwards, abs=1e-6)
    assert curve.total_variance(expiries) == pytest.approx(variances)
