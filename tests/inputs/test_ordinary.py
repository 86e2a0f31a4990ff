"""Ordinary files that were once misread. Each folder's EXPECTED.txt derives its right value."""

import re
import warnings
from pathlib import Path

import pytest

from qcva_pl import InputError, QcvaWarning, classical_cva, load_case
from qcva_pl.finance import State

ORDINARY = Path(__file__).with_name("ordinary")
READ = (
    *("bid-ask-curve-refused", "fixing-unit-differs", "fx-blotter-refused", "fx-side-reversed"),
    *("notional-scale-ignored", "period-read-as-years", "quantity-hides-notional"),
    "swap-blotter-refused",
)
WARNED_OF = {
    "fx-quote-inverted": r"trade 1 \(strike 0.0067114\d, near the inverse of the JPY spot of 152",
    "short-trade-missed": r"adds to no exposure date.*trade 1 \(it ends at 0.417y",
    "swap-without-rate-model": r"rates do not move.*trade 1 \(in EUR\)",
}


def assert_right(folder, case):
    text = (ORDINARY / folder / "EXPECTED.txt").read_text()
    figures = re.search(r"Right value today: (\S+)\. Right CVA: (\S+)\.", text).groups()
    value, cva = (float(figure.replace(",", "")) for figure in figures)
    today = State.today(case.market)
    assert sum(trade.value(today).item() for trade in case.trades) == pytest.approx(value, abs=0.01)
    assert classical_cva(case, paths=2**12).cva == pytest.approx(cva, rel=1e-3)


@pytest.mark.parametrize("folder", READ)
def test_the_file_has_its_right_value_and_cva(folder):
    with warnings.catch_warnings():
        if folder == "fixing-unit-differs":
            warnings.filterwarnings("ignore", ".*has no unit")
        case = load_case(ORDINARY / folder / "case.toml")
    assert_right(folder, case)


@pytest.mark.parametrize("folder", WARNED_OF)
def test_a_slip_is_named_with_its_file_and_the_mended_book_is_right(folder):
    with pytest.warns(QcvaWarning, match=f"case.toml: .*{WARNED_OF[folder]}"):
        load_case(ORDINARY / folder / "case.toml")
    assert_right(folder, load_case(ORDINARY / folder / "clean.toml"))


@pytest.mark.parametrize(
    ("folder", "term"),
    [
        ("index-spread-dropped", r"'EURIBOR 6M \+ 120bp' means a spread"),
        ("physical-swaption-as-cash", "'Physical' means physical settlement"),
    ],
)
def test_a_term_that_is_not_modelled_is_refused_by_name(folder, term):
    with pytest.raises(InputError, match=f"trades.csv, row 2: .*{term}"):
        load_case(ORDINARY / folder / "case.toml")
