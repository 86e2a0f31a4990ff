"""The cap on processor time, the account's allowance, and the seconds that were billed."""

import json
from pathlib import Path

import pytest

pytest.importorskip("qiskit_ibm_runtime")

from qcva_pl import InputError, QcvaWarning
from qcva_pl.hardware import DeviceSampler, IBMDevice, JobError
from tests.hardware.circuits import lopsided
from tests.hardware.conftest import parsed
from tests.hardware.processor import BACKEND, TOKEN

REAL = ("--backend", BACKEND, "--layout", "2,3,4", "--no-twirling", "--yes")
DIRECT = (*REAL, "--estimator", "direct", "--shots", 1000)


def sampler(**options):
    device = IBMDevice(BACKEND, layout=(3, 4), twirling=False, **options)
    return DeviceSampler(lopsided(2, [0]), device, journal="journal.jsonl", yes=True)


def test_a_capped_run_gives_its_result_and_goes_on_under_a_higher_cap(qcva, ibm, processor, tables):
    words = ("run", tables, *REAL, "--max-power", 1, "--max-queries", 60_000, "--json")
    outcome = qcva(*words, "--max-seconds", 11)
    capped = parsed(outcome)
    assert "Raise --max-seconds" in outcome[2]
    assert capped["estimator"]["stop_reason"] == "max_seconds"
    assert capped["estimator"]["shots"] == processor.shots
    assert 8 <= capped["billed_seconds"] == processor.seconds <= 11
    left = 11
    for job in processor.jobs:
        assert (job["max_execution_time"], job["fate"]) == (left, "done")
        left -= job["seconds"]

    assert parsed(qcva(*words, "--max-seconds", 11)) == capped
    whole = parsed(qcva(*words, "--max-seconds", 100))
    assert whole["estimator"]["stop_reason"] != "max_seconds"
    assert capped["estimator"]["shots"] < whole["estimator"]["shots"] == processor.shots
    (folder,) = Path().glob("qcva-run-*")
    assert json.loads((folder / "result.json").read_text())["billed_seconds"] == processor.seconds
    assert parsed(qcva(*words, "--out", folder)) == whole


def test_a_batch_is_cut_to_the_seconds_that_are_left(ibm, processor):
    capped = sampler(max_seconds=6)
    shots = capped.round_shots([(0, 40_000), (1, 20_000)])
    assert 10_000 < sum(shots) < 4 / 250e-6
    capped.sample_batch(list(enumerate(shots)))
    assert processor.seconds <= 6


def test_a_job_that_overruns_is_stopped_at_the_cap_and_counts_toward_it(ibm, processor):
    processor.pace = 5
    with pytest.raises(JobError, match="job-001"):
        sampler(max_seconds=8)(0, 100)
    with pytest.raises(JobError, match="8 of the 8 seconds"):
        sampler(max_seconds=8)(0, 100)
    assert (len(processor.jobs), processor.seconds) == (1, 8)


def test_several_books_share_the_cap(qcva, ibm, processor, tables):
    words = ("run", tables, tables, *DIRECT, "--json", "--out", "out", "--max-seconds")
    books = parsed(qcva(*words, 13))["books"]
    assert [book["billed_seconds"] for book in books] == [6, 6]
    assert qcva(*words[:2], *words[1:], 13)[0] == 1  # a third book finds nothing left
    assert processor.seconds == 12


def test_the_plan_shows_the_allowance_and_warns_if_the_run_may_not_fit(qcva, ibm, tables):
    words = ("run", tables, *DIRECT, "--max-shots", 3000, "--dry-run")
    ibm.allowance = 600
    _, output, errors = qcva(*words, "--max-seconds", 50)
    assert "600 seconds are left" in output
    assert "at most 50" in output
    assert "may not fit" not in errors
    ibm.allowance = 3
    outcome = qcva(*words, "--json", "--max-seconds", 4)
    assert (parsed(outcome)["allowance_seconds"], parsed(outcome)["max_seconds"]) == (3, 4)
    assert "3 seconds that the account has left" in outcome[2]
    assert "4 seconds that max_seconds leaves" in outcome[2]


def test_usage_that_cannot_be_read_is_reported_and_stops_nothing(qcva, ibm, processor, tables):
    ibm.broken = {"usage"}
    with pytest.warns(QcvaWarning, match="Cannot read the account's allowance"):
        assert sampler().plan().allowance_seconds is None
    ibm.broken = {"metrics"}
    outcome = qcva("run", tables, *DIRECT, "--json", "--max-seconds", 7)
    assert parsed(outcome)["billed_seconds"] is None
    assert outcome[2].count("Cannot read the seconds") == 1
    assert TOKEN not in outcome[2]
    assert 0 < processor.seconds <= 7  # the forecast stood in for the bill


def test_a_bill_that_is_still_pending_is_waited_for(qcva, ibm, processor, tables):
    ibm.pending = 2
    output = qcva("run", tables, *DIRECT, "--max-shots", 1000)[1]
    assert f"processor time {processor.seconds} seconds" in " ".join(output.split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_seconds": 0}, "max_seconds must be"),
        ({"max_seconds": 9, "qctrl": True}, "max_seconds = 9 .* Q-CTRL"),
        ({"max_seconds": 9, "mode": "session"}, "max_seconds = 9 .* session"),
    ],
)
def test_a_cap_that_cannot_be_kept_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        IBMDevice(BACKEND, **options)
