"""Saying so when a user's noise model adds nothing to a circuit."""

import warnings
from collections.abc import Iterable

import pennylane as qml
from pennylane.devices import Device
from pennylane.tape import QuantumScript

from qcva_pl.errors import QcvaWarning


def check_noise_transforms(device: Device, tape: QuantumScript) -> None:
    """Warn of each ``qml.add_noise`` or ``qml.noise.insert`` on the device that misses the tape."""
    layer = device
    while hasattr(layer, "original_device"):
        if layer.transform in (qml.add_noise, qml.noise.insert):
            (once, *_), _ = layer.preprocess()[0]([tape])
            # These transforms also expand templates, but only noise is added a second time.
            (twice, *_), _ = layer.transform(once, *layer.targs, **layer.tkwargs)
            if len(twice.operations) == len(once.operations):
                warn_of_unmet_noise(gate.name for gate in once.operations)
        layer = layer.original_device


def warn_of_unmet_noise(gates: Iterable[str]) -> None:
    """``gates`` are the circuit's, by the names under which a noise model would meet them."""
    warnings.warn(
        "The device's noise model meets no gate of a circuit, and so adds no noise to it. The "
        f"circuit's gates are {', '.join(sorted(set(gates)))}. Put the noise on those.",
        QcvaWarning,
        stacklevel=2,
    )
