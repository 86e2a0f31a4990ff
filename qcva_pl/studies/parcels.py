"""Sending a part to another process, with whatever devices and functions it holds."""

import io
import pickle
import pkgutil
from typing import Any

import cloudpickle
import pennylane as qml
from pennylane.transforms.core import Transform

from qcva_pl.studies.fingerprints import library_name
from qcva_pl.studies.parts import Part


class Parcel:
    """A part that pickles itself. It arrives as a parcel too, since a scheduler sends it on."""

    def __init__(self, part: Part) -> None:
        self._part = part

    def __call__(self) -> Any:
        return self._part()

    def __reduce__(self) -> tuple[Any, ...]:
        _DevicePickler(message := io.BytesIO()).dump(self._part)
        return _received, (message.getvalue(),)


class _DevicePickler(cloudpickle.Pickler):
    """Workers' own pickling fails on ``qml.add_noise`` devices, and on used Lightning ones."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Transform):
            if name := library_name(value):
                return pkgutil.resolve_name, (f"{name[0]}:{name[1]}",)
            return qml.transform, (value.tape_transform,)
        kind = type(value)
        if kind.__module__.startswith("pennylane_lightning") and "StateVector" in kind.__name__:
            return type(None), ()  # the device makes another
        return super().reducer_override(value)


def _received(message: bytes) -> Parcel:
    """Only ever called on a task that a worker was sent, and never on a file."""
    return Parcel(pickle.loads(message))
