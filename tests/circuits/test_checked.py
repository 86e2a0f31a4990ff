"""Checked circuits and their references, with no device."""

import numpy as np
import pennylane as qml
import pytest

from qcva_pl import InputError, Oracle, encode, paper_case
from qcva_pl.circuits.checked import amplified_chances, count_checks
from qcva_pl.circuits.multiplexers import WalshRotation
from qcva_pl.circuits.reference import References
from tests.hardware.circuits import CHECKABLE, checkable, checked_chances, ideal, lopsided


def walsh(weights, echo=True):
    def circuit():
        for wire, angle in enumerate((1.3, 1.6, 1.9)):
            qml.RY(angle, wire)
        WalshRotation(4, (0, 1, 3, 7))(weights, range(4))

    return Oracle(circuit, 4, [3], echo=echo)


@pytest.mark.parametrize("oracle", [*map(checkable, CHECKABLE), lopsided(3, [2, 1])])
def test_undoing_the_loader_leaves_the_objective_as_it_was(oracle):
    rows = 2 ** len(oracle.objective)
    first, later = (checked_chances(oracle, power).reshape(rows, -1) for power in (0, 3))
    assert [first[-1].sum(), later[-1].sum()] == pytest.approx([ideal(oracle, k) for k in (0, 3)])
    assert amplified_chances(first, 3) == pytest.approx(later)


def test_a_flat_table_returns_to_all_zeros_though_its_multiplexer_was_left_open():
    flat = walsh([1.0, 0, 0, 0])
    assert count_checks(flat) == 4
    for power in (0, 2):
        assert checked_chances(flat, power).reshape(2, -1)[:, 0].sum() == pytest.approx(1)


def test_clean_shots_have_the_tables_overlap_with_a_flat_one():
    oracle = walsh([1.0, 0.3, -0.2, 0.1])
    good = oracle.good_probabilities()
    loaded = (np.abs(oracle.amplified_state(0)) ** 2).reshape(-1, 2).sum(axis=1)
    expected = [np.sqrt(loaded * share).sum() ** 2 for share in (loaded - good, good)]
    assert checked_chances(oracle, 0).reshape(2, -1)[:, 0] == pytest.approx(expected)


def test_there_are_no_checks_where_they_would_show_nothing():
    unloaded = Oracle(lambda: [qml.RY(1.5, wire) for wire in range(4)], 4, [0])
    alone = Oracle(lambda: qml.RY(1.0, 0), 1, [0])
    arithmetic = encode(paper_case(), preset="arithmetic").oracle
    for oracle in (unloaded, alone, walsh([1.0, 0.1, 0.1, 0.1], echo=False), arithmetic):
        assert count_checks(oracle) == 0


@pytest.mark.parametrize("kind", CHECKABLE)
@pytest.mark.parametrize("amplitude", [0.005, 0.31, 0.995])
def test_a_reference_has_its_amplitude_and_the_oracles_entangling_gates(kind, amplitude):
    oracle = checkable(kind)
    reference = References.of(oracle).at(amplitude)
    chances = checked_chances(reference, 2).reshape(2, -1)
    assert chances[1].sum() == pytest.approx(np.sin(5 * np.arcsin(amplitude**0.5)) ** 2)
    assert chances[:, 0].sum() > 0.99
    ours, theirs = (
        [(gate.name, gate.wires) for gate in each.grover if len(gate.wires) > 1]
        for each in (reference, oracle)
    )
    assert ours == theirs


def test_a_reference_keeps_nothing_of_the_table_but_the_way_that_it_turns():
    tables = [1.0, 0.3, -0.2, 0.1], [2.2, -0.1, 0.4, 0.3], [-1.0, 0.3, -0.2, 0.1]
    first, second, backwards = (References.of(walsh(each)).at(0.2).rotation for each in tables)
    assert all(map(qml.equal, first, second))
    assert first[0].parameters[0] > 0.9 > -0.9 > backwards[0].parameters[0]


def test_some_oracles_have_no_reference():
    def scrambled():
        for wire in (0, 1):
            qml.H(wire)
        qml.SWAP([0, 2])
        qml.CNOT([1, 0])
        qml.CZ([1, 2])

    assert References.of(lopsided(3, [1, 2])) is None
    assert References.of(Oracle(scrambled, 3, [2])) is None
    with pytest.raises(InputError, match=r"reference.*0\.001"):
        References.of(checkable("echo")).at(0.001)
