import io
import json
import re
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import qcva_pl
from qcva_pl import InputError, QcvaWarning, paper_case, plots
from qcva_pl.cli import main
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.records import ErrorForecast
from qcva_pl.constructions.settings import Settings
from qcva_pl.estimators.result import pool
from qcva_pl.finance import Collateral, Swap, WrongWay
from qcva_pl.grids.driver_grid import candidate_grids
from qcva_pl.grids.tables import Tables
from qcva_pl.inputs.documents import case_document
from qcva_pl.plots.cells import RegisterCells
from qcva_pl.plots.results import profile_gaps
from qcva_pl.reports.run_tables import profile_table
from qcva_pl.reports.tables import write_csv
from tests.arithmetic.books import ONE_CALL
from tests.notices import coarse_dates
from tests.pages import Page, draw_no_pictures

NAME = '<script>alert("x")</script> $a$ {{ 7*7 }}'


@pytest.fixture(scope="module")
def result():
    return qcva_pl.run()


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """The same run's JSON and folder, from the command."""
    folder = tmp_path_factory.mktemp("run")
    with redirect_stdout(io.StringIO()) as output:
        assert main(["run", "--json", "--out", str(folder)]) == 0
    return json.loads(output.getvalue()), folder


@pytest.fixture(scope="module")
def page(printed):
    return Page(printed[1] / "report.html")


@pytest.fixture(scope="module")
def desk():
    """A collateralised swap with a DVA, and a circuit for each date."""
    case = qcva_pl.load_case(Path(__file__).parent / "data" / "desk" / "swap.toml")
    swap = Swap("payer", 1e6, 0.022, start=0, maturity=2, fixed_period=0.5, float_period=0.5)
    case = replace(case, trades=[swap], dates=[0.5, 1, 1.5, 2], collateral=Collateral(2000, 500))
    with pytest.warns(QcvaWarning, match="on the given dates"):
        return qcva_pl.run(case, split=True, tolerance=0.05, seed=7)


@pytest.fixture(scope="module")
def desk_page(desk, tmp_path_factory):
    return report_of(desk, tmp_path_factory.mktemp("report"))


def report_of(result, folder):
    result.save_report(folder / "report.html")
    return Page(folder / "report.html")


def new_axes():
    return Figure().add_subplot()


def numbers(cells):
    return [float(cell.replace(",", "")) for cell in cells]


def test_run_prints_the_fixed_keys_and_writes_a_report(printed, page, result):
    document, _ = printed
    assert document == result.to_dict()
    promised = {
        "cva": "reference reference_std_error grid encoded estimate interval",
        "errors": "grid encoding cellwise estimation total bound",
        "circuit": "qubits register_qubits cnots_a cnots_q",
        "estimator": "name queries max_power stop_reason model_fits",
        "training": "qcbm_kl exposure_mse",
    }
    assert all(set(keys.split()) <= set(document[group]) for group, keys in promised.items())
    assert f"CVA {document['cva']['estimate']:.4f}" in page.text
    assert "simulated" in page.text
    assert len(page.images) == 7


def test_report_and_terminal_say_what_was_priced(desk, desk_page):
    for text in (desk_page.text, repr(desk)):
        for fact in ("1 payer swap", "EUR rate", "they post above 2,000, we post above 500"):
            assert fact in text
        # The chances of default by 2 years, at hazard rates of 2% and 1%.
        assert f"{-np.expm1(-0.04):.2%}" in text
        assert f"{-np.expm1(-0.02):.2%}" in text
        assert f"CVA {desk.cva.estimate:.2f} EUR" in text
        assert f"DVA {desk.dva.estimate:.3f} EUR" in text
    assert ["seed", "7", ""] in desk_page.rows
    assert ["payer", "EUR", "1,000,000"] in [row[:3] for row in desk_page.rows]
    assert "Hull–White" in desk_page.text


def test_each_side_has_its_own_baselines(desk, desk_page):
    document = desk.to_dict()
    stated = [side["baselines"]["gain_over_direct"] for side in (document, document["own_default"])]
    shown = numbers(row[1] for row in desk_page.rows if row[0] == "gain over direct")
    assert shown == pytest.approx(stated, rel=0.01)
    assert stated[0] != stated[1]


def test_each_side_has_its_own_error_budget(desk, desk_page):
    gaps = [row[1] for row in desk_page.rows if row[0] == "realised gap"]
    assert gaps == [f"{side.errors.bound:.2%}" for side in (desk, desk.own_default)]


def test_no_view_speaks_of_a_bound_or_of_cnots(desk, desk_page):
    pictures = " ".join(text for texts in desk_page.picture_texts for text in texts)
    for text in (desk_page.text, repr(desk), pictures):
        assert not re.search(r"\bbound\b|CNOT", text, re.IGNORECASE)
    headline, _, rest = desk_page.text.partition("What was priced")
    assert "The tolerance of 5% was met" in headline
    assert "realised gap" not in headline.lower()
    assert "two-qubit gates in Q" in rest


def test_split_runs_tables_add_up_and_follow_the_monte_carlo_profile(desk, desk_page):
    circuits = desk_page.table("The 3 circuits of the CVA")
    parts = [row.contribution for row in desk.profile[:3]]
    assert circuits["Part of CVA"] == [f"{part:.2f}" for part in parts]
    assert sum(parts) == pytest.approx(desk.cva.estimate)
    assert sum(numbers(circuits["Queries"])) == desk.estimate.queries
    profile = desk_page.table("The exposure and the CVA by date")
    *intervals, expired = profile["90% total interval"]
    assert expired == profile["EE, quantum estimate"][-1] == "–"
    estimates = numbers(profile["EE, quantum estimate"][:-1])
    for interval, estimate, truth in zip(
        intervals, estimates, desk.classical.expected_exposure, strict=False
    ):
        low, high = numbers(interval.split(" to "))
        assert 0.9 * truth < low < estimate < high < 1.1 * truth


def test_profile_picture_has_a_bar_for_each_date_with_its_own_circuit(desk):
    (bars,) = plots.exposure_profile(desk, new_axes()).collections
    ends = np.array([segment[:, 1] for segment in bars.get_segments() if len(segment)])
    weights = desk.encoding.book.loss_weights[:3, None]
    np.testing.assert_allclose(ends * weights, [row.interval for row in desk.profile[:3]])


def test_one_circuit_for_many_dates_is_shown_as_one_measurement(result, page):
    ax = plots.exposure_profile(result, new_axes())
    assert [line.get_label() for line in ax.lines] == ["95% PFE, Monte Carlo", "EE, Monte Carlo"]
    ((start, end),) = ax.collections[0].get_segments()
    weights = result.encoding.book.loss_weights[:2]
    mean = np.average(result.classical.expected_exposure[:2], weights=weights)
    np.testing.assert_allclose([start, end], [(0.125, mean), (0.25, mean)], rtol=0.01)
    (band,) = ax.patches
    assert band.get_bbox().intervaly * weights.sum() == pytest.approx(result.cva.total_interval)
    assert not any("quantum" in name for name in page.table("The exposure and the CVA by date"))


def test_dates_that_share_a_circuit_have_no_quantum_figure_beside_those_that_do_not(desk):
    shared = [replace(row, interval=None) for row in desk.profile[:2]]
    mixed = replace(desk)
    vars(mixed)["profile"] = (*shared, *desk.profile[2:])
    table = profile_table("CVA", mixed)
    for place, column in enumerate(table.columns):
        if "quantum" in column.heading:
            assert [row[place] == "–" for row in table.rows] == [True, True, False, True]
    marks = plots.exposure_profile(mixed, new_axes()).lines[2]
    assert np.isfinite(marks.get_ydata()).tolist() == [False, False, True, False]
    assert np.isfinite(profile_gaps(mixed, new_axes()).lines[1].get_ydata()).sum() == 1


def test_split_run_is_drawn_one_circuit_at_a_time(desk):
    for part, estimate in enumerate(desk.part_estimates):
        measured = plots.contrast(desk, new_axes(), part=part).containers[0].lines[0]
        rates = [batch.good / batch.shots for batch in pool(estimate.rounds)]
        assert measured.get_ydata().tolist() == rates
        fit = plots.circuit_fit(desk, ax=new_axes(), part=part)
        assert fit.get_legend_handles_labels()[1][0] == f"At {0.5 * (part + 1):g} years"
        assert fit.get_xlabel() == "EUR rate above its forward, bp"
    with pytest.raises(InputError, match="part must be"):
        plots.contrast(desk, part=3)


def test_planners_forecast_is_shown_beside_what_was_found(result, tmp_path, monkeypatch):
    draw_no_pictures(monkeypatch)
    forecast = ErrorForecast("a noisy device", 50_000, 0.003, 0.004, 0.012, (1.0,))
    planned = replace(result, encoding=replace(result.encoding, forecast=forecast))
    table = report_of(planned, tmp_path).table("The forecast for the CVA, at 50,000 queries")
    assert table["Forecast"] == ["0.30%", "0.40%", "1.20%", "1.30%"]


@pytest.mark.parametrize("averaged", [False, True])
def test_prices_at_the_nodes_give_a_forwards_exposure(averaged):
    case = paper_case()
    asset = case.market.assets[0]
    market = replace(case.market, assets=(asset,), correlation=((1.0,),))
    forward = replace(case.trades[0], type="forward", strike=100.0, maturity=0.5)
    case = replace(case, market=market, trades=[forward], dates=[0.5])
    tables = candidate_grids(case, averaged)[0].tables((5,))
    assert tables.node_labels == (f"{asset.name} price",)
    payoff = forward.multiplier * (tables.nodes[..., 0] - 100.0)
    np.testing.assert_allclose(tables.plain_exposure, payoff, rtol=1e-3 if averaged else 1e-9)


def test_cells_are_matched_with_their_basis_states_across_padding():
    exposure = np.random.default_rng(0).uniform(1, 9, (4, 3, 3))
    exposure[1] = 0
    tables = Tables([1, 2, 3, 4], np.full((4, 3, 3), 1 / 36), exposure, [0.9] * 4, [0.1] * 4, 0.4)
    encoding = qcva_pl.encode(tables, tolerance=1e-3)
    cells = RegisterCells.of(encoding)
    held = encoding.scale * encoding.oracle.good_probabilities()[cells.states]
    assert cells.dates.tolist() == [1, 3, 4]
    np.testing.assert_allclose(held, tables.contributions[[0, 2, 3]], rtol=0.02)


def test_wires_have_names_and_the_qubits_add_up(result, page):
    total, *roles = map(int, re.findall(r"\d+", re.search(r"  qubits .*", repr(result))[0]))
    assert total == sum(roles) == len(result.encoding.oracle.all_wires)
    assert {"date", "driver 1, bit 1", "exposure", "work"} <= set(page.picture_texts[-1])


def test_users_text_stays_text_and_global_styles_stay_put(tmp_path):
    case, name = paper_case(), "$x^$ <b>\x01日経"
    first, second = case.market.assets
    market = replace(case.market, assets=(replace(first, name=name), second))
    trades = [replace(case.trades[0], asset=name), case.trades[1]]
    case = replace(case, market=market, trades=trades, name=NAME)
    encoding = encode_paper(case, Settings("paper", qubits=1), progress=False, effort=0.01)
    with pytest.warns(QcvaWarning, match="tolerance"):
        result = qcva_pl.run(case, encoding=encoding, epsilon=0.05)
    styles = dict(matplotlib.rcParams.copy())
    report = report_of(result, tmp_path)
    (tmp_path / "notebook.html").write_text(result._repr_html_(), encoding="utf-8")
    for page in (report, Page(tmp_path / "notebook.html")):
        assert NAME in page.text
        assert name in page.text
        assert page.is_self_contained
    assert {"$x^$ <b> 日経", "SMI", "discount"} <= set(report.picture_texts[-1])
    assert any("$x^$ <b> 日経 price" in texts for texts in report.picture_texts)
    assert dict(matplotlib.rcParams) == styles


def test_tables_and_worthless_books_have_reports_too(result, tmp_path):
    tables = replace(result.encoding.tables, plain_exposure=None, node_labels=(), nodes=None)
    ready = report_of(qcva_pl.run(tables), tmp_path)
    assert len(ready.images) == 7
    assert "no Monte Carlo reference" in ready.text
    by_date = ready.table("The exposure and the CVA by date")["Part of CVA, tables"]
    assert sum(numbers(by_date)) == pytest.approx(tables.cva, rel=1e-4)
    worthless = qcva_pl.run(replace(tables, exposure=0 * tables.exposure))
    assert "the CVA is zero" in report_of(worthless, tmp_path).text
    for plot in (plots.exposure_profile, plots.error_budget, plots.convergence, plots.contrast):
        plot(worthless, new_axes()).figure.draw_without_rendering()
    with pytest.raises(InputError, match="has no exposure"):
        plots.circuit_fit(worthless)


def test_misfit_leads_every_view(result, tmp_path, monkeypatch):
    draw_no_pictures(monkeypatch)
    doubtful = replace(result, estimate=replace(result.estimate, model_fits=False))
    assert "MODEL MISFIT" in repr(doubtful).splitlines()[2]
    assert "MODEL MISFIT" in report_of(doubtful, tmp_path).text


@pytest.mark.parametrize(
    "plot",
    [
        plots.exposure_profile,
        plots.error_budget,
        plots.circuit_fit,
        plots.convergence,
        plots.contrast,
    ],
)
def test_plots_draw_on_the_axes_that_they_are_given(result, plot):
    ax = new_axes()
    assert plot(result, ax=ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()
    assert ax.get_legend()


def test_plots_show_the_results_own_figures(result):
    profile = plots.exposure_profile(result, new_axes())
    np.testing.assert_allclose(profile.lines[1].get_ydata(), [4603.0, 4652.4, 0, 0], rtol=1e-4)
    with pytest.raises(InputError, match="block must be one of distribution, exposure"):
        plots.loss_curve(result, "discount")


def test_final_total_interval_leads_the_convergence_plot_and_can_be_seen(result):
    ax = plots.convergence(result, new_axes())
    assert ax.lines[0].get_ydata()[-1] == result.cva.estimate
    assert ax.get_legend_handles_labels()[1][0] == "90% total interval"
    (bottom, top), (low, high) = ax.get_ylim(), result.cva.total_interval
    assert bottom < low < high < top < bottom + 6 * (high - low)


def test_cellwise_error_is_no_stage(result):
    ax = plots.error_budget(result, new_axes())
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == ["Grid", "Encoding", "Estimation", "Realised gap", "Total"]
    (outline,) = (bar for bar in ax.patches if not bar.get_fill())
    assert outline.get_center() == pytest.approx((result.errors.cellwise / 2, 1))


def test_given_dates_bring_one_warning_for_the_cva_and_the_dva(desk, tmp_path, capsys):
    case = replace(desk.encoding.book, dates=[1])
    (path := tmp_path / "case.json").write_text(json.dumps(case_document(case)))
    for words in (["run", "--simulation=shortcut"], ["classical", "--paths=256"]):
        assert main([*words, str(path)]) == 0
        shown = "".join(capsys.readouterr())
        assert shown.count("on the given dates") == 1
        assert "The CVA and DVA on the given dates are about" in shown


def test_csv_keeps_text_from_becoming_a_formula_and_numbers_as_numbers(tmp_path):
    frame = pd.DataFrame({"name": ["=A1", " @x", "a\r=b"], "value": [-1.5, 2, 3]})
    write_csv(tmp_path / "table.csv", frame)
    read = pd.read_csv(tmp_path / "table.csv")
    assert read.to_dict("list") == {"name": ["'=A1", "' @x", "a\r=b"], "value": [-1.5, 2, 3]}


def test_arithmetic_preset_has_a_report_with_no_tables_and_no_blocks(tmp_path):
    options = {"tolerance": 0.1, "device": "lightning.qubit", "max_power": 0, "shots": 4096}
    result = qcva_pl.run(ONE_CALL, preset="arithmetic", **options)
    page = report_of(result, tmp_path)
    (qubits,) = (row for row in page.rows if row[0] == "qubits")
    assert sum(map(int, re.findall(r"\d+", qubits[2]))) == len(result.encoding.oracle.all_wires)
    assert len(page.images) == 4
    with pytest.raises(InputError, match="arithmetic preset: no circuit was trained"):
        plots.circuit_fit(result)


@coarse_dates
def test_exposure_under_wrong_way_risk_is_compared_given_default():
    case = replace(paper_case(), wrong_way=WrongWay("SX5E", 0.5))
    result = qcva_pl.run(case, tolerance=0.03, split=True)
    table = profile_table("CVA", result)
    headings = [column.heading for column in table.columns]
    first = dict(zip(headings, table.rows[0], strict=True))
    names = "EE given default, quantum estimate", "EE given default, Monte Carlo", "EE, Monte Carlo"
    measured, given_default, plain = numbers(first[name] for name in names)
    assert measured == pytest.approx(given_default, rel=0.03)
    assert given_default > 1.5 * plain
