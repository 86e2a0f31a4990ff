"""Whole commands that must not pay twice, or pay more than they were allowed."""

import shutil
from pathlib import Path

import pytest

pytest.importorskip("qiskit_ibm_runtime")

from tests.hardware.conftest import parsed
from tests.hardware.processor import BACKEND

REAL = ("--backend", BACKEND, "--layout", "2,3,4")
QUICK = (*REAL, "--no-twirling", "--max-power", 1, "--yes", "--json")
RELEASED = Path(__file__).parents[1] / "stored" / "v1" / "paid"


@pytest.fixture
def other_tables(tables):
    path = tables.with_name("other.json")
    path.write_text(tables.read_text().replace("90.0", "70.0"))
    return path


def test_finished_books_are_not_bought_again_while_another_waits(
    qcva, ibm, processor, tables, other_tables, tmp_path
):
    words = ("run", tables, other_tables, *QUICK, "--estimator", "direct", "--max-shots", 400)
    processor.fates = ["done", "queued"]
    assert qcva(*words, "--timeout", 0.001)[0] == 1
    processor.finish()
    books = parsed(qcva(*words))["books"]
    assert [book["estimator"]["shots"] for book in books] == [200, 200]
    assert processor.shots == 400
    # Once all have been priced, the same command is a new run.
    parsed(qcva(*words))
    assert (processor.shots, len(list(tmp_path.glob("qcva-run-*")))) == (800, 4)


def test_books_begun_under_a_limit_leave_the_rest_to_a_new_one(qcva, tables, other_tables):
    words = ("--out", "out", "--estimator", "direct", "--json", "--max-shots")
    parsed(qcva("run", tables, tables, *words, 600))
    assert "leaves too little" in qcva("run", tables, tables, other_tables, *words, 600)[2]
    books = parsed(qcva("run", tables, tables, other_tables, *words, 700))["books"]
    assert [book["estimator"]["shots"] for book in books] == [300, 300, 100]


def test_parallel_books_need_consent_beforehand(qcva, ibm, processor, tables, other_tables):
    code, _, errors = qcva("run", tables, other_tables, *REAL, "--jobs", 2)
    assert (code, processor.jobs) == (2, [])
    assert "add --yes" in errors


def test_a_refused_session_leaves_the_budget_open(qcva, ibm, processor, tables):
    ibm.open_plan = True
    words = ("run", tables, *QUICK, "--out", "out", "--max-shots")
    code, _, errors = qcva(*words, 5000, "--mode", "session")
    assert code == 1
    assert "The Open Plan has no sessions" in errors
    assert "may have been" not in errors
    assert parsed(qcva(*words, 300))["estimator"]["shots"] == processor.shots <= 300


def test_a_raised_budget_continues_from_the_counts_bought(qcva, ibm, processor, tables):
    words = ("run", tables, *QUICK, "--out", "out", "--max-queries")
    first = parsed(qcva(*words, 2000))
    assert parsed(qcva(*words, 90_000, "--dry-run"))["shots_spent"] == processor.shots
    second = parsed(qcva(*words, 8000))
    assert first["estimator"]["shots"] < second["estimator"]["shots"] == processor.shots
    assert 7000 < second["estimator"]["queries"] <= 8000

    jobs, processor.dead = processor.jobs, [(2, 3)]
    assert parsed(qcva(*words, 8000)) == second
    assert "max_queries = 8000 (now 2000)" in qcva(*words, 2000)[2]
    assert processor.jobs == jobs

    code, output, errors = qcva(*words, 20_000)
    assert "out of service" in errors
    moved = parsed((code, output, errors))
    assert moved["estimator"]["shots"] == processor.shots
    assert moved["errors"]["estimation"] < 0.05
    assert "only one layout's" in qcva("replay", "out", "--runs", 1, "--estimator", "direct")[1]


@pytest.mark.parametrize("fate", ["done", "failed"])
def test_a_paid_run_that_the_release_left_waiting_finishes(qcva, ibm, processor, tmp_path, fate):
    """Its jobs mix shot counts and are not twirled, and its folder has the default name."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    (journal,) = tmp_path.glob("qcva-run-*/journal.jsonl")
    before, waiting = journal.read_text(), processor.jobs[2]
    processor.save(waiting | {"fate": fate})
    words = ("run", "small.json", *REAL, "--max-queries", 12_000, "--yes", "--json")
    if fate == "failed":
        assert "job-003 failed" in qcva(*words)[2]
    result = parsed(qcva(*words))

    assert journal.read_text().startswith(before)
    assert len(list(tmp_path.glob("qcva-run-*"))) == 1
    lost = sum(waiting["shots"]) if fate == "failed" else 0
    assert result["estimator"]["shots"] == processor.shots - lost
    assert result["errors"]["estimation"] < 0.02
    assert len(processor.jobs) > 3
    assert not any(job["options"].get("twirling", {}).get("enable_gates") for job in processor.jobs)


def test_a_fresh_start_does_not_abandon_a_job_of_the_same_run(qcva, ibm, processor, tables):
    words = ("run", tables, *QUICK, "--out", "out", "--fresh", "--timeout", 0.001)
    processor.fates = ["queued"]
    assert "left running" in qcva(*words)[2]
    assert "waiting for the job job-001" in qcva(*words)[2]
    assert len(processor.jobs) == 1


def test_a_split_run_shares_jobs_and_replays(qcva, ibm, processor, two_dates):
    cva = 0.6 * (0.95 * 0.02 * 44 + 0.9 * 0.03 * 21)
    words = ("run", two_dates, *QUICK, "--split", "--out", "out", "--max-queries", 20_000)
    plan = parsed(qcva(*words, "--dry-run"))
    result = parsed(qcva(*words))
    assert result["circuit"]["parts"] == plan["part_count"] == 2
    assert result["cva"]["estimate"] == pytest.approx(cva, rel=0.05)
    assert result["estimator"]["shots"] == processor.shots
    billed = 2 * len(processor.jobs) + 255e-6 * processor.shots
    assert plan["expected_seconds"] == pytest.approx(billed, rel=0.35)

    replay = parsed(qcva("replay", "out", "--runs", 2, "--estimator", "direct", "--json"))
    assert replay["estimators"][0]["cva"] == pytest.approx(cva, rel=0.15)
    assert "2 circuits" in replay["notes"][0]
    assert "belongs to `qcva run`" in qcva("campaign", two_dates, "--out", "out")[2]


def test_a_changed_command_is_told_of_the_run_that_it_would_abandon(qcva, ibm, processor, tables):
    words = ("run", tables, *QUICK, "--estimator", "direct", "--timeout", 0.001, "--max-shots")
    processor.fates = ["queued"]
    assert "unfinished" not in qcva(*words, 200)[2]
    (waiting,) = Path().glob("qcva-run-*")
    assert f"{waiting} holds an unfinished run" in qcva(*words, 300)[2]


def test_a_layout_may_name_more_qubits_than_the_run_turns_out_to_need(qcva, ibm, tables):
    words = ("run", tables, "--backend", BACKEND, "--dry-run", "--json", "--layout")
    assert parsed(qcva(*words, "2-7"))["layout"] == [2, 3, 4]
    assert "the layout names 2" in qcva(*words, "2,3")[2]


def test_a_dry_run_names_the_journal_and_the_limits_that_its_forecast_ignores(qcva, ibm, tables):
    words = ("run", tables, "--backend", BACKEND, "--no-twirling", "--json", "--max-shots", 100)
    outcome = qcva(*words, "--dry-run")
    assert "With max_shots = 100, it may be larger" in outcome[2]
    journal = Path(parsed(outcome)["journal"])
    assert not journal.parent.exists()
    parsed(qcva(*words, "--yes"))
    assert journal.exists()
