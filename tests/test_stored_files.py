"""Files as each released format wrote them. Every later release must open them whole."""

import json
import shutil
from pathlib import Path

import pytest

import qcva_pl
from qcva_pl.cli import main
from qcva_pl.hardware import Recording
from tests.notices import coarse_dates

pytestmark = coarse_dates
STORED = Path(__file__).with_name("stored") / "v1"


def test_case_file():
    case = qcva_pl.load_case(STORED / "case.toml")
    assert qcva_pl.classical_cva(case).cva == pytest.approx(134.5296, rel=1e-4)


def test_oracle_and_recording():
    oracle = qcva_pl.Oracle.load(STORED / "campaign" / "oracle.json")
    assert oracle.exact_amplitude() == pytest.approx(0.3602728053)
    recording = Recording.load(STORED / "campaign" / "recording.csv")
    assert recording.rates == {0: 0.372, 1: 0.877, 2: 0.006, 3: 0.96}
    assert (recording.readout.good_given_good, recording.source[:13]) == (1, "default.qubit")


@pytest.mark.filterwarnings("ignore:.*was begun with")
def test_run_folder_resumes_to_its_result_with_no_new_shot(tmp_path):
    folder = shutil.copytree(STORED / "run", tmp_path / "run")
    before = json.loads((folder / "result.json").read_text())
    result = qcva_pl.run(qcva_pl.load_case(folder / "case.json"), out=folder)
    assert result.cva.interval == pytest.approx(before["cva"]["interval"], rel=1e-9)
    assert (folder / "journal.jsonl").read_text() == (STORED / "run" / "journal.jsonl").read_text()


@pytest.mark.parametrize("name", ["run", "campaign"])
def test_folder_replays(name, capsys):
    assert main(["replay", str(STORED / name), "--runs", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["source"].startswith("replay of default.qubit")


@pytest.mark.filterwarnings("ignore:.*was begun with")
@pytest.mark.parametrize(
    ("name", "options", "released_interval", "cnots_q"),
    [
        ("cut_short", {}, (134.0802, 134.4058), 76),
        ("cut_short_noisy", {"backend": "fake_marrakesh", "tolerance": 0.02}, (133.58, 137.32), 72),
    ],
)
def test_run_that_was_cut_short_finishes_as_it_began(
    tmp_path, name, options, released_interval, cnots_q
):
    """Each folder holds three jobs. The interval is what the release gave when left to finish."""
    folder = shutil.copytree(STORED / name, tmp_path / name)
    bought = (folder / "journal.jsonl").read_text()
    result = qcva_pl.run(qcva_pl.load_case(folder / "case.json"), out=folder, **options)

    assert (folder / "journal.jsonl").read_text().startswith(bought)
    jobs = [json.loads(line) for line in bought.splitlines()[1:]]
    rounds = [
        (power, shots, good)
        for job in jobs
        for (power, _), (shots, good) in zip(job["requests"], job["counts"], strict=True)
    ]
    used = [(batch.power, batch.shots, batch.good) for batch in result.estimate.rounds]
    assert used[: len(rounds)] == rounds
    assert len(used) > len(rounds)
    assert result.circuit.cnots_q == cnots_q
    low, high = result.cva.interval
    assert low < released_interval[1]
    assert high > released_interval[0]
