"""An oracle on disk: JSON that names standard gates, so that reading it runs no foreign code."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pennylane as qml
from pennylane.operation import Operator

from qcva_pl.circuits.gates import STANDARD_GATES
from qcva_pl.circuits.reflection import Wire
from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.support.files import reading_json, write_json

# Version 2 adds ``echo``.
FORMAT_VERSION = 2


class StoredOracle(NamedTuple):
    gates: Sequence[Operator]
    wires: Sequence[Wire]
    objective: Sequence[Wire]
    work_wire: bool
    echo: bool


def write(path: Path, oracle: StoredOracle) -> None:
    gates = [
        [gate.name, [_label(wire) for wire in gate.wires], *map(float, gate.parameters)]
        for gate in oracle.gates
    ]
    write_json(path, FORMAT_VERSION, oracle._asdict() | {"gates": gates})


def read(path: Path) -> StoredOracle:
    with reading_json(path, FORMAT_VERSION) as document, qml.QueuingManager.stop_recording():
        gates = [_gate(f"gates[{n}]", *entry) for n, entry in enumerate(document["gates"])]
        echo = document["format_version"] > 1 and document["echo"]
        wires, objective = list(document["wires"]), list(document["objective"])
        return StoredOracle(gates, wires, objective, document["work_wire"], echo)


def _label(wire: Any) -> int | str:
    return wire if isinstance(wire, str) else checks.whole("a saved wire's label", wire)


def _gate(field: str, name: str, wires: list[Wire], *angles: float) -> Operator:
    kind = getattr(qml, checks.choice(field, name, sorted(STANDARD_GATES)))
    if len(angles) != kind.num_params or len(set(wires)) != kind.num_wires:
        raise InputError(
            f"{field}: {name} takes {kind.num_wires} wires and {kind.num_params} angles, "
            f"not {wires} and {list(angles)}."
        )
    return kind(*(checks.number(f"the angle of {field}", angle) for angle in angles), wires=wires)
