"""Runs of several circuits, and the planner that chooses them under noise."""

import json
from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qcva_pl
from qcva_pl import InputError, Oracle, QcvaWarning, paper_case
from qcva_pl.cli import main
from qcva_pl.constructions.construction import DeviceBudget
from qcva_pl.constructions.encode import encode_with
from qcva_pl.constructions.register import Register
from qcva_pl.constructions.settings import Settings
from qcva_pl.finance import CreditQuotes, Trade
from qcva_pl.grids.driver_grid import candidate_grids
from qcva_pl.grids.grid_choice import Grid
from qcva_pl.hardware.noise import Losses, NoiseProfile
from qcva_pl.studies import random_case
from qcva_pl.training import CRCA
from qcva_pl.training.ladder import ladder
from tests.notices import coarse_dates

pytestmark = coarse_dates

BOOK = random_case(5002, assets=2, dates=4)
SPLIT = {"split": True, "simulation": "shortcut"}


def even_noise(loss):
    """A device on which every CNOT costs the same."""
    return NoiseProfile(
        "even noise", 10, lambda wires: Losses(0.01, loss * max(6 * (wires - 2), 1), loss, loss)
    )


def planned(book=BOOK, loss=0.004, queries=100_000, **options):
    return encode_with(book, Settings(**options), False, DeviceBudget(even_noise(loss), queries))


@pytest.fixture(scope="module")
def result():
    return qcva_pl.run(BOOK, **SPLIT)


def test_released_attributes_describe_the_whole_book(result):
    encoding = result.encoding
    assert result.circuit.parts == len(encoding.parts) > 1
    assert result.errors.total <= 0.01
    assert encoding.scale * result.estimate.amplitude == result.cva.estimate
    assert encoding.scale * encoding.oracle.exact_amplitude() == pytest.approx(result.cva.encoded)
    assert encoding.tables.cva == pytest.approx(sum(part.tables.cva for part in encoding.parts))
    assert result.estimate.queries == sum(own.queries for own in result.part_estimates)
    assert result.circuit.qubits == max(len(part.oracle.all_wires) for part in encoding.parts)


def test_profile_has_an_interval_that_holds_each_dates_true_contribution(result):
    rows = result.to_dict()["profile"]
    assert [row["date"] for row in rows] == list(BOOK.dates)
    assert sum(row["contribution"] for row in rows) == pytest.approx(result.cva.estimate)
    held = [
        row["interval"][0] <= true <= row["interval"][1]
        for row, true in zip(rows, result.classical.contributions, strict=True)
        if true > 0
    ]
    assert sum(held) >= len(held) - 1 >= 2


def test_dates_that_share_a_circuit_have_no_interval_of_their_own():
    profile = qcva_pl.run().profile
    assert [row.interval for row in profile] == [None] * 4
    assert [row.expected_exposure for row in profile] == pytest.approx([4603, 4652, 0, 0], rel=0.01)


def test_split_run_resumes_after_any_job(result, tmp_path):
    assert qcva_pl.run(BOOK, out=tmp_path, **SPLIT).cva == result.cva
    journal = tmp_path / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:3]))
    resumed = qcva_pl.run(BOOK, out=tmp_path, **SPLIT)
    assert (resumed.cva.interval, journal.read_text()) == (result.cva.interval, "".join(lines))
    whole = Oracle.load(tmp_path / "oracle.json")
    assert result.encoding.scale * whole.exact_amplitude() == pytest.approx(result.cva.encoded)


def test_split_encoding_says_how_to_get_modules(result):
    with pytest.raises(InputError, match="with_parts, or encode the book with split=False"):
        result.encoding.with_modules(exposure=CRCA(3))


def test_noisier_device_gets_smaller_circuits_and_a_worse_forecast():
    quiet, loud = planned(loss=0.0005), planned(loss=0.02)
    sizes = [sum(part.oracle.cnots()[1] for part in each.parts) for each in (quiet, loud)]
    assert sizes[0] > sizes[1]
    assert quiet.forecast.total < loud.forecast.total
    assert quiet.cellwise_error <= quiet.forecast.cellwise * 1.01


def test_planner_gives_each_date_to_one_part_and_groups_them_on_a_small_budget():
    book = random_case(5000, assets=1, dates=12)
    exposed = [
        date
        for date, part in zip(book.dates, qcva_pl.classical_cva(book).contributions, strict=True)
        if part
    ]
    rich, poor = planned(book), planned(book, queries=10_000)
    for encoding in (rich, poor):
        assert (
            np.concatenate([part.grid.dates for part in encoding.parts]).tolist()[: len(exposed)]
            == exposed
        )
    assert len(rich.parts) == len(exposed) > 5 >= len(poor.parts)


def test_planner_obeys_settings_given_by_hand():
    assert len(planned(split=False).parts) == 1
    assert {part.choices.qubits for part in planned(qubits=[2, 1]).parts} == {(2, 1)}
    assert [part.choices.terms for part in planned(terms=7).parts] == [7]
    assert max(len(part.oracle.wires) for part in planned(max_qubits=2).parts) == 3
    assert len(planned(split=True, queries=100).parts) > 1


def test_qubits_by_hand_suit_dates_with_fewer_directions():
    book = random_case(0, kind="swaps", dates=3)
    grid = candidate_grids(book)[0]
    qubits = [1] * grid.directions
    parts = qcva_pl.encode(book, qubits=qubits, split=True).parts
    widths = [len(part.choices.qubits) for part in parts]
    assert widths == [grid.restricted([row]).directions for row in grid.rows]
    assert min(widths) < len(qubits)


def test_tilted_loader_raises_a_small_amplitude_and_changes_no_cell():
    exposure = np.array([[1.0, 1, 1, 1, 1, 1, 1, 200]])
    probability = np.kron(np.kron([0.9, 0.1], [0.8, 0.2]), [0.7, 0.3])[None]
    grid = Grid(qcva_pl.Tables([1.0], probability, exposure, [1.0], [0.01], 0.0))
    plain, tilted = Register(grid), Register(grid, tilted=True)
    cells = tilted.scale * tilted.probability * tilted.target
    assert cells == pytest.approx(0.01 * (probability * exposure)[0])
    assert tilted.amplitude > 10 * plain.amplitude
    assert (tilted.target.max(), tilted.loader.cnots) == (pytest.approx(0.95), 0)


def test_planner_takes_ready_tables():
    tables = qcva_pl.encode(BOOK, qubits=[2, 1]).tables
    encoding = planned(tables)
    assert encoding.tables.cva == pytest.approx(tables.cva)
    assert encoding.cva == pytest.approx(tables.cva, rel=0.02)


@settings(max_examples=15)
@given(st.integers(1, 4), st.integers(0, 1000))
def test_ladder_reports_its_circuits_own_error_and_ends_exact(controls, seed):
    rng = np.random.default_rng(seed)
    target, probability = 0.95 * rng.random(2**controls), rng.dirichlet(np.ones(2**controls))
    rungs = list(ladder(target, probability))
    for rung in (rungs[len(rungs) // 2], rungs[-1]):
        output = CRCA.from_ansatz(rung.rotation, rung.weights)().detach().numpy()
        error = probability @ np.abs(output - target) / (probability @ target)
        assert rung.error == pytest.approx(error, abs=1e-9)
    assert rungs[-1].error < 1e-6


def depolarising(chance):
    def noise(gate, **_):
        for wire in gate.wires:
            qml.DepolarizingChannel(chance, wire)

    model = qml.NoiseModel({qml.noise.op_in(["CZ", "CNOT", "CCZ"]): noise})
    return qml.add_noise(qml.device("default.mixed"), model)


def test_tolerance_out_of_reach_is_said_before_any_shot(tmp_path):
    with pytest.raises(QcvaWarning, match="out of reach"):
        qcva_pl.run(device=depolarising(0.01), tolerance=1e-3, out=tmp_path)
    assert not (tmp_path / "journal.jsonl").exists()


def test_book_is_priced_under_a_herons_noise_with_no_flag_but_the_backend():
    result = qcva_pl.run(BOOK, backend="fake_marrakesh")
    low, high = result.cva.total_interval
    assert result.circuit.parts > 1
    assert result.estimate.queries <= 100_000
    assert result.errors.total <= 0.02
    assert low <= result.cva.reference <= high


def test_dry_run_shows_the_choice_and_the_error_to_expect(capsys):
    assert main(["run", "--backend", "fake_marrakesh", "--dry-run", "--split"]) == 0
    assert "The CVA takes 2 circuits" in (shown := capsys.readouterr().out)
    assert "Expected error on fake_marrakesh" in shown
    assert main(["run", "--backend", "fake_marrakesh", "--dry-run", "--no-split", "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert len(plan["parts"]) == 1
    assert 0 < plan["forecast"]["total"] < 0.02


def test_cva_and_dva_share_one_budget_which_can_be_raised(tmp_path):
    case = paper_case()
    forward = Trade("SX5E", "forward", case.market.assets[0].spot, case.dates[-1])
    book = replace(case, trades=[forward], own_credit=CreditQuotes((1.0,), (0.01,), 0.4))
    options = {"out": tmp_path, "epsilon": 1e-5, "tolerance": 0.05, "simulation": "shortcut"}
    first = qcva_pl.run(book, max_queries=20_000, **options)
    bought = (tmp_path / "journal.jsonl").read_text()
    second = qcva_pl.run(book, max_queries=80_000, **options)
    assert (tmp_path / "journal.jsonl").read_text().startswith(bought)
    for result, budget in ((first, 20_000), (second, 80_000)):
        assert budget / 2 < result.estimate.queries + result.own_default.estimate.queries <= budget
    document = second.to_dict()
    assert document["dva"].keys() == document["cva"].keys()
    assert second.dva.estimate == pytest.approx(qcva_pl.classical_cva(book.mirrored).cva, rel=0.05)
