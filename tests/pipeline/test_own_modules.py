"""Pricing a book with circuits that the user has trained."""

from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
import torch

import qcva_pl
from qcva_pl import InputError, QcvaWarning, paper_case
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.settings import Settings
from qcva_pl.training import CRCA, QCBM, fit


@pytest.fixture
def encoding():
    return qcva_pl.encode(paper_case())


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
