"""Ordinary files that were once misread. Each folder's EXPECTED.txt derives its right value."""

import re
from contextlib import nullcontext
from pathlib import Path

import pytest

from qcva_pl import QcvaWarning, load_case
from qcva_pl.finance import State
from qcva_pl.finance.monte_carlo import sampled_cva

ORDINARY = Path(__file__).with_name("ordinary")
READ = (
    *("bid-ask-curve-refused", "fixing-unit-differs", "fx-blotter-refused", "fx-side-reversed"),
    *("notional-scale-ignored", "period-read-as-years", "quantity-hides-notional"),
    *("swap-blotter-refused", "physical-swaption-as-cash"),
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
    # The swaption's figure is a numerical integral.
    close = 1 if "swaption" in folder else 0.01
    assert sum(t.value(today).item() for t in case.trades) == pytest.approx(value, abs=close)
    assert sampled_cva(case, paths=2**16 if "swaption" in folder else 2**12).cva == pytest.approx(
        cva, rel=1e-3
    )


@pytest.mark.parametrize("folder", READ)
def test_the_file_has_its_right_value_and_cva(folder):
    has_no_unit = pytest.warns(QcvaWarning, match="has no unit")
    with has_no_unit if folder == "fixing-unit-differs" else nullcontext():
        case = load_case(ORDINARY / folder / "case.toml")
    assert_right(folder, case)


@pytest.mark.parametrize("folder", WARNED_OF)
def test_a_slip_is_named_with_its_file_and_the_mended_book_is_right(folder):
    with pytest.warns(QcvaWarning, match=f"case.toml: .*{WARNED_OF[folder]}"):
        load_case(ORDINARY / folder / "case.toml")
    assert_right(folder, load_case(ORDINARY / folder / "clean.toml"))


def test_a_spread_is_applied_although_the_market_lacks_its_index():
    with pytest.warns(QcvaWarning, match=r"row 2: The index in .*120bp' is not applied"):
        case = load_case(ORDINARY / "index-spread-dropped" / "case.toml")
    assert_right("index-spread-dropped", case)
