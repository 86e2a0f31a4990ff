"""Modules, fit and oracles behave as users of torch and PennyLane expect."""

import copy
import io

import numpy as np
import pennylane as qml
import pytest
import torch

from qcva_pl import InputError, Oracle
from qcva_pl.training import CRCA, QCBM, fit

TARGET = torch.tensor([0.1, 0.2, 0.3, 0.4], dtype=torch.float64)


class Cells(torch.nn.Module):
    def __init__(self, combine=torch.mul):
        super().__init__()
        self.qcbm, self.crca, self.combine = QCBM(2, 2, seed=0), CRCA(2, 2, seed=0), combine

    def forward(self):
        return self.combine(self.qcbm(), self.crca())


def two_rotations(weights):
    qml.RY(weights[0], 0)
    qml.RY(weights[1], 1)
    return qml.probs(wires=[0, 1])


class PlainModule(torch.nn.Module):
    def __init__(self, shots=None):
        super().__init__()
        self.weights = torch.nn.Parameter(torch.tensor([0.3, 0.4]))
        self.qnode = qml.QNode(two_rotations, qml.device("default.qubit", seed=0), shots=shots)

    def forward(self):
        return self.qnode(self.weights)


def is_in_steps_of(output, shots):
    return torch.allclose(output * shots, (output * shots).round(), atol=1e-9, rtol=0)


def test_fit_leaves_frozen_parameters_alone():
    cells = Cells()
    before = cells.qcbm.requires_grad_(False).weights.clone()
    assert fit(cells, cells.qcbm() * TARGET, restarts=4, steps=20).loss < 1e-9
    assert torch.equal(cells.qcbm.weights, before)
    with pytest.raises(InputError, match="no parameter that requires a gradient"):
        fit(cells.qcbm, TARGET)


def test_fit_keeps_restarts_apart_in_a_module_that_mixes_a_batch():
    cells = Cells(lambda chances, values: chances * values / (chances * values).sum())
    history = fit(cells, TARGET, restarts=3, steps=10).history
    alone = fit(Cells(cells.combine), TARGET, restarts=1, steps=1, polish_steps=0).history
    assert history[0] <= alone[0]
    torch.testing.assert_close(cells(), TARGET, atol=1e-4, rtol=0)


def test_fit_trains_a_plain_qnode_module():
    module, product = PlainModule(), np.outer([0.3, 0.7], [0.6, 0.4])
    with pytest.raises(InputError, match="target has 2 values, but the module gives 4"):
        fit(module, [0.5, 0.5])
    fit(module, product, restarts=3, steps=4)
    np.testing.assert_allclose(module().detach(), product.ravel(), atol=1e-3)
    assert module.weights.dtype == torch.float32
    # Shots leave nothing exact to polish.
    assert len(fit(PlainModule(shots=50), product, restarts=1, steps=3).history) == 4


def test_fit_trains_a_torch_layer_on_its_inputs():
    @qml.qnode(qml.device("default.qubit"))
    def wave(inputs, shift):
        qml.RY(inputs[..., 0], 0)
        qml.RY(shift, 0)
        return qml.expval(qml.Z(0))

    layer = qml.qnn.TorchLayer(wave, {"shift": ()}, init_method=torch.nn.init.zeros_)
    inputs = np.linspace(0, 3, 5)[:, None]
    with pytest.raises(InputError, match="inputs="):
        fit(layer, np.cos(inputs + 0.8))
    fit(layer, np.cos(inputs + 0.8), inputs=inputs, restarts=2, steps=4)
    assert layer.shift.item() % (2 * np.pi) == pytest.approx(0.8, abs=1e-3)


def test_failed_fit_restores_a_plain_module():
    module = PlainModule()
    with pytest.raises(InputError, match="loss is nan"):
        fit(module, TARGET, loss=lambda output, _: (-output).log().sum(-1), restarts=2)
    assert torch.equal(module.weights, PlainModule().weights)


@pytest.mark.parametrize("options", [{}, {"device": "default.qubit"}])
def test_oracle_refuses_a_call_whose_gates_it_would_lose(options):
    qcbm, crca, plain = QCBM(2, 1, **options), CRCA(2, 1, **options), PlainModule()
    for circuit in (lambda: (qcbm(), crca()), lambda: (qcbm.circuit(), crca())):
        with pytest.raises(InputError, match=r"module\.circuit\(\)"):
            Oracle(circuit, 3, [2])
    for circuit in (plain, lambda: (qml.H(2), plain.qnode([0.1, 0.2]))):
        with pytest.raises(InputError, match=r"qnode\.func"):
            Oracle(circuit, 3, [2])
    with pytest.raises(InputError, match=r"takes \(weights\)"):
        Oracle(plain.qnode, 3, [2])


def test_oracle_may_use_the_value_of_a_module_or_qnode():
    qcbm, plain = QCBM(2, 1, seed=0), PlainModule()
    loaded = Oracle(lambda: qml.StatePrep(qcbm().sqrt(), [0, 1]), 2, [0, 1])
    assert loaded.exact_amplitude() == pytest.approx(qcbm()[3].item())
    turned = Oracle(lambda: qml.RY(plain()[0].item(), 0), 1, [0])
    assert turned.exact_amplitude() == pytest.approx(np.sin(plain()[0].item() / 2) ** 2)


def test_shots_on_the_device_are_taken():
    with pytest.warns(qml.exceptions.PennyLaneDeprecationWarning, match="Setting shots on device"):
        device = qml.device("default.qubit", wires=2, shots=20, seed=0)
    module = QCBM(2, 1, device=device, seed=1)
    assert module.shots == 20
    assert is_in_steps_of(module(), 20)
    assert QCBM(2, 1, device=device, shots=7).qnode.shots.total_shots == 7


@pytest.mark.parametrize("options", [{}, {"shots": 1001}, {"device": "lightning.qubit"}])
def test_changed_shots_are_taken(options):
    module, exact = QCBM(2, 1, seed=1, **options), QCBM(2, 1, seed=1)()
    module.shots = 20
    assert is_in_steps_of(module(), 20)
    module.shots = None
    torch.testing.assert_close(module(), exact)
    with pytest.raises(InputError, match="shots"):
        module.shots = 0


def test_replaced_qnode_is_run():
    module = QCBM(2, 1, seed=1)
    exact, original = module(), module.qnode
    module.qnode = qml.set_shots(original, 20)
    assert module.shots == 20
    assert is_in_steps_of(module(), 20)
    module.qnode = qml.noise.insert(original, qml.PauliX, (), position="end")
    torch.testing.assert_close(module(), exact.flip(0))
    module.qnode = qml.QNode(two_rotations, original.device)
    assert module()[0].item() == pytest.approx((module.weights[:2] / 2).cos().prod().item() ** 2)
    with pytest.raises(InputError, match="from_template"):
        module.circuit()


@pytest.mark.parametrize("options", [{}, {"device": "default.qubit"}])
@pytest.mark.parametrize("kind", [QCBM, CRCA])
def test_float_gives_float32_and_stays_so_through_fit(kind, options):
    module = kind(2, 1, seed=1, **options).float()
    torch.testing.assert_close(module(), kind(2, 1, seed=1)().float())
    torch.nn.Linear(4, 1)(module()).backward()
    result = fit(module, TARGET, restarts=2, steps=2, polish_steps=3)
    assert result.loss < result.history[0]
    assert module.weights.dtype == module.weights.grad.dtype == torch.float32


@pytest.mark.parametrize("device", [None, "lightning.qubit", "default.qubit", "default.mixed"])
def test_module_copies_and_saves_after_a_call(device):
    module = QCBM.from_template(qml.BasicEntanglerLayers, (1, 2), 2, device=device, seed=1)
    expected = module()
    expected[0].backward()
    torch.save(module, io.BytesIO())
    twin = copy.deepcopy(module)
    torch.nn.init.zeros_(module.weights)
    torch.testing.assert_close(twin(), expected)
    assert module()[0].item() == pytest.approx(1)


def test_module_on_a_transformed_device_copies():
    device = qml.transforms.cancel_inverses(qml.device("lightning.qubit", wires=2))
    module = QCBM(2, 1, device=device, seed=1)
    torch.testing.assert_close(module(), copy.deepcopy(module)())


@pytest.mark.parametrize("kind", [QCBM, CRCA])
@pytest.mark.parametrize("zeros", [1, 5])
def test_zero_probability_leaves_gradients_right_on_default_mixed(kind, zeros):
    device = qml.noise.insert(qml.device("default.mixed"), qml.PhaseDamping, 0.2, "end")
    gradients = []
    for module in (kind(2, 1, seed=3), kind(2, 1, device=device, seed=3)):
        module.weights.data[:zeros] = 0.0
        gradients.append(torch.autograd.grad(module() @ TARGET, module.weights))
    torch.testing.assert_close(*gradients, atol=1e-10, rtol=0)


@pytest.mark.parametrize("device", [None, qml.device("default.qubit", wires=["x", "b", "a", "t"])])
def test_wire_labels_name_the_same_circuit(device):
    qcbm = QCBM(["a", "b"], 2, edges=[("b", "a")], device=device, seed=0)
    crca = CRCA(["a", "b"], 1, ancilla="t", device=device, seed=0)
    torch.testing.assert_close(qcbm(), QCBM(2, 2, edges=[(1, 0)], seed=0)())
    torch.testing.assert_close(crca(), CRCA(2, 1, seed=0)())
    oracle = Oracle(lambda: (qcbm.circuit(), crca.circuit()), ["t", "a", "b"], ["t"])
    assert oracle.exact_amplitude() == pytest.approx((qcbm() @ crca()).item())


@pytest.mark.parametrize(("method", "circuits"), [("backprop", 1), ("parameter-shift", 11)])
def test_diff_method_is_the_qnodes(method, circuits):
    module, fused = QCBM(2, 1, seed=0, diff_method=method), QCBM(2, 1, seed=0)
    with qml.Tracker(module.qnode.device) as tracker:
        module()[0].backward()
    fused()[0].backward()
    assert tracker.totals["executions"] == circuits
    torch.testing.assert_close(module.weights.grad, fused.weights.grad)


def test_first_call_in_inference_mode_does_not_spoil_training():
    module = QCBM(2, 1, seed=0)
    with torch.inference_mode():
        module()
    module()[0].backward()
    assert module.weights.grad.abs().max() > 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: QCBM(["a", "a"]), "no wire twice"),
        (lambda: QCBM(["a"], device=qml.device("default.qubit", wires=2)), r"wires \['a'\]"),
        (lambda: CRCA(["a"], ancilla="a"), "among the controls"),
        (lambda: QCBM(2, diff_method="shift"), "diff_method is 'shift'"),
        (lambda: QCBM(2, device="default.qbit"), r"device is 'default\.qbit'"),
        (lambda: setattr(QCBM(2), "qnode", two_rotations), "must be a QNode"),
    ],
)
def test_impossible_option_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
