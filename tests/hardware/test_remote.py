"""Both paid paths, through the real client libraries."""

import io
import pickle
import re
import sys
from contextlib import nullcontext

import pennylane as qml
import pytest

pytest.importorskip("qiskit_ibm_runtime")

import qiskit_ibm_runtime

from qcva_pl import InputError, QcvaWarning
from qcva_pl.hardware import DeviceSampler, IBMDevice, JobError
from tests.hardware.circuits import ideal, is_drawn_from, lopsided
from tests.hardware.conftest import Terminal
from tests.hardware.processor import BACKEND, TOKEN
from tests.hardware.services import install_qctrl

ORACLE = lopsided(3, [0, 2])
REQUESTS = [(0, 2000), (1, 1000)]
LAYOUT = (2, 3, 4)


@pytest.fixture(params=["runtime", "qctrl"])
def route(request, monkeypatch, processor, ibm):
    if request.param == "runtime":
        return {"layout": LAYOUT, "twirling": False}
    pytest.importorskip("qiskit_ibm_catalog")
    install_qctrl(monkeypatch, processor)
    return {"qctrl": True}


@pytest.fixture
def attempt(route, tmp_path):
    """One process's try at the same job, with the same journal."""

    def ask(max_shots=None, **options):
        device = IBMDevice(BACKEND, **route, **options)
        journal = tmp_path / "journal.jsonl"
        with DeviceSampler(ORACLE, device, 0, journal=journal, max_shots=max_shots, yes=True) as s:
            counts = s.sample_batch(REQUESTS)
        for (power, shots), good in zip(REQUESTS, counts, strict=True):
            assert is_drawn_from(ideal(ORACLE, power), good, shots)
        assert "real device" in s.source
        return s.job_ids

    return ask


def test_several_powers_go_in_one_job_once(attempt, processor, route):
    assert attempt() == attempt() == ("job-001",)
    shots = [2000, 1000] if "qctrl" in route else [1000] * 3  # Q-CTRL needs no repeats
    assert [job["shots"] for job in processor.jobs] == [shots]
    assert [circuit.count_ops()["measure"] for circuit in processor.circuits] == [2] * len(shots)
    # Q-CTRL is given the oracle's own three qubits, not the processor's ten.
    assert processor.circuits[0].num_qubits == (3 if "qctrl" in route else 10)


@pytest.mark.parametrize(
    ("fate", "message"),
    [
        ("failed", "job-001 failed: .*the fridge warmed up"),
        ("mute", "job-001 failed: no reason was given"),
        ("cancelled", "job-001 was cancelled"),
    ],
)
def test_a_job_without_counts_is_replaced_only_by_running_again(attempt, processor, fate, message):
    processor.fates = [fate]
    with pytest.raises(JobError, match=message):
        attempt()
    assert len(processor.jobs) == 1
    assert attempt() == ("job-001", "job-002")


def test_an_empty_result_is_bought_again_only_on_request(attempt, processor):
    processor.fates = ["empty"]
    for _ in range(2):
        with pytest.raises(JobError, match=r"job-001 is done, but.*--lost-job resubmit"):
            attempt()
    assert len(processor.jobs) == 1
    with pytest.warns(QcvaWarning, match="given up"):
        assert attempt(lost_job="resubmit") == ("job-001", "job-002")


def test_a_short_job_is_kept_and_topped_up_within_the_budget(attempt, processor, route):
    processor.fates, halves = ["short"], [1000, 500] if "qctrl" in route else [500] * 3
    with pytest.raises(JobError, match=re.escape(f"returned {halves} shots")):
        attempt(max_shots=3000)
    attempt(max_shots=3000)
    assert processor.jobs[1]["shots"] == halves


def test_surplus_shots_are_not_counted_as_the_shots_asked_for(attempt, processor, route):
    processor.fates = ["surplus"]
    with pytest.warns(QcvaWarning, match="do not add up") if "qctrl" in route else nullcontext():
        assert attempt() == ("job-001",)


def test_a_brief_loss_of_the_connection_is_ridden_out(attempt, processor):
    processor.drops = 3
    assert attempt() == ("job-001",)


def test_a_long_one_leaves_the_job_to_be_fetched(attempt, processor, tmp_path):
    processor.drops = 100
    with pytest.raises(JobError, match="Lost the connection while waiting for job job-001") as lost:
        attempt()
    assert TOKEN not in str(lost.value) + (tmp_path / "journal.jsonl").read_text()
    processor.drops = 0
    assert attempt() == ("job-001",)


def test_a_job_outlives_our_deadline(attempt, processor):
    processor.fates = ["queued"]
    with pytest.raises(JobError, match="left running"):
        attempt(timeout=0.02)
    processor.save(processor.jobs[0] | {"fate": "done"})
    assert attempt() == ("job-001",)


def test_a_job_that_never_arrived_is_sent_again(attempt, processor):
    processor.fates = ["unsent"]
    with pytest.raises(JobError, match="went wrong"):
        attempt()
    with pytest.warns(QcvaWarning, match="never reached"):
        assert attempt() == ("job-001",)


def test_a_job_whose_id_never_arrived_is_not_bought_twice(attempt, processor, route):
    processor.fates = ["unacknowledged"]
    with pytest.raises(JobError, match="may have been accepted"):
        attempt()
    if "qctrl" in route:
        with pytest.raises(JobError, match="Q-CTRL lists job-001"):
            attempt()
        with pytest.raises(JobError, match="knows no job job-01"):
            attempt(lost_job="job-01")
        attempt(lost_job="job-001")
    assert attempt() == ("job-001",)
    assert len(processor.jobs) == 1


def test_the_budget_stops_a_job_before_it_is_sent(attempt, processor):
    with pytest.raises(JobError, match="not sent"):
        attempt(max_shots=2999)
    assert not processor.jobs


@pytest.mark.parametrize(
    ("stdin", "refusal"),
    [(Terminal("y\n"), None), (Terminal("\n"), JobError), (io.StringIO("y\n"), InputError)],
)
def test_the_plan_is_shown_and_accepted_first(ibm, processor, monkeypatch, capsys, stdin, refusal):
    monkeypatch.setattr(sys, "stdin", stdin)
    sampler = DeviceSampler(ORACLE, IBMDevice(BACKEND, layout=LAYOUT), max_shots=900, max_jobs=2)
    if refusal:
        with pytest.raises(refusal, match="Nothing was sent"):
            sampler(0, 10)
    else:
        sampler(0, 10), sampler(1, 10)
    assert len(processor.jobs) == (0 if refusal else 2)
    shown = capsys.readouterr().err
    for fact in ("real device", "at most 900", "at most 2", "routed_cz", "expected_contrast"):
        assert shown.count(fact) == 1


@pytest.mark.parametrize(
    ("mode", "session"), [("job", None), ("batch", "batch-1"), ("session", "dedicated-1")]
)
def test_modes_and_error_suppression_reach_the_service(ibm, processor, mode, session):
    suppressed = mode == "batch"
    device = IBMDevice(
        BACKEND, mode=mode, layout=LAYOUT, twirling=suppressed, dynamical_decoupling=suppressed
    )
    with DeviceSampler(ORACLE, device, yes=True) as sampler:
        sampler(0, 10), sampler(1, 10)
    assert [job["session_id"] for job in processor.jobs] == [session, session]
    assert [opened["open"] for opened in ibm.sessions] == [False] * bool(session)
    options = processor.jobs[0]["options"]
    assert options.get("twirling", {}).get("enable_gates", False) == suppressed
    assert options.get("dynamical_decoupling", {}).get("enable", False) == suppressed


def test_a_session_that_will_not_close_costs_no_result(ibm, processor):
    sampler = DeviceSampler(ORACLE, IBMDevice(BACKEND, mode="batch", layout=LAYOUT), yes=True)
    sampler(0, 10)
    processor.drops = 1
    with pytest.warns(QcvaWarning, match="Could not close batch-1"), sampler:
        pass


def test_a_users_remote_device_keeps_its_session_options_and_layout(ibm, processor):
    pytest.importorskip("pennylane_qiskit")
    backend = qiskit_ibm_runtime.QiskitRuntimeService().backend(BACKEND)
    own = {"session": qiskit_ibm_runtime.Batch(backend), "twirling": {"enable_gates": True}}
    device = qml.device("qiskit.remote", 3, backend=backend, initial_layout=list(LAYOUT), **own)
    with DeviceSampler(ORACLE, device, yes=True) as sampler:
        assert is_drawn_from(ideal(ORACLE, 1), sampler(1, 3000), 3000)
    assert (sampler.layout, sampler.job_ids) == (LAYOUT, ("job-001",))
    assert processor.jobs[0]["options"]["twirling"]["enable_gates"]
    assert ibm.sessions == [{"id": "batch-1", "open": True}]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"layout": (0, 1, 2)}, "ran on the layout"), ({"twirling": False}, "twirling = True")],
)
def test_counts_under_different_noise_are_never_pooled(ibm, tmp_path, change, message):
    journal = tmp_path / "journal.jsonl"
    DeviceSampler(ORACLE, IBMDevice(BACKEND, layout=LAYOUT), journal=journal, yes=True)(0, 10)
    assert DeviceSampler(ORACLE, IBMDevice(BACKEND), journal=journal).layout == LAYOUT
    with pytest.raises(InputError, match=message):
        DeviceSampler(ORACLE, IBMDevice(BACKEND, **change), journal=journal)


def test_the_token_never_travels_with_a_device(ibm):
    device = IBMDevice(BACKEND, layout=LAYOUT)
    DeviceSampler(ORACLE, device, yes=True)(0, 10)
    assert TOKEN.encode() not in pickle.dumps(device)
