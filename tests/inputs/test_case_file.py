import copy
import json
import math
import tomllib
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance import Collateral, FlatHazard, HullWhite, WrongWay
from qcva_pl.finance.monte_carlo import classical_cva
from qcva_pl.inputs import load_case, paper_case
from qcva_pl.inputs.documents import case_document, tables_document
from qcva_pl.inputs.loading import PAPER_CASE
from qcva_pl.support import limits
from tests.notices import coarse_dates

TEXT = PAPER_CASE.read_text()
TEMPLATES = PAPER_CASE.with_name("templates")
TABLES = {
    "dates": [0.5, 1],
    "probability": [[0.25, 0.25], [0.1, 0.4]],
    "exposure": [[0, 10], [20, 5]],
    "discount": [0.99, 0.98],
    "default": [0.01, 0.02],
    "recovery": 0.4,
}


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("recovery = 0.415", "", ["recovery is missing"]),
        ("recovery = 0.415", "recovery = 41.5", ["recovery", "41.5"]),
        ("recovery = 0.415", "recovery = 0,415", ["line 3", "0,415"]),
        ("recovery = 0.415", "recovry = 0.4", ["recovry", "Did you mean 'recovery'"]),
        ("recovery = 0.415", "format_version = 4\nnovelty = 1", ["format_version is 4", "Upgrade"]),
        ("recovery = 0.40", "recovery = 1.0", ["credit.recovery", "1.0"]),
        ("0.6872], [0.6872", "1.2], [1.2", ["correlation of SX5E with SMI", "1.2"]),
        ("0.6872], [0.6872", "0.5], [0.6", ["symmetric", "0.5", "0.6"]),
        ("correlation = [[1.0, 0.6872], [0.6872, 1.0]]", "", ["correlation is missing"]),
        ("dates = 4", "dates = 0", ["exposure.dates", "0"]),
        ("dates = 4", "dates = 2.5", ["exposure.dates", "2.5"]),
        ("dates = 4", "dates = 1000000000000", ["exposure.dates", "10,000"]),
        ("dates = 4", "dates = [0.1, 0.2]", ["horizon is 0.5", "0.2"]),
        ("horizon = 0.5", "horizon = 2", ["credit curve ends at 1y", "extrapolate"]),
        ("rate = 0.0226", "rate = 2.26", ["discount.rate", "2.26"]),
        ("rate = 0.0226", "rate = 0.02\nsheet = 'a'", ["discount.sheet", "no effect"]),
        ("1Y = 11.084", "1Y = -11", ["spreads_bp", "1Y", "-11"]),
        ("1Y = 11.084", "1X = 11", ["spreads_bp", "'1X'"]),
        ("6M = 9.463", "3M = 500, 6M = 9", ["6M", "negative hazard"]),
        ("spot = 5716.61", "spot = 1\ntrades = 'a.csv'", ["asset 1", "trades", "above the first"]),
        ("spot = 5716.61", "spot = nan", ["SX5E", "spot", "nan"]),
        ("spot = 5716.61", "spot = true", ["SX5E", "spot", "True"]),
        ("spot = 5716.61", "spot = 1e300", ["SX5E", "spot", "1e+300"]),
        ("spot = 5716.61", "spot = 1" + "0" * 400, ["SX5E", "spot", "1000"]),
        ("[0.25, 0.2179]", "[0.25, 0.1]", ["SX5E", "0.25", "total variance"]),
        ("[0.25, 0.2179]", "[0.25, 21.79]", ["SX5E", "21.79", "decimal"]),
        ("[0.25, 0.2179]", "[0.125, 0.3]", ["SX5E", "duplicate", "0.2472", "0.3"]),
        (", [0.5, 0.2057]", "", ["SX5E volatility", "ends at 0.375y", "extrapolate"]),
        ('name = "SMI"', 'name = "SX5E"', ["asset 2", "SX5E"]),
        ('asset = "SMI"', 'asset = "SMY"', ["trade 2", "SMY", "Did you mean 'SMI'"]),
        ('type = "put"', 'type = "barrier"', ["trade 2", "type", "barrier"]),
        ("strike = 4500", "strike = -1", ["trade 1", "strike", "-1"]),
        ("strike = 4500", 'strike = "4,500"', ["trade 1", "strike", "ambiguous"]),
        ("maturity = 0.25", "maturity = 2026-06-19", ["trade 1", "maturity", "valuation_date"]),
        ("maturity = 0.25", "maturity = 0.75", ["SX5E volatility", "0.75", "extrapolate"]),
    ],
)
def test_a_fault_names_the_file_field_and_value(write, old, new, named):
    with pytest.raises(InputError) as raised:
        load_case(write(edited(old, new), "book.toml"))
    for part in ("book.toml", *named):
        assert part in str(raised.value)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("6M = 9.463, 1Y = 11.084", '12m = 11.084, "0.5" = 9.463, 1Y = 11.084'),
        (
            "spreads_bp = { 6M = 9.463, 1Y = 11.084 }",
            'spreads = [[1, "11.084bp"], [0.5, 9.463e-4]]',
        ),
        ("dates = 4\nhorizon = 0.5", 'dates = ["6M", 0.125, "3 months", 0.375]'),
        ("6M = 9.463", "0.5Y = 9.463"),
        ("horizon = 0.5", ""),
        ("recovery = 0.415", 'recovery = 0.415\nformat_version = "1"'),
        ("rate = 0.0226", 'Rate = "2.26 %"'),
        ('position = "long"', ""),
        ('type = "call"', 'TYPE = " Call "'),
        ('asset = "SMI"', 'asset = "smi"'),
        ("[[1.0, 0.6872], [0.6872, 1.0]]", "0.6872"),
        ("recovery = 0.415", "recovery =\xa00.415"),
    ],
)
def test_other_spellings_give_the_same_case(write, old, new):
    assert load_case(write(edited(old, new), "book.toml")) == paper_case()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_case_file_may_have_any_usual_encoding(write, encoding):
    case = load_case(write("# Zürich €\r\n" + TEXT.replace("\n", "\r\n"), "mine.toml", encoding))
    assert (case, case.name) == (paper_case(), "mine")


@pytest.mark.parametrize(
    "changes",
    [
        {"discount": {"rate": -0.0075}},
        {"credit": {"recovery": 0.4, "spreads_bp": {"3M": 9000, "1Y": 8000}}},
        {"credit": {"recovery": 0.4, "spreads_bp": {"5Y": 100}}},
        {"exposure": {"dates": 3, "horizon": 0.1}},
        {"exposure": {"dates": 7, "horizon": "1Y"}},
        {"trades": [{"asset": "SMI", "type": "forward", "strike": 0, "maturity": "6M"}]},
        {"assets": [{"name": n, "spot": 9000, "volatility": 1.5} for n in ("SX5E", "SMI")]},
        {"assets": [{"name": n, "spot": 13000, "volatility": 0} for n in ("SX5E", "SMI")]},
    ],
)
@coarse_dates
def test_unusual_books_load_price_and_survive_a_round_trip(book, write, changes):
    case = load_case(book | changes)
    assert 0 < classical_cva(case, paths=256).cva < math.inf
    assert load_case(write(json.dumps(case_document(case)), "case.json")) == case


def test_a_case_file_in_another_code_page_gets_advice_about_its_encoding():
    with (
        pytest.warns(QcvaWarning, match="read as Windows-1252"),
        pytest.raises(InputError, match="not UTF-8") as raised,
    ):
        load_case(Path(__file__).parent / "ordinary" / "toml-cp932" / "case.toml")
    assert "Write a path" not in str(raised.value)


FORWARD = {
    "trades": [{"asset": "USD", "notional": 1e6, "type": "forward", "strike": 0.9, "maturity": 1}]
}


def test_a_desks_sections_reach_the_case(desk):
    case = load_case(
        desk
        | FORWARD
        | {
            "correlations": [["eur Rate", "KO", "-30%"]],
            "exposure": {"dates": 2, "flows_on_date": "Excluded"},
            "own_credit": {"hazard_rate": "1%", "recovery": 0.3},
            "collateral": {"threshold": math.inf, "margin_period": "2W", "mta": 0},
            "wrong_way": {"factor": "USD", "correlation": 0.5},
        }
    )
    assert (case.market.factors, case.market.rates) == (
        ("KO", "USD", "EUR rate", "USD rate"),
        HullWhite(0.03, 0.01),
    )
    assert case.market.factor_correlation[0].tolist() == [1, 0, -0.3, 0]
    assert (case.flows_on_date, case.own_credit) == ("excluded", FlatHazard(0.01, 0.3))
    assert case.collateral == Collateral(limits.MOST_AMOUNT, 0, 14 / 365)
    assert case.wrong_way == WrongWay("USD", 0.5)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (
            {"collateral": {"minimum_transfer_amount": 5e4}},
            "a minimum transfer amount, which is not",
        ),
        ({"collateral": {"margin_period": 10}}, r"collateral: margin_period \(in years\)"),
        ({"collateral": {"threshold": -1}}, "collateral: threshold.*-1"),
        ({"forwarding": {"rate": 0.03}}, "forwarding must have a table for each index"),
        ({"forwarding": {"E3M": {"rate": 0.03, "currency": "GBP"}}}, "E3M.currency.*'GBP'"),
        ({"rates": {"swaption_volatilities": "x.csv"}}, "calibration to swaption.*scenarios"),
        (
            {"correlations": [["GBP rate", "KO", 0.1]]},
            "factor.*KO, USD, EUR rate, USD rate, not 'GBP rate'",
        ),
        ({"correlations": ["USD", "KO", 0.1]}, r"must list \[factor, factor, value\]"),
        ({"wrong_way": {"factor": "oil", "correlation": 0.1}}, "wrong_way.factor.*'oil'"),
        ({"rates": {"volatility": 0.01}}, "rates.mean_reversion is missing"),
        ({"own_credit": {"hazard_rate": 0.01}}, "own_credit.recovery is missing"),
        ({"currencies": [{"name": "USD", "spot": 1}]}, "currency 'USD': discount is missing"),
        ({"assets": [{"name": "KO", "currency": "USD"}]}, "asset 'KO': currency = 'USD' means"),
        ({"trades": None}, r"trades is missing.*\[scenarios\]"),
        ({"scenario": "cube.csv"}, "Did you mean 'scenarios'"),
        ({"assets": None, "currencies": None}, "no assets and no currencies"),
    ],
)
def test_a_fault_in_a_desks_sections_is_named(desk, changes, fault):
    with pytest.raises(InputError, match=fault):
        load_case(desk | FORWARD | changes)


def test_a_repaired_correlation_is_not_repaired_again(book):
    with pytest.warns(QcvaWarning, match="spectral"):
        case = load_case(book | {"correlation": 1})
    assert load_case(case_document(case)) == case


@pytest.mark.parametrize(
    ("content", "fault"),
    [(b"", "empty"), (bytes(range(256)), "not a text file"), (b"a = " + b"[" * 5000, "not valid")],
)
def test_a_file_that_is_no_case_is_refused(write, content, fault):
    with pytest.raises(InputError, match=rf"book\.toml.*{fault}"):
        load_case(write(content, "book.toml"))


def test_a_folder_a_missing_file_and_a_huge_file_are_refused(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(limits.MOST_FILE_BYTES + 1)
    for name, fault in {".": "folder", "absent.toml": "No such", "huge.toml": "limit"}.items():
        with pytest.raises(InputError, match=fault):
            load_case(tmp_path / name)


@pytest.mark.parametrize(("key", "most"), [("assets", 500), ("trades", 100_000)])
def test_too_many_are_refused_before_any_is_read(book, key, most):
    with pytest.raises(InputError, match=f"{key} are more than the limit of {most:,}"):
        load_case(book | {key: [None] * (most + 1)})


def test_a_tables_file_has_the_cva_of_its_cells_and_survives_a_round_trip(write):
    tables = load_case(write(json.dumps(TABLES), "mine.json"))
    assert tables.cva == pytest.approx(0.6 * (0.99 * 0.01 * 5 + 0.98 * 0.02 * 8))
    assert tables_document(load_case(tables_document(tables))) == tables_document(tables)
    assert load_case({key: np.array(v)[()] for key, v in TABLES.items()}).cva == tables.cva


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"exposure": [[0, True], [2, 5]]}, r"exposure\[0\]\[1\].*True"),
        ({"exposure": [[0, math.nan], [2.0, 5.0]]}, r"exposure\[0\]\[1\].*nan"),
        ({"exposure": [[0], [2, 5]]}, "exposure.*equal lengths"),
        ({"default": None}, "default is missing"),
        ({"exposure": np.broadcast_to(0.0, (2, 2**30))}, "31 register qubits"),
    ],
)
def test_faulty_tables_name_the_cell(changes, fault):
    with pytest.raises(InputError, match=fault):
        load_case(TABLES | changes)


def places(node):
    """Every (container, key) in a document."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


ODD = st.sampled_from([10**400, 1e-320, 1e15, "6M", "5%", "2026-06-01", "", "file", "0Y"])
JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-9, 9) | st.text(max_size=4) | ODD,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(ODD, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.sampled_from([tomllib.loads(TEXT), TABLES]), st.integers(0, 10**6), JUNK)
def test_junk_in_any_field_gives_a_finite_cva_or_an_input_error(original, position, junk):
    document = copy.deepcopy(original)
    spots = list(places(document))
    container, key = spots[position % len(spots)]
    container[key] = junk
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", QcvaWarning)
        loaded = load_case(document)
        result = loaded if original is TABLES else classical_cva(loaded, paths=32)
        assert math.isfinite(result.cva)


@settings(max_examples=250)
@given(st.sampled_from(["swaps.toml", "fx.toml"]), st.integers(0, 10**6), JUNK)
def test_junk_in_a_desks_book_gives_a_case_or_an_input_error(template, position, junk):
    document = tomllib.loads((TEMPLATES / template).read_text(encoding="utf-8"))
    document["collateral"] = {"threshold": 1, "own_threshold": 1, "margin_period": "2W"}
    spots = list(places(document))
    container, key = spots[position % len(spots)]
    container[key] = junk
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QcvaWarning)
        try:
            case = load_case(document)
        except InputError:
            return
        assert load_case(case_document(case)) == case
