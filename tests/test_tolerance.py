"""The tolerance is met only by circuits that hold the right cells."""

import re
from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest

import qcva_pl
from qcva_pl import QcvaWarning
from qcva_pl.training import CRCA
from tests.arithmetic.books import ONE_CALL

TABLES = qcva_pl.Tables([1.0], [[0.25] * 4], [[10.0, 90.0, 20.0, 50.0]], [0.95], [0.02], 0.4)


def with_flat_exposure(encoding):
    """Every cell has the mean exposure, so that the sum is right and no cell is."""
    controls = encoding.modules["exposure"].ansatz.width - 1
    crca = CRCA.from_template(lambda angle, wires: qml.RY(angle, wires[-1]), (), controls, seed=0)
    crca.weights.data.fill_(2 * np.arcsin(np.sqrt(encoding.oracle.exact_amplitude())))
    return encoding.with_modules(exposure=crca)


@pytest.mark.parametrize(
    ("book", "target"), [(qcva_pl.paper_case(), "Monte Carlo"), (TABLES, "the tables' CVA")]
)
def test_right_sum_of_wrong_cells_does_not_meet_the_tolerance(book, target):
    encoding = qcva_pl.encode(book)
    assert qcva_pl.run(encoding=encoding).tolerance_met
    said = f"the cellwise error is .*, and the realised gap to {target} is .* cancel.*train further"
    with pytest.warns(QcvaWarning, match=said):
        result = qcva_pl.run(encoding=with_flat_exposure(encoding))
    assert result.error_reached < result.tolerance < 0.05 < result.errors.cellwise
    assert result.to_dict()["tolerance"] == {
        "requested": 0.01,
        "reached": result.error_reached,
        "met": False,
    }


def test_cellwise_error_is_named_beside_a_gap_only_if_it_is_too_large_too():
    result = qcva_pl.run()
    off = replace(result, estimate=replace(result.estimate, amplitude=0.0))
    assert re.search(r"Monte Carlo is \S+%\. Most of it is from the estimate", repr(off))
    both = replace(off, encoding=replace(off.encoding, cellwise_error=2.0))
    assert "%, and the cellwise error is 200%. Most of it is from the encoding" in repr(both)


def test_arithmetic_presets_roundings_are_explained_and_the_remedy_works():
    options = {"tolerance": 0.05, "simulation": "shortcut"}
    coarse, fine = (
        qcva_pl.encode(ONE_CALL, preset="arithmetic", tolerance=each) for each in (0.03, 0.01)
    )
    with pytest.warns(QcvaWarning, match="cellwise .* roundings are meant to cancel"):
        assert not qcva_pl.run(encoding=coarse, **options).tolerance_met
    assert qcva_pl.run(encoding=fine, **options).tolerance_met
