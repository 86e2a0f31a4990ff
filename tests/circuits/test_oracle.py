import json

import numpy as np
import pennylane as qml
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl import InputError, Oracle, paper_case
from qcva_pl.circuits.gates import count_cnots
from qcva_pl.circuits.multiplexers import WalshRotation
from qcva_pl.circuits.validation import validation_oracle
from qcva_pl.constructions.paper import untrained_oracle
from qcva_pl.training import QCBM


def lopsided(angles):
    """No two wires are alike, so a wrong bit order changes the amplitude."""
    for wire, angle in enumerate(angles):
        qml.RY(angle + 0.4 * wire, wire)
    for wire in range(1, len(angles)):
        qml.CRX(0.9 * wire, [wire - 1, wire])
    qml.T(0)


def probabilities(circuit, wires):
    @qml.qnode(qml.device("default.qubit"))
    def measured():
        circuit()
        return qml.probs(wires=wires)

    return measured()


@given(st.lists(st.floats(0, 3), min_size=1, max_size=6), st.integers(0, 3), st.data())
def test_grover_powers_follow_the_sine_law(angles, power, data):
    wires = st.integers(0, len(angles) - 1)
    objective = data.draw(st.lists(wires, min_size=1, unique=True))
    oracle = Oracle(lambda: lopsided(angles), len(angles), objective)
    amplitude = probabilities(lambda: lopsided(angles), objective)[-1]
    expected = np.sin((2 * power + 1) * np.arcsin(np.sqrt(min(amplitude, 1)))) ** 2

    assert oracle.exact_amplitude() == pytest.approx(amplitude, abs=1e-12)
    assert probabilities(lambda: oracle(power), objective)[-1] == pytest.approx(expected, abs=1e-9)
    if oracle.work_wire is not None:
        assert probabilities(lambda: oracle(power), [oracle.work_wire])[1] < 1e-20


def test_oracle_takes_templates_labels_and_torch_weights():
    weights = torch.linspace(0.1, 2, 24, dtype=torch.float64).reshape(2, 4, 3).requires_grad_()

    def circuit(wires):
        qml.StatePrep(np.sqrt([0.1, 0.2, 0.3, 0.4]), wires[:2])
        qml.StronglyEntanglingLayers(weights, wires)

    labels = ["a", 0, "c", 7]
    oracle = Oracle(circuit, labels, ["c", 7])
    with torch.no_grad():
        amplitude = float(probabilities(lambda: circuit(labels), ["c", 7])[-1])
    expected = np.sin(5 * np.arcsin(np.sqrt(amplitude))) ** 2
    assert probabilities(lambda: oracle(2), ["c", 7])[-1] == pytest.approx(expected, abs=1e-9)


def test_module_stands_for_its_circuit():
    qcbm = QCBM(3, 2, seed=0)
    assert Oracle(qcbm, 3, [2]).exact_amplitude() == pytest.approx(qcbm()[1::2].sum().item())


def test_validation_circuit_is_the_papers():
    oracle = validation_oracle()
    assert oracle.exact_amplitude() == pytest.approx(0.3602728053, abs=1e-10)
    assert oracle.cnots() == (12, 30)


def test_papers_oracle_has_its_published_size_and_the_cheap_reflection():
    oracle = untrained_oracle(paper_case())
    assert oracle.cnots() == (124, 296) == (124, count_cnots(oracle.grover))


def test_saved_oracle_reads_back_gate_for_gate(tmp_path):
    oracle = Oracle(lambda: lopsided([0.3, 1.1, 2.0, 0.7]), 4, [3, 1])
    oracle.save(tmp_path / "oracle.json")
    loaded = Oracle.load(tmp_path / "oracle.json")
    assert (loaded.all_wires, loaded.objective) == (oracle.all_wires, oracle.objective)
    assert all(qml.equal(a, b) for a, b in zip(loaded.grover, oracle.grover, strict=True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "format_version is 3"),
        ({"gates": [["device", [0]]]}, r"gates\[0\] must be one of .* not 'device'"),
        ({"gates": [["RY", [0]]]}, "RY takes 1 wires and 1 angles"),
        ({"objective": [5]}, "objective uses wire 5"),
    ],
)
def test_damaged_oracle_file_is_named(tmp_path, change, message):
    path = tmp_path / "oracle.json"
    validation_oracle().save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=rf"oracle\.json.*{message}"):
        Oracle.load(path)


@pytest.mark.parametrize(
    ("circuit", "objective", "message"),
    [
        (lambda: qml.X(3), [0], "PauliX uses wire 3"),
        (lambda: qml.X(0), [], "objective must list at least one wire"),
        (lambda: qml.X(0), [1, 1], "none twice"),
        (lambda: qml.BitFlip(0.1, 0), [0], "needs a unitary"),
        (lambda: qml.measure(0), [0], "needs a unitary"),
        (lambda: qml.RY(float("nan"), 0), [0], "not finite"),
        ("circuit", [0], "must be a quantum function"),
    ],
)
def test_impossible_oracle_is_refused(circuit, objective, message):
    with pytest.raises(InputError, match=message):
        Oracle(circuit, 2, objective)


@pytest.mark.parametrize("terms", [(0,), (5, 4, 1), (0, 1, 3, 2, 6, 7), (7, 0, 2)])
def test_echo_is_the_grover_operator_with_one_multiplexer(terms):
    angles = np.random.default_rng(len(terms)).normal(size=3 + len(terms))

    def circuit():
        for wire in range(3):
            qml.RY(angles[wire], wire)
        qml.CNOT([0, 1])
        WalshRotation(4, terms)(angles[3:], range(4))

    a = qml.matrix(circuit, wire_order=range(4))()
    about_zero, marking = np.diag([-1] + [1] * 15), np.diag([1, -1] * 8)
    q = a @ about_zero @ a.conj().T @ marking
    oracle = Oracle(circuit, wires=4, objective=[3], echo=True)
    for power in range(4):
        with_work_wire = qml.matrix(oracle, wire_order=oracle.all_wires)(power)
        assert with_work_wire[::2, ::2] == pytest.approx(np.linalg.matrix_power(q, power) @ a)
    on_objective = [g for g in oracle.marking if g.name == "RY"]
    assert len(on_objective) == len(terms)
    assert all(3 not in gate.wires for gate in oracle.loader)


def with_cnots(angles):
    """The last X is left in place, which turns the objective over where the parity is odd."""
    for angle, gate in zip(angles, [qml.CNOT, qml.CZ, qml.CNOT, qml.CNOT], strict=True):
        qml.RY(angle, 2)
        gate([int(angle > 1), 2])


# Each way to write a CRCA on wires 0 to 2, with the CNOTs of its echo.
MULTIPLEXERS = {
    "CNOT": (with_cnots, 6),
    "CRY": (lambda angles: [qml.CRY(angles[wire], [wire, 2]) for wire in (0, 1)], 4),
    "SelectPauliRot": (lambda angles: qml.SelectPauliRot(angles, [0, 1], 2, rot_axis="Y"), 4),
    "no multiplexer": (lambda angles: (qml.CRY(angles[0], [0, 2]), qml.CRX(angles[1], [1, 2])), 0),
    "objective as control": (lambda angles: (qml.RY(angles[0], 2), qml.CNOT([2, 0])), 0),
}


def preparation_with(rotation):
    def circuit():
        qml.RY(0.9, 0)
        qml.RY(1.7, 1)
        rotation(np.array([0.4, 1.3, 0.8, 0.55]))

    return circuit


@pytest.mark.parametrize(("rotation", "cnots"), MULTIPLEXERS.values(), ids=MULTIPLEXERS)
def test_echo_serves_a_multiplexer_however_it_is_written(rotation, cnots):
    plain, echoed = (Oracle(preparation_with(rotation), 3, [2], echo=on) for on in (False, True))
    assert echoed.preparation == plain.preparation
    assert sum(len(gate.wires) == 2 for gate in echoed.marking) == cnots
    for power in range(4):
        ours, theirs = (qml.matrix(each, wire_order=range(3))(power) for each in (echoed, plain))
        assert abs(np.vdot(ours[:, 0], theirs[:, 0])) == pytest.approx(1)
