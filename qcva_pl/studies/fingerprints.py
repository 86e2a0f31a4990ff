"""Digests of users' own objects and functions, by which a study knows that they are unchanged.

A pickle would not do: it names an imported function without its code, and holds random streams
and caches that differ from one call to the next.
"""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import torch
from pennylane.devices import Device, LegacyDevice

from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.backends.accounts import connection

# What a device is left with by its last use. A run lends it a seed and a state of its own.
_DEVICE_SCRATCH = (
    *("_rng", "_prng_key", "_debugger", "tracker"),
    *("_statevector", "_intermediate_states", "_wire_map"),
)
# Aer numbers each error at random.
_SERIAL_NUMBERS = ("_id",)


def fingerprint(value: object) -> str:
    """A digest of all that a value holds, with the code of its functions and the names they read.

    Raises:
        TypeError: If it holds something with no state to read, such as an open file.
    """
    return _Reader().digest(value)


def is_installed(module: str | None) -> bool:
    """Whether a module is a library's, which its version then stands for."""
    package = (module or "").partition(".")[0]
    if package == "qcva_pl" or package in sys.stdlib_module_names:
        return True
    # A namespace package, such as Lightning's, has no file, and a compiled module may have none.
    files = (getattr(sys.modules.get(name or ""), "__file__", None) for name in (module, package))
    file = next(filter(None, files), "")
    return package != "__main__" and bool(
        {"site-packages", "dist-packages"} & {*PurePath(file).parts}
    )


def library_name(value: Any) -> tuple[str, ...] | None:
    """The name and version of something that a library offers by name."""
    if isinstance(value, ModuleType):
        module, name = value.__name__, ""
    else:
        module, name = getattr(value, "__module__", None) or "", getattr(value, "__name__", "")
        is_offered = getattr(sys.modules.get(module), str(name), None) is value
        if not (is_offered or isinstance(value, type)):
            return None
    if not is_installed(module):
        return None
    return module, name, str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))


class _Reader:
    def __init__(self) -> None:
        # Each value is held with its digest, so that no other can take its id.
        self._seen: dict[int, tuple[object, str]] = {}

    def digest(self, value: Any) -> str:
        if value is None or isinstance(value, str | bytes | int | float | complex):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"a cycle to {type(value).__name__}"
            pieces = [type(value).__name__, *map(self.digest, self._contents(value))]
            self._seen[id(value)] = value, hashlib.sha256(json.dumps(pieces).encode()).hexdigest()
        return self._seen[id(value)][1]

    def _contents(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return value
        if isinstance(value, Set):
            return sorted(_Reader().digest(member) for member in value)
        if isinstance(value, Mapping):
            return value.items()
        if isinstance(value, torch.Tensor):
            return [value.tolist()]
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return value.tolist(), value.shape
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if name := library_name(value):
            return name
        if isinstance(value, FunctionType | MethodType | CodeType | type | ModuleType):
            return _code(value)
        return _state(value)


def _code(value: Any) -> list[Any]:
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, type):
        members = {
            name: _function_behind(member)
            for name, member in vars(value).items()
            if name in ("__init__", "__call__", "__post_init__")
            or not name.startswith(("__", "_abc_"))
        }
        return [value.__name__, value.__bases__, members]
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    own = [value.__code__, value.__defaults__, value.__kwdefaults__, closure]
    if is_installed(value.__module__):
        return own
    names = sorted(set(_names(value.__code__)))
    return [*own, dict(_read_from(value.__globals__, names, set()))]


def _function_behind(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    if isinstance(member, staticmethod | classmethod):
        return member.__func__
    return member.func if isinstance(member, cached_property) else member


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _read_from(
    scope: Mapping[str, Any], names: list[str], entered: set[int]
) -> Iterator[tuple[str, Any]]:
    """What a function may read of a module, and of the user's other modules through it."""
    entered.add(id(scope))
    for name in (name for name in names if name in scope):
        yield f"{scope.get('__name__')}.{name}", (found := scope[name])
        is_users = isinstance(found, ModuleType) and not is_installed(found.__name__)
        if is_users and id(vars(found)) not in entered:
            yield from _read_from(vars(found), names, entered)


def _state(value: Any) -> list[Any]:
    kind = type(value)
    if isinstance(value, IBMDevice):
        return [value.layout, connection(value).backend]
    # Qiskit's classes are told by name, since it may not be installed.
    bases = {base.__name__ for base in kind.__mro__}
    if "BackendV2" in bases:
        return _calibration(value)
    if "QuantumCircuit" in bases:  # whose own name is a serial number
        return [
            (gate.name, gate.params, [value.find_bit(qubit).index for qubit in gate.qubits])
            for gate in value.data
        ]
    if isinstance(value, Device | LegacyDevice):
        return [kind, _without(vars(value), kind, _DEVICE_SCRATCH)]
    if is_dataclass(value):
        given = {each.name: getattr(value, each.name, None) for each in fields(value)}
        return [kind, _without(getattr(value, "__dict__", given), kind, ())]
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe, getattr(value, "__wrapped__", None)]
    maker, arguments, state, members, items = (*recipe, None, None, None)[:5]
    if isinstance(state, dict):
        state = _without(state, kind, _SERIAL_NUMBERS)
    return [kind, maker, arguments, state, list(members or ()), list(items or ())]


def _without(state: Mapping[str, Any], kind: type, names: tuple[str, ...]) -> dict[str, Any]:
    return {
        name: value
        for name, value in state.items()
        if name not in names and not isinstance(getattr(kind, str(name), None), cached_property)
    }


def _calibration(backend: Any) -> list[Any]:
    """What sets a Qiskit simulator's noise. The backend itself fills caches as it is used."""
    target, options = backend.target, dict(backend.options.items())
    gates = sorted(
        repr((name, qubits, entry and (entry.error, entry.duration)))
        for name in target.operation_names
        for qubits, entry in target[name].items()
    )
    lifetimes = [qubit and (qubit.t1, qubit.t2) for qubit in target.qubit_properties or ()]
    return [type(backend), backend.name, target.dt, gates, lifetimes, options]
