"""What a run folder stores must load as the very book that was priced."""

import json
import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl import Case, QcvaWarning, Tables, load_case
from qcva_pl.finance import Asset, CreditQuotes, DiscountCurve, Market, Trade, VolatilityCurve
from qcva_pl.inputs.documents import TABLE_ARRAYS, to_document

# Names that could be taken for one another, or for a number, a tenor or a file.
NAMES = st.lists(
    st.sampled_from(["a", "A", "7203", "3M", "Nestlé", 'B "ord"', "x.csv", "C\xa0D"]),
    min_size=1,
    max_size=4,
    unique=True,
)


def through_a_file(book, tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "case.json"
    document = to_document(book)
    assert document["format_version"] == 1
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
        warnings.simplefilter("ignore", QcvaWarning)
        correlation = upper + upper.T + np.eye(len(names))
        market = Market(assets, correlation, curve(DiscountCurve, -0.02, 0.1))
    credit = curve(CreditQuotes, 0.01, 0.03, 0.4)
    return Case(market, trades, credit, rng.random(), times(), name=names[0])


@given(NAMES, st.integers(0, 2**32))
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
