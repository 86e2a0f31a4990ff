"""A user's object as the argument of a part: filed under a key, and fit to be sent to a worker."""

import io
import pickle
import pkgutil
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import cloudpickle
import pennylane as qml
from pennylane.transforms.core import Transform

from qcva_pl.studies.fingerprints import library_name

Value = TypeVar("Value")


@dataclass(frozen=True)
class Keyed(Generic[Value]):
    """A kept part is filed under ``key``, and not under ``value``, which JSON could not hold."""

    value: Value = field(compare=False)
    key: str

    def __reduce__(self) -> tuple[Any, ...]:
        _DevicePickler(message := io.BytesIO()).dump(self.value)
        return _received, (message.getvalue(), self.key)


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


def _received(message: bytes, key: str) -> Keyed[Any]:
    """Only ever called on a task that a worker was sent, and never on a file."""
    return Keyed(pickle.loads(message), key)
