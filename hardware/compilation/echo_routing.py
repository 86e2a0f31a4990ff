"""Building a Grover step with an echoed multiplexer directly on a patch's couplers.

After a loader of one-qubit gates, the multiplexer may leave the wires in any order: the loader
follows them, and S₀ treats them alike. The next step runs the multiplexer backwards, which is the
same gate, and brings them home.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.compilation.parities import LAYER_COST, Network, find_network, phase_circuit
from qcva_pl.hardware.compilation.patch import Patch
from qcva_pl.hardware.compilation.qiskit_circuits import to_qiskit
from qcva_pl.hardware.compilation.routing import (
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


class EchoRouter:
    """Routes one oracle that ``suits`` it, on any patch with a qubit for each of its wires."""

    def __init__(self, oracle: Oracle) -> None:
        wires = oracle.all_wires
        self.width, self._has_work = len(wires), oracle.work_wire is not None
        self._objective = wires.index(oracle.objective[0])
        self._loader = to_qiskit(oracle.loader, wires)
        self._loader_pairs = {
            tuple(self._loader.find_bit(qubit).index for qubit in gate.qubits)
            for gate in self._loader.data
            if len(gate.qubits) == 2
        }
        self.route = cache(self._route)
        # A CZ reverses the sense of later rotations where its control is 1.
        self._angles: dict[int, float] = defaultdict(float)
        parity = 1 << self._objective
        for gate in oracle.rotation:
            if gate.name == "RY":
                self._angles[parity] += float(gate.parameters[0])
            else:
                parity ^= sum(1 << wires.index(wire) for wire in gate.wires) ^ 1 << self._objective

    @staticmethod
    def suits(oracle: Oracle) -> bool:
        """Whether the multiplexer and S₀, which this router shortens, are most of the step."""
        loading, turning = (
            sum(len(gate.wires) > 1 for gate in gates) for gates in (oracle.loader, oracle.marking)
        )
        return (
            oracle.echo
            and len(oracle.all_wires) <= _WIDEST
            and len(oracle.rotation) - turning <= _MAX_TERMS
            and loading <= turning + 2 * len(oracle.wires)
            and has_standard_reflection(oracle)
        )

    def place(self, patch: Patch) -> Network | None:
        """A quick route from the best start found. Its cost counts the whole step."""
        if not self._has_work:
            costs = {None: _reflection_cost(patch, None)}
        else:
            costs = {qubit: _reflection_cost(patch, qubit) for qubit in range(patch.size)}
        cheapest = sorted(costs, key=costs.__getitem__)[:_WORK_QUBITS_TRIED]
        groups = {
            work: _placements(patch.size, work) for work in cheapest if costs[work] < math.inf
        }
        if not groups:
            return None
        starts = np.vstack(list(groups.values()))
        handicaps = np.concatenate([np.full(len(groups[work]), costs[work]) for work in groups])
        for first, second in self._loader_pairs:
            swaps = patch.distances[starts[:, first], starts[:, second]] - 1
            handicaps += 2 * 3 * (1 + LAYER_COST) * swaps
        return self._network(patch, starts, _PLACING_BEAM, handicaps)

    def _route(self, patch: Patch) -> Routing | None:
        """The route on which wire i starts on qubit i. It never depends on error rates."""
        start = list(range(self.width))
        loader, loaded = shortest_routing(self._loader, patch, start, _LOADER_SEEDS)
        reflection = zero_reflection(patch, start[-1] if self._has_work else None)
        network = self._network(patch, np.array([loaded]), _ROUTING_BEAM)
        if reflection is None or network is None:
            return None
        rotation, objective = self._multiplexer(network, echo=False)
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
        return Routing(loader.compose(rotation), steps, mark, reflection, [objective])

    def _network(
        self, patch: Patch, starts: NDArray[np.intp], beam: int, handicaps: ArrayLike = 0.0
    ) -> Network | None:
        return find_network(
            patch,
            list(self._angles),
            starts,
            # The time grows as the square of the number of terms.
            beam=max(beam * 30 // max(len(self._angles), 30), 16),
            work_wire=self._has_work,
            closed=bool(self._loader_pairs),
            handicaps=handicaps,
        )

    def _multiplexer(self, network: Network, echo: bool) -> tuple[QuantumCircuit, int]:
        """The marking; or M, as far as the outcome needs it. And the objective's last qubit."""
        angles = {parity: (1 + echo) * angle for parity, angle in self._angles.items()}
        measured = None if echo else self._objective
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
