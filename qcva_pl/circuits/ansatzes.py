"""The paper's three ansatzes, and the chain that learns scenarios, at any width.

An ansatz is a quantum function of ``(weights, wires)`` that knows its sizes and no device.
Wire 0 holds the highest bit of a table's index, as everywhere in PennyLane.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice, pairwise
from typing import Any, Protocol

import pennylane as qml


class Ansatz(Protocol):
    """A circuit with open angles. It is fused if each is one weight, unchanged, or a constant."""

    @property
    def width(self) -> int:
        """The number of wires."""

    @property
    def size(self) -> int:
        """The number of weights."""

    def __call__(self, weights: Any, wires: Sequence[int]) -> None:
        """Queue the gates."""


def paper_edges(wires: int) -> tuple[tuple[int, int], ...]:
    """Three chains from one root: the paper's tree on six wires, and never above degree 3.

    The root is the table's lowest bit, where the tree fits the paper's distribution best.
    """
    last = wires - 1
    return tuple((last - max(label - 3, 0), last - label) for label in range(1, wires))


@dataclass(frozen=True)
class BornLayers:
    """The QCBM. A layer is RX and RZ on each wire, then RZZ on each edge."""

    width: int
    layers: int
    edges: tuple[tuple[int, int], ...]

    @property
    def size(self) -> int:
        return self.layers * (2 * self.width + len(self.edges))

    def __call__(self, weights: Any, wires: Sequence[int]) -> None:
        angles = iter(weights)
        for _ in range(self.layers):
            for rotation in (qml.RX, qml.RZ):
                for wire in wires:
                    rotation(next(angles), wire)
            for first, second in self.edges:
                qml.IsingZZ(next(angles), [wires[first], wires[second]])


@dataclass(frozen=True)
class ChainLayers:
    """A QCBM of ``links`` CZs, which run down a line of wires, layer after layer.

    It starts with RY on each wire, and each CZ is followed by RZ and RY on both of its wires. No
    further one-qubit gate could change what it gives, so each CZ does all that it can.
    """

    width: int
    links: int

    @property
    def size(self) -> int:
        return self.width + 4 * self.links

    @property
    def layers(self) -> int:
        """Its entangling layers, of which the last may stop short."""
        return -(-self.links // (self.width - 1))

    def __call__(self, weights: Any, wires: Sequence[int]) -> None:
        angles = iter(weights)
        for wire in wires:
            qml.RY(next(angles), wire)
        for pair in islice(cycle(pairwise(wires)), self.links):
            qml.CZ(pair)
            for rotation in (qml.RZ, qml.RY):
                for wire in pair:
                    rotation(next(angles), wire)


@dataclass(frozen=True)
class TreeRotation:
    """The discount and default CRCA, on the last wire.

    It starts with RX and RZ. A layer is RZZ from each control, then RX and RZ again.
    """

    width: int
    layers: int

    @property
    def size(self) -> int:
        return 2 + self.layers * (self.width + 1)

    def __call__(self, weights: Any, wires: Sequence[int]) -> None:
        *controls, ancilla = wires
        angles = iter(weights)
        for entangled in ([], *[controls] * self.layers):
            for control in entangled:
                qml.IsingZZ(next(angles), [control, ancilla])
            qml.RX(next(angles), ancilla)
            qml.RZ(next(angles), ancilla)


@dataclass(frozen=True)
class SnakeRotation:
    """The exposure CRCA, on the last wire.

    A layer is RY, RZ, RY on the ancilla, then CRX, CRY, CRZ from each control. The last control
    has no CRZ, which no measurement could see. Layers run outward and inward in turn, and swaps
    carry the ancilla along a line with a branch at every second wire, as in a heavy-hex lattice.
    """

    width: int
    layers: int

    @property
    def size(self) -> int:
        return self.layers * max(3 * self.width - 1, 3)

    def __call__(self, weights: Any, wires: Sequence[int]) -> None:
        *controls, ancilla = wires
        order = [0, 2, 3, 1, *range(4, len(controls))]
        chain = [controls[place] for place in order if place < len(controls)]
        # stops[s] is the ancilla's wire after s swaps. It meets two controls, then one, in turn.
        stops = [ancilla, *(wire for place, wire in enumerate(chain) if place % 3)]
        angles, stop = iter(weights), 0
        for layer in range(self.layers):
            for rotation in (qml.RY, qml.RZ, qml.RY):
                rotation(next(angles), stops[stop])
            visits = list(enumerate(chain))[:: -1 if layer % 2 else 1]
            for place, control in visits:
                stop = _carry(stops, stop, 2 * place // 3)
                _turn(angles, control, stops[stop], last=place == visits[-1][0])
        _carry(stops, stop, 0)


def _carry(stops: list[int], start: int, end: int) -> int:
    step = 1 if end > start else -1
    for stop in range(start, end, step):
        qml.SWAP([stops[stop], stops[stop + step]])
    return end


def _turn(angles: Iterator[Any], control: int, ancilla: int, last: bool) -> None:
    for rotation in (qml.CRX, qml.CRY) if last else (qml.CRX, qml.CRY, qml.CRZ):
        rotation(next(angles), [control, ancilla])
