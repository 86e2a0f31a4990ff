"""The fault-tolerant cost, and the command that reports it."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import pytest

import qcva_pl
from qcva_pl.arithmetic.physical import LogicalCircuit, Machine, physical_cost
from qcva_pl.arithmetic.queries import median_schedule
from qcva_pl.cli import main
from qcva_pl.estimators import CABIQAE
from qcva_pl.reports.fault_tolerant import cost_text, verdict
from tests.arithmetic.books import ONE_CALL

needs_qdk = pytest.mark.skipif(not find_spec("qdk"), reason="needs the fault-tolerant extra")
RESOURCES = ["resources", "--preset", "arithmetic"]


@needs_qdk
def test_resources_reports_the_cost_and_draws_it(tmp_path, capsys):
    picture = tmp_path / "cost.svg"
    assert main([*RESOURCES, "--json", "--sweep", "0.1", "--plot", str(picture)]) == 0
    document = json.loads(capsys.readouterr().out)
    loose, cost = document["sweep"]
    oracle = qcva_pl.encode(qcva_pl.paper_case(), preset="arithmetic").oracle

    assert cost == document["fault_tolerant"]
    assert cost["logical_qubits"] == len(oracle.all_wires) == sum(cost["registers"].values())
    assert cost["toffolis_q"] == sum(each.name == "TemporaryAND" for each in oracle.grover)
    # A step is two queries.
    assert cost["toffolis_total"] == pytest.approx(
        cost["queries"] * cost["toffolis_q"] / 2, rel=0.2
    )
    assert cost["physical_qubits"] > 100 * cost["logical_qubits"]
    assert cost["break_even_hz"] == cost["toffolis_total"] / cost["classical_seconds"]
    assert cost["classical_error"] <= 0.01
    assert loose["queries"] < cost["queries"]
    assert "Needed to break even" in picture.read_text(encoding="utf-8")


def test_queries_grow_as_one_over_the_error_and_the_root_of_the_amplitude():
    def queries(epsilon, amplitude):
        return median_schedule(CABIQAE(epsilon=epsilon, relative=True), amplitude, 0).queries

    base = queries(2e-3, 0.1)
    assert 5 < queries(2e-4, 0.1) / base < 20
    assert 5 < queries(2e-3, 0.001) / base < 20


@needs_qdk
def test_physical_costs_follow_the_assumptions():
    circuit = LogicalCircuit(qubits=600, toffolis=10**9, rotations=10**5, rotation_layers=10**3)
    usual = physical_cost(circuit, Machine())
    slow = physical_cost(circuit, Machine(gate_ns=50_000, measurement_ns=100_000))
    assert slow.seconds == pytest.approx(1000 * usual.seconds)
    assert physical_cost(circuit, Machine(error_rate=1e-4)).qubits < usual.qubits / 2
    with pytest.raises(qcva_pl.InputError, match="failure_rate = 1e-18"):
        physical_cost(circuit, Machine(failure_rate=1e-18))


@needs_qdk
def test_telemetry_is_off_before_qdk_is_imported():
    script = """
import os, sys
class Watch:
    def find_spec(self, name, *_):
        if name == "qdk":
            print(os.environ.get("QDK_PYTHON_TELEMETRY"))
            raise ImportError  # so that nothing could be sent, were this test to fail
sys.meta_path.insert(0, Watch())
from qcva_pl.arithmetic.physical import *
try:
    physical_cost(LogicalCircuit(9, 9, 0, 0), Machine())
except ImportError:
    pass
"""
    environment = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.split() == [b"none"]
    physical_cost(LogicalCircuit(9, 9, 0, 0), Machine())
    assert not sys.modules["qdk.telemetry"].TELEMETRY_ENABLED


def test_without_the_extra_the_rest_is_reported_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk.estimator", None)
    cost = qcva_pl.fault_tolerant_cost(ONE_CALL, tolerance=0.1)
    assert cost.physical_qubits is cost.hours is cost.slowdown is None
    assert "[fault-tolerant]" in cost_text(cost)

    slow, quick = (replace(cost, hours=1.0, classical_seconds=each) for each in (36.0, 7200.0))
    assert "never wins" in verdict([slow, slow])
    assert "100 times" in verdict([slow])
    assert "would be quicker" in verdict([slow, quick])


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([*RESOURCES, "--error-rate", "0.01"], "error_rate"),
        ([*RESOURCES, "--confidence", "95"], "confidence"),
        ([*RESOURCES, "--gate-ns", "0"], "gate_ns"),
        ([*RESOURCES, "--sweep", "0.1,2"], "tolerance"),
        ([*RESOURCES, "--plot", "cost.txt"], "cost.txt"),
        ([*RESOURCES, "--qasm", "circuits"], "--qasm"),
        (["resources", "--gate-ns", "10"], "--preset arithmetic"),
    ],
)
def test_a_bad_flag_is_named(arguments, named, capsys):
    assert main(arguments) == 2
    assert named in capsys.readouterr().err


@pytest.mark.parametrize("preset", ["shallow", "arithmetic"])
def test_resources_gives_the_dvas_circuit_too(tmp_path, capsys, preset):
    forward = {"type": "forward", "asset": "A", "strike": 100, "maturity": 1}
    credit = {"hazard_rate": 0.02, "recovery": 0.4}
    book = {"recovery": 0.4, "exposure": {"dates": 1}, "discount": {"rate": 0}, "credit": credit}
    book |= {"assets": [{"name": "A", "spot": 100, "volatility": 0.2}], "trades": [forward]}
    (path := tmp_path / "book.json").write_text(json.dumps(book | {"own_credit": credit}))
    assert main(["resources", str(path), "--preset", preset, "--tolerance", "0.1", "--json"]) == 0
    dva = json.loads(capsys.readouterr().out)["dva"]
    oracle = qcva_pl.encode(qcva_pl.load_case(path).mirrored, preset=preset, tolerance=0.1).oracle
    if preset == "arithmetic":
        assert dva["fault_tolerant"]["cnots_a"] == oracle.cnots()[0]
    else:
        assert dva["rows"][0]["cnots"] == oracle.cnots()[0]
