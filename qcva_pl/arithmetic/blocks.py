"""Adders, table look-ups and reflections, from PennyLane's SemiAdder and TemporaryAND."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike, NDArray

from qcva_pl.arithmetic.gates import AND, CNOT, UNDO_AND, Gates, Register, X, gate, inverse

Column = tuple[Register, ArrayLike]


def add(source: Register, target: Register, work: Register) -> Gates:
    """target += source, modulo the target's width, in one AND for each bit but the first."""
    source = source[: len(target)]
    if not source:
        return []
    wires = [*source, *target, *work]
    return [
        gate(name, *(wires[place] for place in places))
        for name, places in _semi_adder(len(source), len(target))
    ]


def add_if(
    control: int, source: Register, target: Register, spare: Register, work: Register
) -> Gates:
    """target += control × source. ``spare`` holds the product for a moment."""
    source = source[: len(target)]
    copy = [gate(AND, control, wire, spare[place]) for place, wire in enumerate(source)]
    return [*copy, *add(spare[: len(source)], target, work), *inverse(copy)]


def flip_if(control: int, targets: Register) -> Gates:
    """Complement a register where ``control`` is 1."""
    return [gate(CNOT, control, wire) for wire in targets]


def lookup(address: Register, columns: Sequence[Column], work: Register) -> Gates:
    """XOR a table's row into some registers. Doing it twice clears them again.

    This is the unary iteration of ``qml.QROM``, at about one AND a row, but it does not descend
    into a range of rows that are all alike, or that lie beyond the table's end. So flat parts of
    a function are free, and the number of rows need not be a power of two.

    Args:
        address: The row's number, which must not exceed the last row's.
        columns: Each register with its numbers, one a row. Negative ones are in two's complement.
        work: Wires at 0, at least one fewer than the address has.
    """
    targets = [wire for register, _ in columns for wire in register]
    if not targets:
        return []
    table = np.hstack([_binary(values, len(register)) for register, values in columns])
    return _Iteration(table, targets).over(address, work)


def reflect_zeros(wires: Register, work: Register) -> Gates:
    """I − 2|0…0⟩⟨0…0| on two or more wires, with two fewer work wires, and as many ANDs."""
    gather, product = [gate(X, wire) for wire in wires], wires[0]
    for place, wire in enumerate(wires[1:-1]):
        gather.append(gate(AND, product, wire, work[place]))
        product = work[place]
    with qml.QueuingManager.stop_recording():
        return [*gather, qml.CZ([product, wires[-1]]), *inverse(gather)]


class _Iteration:
    """A walk down the tree of addresses, in which one wire says that a branch is the live one."""

    def __init__(self, table: NDArray[np.bool_], targets: list[int]) -> None:
        self._table, self._targets = table, targets
        self._changes = np.append(0, np.cumsum((table[1:] != table[:-1]).any(axis=1)))
        self._fans: dict[int | None, NDArray[np.object_]] = {}
        self._gates: Gates = []

    def over(self, address: Register, work: Register) -> Gates:
        self._write(None, self._table[0])
        self._visit(0, None, address, work)
        return self._gates

    def _visit(self, first: int, live: int | None, address: Register, work: Register) -> None:
        """Finish the rows from ``first`` on, given that they already hold row ``first``."""
        end = min(first + 2 ** len(address), len(self._table))
        if self._changes[first] == self._changes[end - 1]:
            return
        *lower, top = address
        middle = first + 2 ** len(lower)
        if middle >= end:
            self._visit(first, live, lower, work)
            return
        if live is None:
            branch, switch = top, gate(X, top)
        else:
            branch, work, switch = work[0], work[1:], gate(CNOT, live, work[0])
            self._gates.append(gate(AND, live, top, branch))
        self._write(branch, self._table[middle] ^ self._table[first])
        self._visit(middle, branch, lower, work)
        if self._changes[first] != self._changes[middle - 1]:
            self._gates.append(switch)
            self._visit(first, branch, lower, work)
            self._gates.append(switch)
        if live is not None:
            self._gates.append(gate(UNDO_AND, live, top, branch))

    def _write(self, control: int | None, bits: NDArray[np.bool_]) -> None:
        if control not in self._fans:
            self._fans[control] = np.empty(len(self._targets), dtype=object)
            for place, wire in enumerate(self._targets):
                flip = gate(X, wire) if control is None else gate(CNOT, control, wire)
                self._fans[control][place] = flip
        self._gates += self._fans[control][bits].tolist()


def _binary(values: ArrayLike, width: int) -> NDArray[np.bool_]:
    numbers = np.asarray(values, dtype=np.int64).reshape(-1, 1)
    return (numbers >> np.arange(width) & 1).astype(bool)


@cache
def _semi_adder(sources: int, targets: int) -> list[tuple[str, tuple[int, ...]]]:
    """The gates of ``qml.SemiAdder``, on the places of the source, target and work wires."""
    wires = list(range(sources + 2 * targets - 1))
    source, target = wires[:sources], wires[sources : sources + targets]
    with qml.QueuingManager.stop_recording():
        adder = qml.SemiAdder(source[::-1], target[::-1], wires[sources + targets :])
        return [(each.name, tuple(each.wires)) for each in adder.decomposition()]
