"""Several oracles under one budget and journal, and devices of other plugins."""

import json
import sys

import pennylane as qml
import pytest

import qcva_pl
from qcva_pl import InputError, QcvaWarning
from qcva_pl.hardware import DeviceSampler, JobError
from qcva_pl.hardware.parts import PartsSampler
from tests.hardware.circuits import ideal, is_drawn_from, lopsided
from tests.hardware.conftest import Terminal

ORACLES = [lopsided(2, [0], seed=1), lopsided(3, [0, 2], seed=2)]
REQUESTS = [(1, 0, 3000), (0, 1, 2000), (1, 2, 1000), (0, 0, 2000)]


def test_each_request_runs_its_own_oracle_in_one_job(tmp_path):
    def ask(oracles=ORACLES):
        sampler = PartsSampler(oracles, "default.qubit", 0, journal=tmp_path / "journal")
        return sampler.sample_parts(REQUESTS), sampler.job_ids

    counts, jobs = ask()
    assert jobs == ("simulated-1",)
    for (part, power, shots), good in zip(REQUESTS, counts, strict=True):
        assert is_drawn_from(ideal(ORACLES[part], power), good, shots)
    assert ask() == (counts, jobs)
    with pytest.raises(InputError, match="oracle ="):
        ask(ORACLES[::-1])
    with pytest.raises(InputError, match="parts = 2, not 1"):
        ask(ORACLES[:1])


def test_equal_parts_get_independent_shots():
    first, second = PartsSampler(ORACLES[:1] * 2, "default.qubit", 0).sample_parts(
        [(0, 0, 100_000), (1, 0, 100_000)]
    )
    assert first != second


def test_the_parts_share_one_budget():
    sampler = PartsSampler(ORACLES, "default.qubit", max_shots=150)
    sampler.sample_parts([(0, 0, 100)])
    with pytest.raises(JobError, match="100 of the 150"):
        sampler.sample_parts([(1, 0, 100)])
    with pytest.raises(InputError, match="part must be a whole number from 0 to 1, not 2"):
        sampler.sample_parts([(2, 0, 10)])


@pytest.mark.qiskit
def test_a_noise_model_is_sent_one_shot_count_a_job(tmp_path):
    journal = tmp_path / "journal"
    sampler = DeviceSampler(ORACLES[0], "fake_lima", 0, journal=journal)
    counts = sampler.sample_batch([(0, 3000), (1, 2000)])
    (job,) = map(json.loads, journal.read_text().splitlines()[1:])
    assert job["requests"] == [[0, 1000]] * 3 + [[1, 1000]] * 2
    good = [good for _, good in job["counts"]]
    assert counts == [sum(good[:3]), sum(good[3:])]


@pytest.mark.filterwarnings("ignore:Setting shots on device")
def test_shots_on_the_device_are_not_dropped_in_silence():
    with pytest.warns(QcvaWarning, match="shots=20, which is not used"):
        DeviceSampler(ORACLES[0], qml.device("default.qubit", shots=20))


class Cloud(qml.devices.DefaultQubit):
    """A plugin's device that bills each circuit, and fails at one of them."""

    name = "cloud.qpu"

    def __init__(self, fails_at=None):
        super().__init__(seed=0)
        self.billed, self.fails_at = [], fails_at

    def execute(self, circuits, execution_config=None):
        for circuit in circuits:
            if len(self.billed) + 1 == self.fails_at:
                raise ConnectionError("the queue is closed")
            self.billed.append(circuit.shots.total_shots)
        return super().execute(circuits, execution_config)


def test_a_plugins_counts_are_kept_circuit_by_circuit(tmp_path):
    def record(device):
        sampler = DeviceSampler(ORACLES[0], device, 0, journal=tmp_path / "journal", yes=True)
        return sampler.record(range(15), shots=200)

    with pytest.raises(ConnectionError):
        record(first := Cloud(fails_at=13))
    recording = record(second := Cloud())
    assert (first.billed, second.billed) == ([200] * 12, [200] * 3)
    for batch in recording.rounds:
        assert is_drawn_from(ideal(ORACLES[0], batch.power), batch.good, batch.shots)


def test_a_plugin_is_asked_about_in_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", Terminal("n\n"))
    with pytest.raises(JobError, match="not accepted"):
        DeviceSampler(ORACLES[0], device := Cloud())(0, 10)
    assert not device.billed
    assert "cloud.qpu" in capsys.readouterr().err


def test_an_unattended_run_on_a_plugin_warns_and_keeps_a_folder(tables, tmp_path):
    def run(device):
        with pytest.warns(QcvaWarning) as warned:
            result = qcva_pl.run(qcva_pl.load_case(tables), device=device, max_queries=1500)
        assert any("may cost money" in str(warning.message) for warning in warned)
        return result

    with pytest.raises(ConnectionError):
        run(first := Cloud(fails_at=3))
    result = run(second := Cloud())
    assert len(list(tmp_path.glob("qcva-run-*"))) == 1
    assert result.estimate.shots == sum(first.billed + second.billed)
