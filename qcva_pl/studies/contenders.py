"""What a comparison compares: its devices, estimators and ansatzes, checked and labelled."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pennylane as qml

from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import Estimator
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import AnyDevice, checked_device, is_paid, site_for
from qcva_pl.hardware.simulators.shortcut import AUTOMATIC
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.support import checks
from qcva_pl.support.device_names import device_name

BUILT_IN, DEFAULT = "built-in", "default"


def labelled(argument: str, given: Any, name_of: Callable[[Any], str]) -> dict[str, Any]:
    """One thing, several, or a mapping from labels to them, as such a mapping."""
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        pairs = [(name_of(each), each) for each in (given if several else [given])]
    labels = [label for label, _ in pairs]
    if not labels:
        raise InputError(f"{argument} is empty. Leave it out for the default.")
    for label in labels:
        if not (isinstance(label, str) and label):
            raise InputError(f"Each label of {argument} must be text, not {label!r}.")
        if labels.count(label) > 1:
            raise InputError(
                f"{argument} repeats the name {label!r}. Give it once, or label them in a mapping."
            )
    return dict(pairs)


def simulators(devices: Any) -> dict[str, AnyDevice]:
    """The devices by label. One that may cost money is refused, and nothing is contacted."""
    found = labelled("devices", "default.qubit" if devices is None else devices, _device_label)
    return {label: _simulator(device) for label, device in found.items()}


def named_estimators(estimators: Any) -> dict[str, str | Estimator | None]:
    """The estimators by label. None stands for each device's own default."""
    if estimators is None:
        return {DEFAULT: None}
    found = labelled("estimators", estimators, _estimator_label)
    return {label: EstimatorChoice(each).estimator for label, each in found.items()}


def ansatzes(settings: Settings, qcbm: Any, crca: Any) -> dict[str, Settings]:
    """The built-in ansatz and the user's. A QCBM and a CRCA with one label go together."""
    found = {BUILT_IN: settings}
    for block, given in (("qcbm", qcbm), ("crca", crca)):
        if given is None:
            continue
        factories = labelled(block, given if isinstance(given, Iterable) else {"own": given}, _name)
        for label, factory in factories.items():
            if label == BUILT_IN or factory is None:
                raise InputError(
                    f"{block} has {factory!r} under {label!r}, but the {BUILT_IN} ansatz is always "
                    "compared. Give only your own, under other labels."
                )
            found[label] = replace(found.get(label, settings), **{block: factory})
    return found


def _name(factory: object) -> str:
    return getattr(factory, "__name__", type(factory).__name__)


def _estimator_label(estimator: Any) -> str:
    chosen = EstimatorChoice(estimator).estimator
    return chosen.name if isinstance(chosen, Estimator) else chosen or DEFAULT


def _device_label(device: Any) -> str:
    if isinstance(device, IBMDevice):
        return device.name
    return device_name(device if isinstance(device, str) else checked_device(device, None))


def _simulator(device: Any) -> AnyDevice:
    if isinstance(device, str) and device.startswith(("ibm", "fake_")):
        device = IBMDevice(device)
    if isinstance(device, IBMDevice):
        # Asking whether a named processor is real would sign in to its service.
        is_remote = isinstance(device.backend, str) and device.name.startswith("ibm")
        paid = device.qctrl or is_remote or is_paid(device)
    elif isinstance(device, str):
        # Making a plugin's device may already reach its service.
        if paid := is_paid(device):
            checks.choice("device", device, qml.plugin_devices)
    else:
        paid = is_paid(device := checked_device(device, None))
    if paid:
        raise InputError(
            f"Shots on {_device_label(device)} may cost money, and a comparison repeats every run, "
            "so it takes simulators only. Compare a noise model such as fake_fez, then use "
            "`qcva run` for the device itself."
        )
    device = checked_device(device, None)
    with warnings.catch_warnings(action="ignore", category=QcvaWarning):  # the runs give them
        site_for(device, 1, AUTOMATIC)  # refuses a Qiskit backend that is not a known simulator
    return device
