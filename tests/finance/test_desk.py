"""A desk's books against ORE's figures, and what is refused."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import qcva_pl
from qcva_pl import InputError, load_case, paper_case
from qcva_pl.cli import main
from qcva_pl.finance import (
    Collateral,
    DiscountCurve,
    FlatHazard,
    HullWhite,
    Schedule,
    Swap,
    Swaption,
    Trade,
    WrongWay,
)
from qcva_pl.finance.linear_forms import linear_forms, obstacles
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.grids.paper import paper_tables
from qcva_pl.studies import random_case
from qcva_pl.studies.stress import Shock
from tests.finance.books import RATE, SPOT, VOLATILITY, flat_case

DESK = Path(__file__).parents[1] / "data" / "desk"
EXPECTED = json.loads((DESK / "expected.json").read_text(encoding="utf-8"))


def desk(name):
    return load_case(DESK / f"{name}.toml")


@pytest.mark.parametrize("name", EXPECTED)
def test_monte_carlo_agrees_with_outside_values(name):
    case, expected = desk(name), EXPECTED[name]
    result, dva = (sampled_cva(side, 2**12) for side in (case, case.mirrored))
    assert result.cva == pytest.approx(expected["cva"], rel=3e-3)
    assert dva.cva == pytest.approx(expected["dva"], rel=3e-3)
    profile = result.expected_exposure * case.market.discount(case.dates)
    assert profile == pytest.approx(expected["discounted_epe"], abs=0.01 * profile.max())


def test_the_encoded_dva_agrees_with_the_outside_value():
    assert qcva_pl.encode(desk("fx").mirrored).cva == pytest.approx(EXPECTED["fx"]["dva"], rel=0.01)


def test_the_encoded_cva_beyond_a_threshold_agrees_with_the_outside_profile():
    case = desk("swap_threshold")
    case, profile = replace(case, dates=case.dates[::5]), EXPECTED[case.name]["discounted_epe"][::5]
    outside = (1 - case.recovery) * case.default_probabilities @ profile
    assert qcva_pl.encode(case).cva == pytest.approx(outside, rel=0.01)


def test_the_command_gives_the_dva_with_the_keys_of_the_cva(capsys):
    assert main(["classical", str(DESK / "equity.toml"), "--json", "--paths", "4096"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["dva"].keys() == document["cva"].keys()
    assert document["dva"]["reference"] == pytest.approx(EXPECTED["equity"]["dva"], rel=3e-3)


@pytest.mark.parametrize(("correlation", "cva"), [(0.5, 2.1036), (0.0, 1.06249), (-0.5, 0.23659)])
def test_wrong_way_risk_on_the_papers_book(correlation, cva):
    case = replace(paper_case(), wrong_way=WrongWay("SX5E", correlation))
    assert sampled_cva(case, paths=2**15).cva == pytest.approx(cva, rel=1e-3)
    assert qcva_pl.encode(case).cva == pytest.approx(cva, rel=0.01)


@pytest.mark.parametrize("correlation", [-0.9, 0.3, 0.99])
@pytest.mark.parametrize("hazard", [1e-4, 2.0])
def test_wrong_way_risk_on_a_share_matches_quadrature(correlation, hazard):
    case = flat_case([Trade("A", "forward", 0, 1.0)])
    case = replace(case, credit=FlatHazard(hazard, 0.4), wrong_way=WrongWay("A", correlation))

    def loss(z, start, date):
        bounds = norm.ppf(-np.expm1(-hazard * np.array([start, date])))
        default = np.diff(norm.cdf((bounds + correlation * z) / np.sqrt(1 - correlation**2)))[0]
        share = SPOT * np.exp(VOLATILITY * np.sqrt(date) * z - VOLATILITY**2 * date / 2)
        return 0.6 * share * default * norm.pdf(z)

    parts = [quad(loss, -8, 8, span, points=range(-4, 5))[0] for span in ((0, 0.5), (0.5, 1))]
    result = sampled_cva(case, paths=2**14)
    assert result.contributions == pytest.approx(parts, rel=2e-3)
    assert result.expected_exposure == pytest.approx(SPOT * np.exp([RATE / 2, RATE]), rel=2e-3)


def test_collateral_with_no_margin_period_caps_the_exposure():
    def cva(trades, collateral=None):
        case = replace(flat_case(trades, dates=(1.0,)), collateral=collateral)
        return sampled_cva(case, paths=2**13).cva

    forward = [Trade("A", "forward", 100, 1.0)]
    spread = [Trade("A", "call", 100, 1.0), Trade("A", "call", 115, 1.0, "short")]
    assert cva(forward, Collateral(15, 3)) == pytest.approx(cva(spread), rel=1e-3)
    assert cva(forward, Collateral(1e15, 1e15)) == pytest.approx(cva(forward), rel=1e-3)
    assert cva(forward, Collateral()) == 0


def test_the_mirrored_book_swaps_the_parties():
    case = random_case(0, kind="fx", dates=3)
    case = replace(case, collateral=Collateral(5e3, 2e4, 0.04), wrong_way=WrongWay("USD", 0.5))
    ours, theirs = DateModel(case, 1), DateModel(case.mirrored, 1)
    values = ours.mean[:, None] + ours.loadings @ np.random.default_rng(0).normal(
        size=(ours.size, 99)
    )
    change, called = ours.legs(values)
    owed = called + change - case.collateral.balance(called)
    same = values[[ours.factors.index(factor) for factor in theirs.factors]]
    assert theirs.loss(same) == pytest.approx(np.maximum(-owed, 0), abs=1e-3)
    assert paper_case().mirrored is None


@pytest.mark.parametrize(
    "name", ["equity", "swaps_and_swaption", "swap_full_collateral", "forwards"]
)
def test_linear_forms_add_up_to_the_value(name):
    if name == "forwards":
        swaps = [Swap("payer", 1e6, 0.04, j / 9, 5 + j / 9, 1, 1, "USD") for j in range(5)]
        case = replace(desk("fx"), trades=[desk("fx").trades[0], *swaps])
    else:
        case = desk(name)
    forms, model = linear_forms(case, 4), DateModel(case, 4)
    values = forms.mean[:, None] + forms.loadings @ np.random.default_rng(0).normal(
        size=(model.size, 50)
    )
    total = sum(term.value(term.weights @ values) for term in forms.terms)
    assert total == pytest.approx(model.legs(values)[0], abs=1e-5)


def test_what_has_no_linear_forms_is_named():
    assert "the call on USD that matures at 3y" in obstacles(desk("fx"))[0]
    assert obstacles(desk("equity")) == []
    with pytest.raises(InputError, match="collateral threshold"):
        linear_forms(desk("swap_threshold"), 0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"collateral": Collateral(margin_period=0.04)}, "a margin period"),
        ({"wrong_way": WrongWay("SMI", 0.3)}, "wrong-way risk"),
        ({"market": replace(paper_case().market, rates=HullWhite(0, 0.01))}, "stochastic rates"),
    ],
)
def test_the_papers_grid_says_what_it_cannot_hold(change, reason):
    with pytest.raises(InputError, match=f"This book has {reason}"):
        paper_tables(replace(paper_case(), **change))


def swap(**terms):
    return Swap(**{"side": "payer", "notional": 1e6, "fixed_rate": 0.03, "start": 0, "maturity": 5}
                | {"fixed_period": 1, "float_period": 0.5} | terms)  # fmt: skip


def fx_with(**fields):
    return replace(desk("fx"), market=replace(desk("fx").market, **fields))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: swap(start=-0.2, maturity=4.8), r"current_fixing is missing.*0.2y ago"),
        (lambda: swap(start=1, current_fixing=0.02), "no floating period is running"),
        (lambda: swap(fixed_rate=3), r"fixed_rate \(a decimal\).*not 3"),
        (lambda: swap(float_period=None), "float_period or float_schedule"),
        (lambda: swap(maturity=0), "maturity must be a number above 0"),
        (lambda: Swaption("payer", 1, 0.03, 0, 5, 1, 1), "expires at its start"),
        (lambda: Schedule((0, 1, 2), (1,)), "1 values for 2 periods"),
        (lambda: HullWhite(0.03, 1.0), "volatility.*not 1.0"),
        (lambda: Collateral(margin_period=10), r"margin_period \(in years\).*not 10"),
        (lambda: WrongWay("USD", 1), "below 1, not 1"),
        (lambda: replace(desk("fx"), trades=[swap(currency="GBP")]), "Trade 1.*EUR, USD.*'GBP'"),
        (lambda: replace(desk("fx"), wrong_way=WrongWay("USD rates", 0.1)), "mean 'USD rate'"),
        (lambda: replace(desk("fx"), trades=[swap(currency="USD", maturity=40)]), "USD discount"),
        (lambda: fx_with(correlations=[("USD", "GBP", 0.1)]), "factor in correlations.*'GBP'"),
        (lambda: fx_with(correlations=[("USD", "USD rate", 0), ("USD rate", "USD", 1)]), "twice"),
        (lambda: fx_with(currency="USD"), "'USD' twice"),
        (lambda: fx_with(discount=DiscountCurve((4.0,), (0.02,))), "discount curve ends at 4y"),
    ],
)
def test_what_cannot_be_priced_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_scenario_moves_every_currency():
    case = Shock(k1=1.1, volatility=2, rate=0.01, spread=3).applied_to(desk("fx"))
    usd = case.market.currencies[0]
    found = usd.rates.volatility, usd.volatility.implied[0], usd.discount.zero_rates[0]
    assert found == pytest.approx((0.024, 0.24, 0.05))
    assert case.credit.hazard_rate == pytest.approx(0.06)
    assert Shock(k1=1.1).applied_to(desk("swap")) == desk("swap")
