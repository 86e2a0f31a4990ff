"""Folders as the second release wrote them: split, with a DVA, and of sensitivities.

A later estimator may ask other questions than the released one did, so these tests hold it only
to the counts that were bought.
"""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

import qcva_pl
from qcva_pl.estimators import SelfCalibrating
from tests.notices import coarse_dates

pytestmark = [coarse_dates, pytest.mark.filterwarnings("ignore:.*was begun with")]
STORED = Path(__file__).with_name("stored") / "v2"
NOISY = {"backend": "fake_marrakesh", "tolerance": 0.05}
WITH_DVA = {**NOISY, "split": True, "max_queries": 20_000}
SENSITIVITIES = {"quantum": True, "paths": 2**10, "tolerance": 0.1}


@pytest.fixture
def reopen(tmp_path):
    """Repeat a command in ``tmp_path``, which then holds a copy of a stored folder."""

    def repeat(command, name, options):
        shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
        return command(qcva_pl.load_case(tmp_path / "case.json"), out=tmp_path, **options)

    return repeat


def journal(folder):
    return (folder / "journal.jsonl").read_text()


def bought(folder):
    """Each batch in a folder's journal, as its part, power, shots and good shots."""
    jobs = [json.loads(line) for line in journal(folder).splitlines()[1:]]
    return [
        (*job["asked"][place][:2], *counts)
        for job in jobs
        for place, counts in zip(job["serves"], job["counts"], strict=True)
    ]


def pooled(batches):
    totals = Counter()
    for part, power, shots, good in batches:
        totals.update({(part, power, "shots"): shots, (part, power, "good"): good})
    return totals


def sides(result):
    return [result, result.own_default] if result.own_default else [result]


def assert_figures_equal(found, stored):
    """A later release may add keys, but keeps the value of each stored one."""
    for key, value in stored.items():
        is_figure = isinstance(value, float | list)
        assert found[key] == (pytest.approx(value, rel=1e-9) if is_figure else value), key


def assert_untouched(folder, name):
    for file in ("journal.jsonl", "result.json"):
        assert (folder / file).read_bytes() == (STORED / name / file).read_bytes(), file


def assert_continued(folder, name):
    assert journal(folder).startswith(journal(STORED / name))
    assert len(bought(folder)) > len(bought(STORED / name))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dva", WITH_DVA),
        ("raised", {"tolerance": 0.05, "epsilon": 1e-4, "max_queries": 8000}),
        ("estimator_object", {**NOISY, "estimator": SelfCalibrating()}),
    ],
)
def test_finished_run_gives_its_stored_result_with_no_new_shot(reopen, tmp_path, name, options):
    found = reopen(qcva_pl.run, name, options).to_dict()
    stored = json.loads((STORED / name / "result.json").read_text())

    assert_untouched(tmp_path, name)
    assert_figures_equal(found["cva"], stored["cva"])
    details = [(found, stored)]
    if "dva" in stored:
        assert_figures_equal(found["dva"], stored["dva"])
        details.append((found["own_default"], stored["own_default"]))
    for ours, theirs in details:
        assert_figures_equal(ours["estimator"], theirs["estimator"])
        for row, stored_row in zip(ours["profile"], theirs["profile"], strict=True):
            assert_figures_equal(row, stored_row)


@pytest.mark.parametrize(
    ("name", "options"),
    [("dva_cut_short", WITH_DVA), ("split_cut_short", {"split": True, "tolerance": 0.05})],
)
def test_run_that_was_cut_short_uses_every_count_once(reopen, tmp_path, name, options):
    result = reopen(qcva_pl.run, name, options)

    assert_continued(tmp_path, name)
    parts = [estimate for side in sides(result) for estimate in side.part_estimates]
    used = [
        (part, batch.power, batch.shots, batch.good)
        for part, estimate in enumerate(parts)
        for batch in (*estimate.rounds, *estimate.references)
    ]
    assert pooled(used) == pooled(bought(tmp_path))
    shots = sum(shots for _, _, shots, _ in bought(tmp_path))
    assert sum(side.estimate.shots for side in sides(result)) == shots
    for side in sides(result):
        low, high = side.cva.interval
        assert 0 < high - low < 0.03 * side.cva.encoded
        # A width on either side is over three standard errors, whichever counts were drawn.
        assert abs(side.cva.estimate - side.cva.encoded) < high - low


def test_finished_sensitivities_give_their_stored_rows_with_no_new_shot(reopen, tmp_path):
    table = reopen(qcva_pl.sensitivities, "sensitivities", SENSITIVITIES)
    stored = json.loads((STORED / "sensitivities" / "result.json").read_text())

    assert_untouched(tmp_path, "sensitivities")
    for row, stored_row in zip(table.to_dict("records"), stored.pop("sensitivities"), strict=True):
        assert_figures_equal(row, stored_row)
    assert_figures_equal(table.attrs, stored)


def test_sensitivities_that_were_cut_short_use_every_count_once(reopen, tmp_path):
    table = reopen(qcva_pl.sensitivities, "sensitivities_cut_short", SENSITIVITIES)

    assert_continued(tmp_path, "sensitivities_cut_short")
    queries = sum((2 * power + 1) * shots for _, power, shots, _ in bought(tmp_path))
    assert (table.attrs["queries"], len(table)) == (queries, 4)
    for row in table.itertuples():
        low, high = row.interval
        assert 0 < high - low < 0.2 * row.reference
        assert abs(row.estimate - row.reference) < high - low


def test_folder_of_an_earlier_release_is_said_to_be_one(reopen):
    with pytest.warns(qcva_pl.QcvaWarning, match=r"was begun with .*qcva-pl = '?0\.1\.0"):
        reopen(qcva_pl.sensitivities, "sensitivities", SENSITIVITIES)
