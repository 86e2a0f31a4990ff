"""Asking for reference circuits, and what a result shows of them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import qcva_pl
from qcva_pl import InputError, QcvaWarning, studies
from qcva_pl.cli import main
from qcva_pl.estimators import SelfCalibrating
from qcva_pl.estimators.result import CheckedRound, ReferenceCheck
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.pipeline.folder.location import default_folders
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.plots.references import reference_rates
from tests.pages import Page

NOISY = {"backend": "fake_marrakesh", "tolerance": 0.05, "max_queries": 20_000, "epsilon": 1e-4}
ROUNDS = (
    CheckedRound(2, 300, 100, clean_good=60, clean_bad=180, reference=0.25),
    CheckedRound(1, 10, 9, clean_good=0, clean_bad=0, reference=0.25),
    CheckedRound(2, 200, 70, clean_good=60, clean_bad=100, reference=0.25),
)


@pytest.fixture(scope="module")
def checked():
    """A noiseless result with reference rounds written in, so that every figure is known."""
    result = qcva_pl.run()
    shown = {"references": ROUNDS, "reference_check": ReferenceCheck(-0.002, 0.001, 0.8)}
    return replace(result, estimate=replace(result.estimate, **shown))


def test_json_and_summary_have_the_cost_and_the_shift(checked):
    found, scale = checked.to_dict()["estimator"]["references"], checked.encoding.scale
    assert found == {
        "queries": 5 * 500 + 3 * 10,
        "shots": 510,
        "shift": -0.002,
        "shift_std": 0.001,
        "chance_of_shift": 0.8,
        "cva_shift": -0.002 * scale,
        "cva_shift_std": 0.001 * scale,
    }
    assert f"{-0.002 * scale:.2g} ± {0.001 * scale:.2g}" in repr(checked)
    assert "80% chance of coherent errors" in repr(checked)


def test_report_pools_the_clean_shots_at_each_power(checked, tmp_path, monkeypatch):
    monkeypatch.undo()  # this report has its pictures
    checked.save_report(tmp_path / "report.html")
    table = Page(tmp_path / "report.html").table("The reference circuits of the CVA")
    assert table["Clean"] == ["0%", "80%"]
    # An amplitude of 1/4 is an angle of 30°, which one step takes to 90° and two to 150°.
    assert table["Good, known without noise"] == ["1.000", "0.250"]
    assert table["Good, of clean shots"] == ["–", "0.300"]
    assert table["Its standard error"] == ["–", f"{(0.3 * 0.7 / 400) ** 0.5:.3f}"]
    ax = reference_rates(checked.estimate, Figure().add_subplot())
    assert [bar.get_height() for bar in ax.patches] == [0, 0.8]
    np.testing.assert_allclose(ax.containers[1].lines[0].get_ydata().astype(float), [np.nan, 0.3])


def test_noisy_runs_have_references_unless_told_not_to(tmp_path, capsys):
    result = qcva_pl.run(**NOISY, out=tmp_path)
    spent = result.to_dict()["estimator"]
    own = sum(batch.queries for batch in result.estimate.rounds)
    assert 0 < spent["references"]["queries"] == spent["queries"] - own
    table = Page(tmp_path / "report.html").table("The reference circuits of the CVA")
    assert sum(int(n.replace(",", "")) for n in table["Shots"]) == spent["references"]["shots"]

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in NOISY.items()]
    assert main(["run", *flags, "--no-references", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["estimator"]["references"] is None


def test_the_option_overrides_an_estimators_own_setting_only_if_given():
    without = SelfCalibrating(references=False)
    assert EstimatorChoice(without).resolved().references is False
    assert EstimatorChoice(without, references=True).resolved().references is True
    assert not hasattr(EstimatorChoice("mlae", references=False).resolved(), "references")


def test_references_that_cannot_be_had_are_refused_or_warned_of(capsys):
    with pytest.raises(InputError, match="mlae runs no reference circuits"):
        studies.price_books([qcva_pl.paper_case()], estimator="mlae", references=True)
    with pytest.raises(InputError, match="cabiqae, the default on a device with no noise,"):
        qcva_pl.run(references=True)
    with pytest.raises(InputError, match="references must be True, False or None, not 'no'"):
        qcva_pl.run(references="no")
    with pytest.warns(QcvaWarning, match="has no noise for them to measure"):
        qcva_pl.run(estimator="self-calibrating", references=True, tolerance=0.1)
    for words, reason in {
        ("--no-references",): "--no-references needs --quantum",
        ("--quantum", "--references", "--estimator=iqae"): "iqae runs no reference circuits",
    }.items():
        assert main(["sensitivities", "--paths=256", *words]) == 2
        assert reason in capsys.readouterr().err


def test_an_unnamed_folder_is_named_for_the_option_only_if_it_is_given():
    def name(**given):
        options = RunOptions("default.qubit", estimator=EstimatorChoice(**given))
        return next(default_folders("run", None, options)).name

    # The name that this run had before there was such an option.
    assert name() == "qcva-run-e66ebea9" != name(references=False)
