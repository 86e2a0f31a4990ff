"""What reaches the services: shots, twirls, pulses and bytes."""

import json
from pathlib import Path

import pennylane as qml
import pytest

pytest.importorskip("qiskit_ibm_runtime")

import qiskit_ibm_runtime

from qcva_pl import QcvaWarning
from qcva_pl.hardware import DeviceSampler, IBMDevice
from qcva_pl.hardware.noise import noise_profile
from qcva_pl.hardware.services import client, uploads
from qcva_pl.hardware.simulators.probes import typical_oracle
from tests.hardware.circuits import ideal, is_drawn_from, lopsided
from tests.hardware.conftest import parsed
from tests.hardware.processor import BACKEND

ORACLE = lopsided(2, [0])
twirled_here = pytest.mark.skipif(not client.is_current(), reason="IBM's side twirls and decouples")


def sampler(oracle=ORACLE, journal=None, **options):
    return DeviceSampler(oracle, IBMDevice(BACKEND, **options), 0, journal=journal, yes=True)


def test_twirling_adds_no_shot_to_a_plan(qcva, ibm, processor):
    words = ("campaign", "--validation", "--backend", BACKEND, "--powers", "0-1", "--shots", 1009)
    plan = parsed(qcva(*words, "--dry-run", "--json"))
    assert qcva(*words, "--yes", "--out", "out")[0] == 0
    assert processor.shots == plan["max_shots"] == 4 * 1009


def test_a_users_own_twirls_are_kept_unless_they_would_add_shots(ibm, processor):
    pytest.importorskip("pennylane_qiskit")
    backend = qiskit_ibm_runtime.QiskitRuntimeService().backend(BACKEND)
    device = qml.device("qiskit.remote", 2, backend=backend, twirling={"num_randomizations": 7})
    (own := DeviceSampler(ORACLE, device, yes=True))(0, 700)
    with pytest.warns(QcvaWarning, match="num_randomizations.*would not give 100 shots"):
        own(0, 100)
    assert (processor.jobs[0]["twirls"], processor.shots) == (7, 800)


def test_repeats_share_the_twirls_and_the_upload(ibm, processor):
    run = sampler(layout=(3, 4))
    run.sample_batch([(3, 320), (2, 320)])
    many, few = run.sample_batch([(3, 20 * 64), (2, 64)])
    assert is_drawn_from(ideal(ORACLE, 3), many, 20 * 64)
    assert is_drawn_from(ideal(ORACLE, 2), few, 64)
    once, repeated = processor.jobs
    assert (repeated["shots"], repeated["twirls"], repeated["shots_a_twirl"]) == ([64] * 21, 4, 16)
    assert repeated["bytes"] < (1.1 * once["bytes"] if client.is_current() else 100_000)


def test_a_job_of_too_many_shots_is_divided(ibm, processor, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_SHOTS", 1000)
    processor.most_shots = 1000
    requests = [(0, 1200), (1, 1200)]
    for (power, shots), good in zip(requests, sampler().sample_batch(requests), strict=True):
        assert is_drawn_from(ideal(ORACLE, power), good, shots)
    assert processor.shots == 2400


@pytest.mark.parametrize("twirling", [True, False])
def test_a_job_of_too_many_bytes_is_divided(ibm, processor, monkeypatch, twirling):
    requests = [(power, 64) for power in range(4, 10)]
    (run := sampler(layout=(3, 4), twirling=twirling)).sample_batch(requests)
    ibm.most_bytes = int(0.8 * processor.jobs[0]["bytes"])
    monkeypatch.setattr(uploads, "MAX_BYTES", ibm.most_bytes)
    run.sample_batch(requests)
    assert len(processor.jobs) > 2
    assert processor.shots == 2 * 6 * 64


@twirled_here
def test_decoupling_fills_the_gaps_that_twirling_leaves(ibm, processor):
    (run := sampler(typical_oracle(4), dynamical_decoupling=True))(2, 16)
    (sent,) = processor.circuits
    on_layout = [g.name for g in sent.data if sent.find_bit(g.qubits[0]).index in run.layout]
    # Of five qubits, three wait during most two-qubit gates.
    assert on_layout.count("x") > 3 * on_layout.count("cz")


def test_decoupling_keeps_the_sequence_with_which_a_run_began(ibm, processor):
    options = {"layout": (3, 4), "dynamical_decoupling": True}
    sampler(twirling=False, **options)(0, 16)
    sampler(journal="journal", **options)(0, 16)
    (resumed := sampler(journal="journal", **options))(0, 16), resumed(1, 16)
    header, *jobs = Path("journal").read_text().splitlines(keepends=True)
    released = {key: value for key, value in json.loads(header).items() if key != "sequence"}
    Path("released").write_text("".join([json.dumps(released) + "\n", *jobs[:3]]))
    (resumed := sampler(journal="released", **options))(0, 16), resumed(1, 16)
    sequences = [job["options"]["dynamical_decoupling"]["sequence_type"] for job in processor.jobs]
    assert sequences == ["XY4", "XX", "XX", "XY4"]


@twirled_here
def test_the_plan_counts_the_gates_that_are_sent(ibm, processor):
    (run := sampler(typical_oracle(4)))(3, 16)
    gates = processor.circuits[0].count_ops()
    (row,) = run.plan([3]).circuits
    assert row["routed_cz"] == gates["cz"]
    assert row["routed_one_qubit_gates"] == pytest.approx(gates["sx"] + gates["rz"], rel=0.02)


def test_the_planner_and_the_forecast_pay_for_twirling(ibm, processor):
    processor.errors = {("sx", qubit): 0.001 for qubit in range(10)}
    oracle, layout = typical_oracle(4), sampler(typical_oracle(4)).layout
    plain, twirled = (sampler(oracle, layout=layout, twirling=each) for each in (False, True))
    (before,), (after,) = plain.plan([4]).circuits, twirled.plan([4]).circuits
    assert after["routed_one_qubit_gates"] > 2.5 * before["routed_one_qubit_gates"]
    # Some 500 more pulses, each with a chance of 0.0015 of a fault.
    assert 0.3 < after["expected_contrast"] / before["expected_contrast"] < 0.6
    assert twirled.expected_contrast.tau < 0.7 * plain.expected_contrast.tau
    losses = [noise_profile(IBMDevice(BACKEND, twirling=each)) for each in (False, None)]
    assert losses[1].step_loss(4, 10) > 1.3 * losses[0].step_loss(4, 10)


def test_a_dry_runs_circuits_are_planned_anew_if_twirling_is_turned_off(qcva, ibm, tables):
    words = ("run", tables, "--backend", BACKEND, "--out", "out", "--dry-run", "--json")
    twirled, plain = (parsed(qcva(*words, *more))["forecast"] for more in ([], ["--no-twirling"]))
    assert twirled["noise"] > plain["noise"]
