"""What a user may pass as a device: checking it before any work, and choosing its executor."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import pennylane as qml
from pennylane.devices import Device

from qcva_pl.errors import InputError, MissingExtraError, QcvaWarning
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.jobs.placement import Site
from qcva_pl.hardware.simulators.pennylane_devices import pennylane_executor
from qcva_pl.hardware.simulators.shortcut import Simulation
from qcva_pl.hardware.simulators.transforms import untransformed
from qcva_pl.support import checks
from qcva_pl.support.device_names import device_name, refuse_unfit

AnyDevice: TypeAlias = Device | IBMDevice | str
# These find their wires from each circuit. Other plugins must be told how many there are.
_SELF_SIZING = ("default.qubit", "default.mixed", "lightning.qubit")
_BACKEND_PREFIXES = ("ibm_", "fake_")
# How the names of devices that run on the user's own machine begin. Any other may cost money.
_SIMULATOR_PREFIXES = (
    *("default.", "lightning.", "reference.", "null.", "braket.local.", "qulacs."),
    *("cirq.simulator", "cirq.mixedsimulator", "cirq.qsim", "qrack.", "projectq.simulator"),
    *("qiskit.aer", "qiskit.basic"),
)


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
    if device.startswith(_BACKEND_PREFIXES) or device == "qiskit.remote":
        example = "ibm_fez" if device == "qiskit.remote" else device
        raise InputError(f"device {device!r} must be given as a backend: --backend {example}.")
    if device.startswith("qiskit.") and "qiskit.aer" not in qml.plugin_devices:
        raise MissingExtraError(f"The device {device}", "ibm")
    checks.choice("device", device, qml.plugin_devices)
    refuse_unfit(device, "the oracle")
    try:
        return qml.device(device, wires=wires)
    except Exception as error:  # each plugin has its own ways to refuse
        raise InputError(f"device {device!r} cannot be made from its name alone: {error}") from None


def is_real(device: AnyDevice) -> bool:
    """Whether jobs would go to an IBM processor."""
    if is_qiskit_device(device):
        device = IBMDevice(untransformed(device).backend)
    return isinstance(device, IBMDevice) and connection(device).real


def is_paid(device: AnyDevice) -> bool:
    """Whether shots may cost money: they do unless the device is known to be a simulator."""
    if isinstance(device, IBMDevice) or is_qiskit_device(device):
        return is_real(device)
    return not device_name(untransformed(device)).startswith(_SIMULATOR_PREFIXES)


def check_width(device: AnyDevice, least: int) -> None:
    """Refuse a device that cannot hold a circuit of at least ``least`` wires."""
    if isinstance(device, IBMDevice):
        name = f"{device.name} offers" if device.layout is None else "the layout names"
        width = connection(device).width if device.layout is None else len(device.layout)
    else:
        wires = getattr(device, "wires", None)
        name, width = "the device has", wires and len(wires)
    if width and width < least:
        raise InputError(f"The circuit needs at least {least} wires, but {name} {width}.")


def site_for(
    device: AnyDevice, wires: int, simulation: Simulation, earlier: Mapping[str, Any] | None = None
) -> Site:
    """How a run's circuits, of up to ``wires`` wires, get onto a device.

    ``earlier`` is the first line of the run's journal, if that has jobs, whose settings are kept.
    """
    if isinstance(device, str) and device.startswith(_BACKEND_PREFIXES):
        device = IBMDevice(device)
    device = device_with_wires(device, wires)
    if isinstance(device, IBMDevice):
        connection(device)  # reports a missing extra before the import below can fail
        from qcva_pl.hardware.dispatch import ibm_site

        return ibm_site(device, simulation, earlier or {})
    _check_kind(device)
    if is_qiskit_device(device):
        from qcva_pl.hardware.dispatch import plugin_site

        return plugin_site(device, simulation, earlier or {})
    return Site(
        lambda oracle, _: pennylane_executor(oracle, device, simulation), paid=is_paid(device)
    )


def warn_of_own_shots(device: AnyDevice) -> None:
    """Shots that were set on a device cannot be obeyed, so they must not pass unnoticed."""
    if shots := getattr(getattr(device, "shots", None), "total_shots", None):
        warnings.warn(
            f"The device has shots={shots}, which is not used: the estimator or the caller gives "
            "each circuit its shots. Set shots= of the estimator for the size of a batch, and "
            "max_shots= for a limit on all of them.",
            QcvaWarning,
            stacklevel=4,
        )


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
    refuse_unfit(device, "the oracle")
