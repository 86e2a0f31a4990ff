"""Automatic dates and the error of given ones, against integrals in closed form."""

import gc
import json
import pickle
import tomllib
import weakref
from contextlib import nullcontext
from dataclasses import dataclass, replace
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

import qcva_pl
from qcva_pl import Case, InputError, QcvaWarning, classical_cva, load_case
from qcva_pl.cli import main
from qcva_pl.finance import (
    Asset,
    AutomaticDates,
    Collateral,
    CreditQuotes,
    DiscountCurve,
    FlatHazard,
    Market,
    State,
    Swap,
    Trade,
    VolatilityCurve,
    WrongWay,
)
from qcva_pl.finance.dates import automatic
from qcva_pl.finance.periods import Periods
from qcva_pl.grids.paper import paper_tables
from qcva_pl.inputs.documents import case_document
from qcva_pl.pipeline.folder.kept_dates import chosen_dates
from tests.finance.books import RATE, SPOT, VOLATILITY

MARKET = Market(
    (Asset("A", SPOT, VolatilityCurve.flat(VOLATILITY)),), ((1.0,),), DiscountCurve.flat(RATE)
)
CREDIT = FlatHazard(0.02, 0.4)
STEPPED = CreditQuotes((0.5, 1.0, 5.0), (0.001, 0.02, 0.006), 0.4)
FORWARD = Trade("A", "forward", SPOT * np.exp(2 * RATE), 2.0)
SWAP = Swap("receiver", 1e6, 0.06, 0, 2.9, fixed_period=0.7, float_period=0.5)


def book(*trades, credit=CREDIT, **fields):
    # A swap's exposure has a closed form while rates stand still.
    has_swap = any(isinstance(trade, Swap) for trade in trades)
    with pytest.warns(QcvaWarning, match="rates do not move") if has_swap else nullcontext():
        return Case(MARKET, trades, credit, 0.4, **fields)


def priced(case):
    return classical_cva(case, paths=2**12)


def integral(case, discounted_exposure, end, points=(0.5, 1.0)):
    def loss(t):
        return 0.6 * case.survival.hazard_rate(t) * case.survival(t) * discounted_exposure(t)

    return quad(loss, 0, end, points=points, limit=200)[0]


def forward_exposure(t):
    """An option at the money, for either party."""
    return SPOT * (2 * norm.cdf(VOLATILITY * np.sqrt(t) / 2) - 1)


def template(name):
    return tomllib.loads(files("qcva_pl.inputs.templates").joinpath(f"{name}.toml").read_text())


def swap_value(t):
    amounts, starts, payments = SWAP.cash_flows
    return amounts * np.exp(RATE * (t - starts)) @ (payments >= t)


@dataclass(frozen=True)
class Secretive:
    """A swap that does not say when it pays."""

    maturity = SWAP.maturity

    def factors(self, market, date):
        return []

    def value(self, state):
        return swap_value(state.time)


@pytest.mark.parametrize("credit", [CREDIT, STEPPED, FlatHazard(3.0, 0.4)])
def test_cva_and_dva_of_a_forward_are_their_integrals(credit):
    case = book(FORWARD, credit=credit, own_credit=FlatHazard(0.01, 0.4))
    result = priced(case)
    assert case.mirrored.periods == case.periods
    assert len(case.dates) <= 16
    for side, found in ((case, result), (case.mirrored, result.dva)):
        gap = abs(found.cva / integral(side, forward_exposure, 2) - 1)
        assert gap < 0.002
        assert found.dates_error == pytest.approx(gap, abs=0.001)


@settings(max_examples=10)
@given(st.lists(st.tuples(st.floats(0.01, 10), st.floats(0, 3)), min_size=1, max_size=4))
def test_bought_options_count_until_they_expire(terms):
    trades = [Trade("A", "call", 90.0, expiry, multiplier=10**size) for expiry, size in terms]
    values = [each.value(State.today(MARKET)).item() for each in trades]
    exact = 0.6 * np.dot(values, [-np.expm1(-0.02 * each.maturity) for each in trades])
    case = book(*trades)
    assert priced(case).cva == pytest.approx(exact, rel=0.003)
    assert case.dates[0] < min(each.maturity for each in trades)


@pytest.mark.parametrize("trade", [SWAP, Secretive()], ids=["known", "unknown"])
@pytest.mark.parametrize("margin", [None, 0.04])
def test_teeth_and_spikes_of_coupons_are_found(trade, margin):
    def exposure(t):
        owed = swap_value(t + margin) - swap_value(t) if margin else swap_value(t)
        return np.exp(-RATE * t) * max(owed, 0)

    case = book(trade, collateral=margin and Collateral(0, 0, margin))
    paid = [*SWAP.fixed_leg.times[1:], *SWAP.float_leg.times[1:]]
    exact = integral(case, exposure, 2.9, [*paid, *np.subtract(paid, 0.04)])
    assert classical_cva(case, paths=32).cva == pytest.approx(exact, rel=0.003)


def test_hundreds_of_spikes_are_pooled_and_read_back():
    swap = Swap("receiver", 1e6, 0.06, 0, 7.3, fixed_period=0.11, float_period=0.08)
    case = book(swap, collateral=Collateral(0, 0, 0.02))
    amounts, starts, payments = swap.cash_flows
    edges = np.unique([0, *payments, *(payments - 0.02)])
    times = (edges[1:] + edges[:-1])[:, None] / 2
    today = amounts * np.exp(-RATE * starts)
    now, later = ((payments > t) @ today * np.exp(RATE * t[:, 0]) for t in (times, times + 0.02))
    exposures = np.exp(-RATE * times[:, 0]) * np.maximum(later - now, 0)
    exact = 0.6 * -np.diff(case.survival(edges)) @ exposures
    assert len(case.dates) < len(times) / 3
    assert case.default_probabilities.sum() == pytest.approx(1 - case.survival(7.3))
    assert classical_cva(case, paths=32).cva == pytest.approx(exact, rel=0.003)
    stored = case_document(case) | {"exposure": {"chosen": chosen_dates(case)}}
    assert case.periods.owners
    with pytest.warns(QcvaWarning, match="rates do not move"):
        assert load_case(stored).periods == case.periods


def test_wrong_way_risk_is_its_integral():
    rho, z = 0.7, np.linspace(0, 10, 2001)
    case = book(FORWARD, wrong_way=WrongWay("A", rho))

    def exposure(t):
        spread, c, rest = VOLATILITY * np.sqrt(t), norm.isf(case.survival(t)), np.sqrt(1 - rho**2)
        score = z + spread / 2
        weight = norm.pdf((c + rho * score) / rest) / (rest * norm.pdf(c))
        return np.trapezoid(SPOT * np.expm1(spread * z) * weight * norm.pdf(score), score)

    assert priced(case).cva == pytest.approx(integral(case, exposure, 2), rel=0.003)


def test_horizon_ends_the_integral():
    case = book(FORWARD, dates=AutomaticDates(horizon=1.5))
    assert priced(case).cva == pytest.approx(integral(case, forward_exposure, 1.5), rel=0.002)


def test_book_with_no_exposure_or_no_default_has_dates_and_no_error():
    for case in (book(Trade("A", "put", 90, 1, "short")), book(FORWARD, credit=FlatHazard(0, 0.4))):
        assert (priced(case).cva, case.dates_error) == (0, 0)


def test_sensitivities_are_those_of_the_integral():
    case = book(FORWARD, credit=STEPPED)
    up, down = (replace(case, credit=STEPPED.shifted(step)) for step in (1e-4, -1e-4))
    assert up.periods == down.periods == case.periods
    cs01 = (integral(up, forward_exposure, 2) - integral(down, forward_exposure, 2)) / 2
    vega = integral(case, lambda t: np.sqrt(t) * norm.pdf(VOLATILITY * np.sqrt(t) / 2), 2)
    found = qcva_pl.sensitivities(case, paths=2**12).set_index("kind")["reference"]
    assert [found["cs01"], found["vega"]] == pytest.approx([cs01, vega], rel=0.01)


def test_replace_never_keeps_dates_that_no_longer_suit():
    case = book(FORWARD)
    calls = [Trade("A", "call", 90.0, expiry) for expiry in (0.3, 2.9)]
    assert replace(case, trades=calls).periods == book(*calls).periods != case.periods
    distressed = replace(case, credit=FlatHazard(3.0, 0.4))
    exact = integral(distressed, forward_exposure, 2)
    assert priced(distressed).cva == pytest.approx(exact, rel=0.003)
    assert not replace(case, dates=[1, 2]).has_automatic_dates
    assert pickle.loads(pickle.dumps(case)).periods == case.periods


def test_a_long_loop_of_changes_keeps_the_dates_and_lets_go_of_earlier_cases():
    case = book(FORWARD)
    periods, first = case.periods, weakref.ref(case)
    for recovery in np.linspace(0.4, 0.5, 1200):
        case = replace(case, recovery=float(recovery))
    assert pickle.loads(pickle.dumps(case)).periods == periods
    gc.collect()
    assert first() is None


@pytest.mark.parametrize("name", ["equities", "swaps", "fx"])
def test_templates_are_automatic_as_is_a_file_with_no_dates_and_loading_chooses_none(name):
    case = load_case(document := template(name))
    del document["exposure"]
    assert load_case(document).dates == case.dates == AutomaticDates()
    assert case_document(case)["format_version"] == 3
    assert load_case(case_document(case)) == case
    assert not case.dates.are_chosen


@pytest.mark.parametrize(
    ("exposure", "message"),
    [
        ({"dates": "automatic"}, "must be 'auto', a whole number or a list, not 'automatic'"),
        ({"dates": 4, "chosen": {}}, "chosen is for dates = 'auto'"),
        ({"chosen": {"dates": [0.6], "ends": [0.5]}}, "must lie in its period"),
        ({"chosen": {"dates": [0.5], "ends": [0.6, 1]}}, "1 values for 2 times"),
    ],
)
def test_faulty_dates_are_named(exposure, message):
    with pytest.raises(InputError, match=message):
        load_case(template("equities") | {"exposure": exposure})


def test_given_dates_are_priced_as_given_and_their_error_is_said(tmp_path, capsys):
    case = book(FORWARD, dates=[1, 2])
    on_dates = 0.6 * -np.diff(case.survival([0, 1, 2])) @ forward_exposure(np.array([1, 2]))
    gap = on_dates / integral(case, forward_exposure, 2) - 1
    (path := tmp_path / "case.json").write_text(json.dumps(case_document(case)))
    assert main(["classical", str(path), "--json", "--paths", "4096"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["errors"]["dates"] == pytest.approx(gap, abs=0.003)
    assert "for these dates alone" in printed.err

    with pytest.warns(QcvaWarning, match="for these dates alone"):
        result = qcva_pl.run(case, simulation="shortcut")
    low, high = result.cva.total_interval
    assert 0.98 * on_dates < low < on_dates < high
    assert result.tolerance_met
    assert result.errors.dates == pytest.approx(gap, abs=0.003)
    assert "for these dates" in repr(result).splitlines()[0]


@pytest.mark.parametrize("tolerance", [0.01, 0.002])
def test_run_on_automatic_dates_is_within_its_tolerance_of_the_integral(tolerance):
    case = book(FORWARD)
    result = qcva_pl.run(case, tolerance=tolerance, simulation="shortcut")
    exact = integral(case, forward_exposure, 2)
    low, high = result.cva.total_interval
    assert low < exact < high
    assert result.cva.estimate == pytest.approx(exact, rel=tolerance)
    assert 0 < result.errors.dates < tolerance / 4
    assert result.error_reached == result.errors.bound + result.errors.dates
    assert result.to_dict()["dates"] == {"count": len(result.profile), "automatic": True}


def test_run_folder_keeps_its_dates_when_others_would_be_chosen(tmp_path, monkeypatch):
    def results(case):
        quick, bumps = {"tolerance": 0.2, "simulation": "shortcut"}, tmp_path / "bumps"
        table = qcva_pl.sensitivities(case, quantum=True, paths=256, out=bumps, **quick)
        return qcva_pl.run(case, out=tmp_path / "run", **quick).cva, table.to_dict("records")

    first = results(book(FORWARD))
    monkeypatch.setattr(automatic, "choose_periods", lambda pilot: Periods((1.0,), (2.0,)))
    assert list(book(FORWARD).dates) == [1.0]
    assert results(book(FORWARD)) == first
    assert classical_cva(load_case(tmp_path / "run" / "case.json")).cva == first[0].reference


def test_own_trade_that_has_a_value_only_on_the_given_dates_is_still_priced():
    class Tabulated(Secretive):
        def value(self, state):
            return {1.0: 5.0, 2.0: 5.0}[state.time]

    with pytest.warns(QcvaWarning, match="error is unknown"):
        result = priced(book(Tabulated(), dates=[1, 2]))
    assert result.to_dict()["errors"] == {"dates": None}
    assert result.cva == pytest.approx(0.6 * 5 * 0.0374, rel=0.01)


def test_the_papers_grid_takes_automatic_dates_with_their_own_periods():
    case = book(Trade("A", "call", 100.0, 0.5), Trade("A", "put", 100.0, 1.0))
    assert paper_tables(case, 9).cva == pytest.approx(priced(case).cva, rel=0.06)


def test_tables_have_no_error_of_dates():
    tables = qcva_pl.Tables([1.0], [[0.5, 0.5]], [[10.0, 90.0]], [0.95], [0.02], 0.4)
    assert qcva_pl.run(tables).to_dict()["errors"]["dates"] is None
