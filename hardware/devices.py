"""What a user may pass as a device: checking it before any work, and choosing its executor."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import pennylane as qml
from pennylane.devices import Device

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, MissingExtraError
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.simulators.pennylane_devices import pennylane_executor, untransformed
from qcva_pl.support import checks

AnyDevice: TypeAlias = Device | IBMDevice | str
# These find their wires from each circuit. Other plugins must be told how many there are.
_SELF_SIZING = ("default.qubit", "default.mixed", "lightning.qubit")


def checked_device(device: AnyDevice | None, backend: Any) -> AnyDevice:
    """The one that was given, or ``default.qubit``. Whatever it lacks is reported here."""
    if backend is not None:
        if device is not None:
            raise InputError("Give a device or a backend, not both.")
        device = backend if isinstance(backend, IBMDevice) else IBMDevice(backend)
    device = "default.qubit" if device is None else device
    if isinstance(device, IBMDevice):
        connection(device)
    elif not isinstance(device, str):
        _check_kind(device)
    elif device not in _SELF_SIZING:
        device_with_wires(device, 1)
    return device


def device_with_wires(device: AnyDevice, wires: int) -> Device | IBMDevice:
    """The device itself, or one of that name with room for ``wires``."""
    if not isinstance(device, str):
        return device
    if device in _SELF_SIZING:
        return qml.device(device)
    if device.startswith(("ibm_", "fake_")) or device == "qiskit.remote":
        example = "ibm_fez" if device == "qiskit.remote" else device
        raise InputError(f"device {device!r} must be given as a backend: --backend {example}.")
    if device.startswith("qiskit.") and "qiskit.aer" not in qml.plugin_devices:
        raise MissingExtraError(f"The device {device}", "ibm")
    checks.choice("device", device, qml.plugin_devices)
    try:
        return qml.device(device, wires=wires)
    except Exception as error:  # each plugin has its own ways to refuse
        raise InputError(f"device {device!r} cannot be made from its name alone: {error}") from None


def is_real(device: AnyDevice) -> bool:
    """Whether jobs would go to an IBM processor."""
    if is_qiskit_device(device):
        device = IBMDevice(untransformed(device).backend)
    return isinstance(device, IBMDevice) and connection(device).real


def check_width(device: AnyDevice, least: int) -> None:
    """Refuse a device that cannot hold a circuit of at least ``least`` wires."""
    if isinstance(device, IBMDevice):
        name = f"{device.name} offers"
        width = connection(device).width if device.layout is None else len(device.layout)
    else:
        wires = getattr(device, "wires", None)
        name, width = "the device has", wires and len(wires)
    if width and width < least:
        raise InputError(f"The circuit needs at least {least} wires, but {name} {width}.")


def executor_for(oracle: Oracle, device: Any, layout: Sequence[int] | None) -> Any:
    """What runs ``oracle`` on ``device``. ``layout`` is an earlier run's, if there was one."""
    if isinstance(device, IBMDevice):
        connection(device)  # reports a missing extra before the import below can fail
        from qcva_pl.hardware.dispatch import ibm_executor

        return ibm_executor(oracle, device, layout)
    _check_kind(device)
    if is_qiskit_device(device):
        from qcva_pl.hardware.dispatch import plugin_executor

        return plugin_executor(oracle, device, layout)
    return pennylane_executor(oracle, device)


def is_qiskit_device(device: object) -> bool:
    """Whether the device comes from pennylane-qiskit, told without importing that."""
    base = untransformed(device)
    kinds = type(getattr(base, "target_device", base)).__mro__
    return any(kind.__module__.startswith("pennylane_qiskit") for kind in kinds)


def _check_kind(device: object) -> None:
    if not isinstance(device, Device):
        raise InputError(
            "device must be a PennyLane device such as qml.device('lightning.qubit'), or an "
            f"IBMDevice such as IBMDevice('fake_fez'), not {device!r}."
        )
