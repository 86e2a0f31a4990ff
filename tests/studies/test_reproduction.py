import pandas as pd
import pytest

from qcva_pl.cli import main
from qcva_pl.estimators import Round
from qcva_pl.hardware import Recording
from qcva_pl.studies import Workers, validation_oracle
from qcva_pl.studies.experiments import Replay, estimator_experiments
from tests.pages import Page
from tests.studies.test_studies import CONTINUOUS


def test_quick_reproduction_writes_every_study_and_resumes(tmp_path, monkeypatch):
    # Training and the estimators' statistics are tested elsewhere, and would take most of the time.
    monkeypatch.setattr("qcva_pl.studies.reproduction.QUICK_TRAJECTORIES", 8)
    for module in ("constructions", "training"):
        monkeypatch.setattr(f"qcva_pl.studies.{module}.QUICK_EFFORT", 0.02)
    command = ["reproduce", "--out", str(tmp_path), "--quick", "--jobs", "2"]
    assert main(command) == 0
    page = Page(tmp_path / "report.html")
    assert len(page.headings) == 8
    assert len(page.images) >= 30
    assert page.is_self_contained
    assert "a model with the paper's published contrast" in page.text

    def table(name):
        return pd.read_csv(tmp_path / f"{name}.csv")

    budget = table("error_budget").set_index("construction")
    assert budget["bound"]["shallow"] <= 0.01 < 0.5 < budget["bound"]["paper"]
    assert table("scenarios").groupby("construction").size().tolist() == [22, 22]
    shallow = table("scenarios").query("construction == 'shallow'")
    assert shallow["cva_estimate"].tolist() == pytest.approx(CONTINUOUS, rel=0.01)
    replay = table("estimators").query("oracle == 'validation' and regime == 'replay'")
    errors = replay.set_index("estimator")["error"]
    assert errors["cabiqae"] < errors["biqae"] / 2
    assert table("calibration")["tau"][0] == pytest.approx(33.96, rel=0.1)
    for name, column in [("resources", "cnots"), ("layer_depth", "depth")]:
        same = table(name).dropna(subset=f"paper_{column}").head(4)
        assert same[column].tolist() == same[f"paper_{column}"].tolist()
    trained = table("noisy_training").groupby("training")["objective"].agg(["first", "last"])
    assert (trained["last"] < 0.7 * trained["first"]).all()

    report = (tmp_path / "report.html").read_bytes()
    parts = {path: path.stat().st_mtime_ns for path in tmp_path.glob("parts/*")}
    assert main(command) == 0
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("parts/*")} == parts
    assert (tmp_path / "report.html").read_bytes() == report


def test_recording_that_cannot_be_calibrated_is_replayed_blind_and_said_so():
    flat = Recording([Round(power, 1000, 500) for power in range(5)], source="flat")
    validation = Replay("validation", validation_oracle().exact_amplitude(), flat)
    tables, gaps = estimator_experiments(
        validation, Replay("cva", 0.13, None), 0.13, 2, 0, Workers()
    )
    replay = tables["estimators"].query("oracle == 'validation' and regime == 'replay'")
    assert set(replay["estimator"]) == {"biqae", "direct", "self-calibrating"}
    assert set(replay["source"]) == {"replay of flat"}
    assert "could not be calibrated" in gaps[0]


def test_folder_of_other_files_is_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "scenarios.csv").write_text("mine")
    assert main(["reproduce", "--out=~"]) == 2
    assert "scenarios.csv" in capsys.readouterr().err
    assert (tmp_path / "scenarios.csv").read_text() == "mine"
