"""Building a Grover step with an echoed multiplexer directly on a patch's couplers.

After a loader of one-qubit gates, the multiplexer may leave the wires in any order: the loader
follows them, and S₀ treats them alike. The next step runs the multiplexer backwards, which is the
same gate, and brings them home.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit

from qcva_pl.circuits.checked import unloader
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.compilation.parities import LAYER_COST, Network, find_network, phase_circuit
from qcva_pl.hardware.compilation.patch import Patch
from qcva_pl.hardware.compilation.qiskit_circuits import checked_order, to_qiskit
from qcva_pl.hardware.compilation.routing import (
    Ending,
    Routing,
    entanglers,
    has_standard_reflection,
    shortest_routing,
)
from qcva_pl.hardware.compilation.zero_reflection import zero_reflection

# The searches keep a table with an entry for each set of qubits.
_WIDEST, _MAX_TERMS = 12, 400
_PLACING_BEAM, _ROUTING_BEAM = 40, 160
_MAX_PLACEMENTS, _WORK_QUBITS_TRIED = 720, 4
_LOADER_SEEDS = 4


class _Shape(NamedTuple):
    """All that a route depends on, so that oracles which differ only in their angles share it."""

    parities: tuple[int, ...]
    loader_pairs: tuple[tuple[int, ...], ...]
    has_work: bool


class EchoRouter:
    """Routes one oracle that ``suits`` it, on any patch with a qubit for each of its wires."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, wires = oracle, oracle.all_wires
        self.width, self._has_work = len(wires), oracle.work_wire is not None
        self._objective = wires.index(oracle.objective[0])
        self._loader = to_qiskit(oracle.loader, wires)
        pairs = {
            tuple(self._loader.find_bit(qubit).index for qubit in gate.qubits)
            for gate in self._loader.data
            if len(gate.qubits) == 2
        }
        # A CZ reverses the sense of later rotations where its control is 1.
        self._angles: dict[int, float] = defaultdict(float)
        parity = 1 << self._objective
        for gate in oracle.multiplexer:
            if gate.name == "RY":
                self._angles[parity] += float(gate.parameters[0])
            else:
                parity ^= sum(1 << wires.index(wire) for wire in gate.wires) ^ 1 << self._objective
        self._shape = _Shape(tuple(sorted(self._angles)), tuple(sorted(pairs)), self._has_work)

    @staticmethod
    def suits(oracle: Oracle) -> bool:
        """Whether the multiplexer and S₀, which this router shortens, are most of the step."""
        loading, turning = (
            sum(len(gate.wires) > 1 for gate in gates) for gates in (oracle.loader, oracle.marking)
        )
        return (
            oracle.echo
            and len(oracle.all_wires) <= _WIDEST
            and len(oracle.multiplexer) - turning <= _MAX_TERMS
            and loading <= turning + 2 * len(oracle.wires)
            and has_standard_reflection(oracle)
        )

    def place(self, patch: Patch) -> Network | None:
        """A quick route from the best start found. Its cost counts the whole step."""
        return _best_start(patch, self._shape)

    def route(self, patch: Patch) -> Routing | None:
        """The route on which wire i starts on qubit i. It never depends on error rates."""
        start = list(range(self.width))
        loader, loaded = shortest_routing(self._loader, patch, start, _LOADER_SEEDS)
        reflection = zero_reflection(patch, start[-1] if self._has_work else None)
        network = _best_network(patch, self._shape, tuple(loaded))
        if reflection is None or network is None:
            return None
        rotation, objective = self._multiplexer(network, stop_early=True)
        mark = self._multiplexer(network, echo=True)[0]
        if network.end == network.start:
            halves = [loader.compose(mark).compose(loader.inverse())]
        else:
            moved = QuantumCircuit(self.width).compose(self._loader, network.end)
            back = self._multiplexer(network.reversed(), echo=True)[0]
            halves = [
                moved.compose(back).compose(loader.inverse()),
                loader.compose(mark).compose(moved.inverse()),
            ]
        steps = tuple(half.compose(reflection) for half in halves)
        ending = partial(self._ending, loader, patch, network)
        return Routing(loader.compose(rotation), steps, mark, reflection, [objective], ending)

    def _ending(self, loader: QuantumCircuit, patch: Patch, network: Network) -> Ending:
        gates = to_qiskit(unloader(self._oracle), self._oracle.all_wires)
        undone, end = shortest_routing(gates, patch, list(network.end), _LOADER_SEEDS)
        circuit = loader.compose(self._multiplexer(network)[0]).compose(undone)
        return Ending(circuit, [end[wire] for wire in checked_order(self._oracle)])

    def _multiplexer(
        self, network: Network, echo: bool = False, stop_early: bool = False
    ) -> tuple[QuantumCircuit, int]:
        """M, or with ``echo`` the marking; and the objective's last qubit.

        With ``stop_early``, M goes only as far as the objective's outcome needs it.
        """
        angles = {parity: (1 + echo) * angle for parity, angle in self._angles.items()}
        measured = self._objective if stop_early else None
        phases, holder = phase_circuit(network, angles, self._has_work, measured)
        objective = network.end[self._objective] if holder is None else holder
        circuit = QuantumCircuit(self.width)
        # This basis has Z for the objective's Y, and X for its Z.
        circuit.sdg(network.start[self._objective])
        circuit.h(network.start[self._objective])
        circuit.compose(phases, inplace=True)
        circuit.h(objective)
        circuit.s(objective)
        if echo:
            circuit.z(objective)
        return circuit, objective


@lru_cache(maxsize=1024)
def _best_start(patch: Patch, shape: _Shape) -> Network | None:
    choices = range(patch.size) if shape.has_work else [None]
    costs = {work: cost for work in choices if (cost := _reflection_cost(patch, work)) < math.inf}
    cheapest = sorted(costs, key=costs.__getitem__)[:_WORK_QUBITS_TRIED]
    if not cheapest:
        return None
    groups = [_placements(patch.size, work) for work in cheapest]
    starts = np.vstack(groups)
    handicaps = np.repeat([costs[work] for work in cheapest], len(groups[0]))
    for first, second in shape.loader_pairs:
        # Each swap is three gates, and is undone.
        swaps = patch.distances[starts[:, first], starts[:, second]] - 1
        handicaps += 6 * (1 + LAYER_COST) * swaps
    return _search(patch, shape, starts, _PLACING_BEAM, handicaps)


@lru_cache(maxsize=1024)
def _best_network(patch: Patch, shape: _Shape, start: tuple[int, ...]) -> Network | None:
    return _search(patch, shape, [start], _ROUTING_BEAM)


def _search(
    patch: Patch, shape: _Shape, starts: ArrayLike, beam: int, handicaps: ArrayLike = 0.0
) -> Network | None:
    return find_network(
        patch,
        shape.parities,
        starts,
        # The time grows as the square of the number of terms.
        beam=max(beam * 30 // max(len(shape.parities), 30), 16),
        work_wire=shape.has_work,
        closed=bool(shape.loader_pairs),
        handicaps=handicaps,
    )


@cache
def _reflection_cost(patch: Patch, work_qubit: int | None) -> float:
    if (circuit := zero_reflection(patch, work_qubit)) is None:
        return math.inf
    return entanglers(circuit) + LAYER_COST * circuit.depth(lambda gate: len(gate.qubits) == 2)


def _placements(size: int, work_qubit: int | None) -> NDArray[np.intp]:
    """Each way to deal the wires out to the qubits, or a sample of the ways if they are many."""
    qubits = [qubit for qubit in range(size) if qubit != work_qubit]
    last: Sequence[int] = [] if work_qubit is None else [work_qubit]
    if math.factorial(len(qubits)) <= _MAX_PLACEMENTS:
        orders = list(permutations(qubits))
    else:
        orders = np.random.default_rng(0).permuted([qubits] * _MAX_PLACEMENTS, axis=1).tolist()
    return np.array([[*order, *last] for order in orders], dtype=np.intp)
