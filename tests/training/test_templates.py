from functools import partial

import numpy as np
import pennylane as qml
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from qcva_pl import InputError, Oracle
from qcva_pl.training import CRCA, QCBM, fit


def shared_and_scaled(weights, wires):
    qml.Hadamard(wires[0])
    for wire in wires:
        qml.RY(2 * weights[0] - weights[1] / 3 + 0.4, wire)
    qml.Toffoli(wires)
    qml.IsingXX(weights.sum(), wires[1:])
    qml.SWAP(wires[:2])


def curved(weights, wires):
    qml.RY(torch.sin(weights[0]) * weights[1], wires[0])
    qml.CRX(weights[1], wires[:2])


def branching(weights, qubits):
    (qml.RY if weights[0] > 0 else qml.RZ)(weights[1], qubits[0])


def clamped(weights, wires):
    qml.RY(weights[0].clamp(-4, 4), wires[0])


def turns(weights, wires):
    """It disturbs a control, but puts it back."""
    first, second, ancilla = wires
    qml.RY(weights[0], ancilla)
    qml.CRY(weights[1], [first, ancilla])
    qml.CRY(weights[2], [second, ancilla])
    qml.CNOT([first, second])
    qml.CRY(weights[3], [second, ancilla])
    qml.CNOT([first, second])


def assert_equals_bare_qnode(module, template):
    @qml.qnode(qml.device("default.qubit"))
    def bare(weights):
        template(weights, [0, 1, 2])
        return qml.probs(wires=range(3))

    found, expected = module(), bare(module.weights)
    torch.testing.assert_close(found, expected, atol=1e-10, rtol=0)
    mixture = torch.linspace(-1, 2, 8, dtype=torch.float64) ** 2
    slopes = [torch.autograd.grad(each @ mixture, module.weights) for each in (found, expected)]
    torch.testing.assert_close(*slopes, atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    ("template", "shape", "is_fused"),
    [
        (qml.StronglyEntanglingLayers, (2, 3, 3), True),
        (partial(qml.BasicEntanglerLayers, rotation=qml.RY), (2, 3), True),
        (qml.RandomLayers, (2, 4), True),
        (partial(qml.SimplifiedTwoDesign, [0.1, 0.2, 0.3]), (1, 2, 2), True),
        (qml.ArbitraryStatePreparation, 14, True),
        (shared_and_scaled, (2,), True),
        (qml.IQPEmbedding, 3, False),
        (curved, (2,), False),
        (branching, (2,), False),
        (clamped, (1,), False),
    ],
)
def test_template_equals_its_bare_qnode(template, shape, is_fused):
    module = QCBM.from_template(template, weight_shape=shape, wires=3, seed=0)
    assert module.is_fused == is_fused
    assert_equals_bare_qnode(module, template)
    module.weights.data *= -5
    assert_equals_bare_qnode(module, template)
    batch = torch.stack([module.weights, 0.3 - module.weights])
    together = torch.func.functional_call(module, {"weights": batch})
    singly = torch.stack([module.qnode(row) for row in batch])
    torch.testing.assert_close(together, singly)
    slopes = [torch.autograd.grad(each.square().sum(), batch) for each in (together, singly)]
    torch.testing.assert_close(*slopes)
    in_oracle = Oracle(module, ["a", "b", "c"], ["a"]).exact_amplitude()
    assert in_oracle == pytest.approx(module()[4:].sum().item(), abs=1e-10)


GATES = "H X Y Z S T SX CNOT CZ CY SWAP ISWAP CCZ CSWAP RX RZ PhaseShift CRY CRZ IsingYY U3 CRot"


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.sampled_from(GATES.split()), st.permutations(range(3))), max_size=12),
)
def test_any_sequence_of_gates_is_fused_exactly(gates):
    def template(weights, wires):
        qml.StronglyEntanglingLayers(weights[:1], wires, imprimitive=qml.CZ)
        for name, order in gates:
            kind = getattr(qml, name)
            kind(*weights[1, order[0], : kind.num_params], wires=order[: kind.num_wires])
        qml.AngleEmbedding(weights[1, 0], wires)

    module = QCBM.from_template(template, (2, 3, 3), 3, seed=1)
    assert module.is_fused
    assert_equals_bare_qnode(module, template)


def test_parameter_from_elsewhere_keeps_its_gradient():
    scale = torch.tensor(0.5, dtype=torch.float64, requires_grad=True)
    module = QCBM.from_template(lambda w, wires: qml.RY(scale * w, wires), (), 1, seed=0)
    module()[1].backward()
    weight = module.weights.item()
    assert scale.grad.item() == pytest.approx(weight * np.sin(0.5 * weight) / 2)


@pytest.mark.parametrize("options", [{}, {"device": "lightning.qubit"}])
def test_crca_template_gives_the_chance_for_the_state_that_went_in(options):
    module = CRCA.from_template(turns, weight_shape=(4,), controls=2, seed=0, **options)
    angles = np.array([[1, 0, 0, 0], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]])
    expected = np.sin(angles @ module.weights.detach().numpy() / 2) ** 2
    np.testing.assert_allclose(module().detach(), expected, atol=1e-12)


@pytest.mark.parametrize("device", [None, "default.qubit", "default.mixed", "lightning.qubit"])
@pytest.mark.parametrize("axis", ["X", "Y"])
def test_crca_of_select_pauli_rot_turns_by_each_states_own_angle(axis, device):
    def select(weights, wires):
        qml.SelectPauliRot(weights, wires[:-1], wires[-1], axis)

    module = CRCA.from_template(select, weight_shape=4, controls=2, device=device, seed=0)
    angles, output = module.weights.detach(), module()
    torch.testing.assert_close(output, (angles / 2).sin() ** 2)
    torch.testing.assert_close(*torch.autograd.grad(output.sum(), module.weights), angles.sin() / 2)
    oracle = Oracle(lambda: (qml.H(0), qml.H(1), module.circuit()), 3, [2])
    assert oracle.exact_amplitude() == pytest.approx(output.mean().item())


@pytest.mark.parametrize("wrap", [lambda gate: gate, qml.adjoint, partial(qml.ctrl, control=1)])
@pytest.mark.parametrize("device", [None, "default.qubit"])
def test_product_of_gates_keeps_its_phases_under_torch(wrap, device):
    def template(weights, wires):
        qml.RX(weights[0], wires[0])
        qml.RY(weights[1], wires[1])
        wrap(qml.prod(qml.H(wires[0]), qml.RX(weights[2], wires[0]), qml.S(wires[0])))

    module = QCBM.from_template(template, 3, 2, device=device, seed=0)
    matrix = qml.matrix(template, wire_order=[0, 1])(module.weights.tolist(), [0, 1])
    np.testing.assert_allclose(module().detach(), np.abs(matrix[:, 0]) ** 2, atol=1e-12)


@pytest.mark.parametrize(
    "disturb",
    [
        lambda w, wires: qml.BasicEntanglerLayers(w[None], wires),
        lambda w, wires: qml.SWAP(wires[:2]),
        lambda w, wires: qml.SelectPauliRot(w[:2], wires[-1:], wires[0], "Y"),
        lambda w, wires: qml.RX(w[0], wires[0]),
        lambda w, wires: [qml.RY(w[0], wires[2]), qml.CNOT([wires[2], wires[0]])],
    ],
)
def test_crca_template_that_disturbs_its_controls_is_refused(disturb):
    with pytest.raises(InputError, match="not a controlled rotation"):
        CRCA.from_template(disturb, weight_shape=3, controls=2)


def test_fit_with_restarts_trains_templates():
    target = [0.1, 0.2, 0.3, 0.4]
    qcbm = QCBM.from_template(qml.StronglyEntanglingLayers, (2, 2, 3), 2, seed=0)
    crca = CRCA.from_template(turns, 4, 2, seed=0)
    unfused = QCBM.from_template(curved, 2, 2, seed=0)
    reachable = QCBM.from_template(curved, 2, 2, seed=5)().detach()
    for module, goal in ((qcbm, target), (crca, target), (unfused, reachable)):
        fit(module, goal, restarts=4, steps=12)
        np.testing.assert_allclose(module().detach(), goal, atol=1e-4)
    assert qcbm.weights.shape == (2, 2, 3)


def test_module_is_rebuilt_from_its_ansatz_and_weights():
    module = QCBM.from_template(qml.StronglyEntanglingLayers, (1, 2, 3), ["a", "b"])
    twin = QCBM.from_ansatz(module.ansatz, module.weights)
    torch.testing.assert_close(twin(), module())
    assert twin.weights.data_ptr() != module.weights.data_ptr()


@pytest.mark.parametrize(
    ("template", "shape", "message"),
    [
        (qml.StronglyEntanglingLayers, (2, 4, 3), r"weight_shape=\(2, 4, 3\).*second dimension"),
        (qml.StronglyEntanglingLayers, (2, 2, 3, 3), "a batch of 2"),
        (qml.SimplifiedTwoDesign, 3, r"template\(weights, wires\)"),
        (curved, 1, "out of bounds"),
        (curved, (2, 0), "weight_shape must be a whole number"),
        (lambda w, wires: qml.RX(w[0], 7), 1, r"applies RX to \[7\]"),
        (lambda w, wires: None, 1, "applies no gate"),
    ],
)
def test_impossible_template_is_refused(template, shape, message):
    with pytest.raises(InputError, match=message):
        QCBM.from_template(template, shape, wires=3)
