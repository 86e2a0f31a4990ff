import json
from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qcva_pl
from qcva_pl import InputError, QcvaWarning, Tables, paper_case
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.settings import Settings
from qcva_pl.estimators import IQAE
from qcva_pl.studies import random_case
from tests.notices import coarse_dates


@pytest.fixture(scope="module")
def result():
    return qcva_pl.run()


def test_built_in_book_is_within_one_percent_on_a_shallow_circuit(result):
    assert result.cva.estimate == pytest.approx(1.06249, rel=0.01)
    low, high = result.cva.total_interval
    assert low < 1.06249 < high < low + 2 * 0.01 * 1.06249
    assert result.errors.bound <= 0.01
    assert result.errors.cellwise <= 0.01
    assert result.circuit.register_qubits <= 6
    assert result.circuit.cnots_q <= 100


def test_cellwise_error_is_that_of_the_circuit_itself(result):
    encoding = result.encoding

    @qml.qnode(qml.device("default.qubit"))
    def joint():
        encoding.oracle()
        return qml.probs(wires=encoding.oracle.wires)

    cells = encoding.tables.contributions[:2].ravel()
    error = np.abs(encoding.scale * joint()[1::2] - cells).sum() / encoding.tables.cva
    assert result.errors.cellwise == pytest.approx(error, abs=1e-10)


def test_seed_fixes_the_result(result):
    assert qcva_pl.run(seed=0).to_dict() == result.to_dict()
    assert qcva_pl.run(seed=1).cva.estimate != result.cva.estimate


def test_intervals_cover_the_encoded_cva(result):
    runs = [
        qcva_pl.run(result.encoding.tables, seed=seed, simulation="shortcut").cva
        for seed in range(30)
    ]
    assert np.mean([cva.interval[0] <= cva.encoded <= cva.interval[1] for cva in runs]) >= 0.8


@coarse_dates
@pytest.mark.parametrize("seed", range(100, 110))
def test_random_books_are_within_one_percent(seed):
    result = qcva_pl.run(random_case(seed, dates=1 + seed % 3), simulation="shortcut")
    assert result.errors.total <= 0.01
    assert result.errors.cellwise <= 0.01


@coarse_dates
def test_total_interval_holds_the_true_cva_where_the_estimators_own_does_not():
    books = [random_case(seed, assets=1 + seed % 2, dates=2) for seed in range(200, 210)]
    runs = [qcva_pl.run(book, epsilon=3e-4, simulation="shortcut").cva for book in books]
    held = {
        name: np.mean(
            [low <= cva.reference <= high for cva in runs for low, high in [vars(cva)[name]]]
        )
        for name in ("interval", "total_interval")
    }
    assert held["total_interval"] >= 0.9 > 0.7 > held["interval"]


def test_total_interval_of_the_papers_grid_owns_up_to_its_error():
    case = paper_case()
    encoding = encode_paper(case, Settings(preset="paper"), False, effort=0.02)
    with pytest.warns(QcvaWarning, match="does not adapt to the tolerance"):
        result = qcva_pl.run(case, encoding=encoding, epsilon=0.05, simulation="shortcut")
    low, high = result.cva.total_interval
    # The estimator's own interval is far too narrow to show at the total interval's place.
    assert "{:.3f} to {:.3f}".format(*result.cva.interval) in repr(result)
    assert encoding.grid.cva == pytest.approx(0.4998, abs=1e-3)
    assert low < 1.06249 < high


def test_reference_is_sharpened_where_the_exposure_is_hard_to_sample():
    case = random_case(416)  # a remote call on one asset and a remote put on another
    plain = qcva_pl.classical_cva(case)
    with pytest.warns(QcvaWarning, match="not met"):
        cva = qcva_pl.run(case, qubits=2, simulation="shortcut").cva
    assert cva.reference_std_error < plain.std_error / 5


@coarse_dates
def test_twenty_assets_run_on_a_few_directions():
    result = qcva_pl.run(random_case(0, assets=20, trades=500, dates=2), simulation="shortcut")
    assert result.errors.total <= 0.01
    assert result.circuit.register_qubits <= 10


@coarse_dates
def test_tighter_tolerance_buys_a_larger_circuit(result):
    tight = qcva_pl.run(tolerance=1e-3, simulation="shortcut")
    assert tight.errors.bound <= 1e-3
    assert tight.circuit.cnots_q > result.circuit.cnots_q


@coarse_dates
def test_missed_tolerance_is_reported_with_the_error_reached():
    with pytest.warns(QcvaWarning, match="tolerance of 0.1% was not met"):
        result = qcva_pl.run(tolerance=1e-3, max_qubits=2, simulation="shortcut")
    assert result.to_dict()["tolerance"] == {
        "requested": 1e-3,
        "reached": result.errors.bound,
        "met": False,
    }
    assert "tolerance of 0.1% was not met" in repr(result)


def test_each_choice_can_be_set_by_hand():
    with pytest.warns(QcvaWarning, match="allow more --terms|from the estimate"):
        result = qcva_pl.run(
            qubits=[3, 1], terms=9, estimator=IQAE(epsilon=0.02), device="default.mixed"
        )
    assert (result.encoding.choices.qubits, result.encoding.choices.terms) == ((3, 1), 9)
    assert (result.estimate.estimator, result.epsilon) == ("iqae", 0.02)
    assert "absolute, in amplitude" in repr(result)


@pytest.mark.parametrize("preset", ["shallow", "paper"])
def test_book_that_is_never_in_the_money_is_worth_zero(preset):
    case = paper_case()
    case = replace(case, trades=[replace(trade, position="short") for trade in case.trades])
    document = qcva_pl.run(case, preset=preset).to_dict()
    assert document["cva"]["estimate"] == document["errors"]["total"] == 0
    assert document["estimator"]["queries"] == 0
    json.dumps(document, allow_nan=False)


@settings(max_examples=10)
@given(st.lists(st.integers(1, 5), min_size=2, max_size=3), st.integers(0, 1000))
def test_any_tables_are_encoded_cell_by_cell(shape, seed):
    rng, count = np.random.default_rng(seed), shape[0]
    probability = rng.dirichlet(np.ones(np.prod(shape[1:])), count).reshape(shape) / count
    dates = np.arange(1.0, count + 1)
    tables = Tables(dates, probability, rng.lognormal(size=shape), 0.9**dates, 0.01 * dates, 0.4)
    encoding = qcva_pl.encode(tables)
    assert encoding.cellwise_error <= 0.01
    assert encoding.cva == pytest.approx(tables.cva, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0}, "tolerance must be a number"),
        ({"preset": "papre"}, "Did you mean 'paper'"),
        ({"preset": "shallow", "loss": "cva"}, "applies to the paper's preset"),
        ({"qubits": [15, 15]}, "holds 20 in all"),
        ({"max_qubits": 1}, "leaves no market qubit"),
        ({"estimator": "magic"}, "estimator must be one of"),
        ({"device": "no.such"}, "no.such"),
    ],
)
def test_impossible_setting_is_named(options, message):
    with pytest.raises(InputError, match=message):
        qcva_pl.run(**options)
