"""The few reversible gates of the arithmetic, and their counts.

A large book takes millions of gates, but only thousands of different ones. So each is made once,
and a circuit is a list that repeats the same PennyLane operations.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import pennylane as qml
from pennylane.operation import Operator

from qcva_pl.support import checks

X, CNOT, TOFFOLI = "PauliX", "CNOT", "Toffoli"
# An AND is a Toffoli onto a wire known to be 0. Undoing one takes a measurement and no Toffoli.
AND, UNDO_AND = "TemporaryAND", "Adjoint(TemporaryAND)"
Gates = list[Operator]
# Wires that hold one number, the least significant bit first.
Register = Sequence[int]

_INVERSES = {AND: UNDO_AND, UNDO_AND: AND}
_CNOTS = {CNOT: 1, "CZ": 1, AND: 3, UNDO_AND: 3, TOFFOLI: 6}
_KINDS = {X: qml.X, CNOT: qml.CNOT, TOFFOLI: qml.Toffoli, AND: qml.TemporaryAND}


@lru_cache(maxsize=2**17)
def gate(name: str, *wires: int) -> Operator:
    """The shared operation of this name on these wires, the target last."""
    with qml.QueuingManager.stop_recording():
        return qml.adjoint(gate(AND, *wires)) if name == UNDO_AND else _KINDS[name](wires=wires)


def checked_gate(width: int, name: str, *wires: int) -> Operator:
    """``gate``, for a name and wires that come from a file."""
    checks.choice("a gate", name, [*_KINDS, UNDO_AND])
    return gate(name, *(checks.whole("a gate's wire", wire, most=width - 1) for wire in wires))


def inverse(gates: Sequence[Operator]) -> Gates:
    """The gates that undo ``gates``."""
    inverses = {
        key: gate(_INVERSES[each.name], *each.wires) if each.name in _INVERSES else each
        for key, each in distinct(gates).items()
    }
    return [inverses[key] for key in map(id, reversed(gates))]


def distinct(gates: Iterable[Operator]) -> dict[int, Operator]:
    """Each different operation, by its ``id``: hashing an operation itself is slow."""
    return {id(each): each for each in gates}


def count_gates(gates: Sequence[Operator]) -> Counter[str]:
    """How often each name occurs."""
    operations, counts = distinct(gates), Counter[str]()
    for key, repeats in Counter(map(id, gates)).items():
        counts[operations[key].name] += repeats
    return counts


def count_toffolis(gates: Sequence[Operator]) -> int:
    """Toffolis and ANDs: the gates that each consume a magic state."""
    counts = count_gates(gates)
    return counts[AND] + counts[TOFFOLI]


def count_cnots(gates: Sequence[Operator]) -> int:
    """Two-qubit gates, as ``circuits.gates.count_cnots`` would find them, without decomposing."""
    return sum(_CNOTS.get(name, 0) * repeats for name, repeats in count_gates(gates).items())
