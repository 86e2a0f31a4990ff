"""Pricing a book with circuits that the user has trained."""

import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
import torch

import qcva_pl
from benchmarks.noisy_books import full_crca, product_qcbm
from qcva_pl import InputError, QcvaWarning, paper_case
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.own_modules import has_gates_of
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.settings import Settings
from qcva_pl.estimators import CABIQAE, Contrast
from qcva_pl.hardware import IBMDevice
from qcva_pl.training import CRCA, QCBM, fit
from tests.pipeline.test_split import BOOK, planned


@pytest.fixture(scope="module")
def built_in():
    return qcva_pl.encode(paper_case())


@pytest.fixture
def encoding(built_in):
    """A test may train its modules in place."""
    return replace(built_in, modules=copy.deepcopy(built_in.modules))


def template_qcbm(encoding):
    qcbm = QCBM.from_template(qml.StronglyEntanglingLayers, weight_shape=(2, 3, 3), wires=3, seed=0)
    fit(qcbm, encoding.blocks["distribution"].target, restarts=4, steps=40)
    return qcbm


def test_template_prices_the_book_and_its_gates_are_the_ones_run(encoding):
    mine = encoding.with_modules(distribution=template_qcbm(encoding))
    result = qcva_pl.run(paper_case(), encoding=mine)
    assert result.cva.estimate == pytest.approx(1.06249, rel=0.01)
    assert result.circuit.cnots_a == encoding.oracle.cnots()[0] + 6


def test_untrained_module_shows_in_the_errors_and_the_total_interval(encoding):
    crca = CRCA(controls=3, layers=1, seed=0)
    mine = encoding.with_modules(exposure=crca)
    loaded, turned = encoding.modules["distribution"]().detach().numpy(), crca().detach().numpy()
    cells = encoding.tables.contributions[:2].ravel()
    expected = np.abs(mine.scale * loaded * turned - cells).sum() / cells.sum()
    assert mine.cellwise_error == pytest.approx(expected)
    assert mine.blocks["exposure"].fitted == pytest.approx(turned)
    with pytest.warns(QcvaWarning, match="Most of it is from the encoding"):
        low, high = qcva_pl.run(encoding=mine).cva.total_interval
    assert low < 1.06249 < high


def test_modules_trained_in_place_must_be_brought_into_the_oracle(encoding):
    with torch.no_grad():
        encoding.modules["exposure"].weights *= 0.8
    with pytest.raises(InputError, match=r"Run encoding\.with_modules\(\)"):
        qcva_pl.run(encoding=encoding)
    assert abs(encoding.with_modules().cva / encoding.cva - 1) > 0.05


def test_any_block_of_the_papers_construction_can_be_replaced():
    papers = encode_paper(paper_case(), Settings(preset="paper", qubits=1), False, effort=0.02)
    crca = CRCA(controls=2, layers=2, ansatz="tree", seed=0)
    mine = papers.with_modules(default=crca)
    fits = {name: block.fitted for name, block in papers.blocks.items()}
    by_date = fits["discount"] * crca().detach().numpy()
    cells = (fits["distribution"] * fits["exposure"]).reshape(4, -1).sum(axis=1)
    assert mine.cva == pytest.approx(papers.scale * by_date @ cells)


def test_folder_restores_built_in_modules_and_keeps_to_the_users_circuits(encoding, tmp_path):
    qcva_pl.run(out=tmp_path / "plain")
    restored = qcva_pl.run(out=tmp_path / "plain").encoding
    assert restored.with_modules().cva == pytest.approx(encoding.cva)

    mine = encoding.with_modules(distribution=template_qcbm(encoding))
    first = qcva_pl.run(encoding=mine, out=tmp_path / "mine")
    assert qcva_pl.run(encoding=mine, out=tmp_path / "mine").cva == first.cva
    assert qcva_pl.run(out=tmp_path / "mine").cva.estimate == first.cva.estimate
    with pytest.raises(InputError, match="holds counts for other circuits"):
        qcva_pl.run(encoding=encoding, out=tmp_path / "mine")


@pytest.mark.parametrize(
    ("modules", "message"),
    [
        ({"distributon": QCBM(3)}, "Did you mean 'distribution'"),
        ({"distribution": QCBM(4)}, "must have wires = 3, not 4"),
        ({"exposure": CRCA(2)}, "must have controls = 3, not 2"),
        ({"exposure": QCBM(4)}, "must be a CRCA, not QCBM"),
    ],
)
def test_module_that_does_not_fit_is_named(encoding, modules, message):
    with pytest.raises(InputError, match=message):
        encoding.with_modules(**modules)


def test_encoding_of_another_book_or_with_other_settings_is_refused(encoding):
    case = paper_case()
    with pytest.raises(InputError, match="was made for"):
        qcva_pl.run(replace(case, trades=case.trades[:1]), encoding=encoding)
    with pytest.raises(InputError, match="terms = 4 cannot change an encoding"):
        qcva_pl.run(case, encoding=encoding, terms=4)
    with pytest.raises(InputError, match="preset is 'paper'"):
        qcva_pl.run(case, encoding=encoding, preset="paper")


def one_turn_a_control(weights, wires):
    qml.RY(weights[-1], wires[-1])
    for weight, control in zip(weights, wires[:-1], strict=False):
        qml.CRY(weight, [control, wires[-1]])


def linear_crca(controls):
    return CRCA.from_template(one_turn_a_control, controls + 1, controls)


@pytest.fixture(scope="module")
def ours():
    return planned(paper_case(), split=True)


def test_ansatz_with_our_gate_count_is_forecast_as_well_as_ours(ours):
    mine = planned(paper_case(), split=True, qcbm=product_qcbm, crca=full_crca)
    assert mine.choices.own_blocks == ("distribution", "exposure")
    assert all("CNOT" in {gate.name for gate in part.oracle.preparation} for part in mine.parts)
    assert mine.cva == pytest.approx(mine.grid.cva, rel=1e-3)
    assert mine.forecast.total < 1.2 * ours.forecast.total


def test_planner_counts_the_modules_own_gates(ours):
    mine = planned(paper_case(), split=True, qcbm=lambda wires: QCBM(wires, layers=3))
    assert mine.forecast.noise > 1.2 * ours.forecast.noise


def test_planner_narrows_the_grid_for_an_ansatz_that_cannot_hold_a_wide_one():
    case = paper_case()
    free, wide = (planned(case, crca=linear_crca, split=True, qubits=q) for q in (None, [3, 1]))
    assert free.forecast.cellwise == pytest.approx(free.cellwise_error)
    assert free.forecast.total < wide.forecast.total / 2


def test_book_that_a_module_cannot_hold_whole_is_split():
    # Independent wires cannot draw four dates, each with a chance of its own.
    whole, chosen = (qcva_pl.encode(BOOK, qcbm=product_qcbm, split=s) for s in (False, None))
    assert len(chosen.parts) > len(whole.parts) == 1
    assert chosen.cellwise_error < 0.01 < whole.cellwise_error
    assert len(qcva_pl.encode(paper_case(), crca=full_crca).parts) == 1


def test_seed_fixes_training_which_leaves_the_users_module_and_generator_alone():
    made = []

    def noisy_qcbm(wires):
        made.append(qcbm := QCBM(wires, layers=2, device="default.mixed", shots=10))
        made.append(qcbm.weights.detach().clone())
        return qcbm

    state = torch.get_rng_state()
    first, again, other = (
        qcva_pl.encode(paper_case(), qcbm=noisy_qcbm, seed=seed).modules["distribution"]
        for seed in (1, 1, 2)
    )
    assert torch.equal(first.weights, again.weights)
    assert not torch.equal(first.weights, other.weights)
    assert first.is_fused
    assert torch.equal(made[0].weights, made[1])
    assert torch.equal(torch.get_rng_state(), state)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"qcbm": QCBM(3)}, "(?s)lambda wires: QCBM.*Encoding.with_modules"),
        ({"crca": "snake"}, "crca must be a function of a width.*not 'snake'"),
        ({"qcbm": lambda: QCBM(3)}, "qcbm must be a function of a width"),
        ({"qcbm": CRCA}, r"qcbm\(3\) must be a QCBM, not CRCA"),
        ({"crca": lambda n: CRCA(n + 1)}, r"crca\(3\) must have controls = 3, not 4"),
        ({"qcbm": QCBM, "preset": "paper"}, "qcbm applies to the shallow preset, not 'paper'"),
        ({"crca": CRCA, "terms": 4}, "terms = 4 applies to the built-in CRCA"),
    ],
)
def test_bad_factory_is_named(options, message):
    with pytest.raises(InputError, match=message):
        qcva_pl.encode(paper_case(), **options)


def test_stored_circuits_know_their_factories_which_stay_out_of_the_facts(tmp_path):
    qcva_pl.encode(paper_case(), qcbm=product_qcbm, split=True).save(tmp_path)
    stored = Encoding.load(tmp_path)
    assert stored.choices.own_blocks == ("distribution",)
    assert has_gates_of(stored, Settings(qcbm=product_qcbm, seed=5))
    for other in ({}, {"qcbm": QCBM}, {"qcbm": product_qcbm, "crca": full_crca}):
        assert not has_gates_of(stored, Settings(**other))
    assert json.dumps(Settings(qcbm=QCBM).facts) == (
        '{"preset": "shallow", "loss": null, "tolerance": 0.01, "qubits": null, "terms": null, '
        '"max_qubits": 16, "seed": 0, "split": null}'
    )


def with_untrained_qcbm(part):
    return part.with_modules(distribution=QCBM(len(part.oracle.wires) - 1, seed=0))


@pytest.mark.parametrize("split", [True, False])
def test_new_parts_bring_the_errors_and_the_forecast_up_to_date(split):
    before = pickle.loads(pickle.dumps(planned(paper_case(), split=split)))
    assert before.with_parts(before.parts).forecast == before.forecast
    parts = [with_untrained_qcbm(part) for part in before.parts]
    after = before.with_parts(parts)
    assert (after.book, after.choices.own_blocks) == (paper_case(), ("distribution",))
    assert after.scale * after.oracle.exact_amplitude() == pytest.approx(sum(p.cva for p in parts))
    assert after.forecast.cellwise == pytest.approx(after.cellwise_error)
    assert after.cellwise_error > 0.1
    assert after.forecast.noise > before.forecast.noise


def test_parts_must_be_the_encodings_own_in_order_and_current(ours):
    first, *others = ours.parts
    stale = with_untrained_qcbm(first)
    with torch.no_grad():
        stale.modules["distribution"].weights += 1
    for parts, message in [
        (first, "parts must list an encoding for each part"),
        (others, f"must list {len(ours.parts)} encodings, not {len(others)}"),
        ([*others, first], r"parts\[0\] does not hold the tables"),
        ([QCBM(2), *others], r"parts\[0\] must be an Encoding, not QCBM"),
        ([stale, *others], r"Give part\.with_modules\(\)"),
    ]:
        with pytest.raises(InputError, match=message):
            ours.with_parts(parts)


@pytest.mark.parametrize(
    ("layout", "options", "reason"),
    [
        ((0, 1, 2, 3, 4), {}, "a layout given by hand"),
        (None, {"preset": "arithmetic", "tolerance": 0.2}, "arithmetic preset has no planner"),
        (None, {"qubits": [5, 4], "terms": 2}, "no circuit is narrow enough"),
    ],
)
def test_planner_says_when_it_is_off(layout, options, reason):
    with pytest.warns(QcvaWarning, match=f"The planner is off.*{reason}"):
        qcva_pl.encode(paper_case(), backend=IBMDevice("fake_fez", layout=layout), **options)


def test_run_plans_trains_and_resumes_a_users_circuits(tmp_path):
    options = {"backend": "fake_marrakesh", "out": tmp_path, "max_queries": 20_000}
    result = qcva_pl.run(qcbm=product_qcbm, crca=full_crca, **options)
    assert result.encoding.forecast.queries == 20_000
    assert result.to_dict()["choices"]["own_blocks"] == ["distribution", "exposure"]
    assert result.errors.total < 0.01
    for again in ({}, {"qcbm": product_qcbm, "crca": full_crca}):
        assert qcva_pl.run(**again, **options).cva == result.cva
    with pytest.raises(InputError, match="other circuits than yours"):
        qcva_pl.run(qcbm=QCBM, **options)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (lambda: {"encoding": qcva_pl.encode(paper_case())}, "made for no noisy device"),
        (lambda: {"estimator": CABIQAE(contrast=Contrast(tau=20))}, "a contrast given by hand"),
    ],
)
def test_run_says_when_the_planner_is_off(options, reason):
    with pytest.warns(QcvaWarning, match=f"The planner is off.*{reason}"):
        result = qcva_pl.run(backend="fake_marrakesh", max_queries=5000, tolerance=0.1, **options())
    assert result.encoding.forecast is None
