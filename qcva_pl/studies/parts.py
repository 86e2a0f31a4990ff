"""A study's unit of work, and the folder that keeps finished ones."""

import hashlib
import json
from dataclasses import dataclass, field, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from qcva_pl import __version__
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.support.files import reading_json, write_json

FORMAT_VERSION = 1

# A module-level function with all its arguments, which returns plain values for JSON.
Part: TypeAlias = "partial[Any]"
Value = TypeVar("Value")


@dataclass(frozen=True)
class Keyed(Generic[Value]):
    """A user's object as an argument. Its part is filed under ``key``, which JSON can hold."""

    value: Value = field(compare=False)
    key: str


class Shelf:
    """Results filed under a digest of all their inputs, so that a stale one is never found."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)

    def get(self, part: Part) -> Any:
        """The kept result, or None."""
        if self._folder is None or not (path := self._folder / _file_name(part)).exists():
            return None
        with reading_json(path, FORMAT_VERSION) as document:
            return document["result"]

    def put(self, part: Part, result: Any) -> Any:
        """Keep a result, and return it as ``get`` would."""
        if self._folder is not None:
            write_json(self._folder / _file_name(part), FORMAT_VERSION, {"result": result})
        return json.loads(json.dumps(result))


def _file_name(part: Part) -> str:
    inputs = json.dumps([__version__, part.args, part.keywords], default=_described, sort_keys=True)
    return (
        f"{part.func.__name__.strip('_')}-{hashlib.sha256(inputs.encode()).hexdigest()[:24]}.json"
    )


def _described(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Oracle):
        gates = [(gate.name, gate.wires.labels, gate.parameters) for gate in value.preparation]
        return [gates, value.all_wires, value.objective, value.echo]
    if is_dataclass(value):
        telling = (each.name for each in fields(value) if each.compare)
        return {type(value).__name__: {name: getattr(value, name) for name in telling}}
    raise TypeError(f"{value!r} cannot be an input of a kept part.")
