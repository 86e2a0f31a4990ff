import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import qcva_pl
from qcva_pl import InputError, QcvaWarning, classical_cva, paper_case
from qcva_pl.cli import main
from qcva_pl.finance import FlatHazard, Trade
from qcva_pl.finance.bumps import bumps
from qcva_pl.grids.differences import differences
from qcva_pl.studies import random_case
from tests.finance.books import RATE, SPOT, VOLATILITY, flat_case
from tests.notices import coarse_dates

# By an independent quadrature of the paper's netting set.
PAPER = {
    "delta": {"SX5E": 0.05085, "SMI": 0.007587},
    "vega": {"SX5E": 0.001562, "SMI": -0.008502},
    "ir01": {"discount": 0.0001395},
    "cs01": {"credit": 0.11223},
}
QUANTUM = {"quantum": True, "simulation": "shortcut"}
CALL = replace(flat_case([Trade("A", "call", 110, 1.0)]), credit=FlatHazard(0.02, 0.4))


def test_the_papers_book_by_both_methods(capsys):
    assert main(["sensitivities", "--quantum", "--simulation", "shortcut", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert "simulated" in document["source"]
    rows = document["sensitivities"]
    assert [(row["kind"], row["factor"]) for row in rows] == [
        (k, f) for k in PAPER for f in PAPER[k]
    ]
    for row in rows:
        truth, largest = (
            PAPER[row["kind"]][row["factor"]],
            max(map(abs, PAPER[row["kind"]].values())),
        )
        assert row["reference"] == pytest.approx(truth, abs=0.005 * largest)
        assert row["estimate"] == pytest.approx(truth, abs=0.03 * largest)
        assert row["interval"][0] <= truth <= row["interval"][1]


def test_a_calls_sensitivities_follow_from_blacks_formula():
    def cva(spot=SPOT, volatility=VOLATILITY, rate=RATE, hazard=0.02):
        price = ql.blackFormula(ql.Option.Call, 110 * np.exp(-rate), spot, volatility)
        return 0.6 * price * -np.expm1(-hazard)

    steps = [
        cva(spot=1.01 * SPOT) - cva(spot=0.99 * SPOT),
        cva(volatility=VOLATILITY + 0.01) - cva(volatility=VOLATILITY - 0.01),
        cva(rate=RATE + 1e-4) - cva(rate=RATE - 1e-4),
        cva(hazard=0.02 + 1e-4 / 0.6) - cva(hazard=0.02 - 1e-4 / 0.6),
    ]
    table = qcva_pl.sensitivities(CALL)
    assert list(table["reference"]) == pytest.approx(np.divide(steps, 2), rel=1e-3)


@coarse_dates
@pytest.mark.parametrize("kind", ["fx", "collateral", "wrong-way"])
def test_tables_of_differences_agree_with_monte_carlo(kind):
    case = random_case(4, kind=kind, dates=2)
    table = qcva_pl.sensitivities(case, paths=2**13)
    found = differences(case, bumps(case), budget=0.01, max_qubits=16)
    for row, each in zip(table.itertuples(), found, strict=True):
        gap = abs(each.gains.cva - each.falls.cva - row.reference)
        assert gap <= 0.015 * each.scale
        assert not (each.gains.exposure * each.falls.exposure).any()


def test_a_spread_of_zero_has_a_one_sided_cs01_and_says_so():
    case = replace(CALL, credit=FlatHazard(0.0, 0.4))
    with pytest.warns(QcvaWarning, match="cs01 of credit is a one-sided difference"):
        table = qcva_pl.sensitivities(case, **QUANTUM)
    truth = classical_cva(replace(case, credit=case.credit.shifted(1e-4))).cva
    assert list(table["reference"]) == pytest.approx([0, 0, 0, truth], rel=1e-3)
    assert list(table["estimate"]) == pytest.approx([0, 0, 0, truth], rel=0.02)


def test_a_book_with_no_exposure_takes_no_shot():
    case = replace(CALL, trades=[Trade("A", "call", 110, 1.0, "short")])
    table = qcva_pl.sensitivities(case, **QUANTUM, paths=64)
    assert not table["estimate"].any()
    assert table.attrs["queries"] == 0


def test_a_run_folder_resumes_without_a_new_job(tmp_path):
    first = qcva_pl.sensitivities(CALL, **QUANTUM, out=tmp_path, paths=256)
    journal = (tmp_path / "journal.jsonl").read_bytes()
    assert qcva_pl.sensitivities(CALL, **QUANTUM, out=tmp_path, paths=256).equals(first)
    assert (tmp_path / "journal.jsonl").read_bytes() == journal


def test_all_rows_share_one_budget_and_a_miss_is_told():
    with pytest.warns(QcvaWarning, match="was missed for"):
        table = qcva_pl.sensitivities(CALL, **QUANTUM, max_queries=2000, paths=256)
    assert 0 < table.attrs["queries"] <= 2000


def test_quantum_options_are_not_ignored_in_silence(capsys):
    with pytest.raises(InputError, match="needs quantum=True"):
        qcva_pl.sensitivities(paper_case(), device="lightning.qubit")
    assert main(["sensitivities", "--backend", "fake_fez"]) == 2
    assert "--backend needs --quantum" in capsys.readouterr().err


def test_the_classical_command_loads_no_quantum_library():
    script = (
        "import sys; from qcva_pl.cli import main; main(['sensitivities', '--paths', '256']); "
        "assert not {'torch', 'pennylane'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "1% of spot" in done.stdout
