"""What a run folder stores must load as the very book that was priced."""

import json
import os
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl import Case, InputError, QcvaWarning, Tables, load_case, paper_case
from qcva_pl.books import as_book
from qcva_pl.finance import (
    Asset,
    Collateral,
    CreditQuotes,
    Currency,
    Digital,
    DiscountCurve,
    FlatHazard,
    HullWhite,
    Market,
    Schedule,
    Swap,
    Swaption,
    Trade,
    VolatilityCurve,
    WrongWay,
)
from qcva_pl.finance.plausibility import derived_cases
from qcva_pl.inputs.documents import TABLE_ARRAYS, case_document
from tests.inputs.own_trade import OwnTrade, case_with

# Names that could be taken for one another, or for a number, a tenor or a file.
NAMES = st.lists(
    st.sampled_from(["a", "A", "7203", "3M", "Nestlé", 'B "ord"', "x.csv", "C\xa0D"]),
    min_size=1,
    max_size=4,
    unique=True,
)


def through_a_file(book, tmp_path_factory, version=1):
    path = tmp_path_factory.mktemp("run") / "case.json"
    document = as_book(book).document()
    assert document["format_version"] == version
    path.write_text(json.dumps(document, allow_nan=False, ensure_ascii=False), encoding="utf-8")
    return load_case(path)


def random_case(names, rng):
    def times():
        return (*np.sort(rng.uniform(0.01, 5, rng.integers(4))), 5.0)

    def curve(kind, low, high, *more):
        pillars = times()
        values = np.sort(rng.uniform(low, high, len(pillars)))
        return kind(pillars, tuple(values), *more, extrapolate=rng.random() < 0.5)

    assets = [
        Asset(name, rng.lognormal(5, 3), curve(VolatilityCurve, 0, 2), rng.normal(0, 0.05))
        for name in names
    ]
    trades = [
        Trade(
            rng.choice(names),
            rng.choice(["call", "put", "forward"]),
            rng.integers(1, 10**5),
            rng.uniform(0.01, 5),
            rng.choice(["long", "short"]),
            rng.lognormal(),
        )
        for _ in range(5)
    ]
    # Many of these are not positive definite, so the case holds a shifted matrix.
    upper = np.triu(rng.uniform(-1, 1, (len(names),) * 2), 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*spectral", QcvaWarning)
        correlation = upper + upper.T + np.eye(len(names))
        market = Market(assets, correlation, curve(DiscountCurve, -0.02, 0.1))
    credit = curve(CreditQuotes, 0.01, 0.03, 0.4)
    return Case(market, trades, credit, rng.random(), times(), name=names[0])


@given(NAMES, st.integers(0, 2**32))
@derived_cases()  # Terms that are drawn at random are not plausible.
def test_a_case_built_in_python_comes_back_bit_for_bit(tmp_path_factory, names, seed):
    case = random_case(names, np.random.default_rng(seed))
    again = through_a_file(case, tmp_path_factory)
    assert (again, again.name, again.survival) == (case, case.name, case.survival)


@given(st.lists(st.integers(1, 5), min_size=2, max_size=4), st.integers(0, 2**32))
def test_tables_come_back_bit_for_bit(tmp_path_factory, shape, seed):
    rng, count = np.random.default_rng(seed), shape[0]
    probability = rng.dirichlet(np.ones(np.prod(shape[1:])), count).reshape(shape) / count
    tables = Tables(
        dates=np.arange(1, count + 1) / 3,
        probability=probability,
        exposure=rng.lognormal(0, 9, shape),
        discount=rng.random(count),
        default=rng.random(count) / count,
        recovery=rng.random(),
        name="Zürich",
    )
    again = through_a_file(tables, tmp_path_factory)
    assert (again.name, again.recovery) == (tables.name, tables.recovery)
    for name in TABLE_ARRAYS:
        assert np.array_equal(getattr(again, name), getattr(tables, name))


def test_the_releases_document_is_written_again_byte_for_byte():
    stored = sorted((Path(__file__).parents[1] / "stored" / "v1").glob("*/case.json"))
    assert stored
    for path in stored:
        assert json.dumps(as_book(load_case(path)).document()) == json.dumps(
            json.loads(path.read_bytes())
        )


def additions(case, rng):
    """The case with each thing that format 1 lacks, and then a book with no assets."""
    market, asset = case.market, case.market.assets[0].name
    rates, (rate, start, size) = HullWhite(*rng.uniform(0, 0.1, 2)), rng.uniform(0.01, 0.9, 3)
    usd = Currency("USD", size, market.assets[0].volatility, market.discount, rates)
    legs = [Schedule((-start, start, 2.5), tuple(rng.random(2))), Schedule.regular(-start, 3, size)]
    trades = [
        Digital(asset, "digital_put", size, start, "short", 7),
        Swap("payer", size, -rate, start, 4, 1, size),
        Swap.from_schedules("receiver", 10**6, rate, *legs, current_fixing=0),
        Swaption("payer", size, rate, start, 4, 1, 0.25, position="short"),
    ]
    changes = [
        {"market": replace(market, currency="EUR")},
        {"market": replace(market, rates=rates)},
        {"market": replace(market, currencies=[usd], correlations=[("USD", "USD rate", rate)])},
        {"credit": replace(case.credit, convention="isda")},
        {"credit": FlatHazard(rate, size)},
        {"own_credit": case.credit},
        {"flows_on_date": "excluded"},
        {"collateral": Collateral()},
        {"collateral": Collateral(size, 3, 0), "wrong_way": WrongWay(asset, -rate)},
        *({"trades": [trade]} for trade in trades),
    ]
    yield from (replace(case, **change) for change in changes)
    foreign = [replace(trades[1], currency="USD"), Trade("USD", "call", size, start)]
    bare = Market((), (), market.discount, "EUR", rates, [usd], [("EUR rate", "USD", -rate)])
    yield replace(case, market=bare, trades=[*trades[1:], *foreign])


@pytest.mark.parametrize("seed", range(3))
@derived_cases()
def test_whatever_format_1_lacks_comes_back_bit_for_bit_in_format_2(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    for case in additions(random_case(["3M"], rng), rng):
        again = through_a_file(case, tmp_path_factory, version=2)
        assert again == case
        assert json.dumps(case_document(again)) == json.dumps(case_document(case))


def test_a_users_own_trade_is_written_alike_in_another_process_and_after_use():
    script = (
        "import json; from qcva_pl.inputs.documents import case_document;"
        "from tests.inputs.own_trade import *;"
        "print(json.dumps(case_document(case_with(OwnTrade(2)))))"
    )
    options = {"cwd": Path(__file__).parents[2], "env": os.environ | {"PYTHONHASHSEED": "7"}}
    written = subprocess.check_output([sys.executable, "-c", script], text=True, **options)
    trade = OwnTrade(2)
    assert trade.doubled == 4
    assert json.dumps(case_document(case_with(trade)), allow_nan=False) == written.strip()


def test_other_terms_or_another_formula_make_another_document(monkeypatch):
    first = case_document(case_with(OwnTrade(2)))
    assert case_document(case_with(OwnTrade(2, cap=1e9))) != first
    monkeypatch.setattr(OwnTrade, "value", lambda self, state: state.price("SMI"))
    assert case_document(case_with(OwnTrade(2))) != first


def test_a_users_own_trade_is_never_restored_as_a_built_in_one():
    class Doubled(Trade):
        def value(self, state):
            return 2 * super().value(state)

    case = replace(paper_case(), trades=[Doubled("SMI", "call", 9000, 0.5)])
    with pytest.raises(InputError, match=r"trade 1: .*Doubled is your own trade class.*in Python"):
        load_case(json.loads(json.dumps(case_document(case))))


def test_each_desk_book_comes_back_bit_for_bit(tmp_path_factory):
    paths = sorted((Path(__file__).parents[1] / "data" / "desk").glob("*.toml"))
    assert paths
    for case in map(load_case, paths):
        assert through_a_file(case, tmp_path_factory, version=2) == case
