"""Scenarios through the whole package."""

import json
from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import qcva_pl
from qcva_pl import InputError, QcvaWarning, Scenarios
from qcva_pl.books import as_book
from qcva_pl.circuits.ansatzes import ChainLayers
from qcva_pl.circuits.multiplexers import FactorLoader
from qcva_pl.cli import main
from qcva_pl.constructions import learnt_loaders
from qcva_pl.constructions.register import Register
from qcva_pl.finance import CreditQuotes, DiscountCurve, FlatHazard
from qcva_pl.grids.grid_choice import GridSettings
from qcva_pl.training import QCBM
from qcva_pl.training.batch import fit_together
from tests.scenarios.books import book_of, ore_lines, plain_cva, random_walk

VALUES = random_walk()
BOOK = book_of(VALUES)


def test_the_classical_cva_and_its_error_are_those_of_the_closed_form():
    dates, rng = np.arange(1, 5), np.random.default_rng(0)
    exact = 0.6 * -np.diff(np.exp(-0.02 * np.arange(5))) @ (np.sqrt(dates) * norm.pdf(0))
    results = [
        qcva_pl.classical_cva(
            Scenarios(dates, rng.normal(size=(500, 4)).cumsum(axis=1), FlatHazard(0.02), 0.4)
        )
        for _ in range(300)
    ]
    scores = np.array([(each.cva - exact) / each.std_error for each in results])
    assert abs(scores.mean()) < 0.25
    assert scores.std() == pytest.approx(1, abs=0.15)


def test_discounting_today_and_the_dva():
    factors = np.exp(-0.05 * np.array(BOOK.dates))
    expected = (
        plain_cva(BOOK.dates, VALUES * factors),
        plain_cva(BOOK.dates, -VALUES * factors, 0.01, 0.3),
    )
    with_today = [0, *BOOK.dates], np.pad(VALUES, [(0, 0), (1, 0)], constant_values=1e6)
    for discount in (DiscountCurve.flat(0.05), [1, *factors]):
        book = Scenarios(
            *with_today, FlatHazard(0.02), 0.4, own_credit=FlatHazard(0.01, 0.3), discount=discount
        )
        result = qcva_pl.classical_cva(book)
        assert (result.cva, result.dva.cva) == pytest.approx(expected)


def test_cds_quotes_without_a_curve_bring_a_warning():
    with pytest.warns(QcvaWarning, match="interest rates of zero"):
        replace(BOOK, credit=CreditQuotes((5.0,), (0.012,), 0.4))
    with pytest.raises(InputError, match="credit curve ends at 1y"):
        replace(BOOK, credit=CreditQuotes((1.0,), (0.012,), 0.4))


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10_000),
    drift=st.floats(-1.5, 3),
    power=st.sampled_from([0, 1, 3]),
    qubits=st.integers(3, 7),
)
def test_the_register_holds_the_paths_own_histogram_and_cva(seed, drift, power, qubits):
    walk = random_walk(60, 4, seed, drift) / 1e4
    values = np.sign(walk) * np.abs(walk) ** power
    values[0, 0] = 1.0
    book = book_of(values)
    source = as_book(book).grids()
    grid = source.within_tolerance(source.rows, GridSettings(0.01, qubits, 16))
    register = Register(grid)
    assert register.scale * register.amplitude == pytest.approx(plain_cva(book.dates, values))
    centres = grid.tables.nodes[0, :, 0]
    weights = book.default_probabilities * (values.max(axis=0) > 0)
    assert register.probability[centres > 0].sum() == pytest.approx(
        np.average((values > 0).mean(axis=0), weights=weights)
    )
    assert not register.target[centres < 0].any()


def test_the_qcbm_is_trained_with_fewer_gates_than_an_exact_loader_and_decides_the_answer():
    encoding = qcva_pl.encode(BOOK)
    qcbm, fit = encoding.modules["distribution"], encoding.blocks["distribution"]
    assert qcbm.ansatz.links < FactorLoader((3,)).cnots
    assert fit.history[-1] < fit.history[0] / 100
    unfused = qml.QNode(qcbm.qnode.func, qml.device("default.qubit"))(qcbm.weights)
    assert unfused.detach().numpy() == pytest.approx(fit.target, abs=0.005)
    exact = plain_cva(BOOK.dates, VALUES)
    assert encoding.cva == pytest.approx(exact, rel=0.008)
    untrained = QCBM.from_ansatz(qcbm.ansatz, np.zeros(qcbm.ansatz.size))
    assert encoding.with_modules(distribution=untrained).cva < exact / 2


def test_a_looser_tolerance_takes_fewer_layers():
    layers = [qcva_pl.encode(BOOK, qubits=5, tolerance=t).choices.layers for t in (0.9, 0.01)]
    assert layers[0] < layers[1]


def test_all_parts_are_trained_in_one_batch_for_each_circuit(monkeypatch):
    batches = []

    def counted(module, targets, *rest):
        batches.append((module.ansatz.links, len(targets)))
        return fit_together(module, targets, *rest)

    monkeypatch.setattr(learnt_loaders, "fit_together", counted)
    encoding = qcva_pl.encode(BOOK, split=True)
    assert batches[:2] == [(0, 6), (2, 6)]
    assert len(dict(batches)) == len(batches)
    assert encoding.cva == pytest.approx(plain_cva(BOOK.dates, VALUES), rel=0.008)


def test_a_tables_fit_does_not_depend_on_its_batch():
    targets = np.random.default_rng(0).dirichlet(np.ones(8), 3)
    module = QCBM.from_ansatz(ChainLayers(3, 3), np.zeros(15))
    together = fit_together(module, targets, np.ones((3, 8)), restarts=4, seed=0)
    (alone,) = fit_together(module, targets[1:2], np.ones((1, 8)), restarts=4, seed=0)
    assert together[1].weights == pytest.approx(alone.weights, abs=1e-4)
    assert np.array([fit.output for fit in together]) == pytest.approx(targets, abs=1e-5)


def test_a_users_qcbm_learns_the_same_histogram():
    result = qcva_pl.run(BOOK, qcbm=lambda wires: QCBM(wires, layers=3), simulation="shortcut")
    assert result.encoding.choices.own_blocks == ("distribution",)
    assert result.cva.estimate == pytest.approx(plain_cva(BOOK.dates, VALUES), rel=0.01)


def test_a_noisy_run_holds_many_dates_on_three_qubits():
    values = random_walk(dates=150, drift=0)
    book = book_of(values)
    result = qcva_pl.run(book, backend="fake_marrakesh", tolerance=0.02)
    assert (result.circuit.register_qubits, result.circuit.parts) == (3, 1)
    assert result.cva.estimate == pytest.approx(plain_cva(book.dates, values), rel=0.02)


def test_a_book_that_is_never_owed_needs_no_shot():
    result = qcva_pl.run(book_of(-np.abs(VALUES)))
    assert (result.cva.estimate, result.estimate.shots) == (0, 0)


def test_a_run_folder_keeps_the_values_and_refuses_others(tmp_path):
    book = replace(BOOK, own_credit=FlatHazard(0.01), currency="EUR")
    first = qcva_pl.run(book, out=tmp_path)
    assert first.dva.estimate == pytest.approx(plain_cva(book.dates, -VALUES, 0.01), rel=0.01)
    kept = qcva_pl.load_case(tmp_path / "case.json")
    assert qcva_pl.run(kept, out=tmp_path).to_dict() == first.to_dict()
    for text in (str(first), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert f"for these paths (their sampling error is {first.classical.std_error:.2g})" in text
        assert "paths' sampling error" in text.replace("&#39;", "'")
    with pytest.raises(InputError, match=r"another case.*sha256"):
        qcva_pl.run(replace(book, values=VALUES + 1), out=tmp_path)
    np.save(tmp_path / "case.npy", VALUES + 1)
    with pytest.raises(InputError, match=r"case\.npy has changed"):
        qcva_pl.load_case(tmp_path / "case.json")


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: qcva_pl.sensitivities(BOOK), "needs a market and trades"),
        (lambda: qcva_pl.encode(BOOK, preset="paper"), "needs a market and trades"),
        (lambda: qcva_pl.fault_tolerant_cost(BOOK), "needs a market and trades"),
        (lambda: qcva_pl.encode(BOOK, qubits=2), "qubits must be a whole number from 3"),
        (lambda: qcva_pl.encode(BOOK, max_qubits=2), "scenarios take 3 at least"),
        (lambda: qcva_pl.classical_cva(BOOK, paths=100), "cannot change the 400"),
    ],
)
def test_what_cannot_apply_is_refused_with_the_reason(attempt, reason):
    with pytest.raises(InputError, match=reason):
        attempt()


def test_the_commands_take_the_template_and_a_cube_of_netting_sets(tmp_path, monkeypatch, capsys):
    def printed(*arguments):
        assert main([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    assert main(["init", "--template", "scenarios"]) == main(["check", "case.toml"]) == 0
    assert "500 paths" in capsys.readouterr().out
    reference = printed("classical", "case.toml")["cva"]["reference"]
    assert printed("run", "case.toml", "--simulation=shortcut")["cva"]["estimate"] == pytest.approx(
        reference, rel=0.01
    )
    assert "needs a market" in printed("resources", "case.toml")["paper"]["unavailable"]

    lines = ore_lines({("A", ""): VALUES, ("B", ""): -VALUES})
    (tmp_path / "scenarios.csv").write_text("\n".join(lines) + "\n")
    books = printed("run", "case.toml", "--each-netting-set", "--simulation=shortcut")["books"]
    expected = [plain_cva(np.arange(1, 7) / 5, sign * VALUES) for sign in (1, -1)]
    assert [book["cva"]["estimate"] for book in books] == pytest.approx(expected, rel=0.01)
