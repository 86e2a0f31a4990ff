"""Building, running and copying the QNode of a module."""

import copy
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import pennylane as qml
import torch
from pennylane.devices import DefaultQubit
from pennylane.devices.default_mixed import DefaultMixed
from pennylane.exceptions import DeviceError, QuantumFunctionError
from torch.overrides import TorchFunctionMode

from qcva_pl.circuits.reflection import Wire
from qcva_pl.errors import InputError
from qcva_pl.support.device_names import refusal, refuse_unfit


def checked_device(device: Any, wires: Sequence[Wire], seed: int | None) -> Any:
    """A PennyLane device as it is, or a new one of that name."""
    if not isinstance(device, str | qml.devices.Device | qml.devices.LegacyDevice):
        raise InputError(f"device must be a PennyLane device or its name, not {device!r}.")
    refuse_unfit(device, "the module")
    if not isinstance(device, str):
        return device
    try:
        options = {"seed": seed} if _takes_seed(device) else {}
        return qml.device(device, wires=list(wires), **options)
    except Exception as error:  # each plugin has its own ways to refuse
        raise InputError(f"device is {device!r}: {error}") from None


def _takes_seed(name: str) -> bool:
    plugin = qml.plugin_devices.get(name)
    return plugin is not None and "seed" in inspect.signature(plugin.load()).parameters


def wires_on(device: Any, wires: tuple[Wire, ...]) -> tuple[Wire, ...]:
    """Where a circuit runs: on its own labels, or if it has only numbers, on the first wires."""
    if device.wires is None:
        return wires
    if len(device.wires) < len(wires):
        raise InputError(
            f"The circuit needs {len(wires)} wires, but the device has {len(device.wires)}."
        )
    if wires == tuple(range(len(wires))):
        return tuple(device.wires)[: len(wires)]
    if not set(wires) <= set(device.wires):
        raise InputError(
            f"The circuit needs the wires {list(wires)}, but the device has {list(device.wires)}."
        )
    return wires


def torch_qnode(
    circuit: Callable[[Any], Any], device: Any, shots: int | None, diff_method: Any
) -> qml.QNode:
    """A QNode that takes ``shots``, or if there are none, the device's own."""
    try:
        qnode = qml.QNode(circuit, device, "torch", diff_method, shots=shots or "unset")
    except (QuantumFunctionError, ValueError) as error:
        raise InputError(f"diff_method is {diff_method!r}: {error}") from None
    return checked_qnode(qnode)


def checked_qnode(qnode: object) -> qml.QNode:
    """The QNode, if each call of it gives one result."""
    if not isinstance(qnode, qml.QNode):
        raise InputError(f"qnode must be a QNode of the weights, not {qnode!r}.")
    refuse_unfit(qnode.device, "the module")
    if qnode.shots.has_partitioned_shots:
        raise InputError(f"shots must be one number, not the shot vector {list(qnode.shots)}.")
    return qnode


def copyable(qnode: qml.QNode) -> qml.QNode:
    """The QNode without what its last call left behind, which can be neither copied nor saved."""
    device = qnode.device
    while device is not None:
        # Lightning keeps its C++ state vector between calls, and makes a new one if it is gone.
        if vars(device).get("_statevector") is not None:
            vars(device)["_statevector"] = None
        device = vars(device).get("_original_device")
    clean = copy.copy(qnode)
    vars(clean).update(_tape=None, _qfunc_output=None)
    return clean


def probabilities(qnode: qml.QNode, rows: torch.Tensor, states: int) -> torch.Tensor:
    """The QNode's float64 probabilities of so many states, for each row of weights."""
    with _accurate_gradients(qnode.device):
        try:
            results = _all_at_once(qnode, rows) or [qnode(row) for row in rows]
        except (DeviceError, NotImplementedError) as error:
            raise refusal(qnode.device, "the module", error) from error
    if getattr(results[0], "shape", None) != (states,):
        raise InputError(f"qnode must return {states} probabilities, not {results[0]!r}.")
    return torch.stack([torch.as_tensor(result) for result in results]).double()


def _all_at_once(qnode: qml.QNode, rows: torch.Tensor) -> list[torch.Tensor] | None:
    """Exact default.qubit is torch code, which can usually run all rows for the price of one."""
    is_torch = type(qnode.device) is DefaultQubit and qnode.diff_method in ("best", "backprop")
    if len(rows) > 1 and is_torch and not qnode.shots:
        # It fails if the circuit branches on its weights. Any other fault shows again row by row.
        with suppress(Exception):
            return list(torch.vmap(qnode)(rows))
    return None


@contextmanager
def _accurate_gradients(device: Any) -> Iterator[None]:
    """Work around two faults of default.mixed under torch."""
    with ExitStack() as stack:
        if isinstance(device, DefaultMixed):
            stack.enter_context(_SmoothRoots())
        # It builds some gates in torch's default type, which would cost nine digits.
        stack.callback(torch.set_default_dtype, torch.get_default_dtype())
        torch.set_default_dtype(torch.float64)
        yield


class _SmoothRoots(TorchFunctionMode):
    """Keeps square roots off zero, where their slope is infinite.

    default.mixed takes the root of each probability and squares it again, so one probability of
    zero would turn every gradient into NaN.
    """

    def __torch_function__(
        self, func: Any, types: Any, args: tuple[Any, ...] = (), kwargs: Any = None
    ) -> Any:
        if func is torch.sqrt and args and args[0].requires_grad:
            args = (args[0] + torch.finfo(args[0].dtype).tiny ** 0.25, *args[1:])
        return func(*args, **(kwargs or {}))
