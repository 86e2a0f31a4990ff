"""Ordinary market files against CVAs that were derived without the package.

For a bought option, the discounted expected exposure is today's Black-Scholes value V, so the CVA
is 0.6 V (1 - exp(-hT)), where a flat spread gives one hazard rate h.
"""

import tomllib
import warnings
from pathlib import Path

import pytest

from qcva_pl.errors import QcvaWarning
from qcva_pl.finance.monte_carlo import classical_cva
from qcva_pl.inputs import load_case

FOLDER = Path(__file__).with_name("market")


@pytest.mark.parametrize(
    ("name", "discount", "cva", "notices"),
    [
        ("yfinance", {}, 330.2925, []),
        ("dated_rows", {}, 330.2925, []),
        ("blank_tenor", {}, 330.2925, ["blank at 4 Mo", "assumed to be zero rates"]),
        ("par_yields", {}, 398.1673, ["assumed to be zero rates"]),
        ("par_yields", {"kind": "par_yields"}, 402.1854, []),
        ("series_code_tenors", {}, 329.7725, ["bootstrapped as par yields (semiannual"]),
        ("compounding", {}, 292.3766, []),
        ("cds_convention", {}, 112.9563, []),
        ("cds_recovery", {}, 310.0804, ["recovery of 0.2 (20%), which was used in place of"]),
    ],
)
def test_the_cva_is_right_and_each_assumption_is_told(monkeypatch, name, discount, cva, notices):
    monkeypatch.chdir(FOLDER / name)
    document = tomllib.loads(Path("case.toml").read_text())
    document["discount"] |= discount
    with warnings.catch_warnings(record=True, action="always", category=QcvaWarning) as caught:
        case = load_case(document)
    assert len(caught) == len(notices)
    assert all(notice in str(one.message) for notice, one in zip(notices, caught, strict=True))
    assert classical_cva(case, paths=2**14).cva == pytest.approx(cva, rel=2e-4)


def test_quotes_from_years_ago_are_announced():
    with pytest.warns(QcvaWarning, match="dated 2021-09-09, 1,679 days before valuation_date"):
        load_case(FOLDER / "stale_curve" / "case.toml")
