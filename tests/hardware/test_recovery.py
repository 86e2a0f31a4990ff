"""Refusals, lost jobs and calibrations that change, on the stand-in services."""

import json
import warnings

import pytest

pytest.importorskip("qiskit_ibm_runtime")

import qiskit_ibm_runtime

from qcva_pl import InputError, QcvaWarning
from qcva_pl.hardware import DeviceSampler, IBMDevice, JobError
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.hardware.services import client
from tests.hardware.circuits import ideal, is_drawn_from, lopsided
from tests.hardware.conftest import old_client
from tests.hardware.processor import BACKEND
from tests.hardware.services import install_qctrl

pytestmark = [pytest.mark.qiskit, old_client]
ORACLE = lopsided(2, [0])


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.jsonl"


@pytest.fixture
def sampler(journal, ibm):
    def make(journal=journal, max_shots=None, **options):
        own = {} if options.get("qctrl") else {"layout": (3, 4), "twirling": False}
        device = IBMDevice(BACKEND, **own | options)
        return DeviceSampler(ORACLE, device, 0, journal=journal, max_shots=max_shots, yes=True)

    return make


@pytest.fixture
def qctrl(monkeypatch, processor, sampler):
    pytest.importorskip("qiskit_ibm_catalog")
    install_qctrl(monkeypatch, processor)
    return lambda *given, **options: sampler(*given, qctrl=True, **options)


@pytest.fixture(params=["sampler", "qctrl"])
def either(request):
    return request.getfixturevalue(request.param)


def test_a_refusal_is_definite_and_binds_the_run_to_nothing(either, processor):
    processor.fates = ["refused"]
    with pytest.raises(JobError, match=r"refused the job: .*used up its time.*Nothing was bought"):
        either(max_shots=100)(0, 100)
    again = either(max_shots=100)
    again(1, 100)
    assert again.job_ids == ("job-001",)


def test_a_gateway_error_is_no_refusal(either, processor):
    processor.fates, processor.shows_inner_jobs = ["gateway"], True
    with pytest.raises(JobError, match="may have been accepted"):
        either()(0, 100)
    either()(0, 100)
    assert processor.shots == 100


@pytest.mark.parametrize("call", ["usage", "status"])
def test_a_failure_before_the_job_is_posted_is_definite(sampler, ibm, processor, journal, call):
    ibm.broken = {call}
    with pytest.raises(JobError, match=r"was not sent: .*Internal error.*Nothing was bought"):
        sampler()(0, 100)
    assert not Journal(journal).has_jobs


def test_an_earlier_job_of_the_run_cannot_be_named_as_the_lost_one(either, processor, journal):
    processor.fates = ["done", "unsent"]
    with pytest.raises(JobError, match="may have been accepted"):
        (first := either())(0, 100), first(0, 100)
    kept = journal.read_bytes()
    with pytest.raises(JobError, match=r"'job-001' cannot be taken .*: it is an earlier job"):
        (again := either(lost_job="job-001"))(0, 100), again(0, 100)
    assert (journal.read_bytes(), len(processor.jobs)) == (kept, 1)


def test_a_named_job_is_not_dropped_in_silence_when_none_is_lost(sampler):
    with pytest.warns(QcvaWarning, match="No job was lost, so job-007 was not used"):
        sampler(lost_job="job-007")


def test_a_known_id_is_never_replaced(either, processor, tmp_path):
    either(tmp_path / "other")(1, 2000)
    processor.fates = ["queued"]
    with pytest.raises(JobError, match="left running"):
        either(timeout=0.001)(0, 2000)
    processor.finish()
    with pytest.warns(QcvaWarning, match="job-001 was not used"):
        good = either(lost_job="job-001")(0, 2000)
    assert is_drawn_from(ideal(ORACLE, 0), good, 2000)


def test_a_named_job_must_carry_the_tag(sampler, processor, journal, tmp_path):
    sampler(tmp_path / "other")(1, 100)
    processor.fates = ["unlisted"]
    with pytest.raises(JobError, match="may have been accepted"):
        sampler()(0, 100)
    kept = journal.read_bytes()
    for wrong, reason in [("job-001", "it is tagged qcva-"), ("job-02", "IBM knows no job")]:
        with pytest.raises(JobError, match=f"'{wrong}' cannot be taken .*: {reason}"):
            sampler(lost_job=wrong)(0, 100)
        assert journal.read_bytes() == kept
    sampler(lost_job="job-002")(0, 100)
    assert len(processor.jobs) == 2


def test_qctrl_lists_every_page_and_a_named_job_must_have_the_shots(qctrl, processor, tmp_path):
    other = qctrl(tmp_path / "other")
    for shots in (70, 80, 90):
        other(0, shots)
    processor.save(processor.jobs[0] | {"created": 0})
    processor.fates = ["unacknowledged"]
    with pytest.raises(JobError, match="may have been accepted"):
        qctrl()(0, 95)
    for named, message in [
        (None, "Q-CTRL lists job-002, job-003, job-004 "),
        ("job-001", "not among the function's jobs since"),
        ("job-003", r"it has \[90\] shots, not \[95\]"),
    ]:
        with pytest.raises(JobError, match=message):
            qctrl(lost_job=named)(0, 95)
    qctrl(lost_job="job-004")(0, 95)
    assert len(processor.jobs) == 4


def test_an_id_that_the_release_kept_mistyped_is_found_by_its_tag(sampler, processor, journal):
    processor.fates = ["queued"]
    with pytest.raises(JobError, match="left running"):
        sampler(timeout=0.001)(0, 100)
    processor.finish()
    journal.write_text(journal.read_text().replace("job-001", "job-01"))
    sampler(lost_job="resubmit")(0, 100)
    assert len(processor.jobs) == 1


def test_mitigated_counts_that_do_not_add_up_buy_nothing_more(qctrl, processor):
    processor.fates = ["mitigated"]
    with pytest.warns(QcvaWarning, match="do not add up"):
        good = qctrl()(1, 5000)
    (counts,) = processor.jobs[0]["counts"]
    assert good == pytest.approx(5000 * counts["1"] / 4950, abs=1)
    assert (qctrl()(1, 5000), processor.shots) == (good, 5000)


def test_a_dead_coupler_costs_no_counts_and_starts_a_new_epoch(sampler, processor):
    first = sampler()
    predicted = first.expected_contrast
    processor.fates = ["done", "queued"]
    counts = [first(0, 500)]
    with pytest.raises(JobError, match="left running"):
        (waiting := sampler(timeout=0.001))(0, 500), waiting(1, 500)
    processor.finish()
    processor.dead, processor.drift = [(3, 4)], 3

    def history(sampler):
        assert sampler.expected_contrast == predicted
        return [(sampler(k, 500), sampler.noise_epoch, sampler.expected_contrast) for k in range(3)]

    with pytest.warns(QcvaWarning, match="out of service"):
        moved = history(sampler())
    assert [job["qubits"] == [3, 4] for job in processor.jobs] == [True, True, False]
    assert [epoch for _, epoch, _ in moved] == [0, 0, 1]
    assert moved[0][0] == counts[0]
    assert moved[2][2].tau < moved[1][2].tau == predicted.tau
    # With nothing more to buy, the run needs no working coupler at all.
    processor.dead = processor.configuration()["coupling_map"]
    assert history(sampler()) == moved


def test_a_coupler_that_dies_between_jobs_moves_only_its_part(ibm, processor):
    device = IBMDevice(BACKEND, twirling=False)
    sampler = PartsSampler([ORACLE, lopsided(1, [0])], device, yes=True)
    sampler.sample_parts([(0, 0, 100), (1, 0, 100)])
    processor.dead = [before := sampler.layout(0)]
    with pytest.warns(QcvaWarning, match="part 1 used is out of service"):
        sampler.sample_parts([(0, 1, 100), (1, 1, 100)])
    assert set(sampler.layout(0)) != set(before)
    assert (sampler.noise_epoch(0), sampler.noise_epoch(1), len(processor.jobs)) == (1, 0, 2)


@pytest.mark.parametrize("resumed", [False, True])
@pytest.mark.parametrize(
    "errors",
    [
        {("sx", 4): 1},
        {("readout", 4): 0.5},  # which only a checked circuit reads
        {("sx", 4): 0.02},
        {("readout", 3): 0.2, ("readout", 4): 0.2},
        {("cz", 3, 4): 0.1, ("cz", 4, 3): 0.1},
    ],
)
def test_a_run_leaves_qubits_that_have_become_much_worse(sampler, processor, errors, resumed):
    (run := sampler())(0, 100)
    processor.errors = errors
    if resumed:
        (run := sampler())(0, 100)
    with pytest.warns(QcvaWarning, match="so it goes on with the qubits"):
        run(1, 100)
    assert processor.jobs[1]["qubits"] != [3, 4]
    assert run.noise_epoch == 1


@pytest.mark.parametrize(("drift", "errors"), [(10, {}), (1, {("sx", 4): 0.001})])
def test_it_stays_if_the_change_is_small_or_no_place_is_better(sampler, processor, drift, errors):
    (run := sampler(layout=None))(0, 100)
    processor.drift, processor.errors = drift, errors
    run(1, 100)
    assert processor.jobs[1]["qubits"] == processor.jobs[0]["qubits"]


def test_a_layout_with_a_dead_qubit_is_refused(sampler, processor):
    processor.errors = {("sx", 4): 1}
    with pytest.raises(InputError, match=r"not \[3, 4\]: qubit 4 is out of service"):
        sampler()


def test_one_call_never_mixes_two_layouts(sampler, processor):
    processor.fates = ["short"]
    with pytest.raises(JobError, match="returned"):
        sampler()(0, 100)
    processor.dead = [(3, 4)]
    with pytest.warns(QcvaWarning, match="out of service"):
        good = sampler()(0, 100)
    assert processor.jobs[1]["shots"] == [100]
    assert good == processor.jobs[1]["counts"][0]["1"]


@pytest.mark.parametrize(("begun", "twirled"), [(None, True), (False, False)])
def test_twirling_is_the_default_adds_no_shot_and_stays_as_begun(
    sampler, processor, begun, twirled
):
    assert is_drawn_from(ideal(ORACLE, 1), sampler(twirling=begun)(1, 1000), 1000)
    (resumed := sampler(twirling=None))(1, 1000), resumed(0, 70)
    for job in processor.jobs:
        assert bool(job["options"].get("twirling", {}).get("enable_gates")) == twirled
    assert processor.shots == 1070


def test_a_backend_with_fractional_gates_runs(ibm):
    service = qiskit_ibm_runtime.QiskitRuntimeService()
    backend = service.backend(BACKEND, use_fractional_gates=True)
    assert "rzz" in backend.target
    sampler = DeviceSampler(ORACLE, IBMDevice(backend, layout=(3, 4)), yes=True)
    assert is_drawn_from(ideal(ORACLE, 2), sampler(2, 2000), 2000)


def test_only_the_old_client_warns(either):
    old = pytest.warns(QcvaWarning, match=r"2027-01-01.*(ibm|qctrl)-current")
    with warnings.catch_warnings(action="error") if client.is_current() else old:
        either()(0, 10)


def test_the_plan_prices_a_shot_by_ibms_own_schedule(sampler, processor):
    planned = sampler(max_shots=10**6)
    seconds = planned.plan([3]).expected_seconds
    planned(3, 10)
    target = qiskit_ibm_runtime.QiskitRuntimeService().backend(BACKEND).target
    length = processor.circuits[0].estimate_duration(target)
    assert (seconds - 2) / 10**6 - 250e-6 == pytest.approx(length, rel=0.05)
    assert json.dumps(planned.plan().to_dict())
