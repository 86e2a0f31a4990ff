"""Narrowing a finished run from its counts, and starting afresh without paying by mistake."""

import json
import re
import sys
from dataclasses import replace
from pathlib import Path

import pytest

pytest.importorskip("qiskit_ibm_runtime")

import qcva_pl
from qcva_pl import InputError, QcvaWarning
from qcva_pl.finance import FlatHazard, Trade
from qcva_pl.hardware import IBMDevice, JobError
from tests.finance.books import flat_case
from tests.hardware.conftest import Terminal, parsed
from tests.hardware.processor import BACKEND

REAL = ("--backend", BACKEND, "--layout", "2,3,4", "--no-twirling", "--yes", "--json")
DIRECT = (*REAL, "--estimator", "direct")
TWO_JOBS = (*DIRECT, "--shots", 100, "--max-shots", 200, "--out", "out", "--fresh")


def half_width(side):
    low, high = side["cva"]["interval"]
    return (high - low) / 2 / side["cva"]["estimate"]


def code_in(message):
    return re.search(r"--pay-again (\w+)", message)[1]


def test_a_converged_run_is_narrowed_by_a_smaller_epsilon_alone(qcva, ibm, processor, tables):
    words = ("run", tables, *REAL, "--max-power", 3, "--out", "out", "--epsilon")
    first, bought = parsed(qcva(*words, 0.05)), processor.jobs
    assert first["estimator"]["stop_reason"] == "converged"

    outcome = qcva(*words, 0.05, "--max-queries", 200_000)
    advised = re.search(r"bought nothing.*--epsilon below ([\d.]*\d)", outcome[2])
    assert float(advised[1]) == pytest.approx(half_width(parsed(outcome)), rel=0.01)
    assert processor.jobs == bought

    assert parsed(qcva(*words, 0.001, "--dry-run"))["expected_jobs"] > 0  # which binds to nothing
    outcome = qcva(*words, 0.015)
    second = parsed(outcome)
    assert "bought nothing" not in outcome[2]
    assert half_width(second) <= 0.015 < half_width(first)
    assert second["estimator"]["shots"] == processor.shots
    assert parsed(qcva(*words, 0.015)) == second
    assert "epsilon = 0.015 (now 0.05)" in qcva(*words, 0.05)[2]


def test_a_smaller_epsilon_names_the_limit_that_stands_in_its_way(tables):
    book, options = (
        qcva_pl.load_case(tables),
        {"out": "out", "estimator": "direct", "tolerance": 0.2},
    )
    first = qcva_pl.run(book, epsilon=0.01, max_shots=500, **options)
    with pytest.warns(QcvaWarning, match="bought nothing.*raise --max-shots"):
        second = qcva_pl.run(book, epsilon=0.005, max_shots=500, **options)
    assert second.estimate.rounds == first.estimate.rounds


def test_several_books_are_narrowed_together(qcva, tables):
    words = ("run", tables, tables, "--out", "out", "--json", "--epsilon")
    parsed(qcva(*words, 0.05))
    begun = {path: path.read_text() for path in Path("out").glob("*/journal.jsonl")}
    assert max(map(half_width, parsed(qcva(*words, 0.002))["books"])) <= 0.002
    assert [path.read_text().startswith(text) for path, text in begun.items()] == [True, True]


def test_an_unnamed_run_is_told_of_the_finished_one_that_it_could_continue(
    qcva, ibm, processor, tables
):
    words = ("run", tables, *DIRECT, "--epsilon")
    parsed(qcva(*words, 0.2))
    (finished,), shots = Path().glob("qcva-run-*"), processor.shots
    assert f"--out {finished}" in qcva(*words, 0.05, "--dry-run")[2]
    assert f"--out {finished}" not in qcva(*words, 0.05, "--alpha", 0.2, "--dry-run")[2]
    narrowed = parsed(qcva(*words, 0.07, "--out", finished))
    assert shots < narrowed["estimator"]["shots"] == processor.shots
    assert f"--out {finished}" in qcva(*words, 0.06)[2]


def test_a_folder_whose_history_knows_no_epsilon_can_be_narrowed(qcva, tables):
    words = ("run", tables, "--out", "out", "--json", "--estimator", "direct", "--max-shots")
    for shots in (100, 200):
        parsed(qcva(*words, shots))
    manifest = json.loads(Path("out/run.json").read_text())
    del manifest["earlier_limits"][0]["epsilon"]  # as the second release wrote it
    Path("out/run.json").write_text(json.dumps(manifest))
    assert parsed(qcva(*words, 300, "--epsilon", 0.001))["estimator"]["shots"] == 300


def test_a_repeated_fresh_start_pays_again_only_with_a_yes_for_that_very_run(
    qcva, ibm, processor, tables
):
    words = ("run", tables, *TWO_JOBS)
    processor.fates = ["done", "failed"] * 2
    assert "Run again" in qcva(*words)[2]
    code, _, errors = qcva(*words)
    assert (code, len(processor.jobs), Path("out.old-1").exists()) == (1, 2, False)

    agreed = (*words, "--pay-again", code_in(errors))
    assert "job-004 failed" in qcva(*agreed)[2]
    assert "Leave out --fresh" in qcva(*agreed)[2]
    assert len(processor.jobs) == 4
    assert parsed(qcva(*words[:-1]))["estimator"]["shots"] == 200
    assert len(processor.jobs) == 5
    parsed(qcva(*words))  # a finished run needs no such yes


@pytest.mark.parametrize(("answer", "jobs"), [("y\n", 4), ("\n", 2)])
def test_a_terminal_is_asked_even_under_yes(
    qcva, ibm, processor, tables, monkeypatch, answer, jobs
):
    processor.fates = ["done", "failed"]
    qcva("run", tables, *TWO_JOBS)
    monkeypatch.setattr(sys, "stdin", Terminal(answer))
    assert "pay again? [y/N]" in qcva("run", tables, *TWO_JOBS)[2]
    assert len(processor.jobs) == jobs


def test_other_settings_start_afresh_without_a_question(qcva, ibm, processor, tables):
    processor.fates = ["done", "failed"]
    qcva("run", tables, *TWO_JOBS)
    assert parsed(qcva("run", tables, *TWO_JOBS, "--alpha", 0.2))["estimator"]["alpha"] == 0.2


def test_a_finished_book_is_not_bought_afresh_because_another_failed(qcva, ibm, processor, tables):
    processor.fates = ["done", "done", "refused"]
    assert qcva("run", tables, tables, *TWO_JOBS, "--max-shots", 400)[0] == 1
    assert "--pay-again" in qcva("run", tables, tables, *TWO_JOBS, "--max-shots", 400)[2]
    assert len(processor.jobs) == 2


@pytest.mark.filterwarnings(
    "ignore:(The planner is off|direct assumes no noise):qcva_pl.QcvaWarning"
)
def test_python_has_the_same_yes(ibm, processor, tables):
    book, backend = qcva_pl.load_case(tables), IBMDevice(BACKEND, layout=(2, 3, 4), twirling=False)
    options = {"backend": backend, "estimator": "direct", "max_shots": 400, "out": "o", "yes": True}
    options["tolerance"] = 0.2
    with pytest.raises(InputError, match="pay_again = 'abc' needs fresh"):
        qcva_pl.run(book, pay_again="abc", **options)
    processor.fates = ["done", "failed"]
    with pytest.raises(JobError, match="failed"):
        qcva_pl.run(book, **options)
    with pytest.raises(JobError, match="unfinished") as refusal:
        qcva_pl.run(book, fresh=True, **options)
    with pytest.warns(QcvaWarning, match="was moved"):
        qcva_pl.run(book, fresh=True, pay_again=code_in(str(refusal.value)), **options)
    assert len(processor.jobs) == 4


def test_sensitivities_are_narrowed_from_their_counts():
    case = replace(flat_case([Trade("A", "call", 110, 1.0)]), credit=FlatHazard(0.02, 0.4))
    options = {
        "quantum": True,
        "simulation": "shortcut",
        "tolerance": 0.1,
        "paths": 256,
        "out": "o",
    }
    first = qcva_pl.sensitivities(case, **options)
    begun = Path("o/journal.jsonl").read_text()
    with pytest.warns(QcvaWarning, match="bought nothing.*--epsilon below"):
        qcva_pl.sensitivities(case, max_queries=10**10, **options)
    second = qcva_pl.sensitivities(case, epsilon=0.001, **options)
    assert second.attrs["queries"] > first.attrs["queries"]
    assert Path("o/journal.jsonl").read_text().startswith(begun)
