"""Checked circuits and references on the paid paths, through the real client libraries."""

from contextlib import nullcontext

import numpy as np
import pytest

pytest.importorskip("qiskit_ibm_runtime")

from qcva_pl import QcvaWarning
from qcva_pl.circuits.reference import References
from qcva_pl.estimators.sampler import Checked, Request
from qcva_pl.hardware import DeviceSampler, IBMDevice, JobError
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.pipeline.folder.recorded import Recorded
from tests.hardware.circuits import checkable, checked_chances, has_chances, ideal, is_drawn_from
from tests.hardware.conftest import parsed
from tests.hardware.processor import BACKEND
from tests.hardware.services import install_qctrl

ORACLE = checkable("entangled loader")
REQUESTS = [Request(0, Checked(1), 4096), Request(0, 1, 2048), Request(0, Checked(2, 0.1), 2048)]


@pytest.fixture(params=["plain", "twirled", "qctrl"])
def route(request, monkeypatch, processor, ibm):
    if request.param != "qctrl":
        return {"twirling": request.param == "twirled"}
    pytest.importorskip("qiskit_ibm_catalog")
    install_qctrl(monkeypatch, processor)
    return {"qctrl": True}


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.jsonl"


def attempt(journal, max_shots=None, **options):
    """One process's try at the job, whose answers must be those of the ideal circuits."""
    device = IBMDevice(BACKEND, **options)
    with DeviceSampler(ORACLE, device, 0, journal=journal, max_shots=max_shots, yes=True) as s:
        own, plain, reference = answers = s.sample_requests(REQUESTS)
    assert is_drawn_from(ideal(ORACLE, 1), plain, 2048)
    for found, oracle, power, shots in (
        (own, ORACLE, 1, 4096),
        (reference, References.of(ORACLE).at(0.1), 2, 2048),
    ):
        bad, good = checked_chances(oracle, power).reshape(2, -1)
        for rate, count in zip((good.sum(), good[0], bad[0]), found, strict=True):
            assert is_drawn_from(rate, count, shots)
    return answers


def test_repeats_are_pooled_into_one_histogram_in_the_wires_own_order(route, processor, journal):
    assert attempt(journal, **route) == attempt(journal, **route)
    shots, bits = (
        ([4096, 2048, 2048], [5, 1, 5]) if "qctrl" in route else ([2048] * 4, [5, 5, 1, 5])
    )
    assert [job["shots"] for job in processor.jobs] == [shots]
    assert [circuit.count_ops()["measure"] for circuit in processor.circuits] == bits
    (job,) = Journal(journal)
    assert (job.histograms.keys(), sum(job.histograms[0])) == ({0, 2}, 4096)
    assert has_chances(job.histograms[0], checked_chances(ORACLE, 1))


def test_surplus_shots_are_kept_but_not_counted(route, processor, journal):
    processor.fates = ["surplus"]
    with pytest.warns(QcvaWarning, match="do not add up") if "qctrl" in route else nullcontext():
        assert attempt(journal, **route) == attempt(journal, **route)
    (job,) = Journal(journal)
    # Q-CTRL's counts are scaled to the shots instead.
    assert sum(job.histograms[0]) == (4096 if "qctrl" in route else 4196)


def test_a_short_job_is_topped_up_within_a_budget_that_counts_references(route, processor, journal):
    with pytest.raises(JobError, match="8,192 shots was not sent"):
        attempt(journal, max_shots=8191, **route)
    processor.fates = ["short"]
    with pytest.raises(JobError, match="They are kept"):
        attempt(journal, max_shots=8192, **route)
    attempt(journal, max_shots=8192, **route)
    assert processor.jobs[1]["shots"] == ([2048, 1024, 1024] if "qctrl" in route else [1024] * 4)


def test_mitigated_histograms_are_scaled_to_the_shots(monkeypatch, processor, ibm, journal):
    pytest.importorskip("qiskit_ibm_catalog")
    install_qctrl(monkeypatch, processor)
    processor.fates = ["mitigated"]
    with pytest.warns(QcvaWarning, match="do not add up"):
        attempt(journal, qctrl=True)
    (job,), returned = Journal(journal), processor.jobs[0]["counts"][:1]
    expected = [sum(each.get(f"{n:05b}", 0) for each in returned) for n in range(32)]
    assert sum(job.histograms[0]) == 4096 > sum(expected)
    assert job.histograms[0] == pytest.approx(np.multiply(expected, 4096 / sum(expected)), abs=2)


def test_a_layout_with_no_room_for_the_work_wire_reads_one_bit_fewer(ibm, processor, journal):
    attempt(journal, layout=(1, 2, 3, 4), twirling=False)
    assert [circuit.count_ops()["measure"] for circuit in processor.circuits] == [4, 4, 1, 4]


def test_references_move_with_their_part_and_layouts_are_not_pooled(ibm, processor, journal):
    processor.fates = ["short"]
    with pytest.raises(JobError, match="They are kept"):
        attempt(journal, layout=(0, 1, 2, 3, 4), twirling=False)
    processor.dead = [(1, 2)]
    with pytest.warns(QcvaWarning, match="out of service"):
        attempt(journal, twirling=False)
    first, second = Journal(journal)
    assert processor.jobs[1]["qubits"] == sorted(second.layouts[0]) != sorted(first.layouts[0])
    assert sum(second.histograms[0]) == 4096


@pytest.mark.qiskit
def test_the_plan_counts_the_references_of_its_rehearsal():
    def run(model):
        assert (model.part(0).checks, model.part(0).has_reference) == (4, True)
        own, _, reference = model.sample_parts(REQUESTS)
        assert reference.clean_good > 10 * reference.clean_bad  # sin²(5θ) is 0.998
        assert own.good >= own.clean_good > 0

    sampler, plain = (PartsSampler([ORACLE], "fake_marrakesh", 0) for _ in range(2))
    sampler.expect(run)
    plain.expect(lambda model: model.sample_parts(REQUESTS[:2]))
    assert (sampler.plan().reference_shots, plain.plan().reference_shots) == (2048, 0)
    assert "2,048 of them go to reference circuits" in str(sampler.plan())
    assert "reference" not in str(plain.plan())
    assert sampler.plan().expected_seconds > plain.plan().expected_seconds + 2048 * 250e-6


@pytest.mark.qiskit
def test_a_noisy_run_journals_its_references_and_a_replay_leaves_them_out(qcva, tables, tmp_path):
    words = ("run", tables, "--backend", "fake_marrakesh", "--max-queries", 30_000)
    assert "reference circuits" in qcva(*words, "--dry-run")[1]
    result = parsed(qcva(*words, "--out", tmp_path / "run", "--json"))
    sent = [each for job in Journal(tmp_path / "run" / "journal.jsonl") for each in job.circuits]
    own = [each for each in sent if each.circuit.reference is None]
    assert sum(each.queries for each in own) < sum(each.queries for each in sent) <= 30_000
    assert result["estimator"]["shots"] == sum(each.shots for each in sent)
    (circuit,) = Recorded.load(tmp_path / "run", None, None, None).circuits
    assert sum(batch.shots for batch in circuit.recording.rounds) == sum(r.shots for r in own)
