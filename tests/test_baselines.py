"""A run beside ideal direct sampling and classical sampling of its table."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

import qcva_pl
from qcva_pl import Tables, plots
from qcva_pl.cli import main
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.settings import Settings
from qcva_pl.results.baselines import Baselines
from tests.arithmetic.books import ONE_CALL
from tests.pages import Page, draw_no_pictures

DRAWS, REPEATS = 20_000, 4000
# Three dates and three cells, so that registers are padded, and one cell never occurs.
TABLES = Tables(
    [1, 2, 3],
    np.array([[0.2, 0.3, 0.5], [0.6, 0.4, 0.0], [0.1, 0.1, 0.8]]) / 3,
    [[1, 4, 9], [2, 7, 99], [30, 5, 3]],
    [0.9, 0.8, 0.7],
    [0.01, 0.02, 0.04],
    0.4,
)


@pytest.fixture(scope="module")
def result():
    return qcva_pl.run(TABLES, split=True)


def spread_of(sample, parts):
    """The standard deviation of a simulated sum, whose draws a pilot shares among the parts."""
    pilots = np.array([sample(part, 100).std() for part in parts])
    shares = np.round(DRAWS * pilots / pilots.sum()).astype(int)
    return sum(map(sample, parts, shares)).std()


@pytest.mark.parametrize("split", [False, True])
def test_direct_error_is_that_of_simulated_shots(split):
    encoding, rng = qcva_pl.encode(TABLES, split=split, tolerance=1e-3), np.random.default_rng(0)

    def sample(part, shots):
        return part.scale * rng.binomial(shots, part.oracle.exact_amplitude(), REPEATS) / shots

    stated = Baselines.of(encoding, DRAWS, None).direct_std_error
    assert stated == pytest.approx(spread_of(sample, encoding.parts), rel=0.04)


@pytest.mark.parametrize("kind", ["whole", "split", "paper"])
def test_classical_error_is_that_of_simulated_draws_of_cells(kind):
    rng = np.random.default_rng(0)
    if kind == "paper":
        settings = Settings("paper", qubits=1)
        encoding = encode_paper(qcva_pl.paper_case(), settings, progress=False, effort=0.01)
    else:
        encoding = qcva_pl.encode(TABLES, split=kind == "split")

    def sample(part, draws):
        chances = part.blocks["distribution"].target
        rotations = [block.target for block in list(part.blocks.values())[1:]]
        values = np.prod([np.repeat(f, len(chances) // len(f)) for f in rotations], axis=0)
        means = part.scale * rng.multinomial(draws, chances, REPEATS) @ values / draws
        assert means.mean() == pytest.approx(part.tables.cva, rel=0.01)
        return means

    stated = Baselines.of(encoding, DRAWS, None).classical_std_error
    assert stated == pytest.approx(spread_of(sample, encoding.parts), rel=0.04)


def test_cells_that_never_occur_are_neither_counted_nor_feared(result):
    unit_losses = 0.6 * TABLES.discount * TABLES.default
    extremes = unit_losses @ [[1, 9], [2, 7], [3, 30]]
    assert result.baselines.cells == 8
    assert result.baselines.no_shot_interval == pytest.approx(extremes)


def test_gains_compare_with_the_runs_own_interval_at_its_own_queries(result):
    found = result.to_dict()["baselines"]
    own = np.ptp(result.cva.interval) / 2 / norm.ppf(0.95)
    one_draw = Baselines.of(result.encoding, 1, None)
    for name in ("direct", "classical"):
        spread = getattr(one_draw, f"{name}_std_error")
        assert found[f"gain_over_{name}"] * result.estimate.queries == pytest.approx(
            (spread / own) ** 2
        )


def test_direct_sampling_gains_nothing_over_itself():
    result = qcva_pl.run(TABLES, estimator="direct", tolerance=0.1)
    # Its interval keeps part of alpha in reserve, and so is a little wide.
    assert 0.7 < result.baselines.gain_over_direct < 1
    assert "no gain: direct sampling needs only" in repr(result)


def test_figures_with_no_meaning_are_null(result):
    worthless = qcva_pl.run(replace(TABLES, exposure=0 * TABLES.exposure))
    assert set(worthless.to_dict()["baselines"].values()) == {None}
    point = replace(result.estimate, interval=(result.estimate.amplitude,) * 2)
    certain = replace(result, estimate=point)
    assert certain.baselines.gain_over_direct is certain.baselines.gain_over_classical is None
    assert "gain over" not in repr(certain)
    computed = Baselines.of(qcva_pl.encode(ONE_CALL, preset="arithmetic", tolerance=0.1), 100, 1.0)
    known = {name for name, value in vars(computed).items() if value is not None}
    assert known == {"direct_std_error", "gain_over_direct"}


def test_every_view_shows_the_gains(result, tmp_path, monkeypatch):
    draw_no_pictures(monkeypatch)
    result.save_report(tmp_path / "report.html")
    rows = {row[0]: row[1] for row in Page(tmp_path / "report.html").rows}
    for name in ("direct", "classical"):
        shown = rows[f"gain over {name}"]
        gain = getattr(result.baselines, f"gain_over_{name}")
        assert float(shown.replace(",", "")) == pytest.approx(gain, rel=0.01)
        assert f"{name} sampling needs {shown} times the queries" in repr(result)
    doubtful = replace(result, estimate=replace(result.estimate, model_fits=False))
    assert "from its interval, which cannot be trusted" in repr(doubtful)


def test_convergence_plot_has_both_baselines_in_view(result):
    ax = plots.convergence(result, Figure().add_subplot())
    lines = {line.get_label(): line for line in ax.lines}
    for label, std_error in {
        "Ideal direct sampling": result.baselines.direct_std_error,
        "Classical sampling": result.baselines.classical_std_error,
    }.items():
        queries, ends = lines[label].get_data()
        reach = norm.ppf(0.95) * std_error * np.sqrt(result.estimate.queries / queries)
        np.testing.assert_allclose(result.cva.encoded - ends, reach)
        assert ax.get_ylim()[0] < ends[-1]


def test_dry_run_forecasts_the_baselines(capsys):
    def printed(*words):
        assert main(["run", "--dry-run", "--tolerance", "0.05", *words]) == 0
        return capsys.readouterr().out

    noiseless = json.loads(printed("--json"))["baselines"]
    assert noiseless["cells"] > 1
    assert noiseless["gain_over_direct"] is None
    noisy = ("--backend", "fake_nairobi")
    plan = json.loads(printed(*noisy, "--json"))
    expected = plan["baselines"]
    own = expected["direct_std_error"] / expected["gain_over_direct"] ** 0.5
    cva = qcva_pl.classical_cva(qcva_pl.paper_case()).cva
    assert own == pytest.approx(plan["forecast"]["noise"] * cva, rel=0.05)
    assert f"{expected['gain_over_classical']:.3g}" in printed(*noisy)
