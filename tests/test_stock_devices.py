"""Each of PennyLane's own devices gives the right value, or is refused with the reason."""

import warnings
from importlib.metadata import entry_points

import pennylane as qml
import pytest
import torch

import qcva_pl
from qcva_pl import InputError
from qcva_pl.support.device_names import device_name
from qcva_pl.training import CRCA, QCBM

# Read from the installation, so that a device that PennyLane adds comes under the contract.
STOCK = sorted(
    plugin.name
    for plugin in entry_points(group="pennylane.plugins")
    if plugin.module.split(".")[0] in ("pennylane", "pennylane_lightning")
)
REASONS = {
    "default.clifford": "requires stim|not supported with default.clifford",
    "default.gaussian": "not qubits",
    "default.qutrit": "not qubits",
    "default.qutrit.mixed": "not qubits",
    "default.tensor": "neither probabilities nor samples",
    "null.qubit": "simulates nothing",
}
TABLES = qcva_pl.Tables([1.0], [[0.1, 0.2, 0.3, 0.4]], [[0, 90.0, 20, 50]], [0.95], [0.02], 0.4)
CVA = 0.6 * 0.95 * 0.02 * 44


def check_module(kind, device, shots=None, tolerance=1e-9):
    module, fused = kind(2, 1, device=device, shots=shots, seed=0), kind(2, 1, seed=0)
    found, exact = module(), fused()
    torch.testing.assert_close(found, exact, atol=tolerance, rtol=0)
    slopes = [torch.autograd.grad(y[1], m.weights) for y, m in ((found, module), (exact, fused))]
    torch.testing.assert_close(*slopes, atol=tolerance, rtol=0)


def check_run(device):
    with warnings.catch_warnings():
        if device_name(device) in ("reference.qubit", Mute.name):  # whose noise cannot be probed
            warnings.filterwarnings("ignore", "The planner is off", qcva_pl.QcvaWarning)
        result = qcva_pl.run(TABLES, device=device, tolerance=0.1, max_queries=3000)
    assert result.cva.estimate == pytest.approx(CVA, rel=0.05)
    assert "(simulated" in result.estimate.source


USES = {
    "QCBM": lambda device: check_module(QCBM, device),
    "CRCA": lambda device: check_module(CRCA, device),
    "QCBM with shots": lambda device: check_module(QCBM, device, shots=10_000, tolerance=0.03),
    "run": check_run,
}


def made(name):
    try:
        return qml.device(name, wires=3)
    except ImportError as error:
        pytest.skip(str(error).splitlines()[0])


def test_the_contract_covers_the_devices_that_are_known():
    assert {*REASONS, "default.qubit", "default.mixed", "lightning.qubit"} <= set(STOCK)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("form", [str, made], ids=["name", "object"])
@pytest.mark.parametrize("name", STOCK)
def test_device_works_or_is_refused_with_the_reason(name, form, use):
    device = form(name)
    if name in REASONS:
        with pytest.raises(InputError, match=f"(?s){name}.*({REASONS[name]})"):
            USES[use](device)
    else:
        USES[use](device)


class Mute(qml.devices.Device):
    name = "default.mute"

    def execute(self, circuits, execution_config=None):
        raise NotImplementedError


@pytest.mark.parametrize("use", USES)
def test_refusal_with_no_message_is_given_one(use):
    with pytest.raises(InputError, match=r"'default\.mute' cannot run .*does not implement"):
        USES[use](Mute())


def test_null_qubit_is_refused_under_a_transform_and_in_an_assigned_qnode():
    device, module = qml.transforms.cancel_inverses(qml.device("null.qubit")), QCBM(2, 1)
    with pytest.raises(InputError, match="simulates nothing"):
        qcva_pl.run(TABLES, device=device)
    with pytest.raises(InputError, match="simulates nothing"):
        module.qnode = module.qnode.update(device=device)


@pytest.mark.parametrize("name", ["qiskit.aer", "qiskit.basicsim"])
def test_qiskits_simulators_are_free_by_name_too(name, tmp_path, monkeypatch):
    pytest.importorskip("pennylane_qiskit")
    monkeypatch.chdir(tmp_path)
    check_run(name)
    assert list(tmp_path.iterdir()) == []
