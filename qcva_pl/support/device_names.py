"""The names of PennyLane's devices, and which of its own can hold no circuit of ours."""

from typing import Any

from qcva_pl.errors import InputError

# Left to themselves, these fail with no reason given, or return zeros as if they were results.
_UNFIT = {
    "null.qubit": "simulates nothing, and returns zeros",
    "default.tensor": "gives neither probabilities nor samples",
    "default.gaussian": "simulates modes of light, not qubits",
    "default.qutrit": "simulates qutrits, not qubits",
    "default.qutrit.mixed": "simulates qutrits, not qubits",
}


def device_name(device: Any) -> str:
    """The name by which ``qml.device`` loads a device, given that or the device itself."""
    if isinstance(device, str):
        return device
    # Devices of PennyLane's older interface have a longer name beside it.
    return str(getattr(device, "short_name", None) or device.name)


def refuse_unfit(device: Any, circuit: str) -> None:
    """Raise if the device is known to be of no use. ``circuit`` is what the message calls ours."""
    if reason := _UNFIT.get(name := device_name(device)):
        raise InputError(
            f"device {name!r} cannot run {circuit}: it {reason}. Use 'default.qubit', "
            "'lightning.qubit' or, for noise, 'default.mixed'."
        )


def refusal(device: Any, circuit: str, error: Exception) -> InputError:
    """A device's own refusal of a circuit, which need not have come with a message."""
    reason = str(error) or "it does not implement the measurement or the shots that are needed."
    return InputError(f"device {device_name(device)!r} cannot run {circuit}: {reason}")
