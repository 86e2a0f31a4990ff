"""A circuit as a product of exponentials of Pauli words, with angles linear in its weights.

A rotation's words come from PennyLane's generator. CZs and swaps are moved to the end of the
circuit, by rewriting the words that follow them. There a CZ changes no probability, and a swap
only renames two wires.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import combinations
from math import isnan, nan, pi
from typing import NamedTuple

import numpy as np
import pennylane as qml

from qcva_pl.circuits.ansatzes import Ansatz
from qcva_pl.circuits.gates import STANDARD_GATES, decomposed

# An angle maps each weight's index to its coefficient. This index stands for the number 1.
CONSTANT = -1
Angle = Mapping[int, float]

# Up to a phase, each is exp(i · angle · Π), where Π projects on the letters' eigenvalue −1.
_FIXED_GATES = {
    "PauliX": ("X", pi),
    "PauliY": ("Y", pi),
    "PauliZ": ("Z", pi),
    "S": ("Z", pi / 2),
    "T": ("Z", pi / 4),
    "SX": ("X", pi / 2),
    "CNOT": ("ZX", pi),
    "CCZ": ("ZZZ", pi),
}
_TIMES_Z = {"X": "Y", "Y": "X", "Z": "I", "I": "Z"}


class LinearGate(NamedTuple):
    """A standard gate on numbered wires. A fixed gate's angle is empty."""

    name: str
    wires: tuple[int, ...]
    angle: Angle


class Word(NamedTuple):
    """exp(i · factor · angle · P), where P has these letters on these wires."""

    letters: dict[int, str]
    angle: Angle
    factor: float


def linear_gates(ansatz: Ansatz) -> list[LinearGate] | None:
    """The ansatz's gates, or None if an angle is neither one weight, unchanged, nor a constant."""
    weights = [_Weight(index) for index in range(ansatz.size)]
    with qml.QueuingManager.stop_recording():
        tape = qml.tape.make_qscript(ansatz)(weights, list(range(ansatz.width)))
    gates = []
    for gate in decomposed(tape.operations, STANDARD_GATES):
        angle = {}
        for value in gate.data:
            if isinstance(value, _Weight):
                angle[value.index] = 1.0
            elif isnan(value):
                return None
            else:
                angle[CONSTANT] = float(value)
        gates.append(LinearGate(gate.name, tuple(gate.wires), angle))
    return gates


def pauli_words(gates: Iterable[LinearGate], width: int) -> tuple[list[Word], list[int]]:
    """The gates' words, and for each wire the one that the words leave its final qubit on."""
    words = []
    home = list(range(width))
    partners: list[set[int]] = [set() for _ in home]
    for gate in gates:
        wires = [home[wire] for wire in gate.wires]
        if gate.name == "SWAP":
            home[gate.wires[0]], home[gate.wires[1]] = reversed(wires)
        elif gate.name == "CZ":
            partners[wires[0]] ^= {wires[1]}
            partners[wires[1]] ^= {wires[0]}
        else:
            for word, factor in _generator(gate.name):
                letters = {wires[place]: letter for place, letter in word.items()}
                letters, sign = _through_czs(letters, partners)
                words.append(Word(letters, gate.angle or {CONSTANT: 1.0}, sign * factor))
    return words, home


class _Weight(float):
    """Stands in for a weight while an ansatz is traced. Arithmetic on it gives NaN."""

    index: int

    def __new__(cls, index: int) -> "_Weight":
        weight = super().__new__(cls, nan)
        weight.index = index
        return weight


def _through_czs(letters: dict[int, str], partners: list[set[int]]) -> tuple[dict[int, str], int]:
    """Moved past a CZ, an X or Y gains a Z on the other wire. Returns the word and its sign."""
    flipped = [wire for wire, letter in letters.items() if letter != "Z"]
    gained: set[int] = set()
    for wire in flipped:
        gained ^= partners[wire]
    moved = letters | {wire: _TIMES_Z[letters.get(wire, "I")] for wire in gained}
    # Y is iXZ, and a CZ between two flipped wires takes X·X to −XZ·XZ.
    lost_ys = [*letters.values()].count("Y") - [*moved.values()].count("Y")
    joined = sum(second in partners[first] for first, second in combinations(flipped, 2))
    sign = -1 if (lost_ys // 2 + joined) % 2 else 1
    return {wire: letter for wire, letter in moved.items() if letter != "I"}, sign


@cache
def _generator(name: str) -> list[tuple[dict[int, str], float]]:
    """The gate's words and their factors, in the order that they act."""
    if name == "Hadamard":
        return [({0: "Z"}, -pi / 2), ({0: "Y"}, -pi / 4)]
    if name in _FIXED_GATES:
        return list(_projector_words(*_FIXED_GATES[name]))
    kind = getattr(qml, name)
    with qml.QueuingManager.stop_recording():
        sentence = qml.pauli_decompose(
            kind(0.0, wires=range(kind.num_wires)).generator().matrix(range(kind.num_wires)),
            pauli=True,
        )
    return [(dict(word), float(np.real(factor))) for word, factor in sentence.items() if word]


def _projector_words(letters: str, angle: float) -> Iterator[tuple[dict[int, str], float]]:
    """The terms of angle · Π (1 − P)/2, without the identity."""
    for count in range(1, len(letters) + 1):
        for word in combinations(enumerate(letters), count):
            yield dict(word), angle * (-1) ** count / 2 ** len(letters)
