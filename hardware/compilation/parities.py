"""Short CNOT circuits on a patch, in which each of some parities of the wires appears on a qubit.

A diagonal gate is a product of Z rotations of such parities, in any order. So is a multiplexer,
once its target is turned to the Y basis. Any qubit may gather a parity, which takes far fewer gates
than swapping each control up to the target.

The search is a beam search. It writes each parity that is still wanted, and each wire that must be
restored, as a mask of the qubits whose present values add up to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit

from qcva_pl.hardware.compilation.patch import Edge, Patch

# A layer of gates leaves the other qubits idle, which on a Heron costs this share of a gate.
LAYER_COST = 0.3


@dataclass(frozen=True)
class Network:
    """CNOTs as (control, target), the qubit of each wire before and after, and a cost in gates."""

    cnots: tuple[Edge, ...]
    start: tuple[int, ...]
    end: tuple[int, ...]
    cost: float

    def reversed(self) -> "Network":
        """The mirror image, in which the same parities appear."""
        return Network(self.cnots[::-1], self.end, self.start, self.cost)


def find_network(
    patch: Patch,
    parities: Sequence[int],
    starts: ArrayLike,
    *,
    beam: int,
    work_wire: bool = False,
    closed: bool = True,
    handicaps: ArrayLike = 0.0,
) -> Network | None:
    """The cheapest network found, or None if the search lost its way.

    Args:
        patch: The qubits, one for each wire.
        parities: Masks of wires.
        starts: The placements to choose from, each with the qubit of every wire.
        beam: The number of partial circuits that are kept.
        work_wire: Whether the last wire holds 0. It then ends on the qubit where it began.
        closed: Whether the other wires must do so too, or may end in any order.
        handicaps: A cost to add for each placement.
    """
    starts = np.array(starts, dtype=np.intp).reshape(-1, patch.size)
    handicaps = np.broadcast_to(handicaps, len(starts))
    count, moves = len(parities), [*patch.edges, *(edge[::-1] for edge in patch.edges)]
    controls, targets = np.array(moves, dtype=np.intp).reshape(-1, 2).T
    wanted = np.array([*parities, *(1 << wire for wire in range(patch.size))], dtype=np.intp)
    masks = (1 << starts) @ (wanted >> np.arange(patch.size)[:, None] & 1)
    homes = starts.copy()
    if not closed:
        homes[:, : patch.size - work_wire] = patch.size
    distances = _distances(patch)
    salt = np.random.default_rng(0).integers(2**62, size=len(wanted) + patch.size)

    origins, clocks = np.arange(len(starts)), np.zeros_like(starts)
    history: list[NDArray[np.intp]] = []
    seen: set[int] = set()
    best: Network | None = None
    for gates in range(2 * patch.size * (count + patch.size)):
        apart = distances[-1].take(masks[:, :count])
        offsets = homes[origins] << patch.size
        disorder = distances.take(offsets + masks[:, count:])
        if work_wire:
            # Adding the work wire to a parity does not change its value.
            other = masks[:, :-1] ^ masks[:, -1:]
            apart = np.minimum(apart, distances[-1].take(other[:, :count]))
            astray = distances.take(offsets[:, :-1] + other[:, count:])
            disorder[:, :-1] = np.minimum(disorder[:, :-1], astray)
        masks[:, :count] *= apart > 0
        left, guess = np.count_nonzero(apart, axis=1), _gates_to_go(apart, disorder)
        spent = handicaps[origins] + LAYER_COST * clocks.max(axis=1)

        for index in np.flatnonzero(guess == 0).tolist():
            if best is None or gates + spent[index] < best.cost:
                cnots = _trace_back(history, index, moves)
                end = _places(masks[index, count:].tolist(), work_wire)
                start = tuple(starts[origins[index]].tolist())
                best = Network(cnots, start, end, float(gates + spent[index]))
        ranked = np.argsort(spent + guess, kind="stable")[: 4 * beam]
        if best:
            ranked = ranked[gates + spent[ranked] + np.maximum(left[ranked], 1) < best.cost]
        keys = np.hstack([masks[ranked], homes[origins[ranked]]]) @ salt
        fresh: list[int] = []
        for index, key in zip(ranked.tolist(), keys.tolist(), strict=True):
            if key not in seen and len(fresh) < beam:
                seen.add(key)
                fresh.append(index)
        if not fresh or not moves:
            break
        history.append(kept := np.array(fresh))

        masks = masks[kept, None, :]
        masks = (masks ^ (masks >> targets[:, None] & 1) << controls[:, None]).reshape(
            -1, len(wanted)
        )
        origins, clocks = origins[kept].repeat(len(moves)), clocks[kept].repeat(len(moves), axis=0)
        rows, pair = np.arange(len(clocks)), np.tile([controls, targets], len(kept))
        clocks[rows, pair] = clocks[rows, pair].max(axis=0) + 1
    return best


def phase_circuit(
    network: Network, angles: dict[int, float], work_wire: bool = False, measured: int | None = None
) -> tuple[QuantumCircuit, int | None]:
    """The network with an RZ where each parity first appears, and the qubit of a measured wire.

    Args:
        network: A network for the parities in ``angles``.
        angles: The angle of each parity's rotation.
        work_wire: Whether the last wire holds 0.
        measured: A wire that is measured in the X basis next. If nothing else follows, the
            circuit can stop as soon as that wire is part of one qubit's value alone.
    """
    size = len(network.start)
    circuit, values, pending = QuantumCircuit(size), [0] * size, dict(angles)
    for wire, qubit in enumerate(network.start[: size - work_wire]):
        values[qubit] = 1 << wire
    for cnot in (None, *network.cnots):
        if cnot:
            circuit.cx(*cnot)
            values[cnot[1]] ^= values[cnot[0]]
        for qubit, value in enumerate(values):
            if value in pending:
                circuit.rz(pending.pop(value), qubit)
        if measured is not None and not pending:
            holders = [qubit for qubit, value in enumerate(values) if value >> measured & 1]
            if len(holders) == 1:
                return circuit, holders[0]
    return circuit, None


def _gates_to_go(apart: NDArray[np.float32], disorder: NDArray[np.float32]) -> NDArray[np.float64]:
    """A guess, from the distance of each parity that is wanted and of each wire from its end.

    Parities share gates, so their distances count less than in full, and disorder matters most
    near the end. The weights only steer the search. They were tuned on 5 to 7 wires.
    """
    left = np.count_nonzero(apart, axis=1)
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1, initial=np.inf)
    gathering = 2 * left + 2 * np.sqrt(apart).sum(axis=1) / np.maximum(left, 1) ** 0.15
    restoring = (0.5 + 1.1 / (2 + left)) * (disorder**0.75).sum(axis=1)
    return gathering + np.where(left > 0, nearest / 2, 0) + restoring


@cache
def _distances(patch: Patch) -> NDArray[np.float32]:
    """The CNOTs that gather each mask on each qubit, and in a last row on any qubit."""
    masks = np.arange(2**patch.size)
    spans = np.array([*(patch.spans[masks | 1 << home] for home in range(patch.size)), patch.spans])
    return np.maximum(2 * spans - np.bitwise_count(masks) - 1, 0).astype(np.float32)


def _trace_back(history: list[NDArray[np.intp]], index: int, moves: list[Edge]) -> tuple[Edge, ...]:
    cnots = []
    for kept in reversed(history):
        parent, move = divmod(index, len(moves))
        cnots.append(moves[move])
        index = int(kept[parent])
    return tuple(cnots[::-1])


def _places(masks: list[int], work_wire: bool) -> tuple[int, ...]:
    if work_wire:
        masks = [*(mask & ~masks[-1] for mask in masks[:-1]), masks[-1]]
    return tuple(mask.bit_length() - 1 for mask in masks)
