"""The guards on a finished case speak of slips, once each, and never of ordinary books."""

import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import qcva_pl
from qcva_pl import Case, QcvaWarning, load_case
from qcva_pl.finance import (
    Currency,
    DiscountCurve,
    FlatHazard,
    HullWhite,
    Market,
    Schedule,
    Swap,
    Swaption,
    Trade,
    VolatilityCurve,
)
from qcva_pl.finance.bumps import bumps
from qcva_pl.studies.books import KINDS, random_case
from qcva_pl.studies.stress import Shock

SWAP = Swap("payer", 1e7, 0.03, 0, 5, 1, 0.5)
RATES, CURVE, CREDIT = HullWhite(0.03, 0.01), DiscountCurve.flat(0.03), FlatHazard(0.02, 0.4)


def book(*trades, spot=0.9, name="USD", rates=RATES, dates=(0.25, 1), **terms):
    foreign = Currency(name, spot, VolatilityCurve.flat(0.1), CURVE)
    return Case(
        Market((), (), CURVE, "EUR", rates, (foreign,)), trades, CREDIT, 0.4, dates, **terms
    )


def fx(strike, size=1e6, kind="forward", maturity=1):
    return Trade("USD", kind, strike, maturity, multiplier=size)


def on_schedule(*times):
    return Swap.from_schedules("payer", 1e7, 0.03, Schedule(times), Schedule(times))


def doubts(make, *arguments, **terms):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QcvaWarning)
        make(*arguments, **terms)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("trades", "terms", "doubt"),
    [
        ([SWAP], {"rates": None}, "do not move"),
        ([SWAP], {"rates": HullWhite(0.03, 0)}, "do not move"),
        ([SWAP, replace(SWAP, currency="USD")], {}, ": trade 2 (in USD)."),
        ([fx(1 / 149)], {"spot": 152}, "near the inverse"),
        ([fx(149, 1e9)], {"spot": 1 / 152}, "near the inverse"),
        ([fx(1 / 1.09)], {"spot": 1.1}, "near the inverse"),
        ([fx(1.27, kind="put")], {"spot": 1 / 1.31}, "near the inverse"),
        ([fx(0.66, 1e9)], {"spot": 0.0066}, "far from the USD spot"),
        *(([SWAP], {"name": name}, "like a pair") for name in ("EURUSD", "usd/nok", "EURHUF=X")),
        ([replace(SWAP, float_period=3)], {}, "a float period of 3y"),
        ([replace(SWAP, maturity=0.5, float_period=1)], {}, "period of 1y in a swap of 0.5y"),
        ([on_schedule(0, 1, 3)], {}, "period of 2y"),
        ([replace(SWAP, current_fixing=0.07)], {}, "a fixing of 7%"),
        ([replace(SWAP, current_fixing=0.0003)], {}, "a fixing of 0.03%"),
        ([replace(SWAP, fixed_rate=0.5)], {}, "a fixed rate of 50%"),
        ([replace(SWAP, notional=25)], {}, "a notional of 25"),
        ([fx(160, size=25)], {"spot": 160}, "a notional of 25"),
        ([replace(SWAP, notional=2.5e13)], {}, "a notional of 2.5e+13"),
        ([SWAP, SWAP, replace(SWAP, notional=5e12)], {}, "trade 3 (5e+12"),
        ([SWAP, fx(0.9, maturity=0.2)], {}, "trade 2 (it ends at 0.2y"),
        ([SWAP, fx(0.9, maturity=0.25)], {"flows_on_date": "excluded"}, "no exposure date"),
        ([Swaption("payer", 1e6, 0.03, 0.1, 5, 1, 1)], {}, "no exposure date"),
        ([SWAP] * 1000, {"rates": None}, "trade 3 (in EUR) and 997 more"),
    ],
)
def test_a_slip_brings_one_warning(trades, terms, doubt):
    (message,) = doubts(book, *trades, **terms)
    assert doubt in message


@pytest.mark.parametrize(
    ("trades", "terms"),
    [
        ([fx(140), fx(185, kind="call"), fx(110, maturity=10)], {"spot": 160}),
        ([fx(1 / 380, 4e9), fx(1 / 430, 1e7)], {"spot": 1 / 400}),
        ([fx(strike) for strike in (0.85, 0.95, 1 / 1.04, 1.04, 1.2)], {"spot": 1.04}),
        ([fx(0.91, kind="put", maturity=2)], {"spot": 1.1}),
        ([fx(0), fx(0.9, maturity=0.25)], {}),
        ([fx(4000, size=100)], {"spot": 4000}),
        ([replace(SWAP, maturity=0.75), on_schedule(0, 1.5), on_schedule(0, 1.4, 2.41)], {}),
        ([replace(SWAP, notional=1e9), fx(0.9, size=1e4)], {}),
        ([replace(SWAP, fixed_rate=-0.005, current_fixing=0.045)], {"name": "DOLLAR"}),
    ],
)
def test_an_ordinary_book_brings_none(trades, terms):
    assert doubts(book, *trades, **terms) == []


def test_the_packages_own_books_have_no_doubt_but_coarse_dates():
    root = Path(__file__).parents[2]
    folders = (Path(qcva_pl.__file__).parent / "inputs/templates", root / "examples")
    files = [
        path for folder in (*folders, root / "tests/data/desk") for path in folder.glob("*.toml")
    ]
    found = [message for path in files for message in doubts(load_case, path)]
    for kind in KINDS:
        found += [m for seed in range(30) for m in doubts(random_case, seed, kind=kind)]
    assert len(files) > 10
    assert [message for message in found if "no exposure date" not in message] == []


def test_cases_that_are_derived_do_not_repeat_a_warning():
    with pytest.warns(QcvaWarning):
        case = book(SWAP, rates=None, own_credit=CREDIT)
    assert doubts(lambda: (case.mirrored, bumps(case), Shock(rate=0.01).applied_to(case))) == []
    assert len(doubts(replace, case, recovery=0.3)) == 1
