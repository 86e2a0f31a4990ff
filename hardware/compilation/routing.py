"""Routing a Grover step so that it ends with every wire on the qubit where it began.

With A = M·L, Q^k A is k times the step L, marking, L†, S₀ (in the order that they run), and then A.
Each half of the step has the form W, core, W†. Only W is routed: its mirror image undoes its swaps
for free. One routed step then serves every power, and each adds the same noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pennylane as qml
import rustworkx
from pennylane.operation import Operator
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import SabreLayout, SabreSwap

from qcva_pl.circuits.checked import checked_ending
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.circuits.reflection import reflect_ones, reflect_zeros
from qcva_pl.hardware.compilation.patch import Patch
from qcva_pl.hardware.compilation.qiskit_circuits import checked_order, to_qiskit

Positions = list[int]  # the qubit that holds each wire


class Ending(NamedTuple):
    """What follows the Grover steps of a checked circuit, and the qubit read into each bit."""

    circuit: QuantumCircuit
    measured: Positions


@dataclass(frozen=True)
class Routing:
    """Circuits on a patch of qubits.

    Args:
        preparation: A, which ends every circuit.
        steps: The Grover steps, which take turns. The first runs just before A, the next before it.
        mark, reflection: The two reflections within a step.
        objective: The qubits that hold the objective wires after A.
        ending: Routes what takes the place of A in a checked circuit, only when that is needed.
    """

    preparation: QuantumCircuit
    steps: tuple[QuantumCircuit, ...]
    mark: QuantumCircuit
    reflection: QuantumCircuit
    objective: Positions
    ending: Callable[[], Ending]


class Router:
    """Routes any oracle, on any patch with a qubit for each of its wires."""

    def __init__(self, oracle: Oracle) -> None:
        wires = oracle.all_wires
        self._oracle, self.width = oracle, len(wires)
        self._objective = [wires.index(wire) for wire in oracle.objective]
        self._loader = to_qiskit(oracle.loader, wires)
        self._rotation = to_qiskit(oracle.rotation, wires)
        self._preparation = self._loader.compose(self._rotation)
        with qml.QueuingManager.stop_recording():
            self._marking, self._mark = (to_qiskit(part, wires) for part in _halves(oracle.marking))
            if has_standard_reflection(oracle):
                gather, core = _halves(reflect_ones(oracle.wires, oracle.work_wire))
                gather, self._alike = [*map(qml.X, oracle.wires), *gather], len(oracle.wires)
            else:
                (gather, core), self._alike = _halves(oracle.reflection), 0
        self._gather, self._flip = to_qiskit(gather, wires), to_qiskit(core, wires)
        self.size = self._preparation.size() + self._gather.size() + self._flip.size()

    def suggest(self, patch: Patch, seed: int) -> Positions:
        """A starting position for each wire that suits A."""
        search = SabreLayout(
            _coupling_map(patch), seed=seed, swap_trials=2, layout_trials=2, skip_routing=True
        )
        search.run(circuit_to_dag(self._preparation))
        return [search.property_set["layout"][qubit] for qubit in self._preparation.qubits]

    def route(self, patch: Patch, tries: int) -> Routing:
        """The best of several seeds, with wire i starting on qubit i. Error rates play no part."""
        start = list(range(self.width))
        loader, after = shortest_routing(self._loader, patch, start, tries)
        rotation, end = shortest_routing(self._rotation, patch, after, tries)
        marks = (
            _route_and_mirror(self._marking, self._mark, patch, after, seed)
            for seed in range(tries)
        )
        reflections = (self._reflection(patch, start, seed) for seed in range(4 * tries))
        mark, reflection = min(marks, key=entanglers), min(reflections, key=entanglers)
        step = loader.compose(mark).compose(loader.inverse()).compose(reflection)
        objective = [end[wire] for wire in self._objective]
        ending = partial(self._ending, loader, patch, after, tries)
        return Routing(loader.compose(rotation), (step,), mark, reflection, objective, ending)

    def _ending(self, loader: QuantumCircuit, patch: Patch, start: Positions, tries: int) -> Ending:
        gates = to_qiskit(checked_ending(self._oracle), self._oracle.all_wires)
        routed, end = shortest_routing(gates, patch, start, tries)
        return Ending(loader.compose(routed), [end[wire] for wire in checked_order(self._oracle)])

    def _reflection(self, patch: Patch, start: Positions, seed: int) -> QuantumCircuit:
        # S₀ treats the oracle's wires alike, so each seed may also deal them out afresh.
        order = np.random.default_rng(seed).permutation(start[: self._alike]).tolist()
        return _route_and_mirror(
            self._gather, self._flip, patch, order + start[self._alike :], seed
        )


def has_standard_reflection(oracle: Oracle) -> bool:
    """Whether the oracle's S₀ is the usual one, which a router may then rebuild."""
    with qml.QueuingManager.stop_recording():
        usual = reflect_zeros(oracle.wires, oracle.work_wire)
    ours, theirs = (
        [(g.name, g.wires, g.data) for g in gates] for gates in (oracle.reflection, usual)
    )
    return ours == theirs and len(oracle.all_wires) <= len(oracle.wires) + 1


def entanglers(circuit: QuantumCircuit) -> int:
    """About how many two-qubit gates are left once neighbours on one pair have been merged."""
    blocks: list[list[str]] = []
    latest: dict[object, list[str]] = {}
    for instruction in circuit.data:
        if len(qubits := instruction.qubits) == 2:
            block = latest.get(qubits[0])
            if block is None or block is not latest.get(qubits[1]):
                blocks.append(block := [])
                latest.update(dict.fromkeys(qubits, block))
            block.append(instruction.name)
    return sum(_block_entanglers(block) for block in blocks)


def _block_entanglers(block: list[str]) -> int:
    swaps = block.count("swap")
    others = len(block) - swaps
    if swaps % 2:
        return 2 if others == 1 else 3
    return min(others, 3)


def _halves(gates: Sequence[Operator]) -> tuple[Sequence[Operator], Sequence[Operator]]:
    """The longest W for which the gates read W, core, W†; and that core."""
    size = 0
    while 2 * size + 2 < len(gates) and qml.equal(
        gates[-1 - size], qml.adjoint(gates[size], lazy=False)
    ):
        size += 1
    return gates[:size], gates[size : len(gates) - size]


def _route_and_mirror(
    half: QuantumCircuit, core: QuantumCircuit, patch: Patch, start: Positions, seed: int
) -> QuantumCircuit:
    there, middle = _route(half, patch, start, seed)
    centre, end = _route(core, patch, middle, seed)
    if end != middle:
        graph = _coupling_map(patch).graph.to_undirected(multigraph=False)
        way_back = dict(zip(end, middle, strict=True))
        for pair in rustworkx.graph_token_swapper(graph, way_back, seed=seed):
            centre.swap(*pair)
    return there.compose(centre).compose(there.inverse())


def shortest_routing(
    circuit: QuantumCircuit, patch: Patch, start: Positions, tries: int
) -> tuple[QuantumCircuit, Positions]:
    """The best of several seeds' routings of a circuit, and where each wire ends."""
    routings = (_route(circuit, patch, start, seed) for seed in range(tries))
    return min(routings, key=lambda found: entanglers(found[0]))


def _route(
    circuit: QuantumCircuit, patch: Patch, start: Positions, seed: int
) -> tuple[QuantumCircuit, Positions]:
    """The circuit with the swaps that the patch needs, and where each wire ends."""
    placed = QuantumCircuit(circuit.num_qubits).compose(circuit, start)
    if not placed.num_nonlocal_gates():
        return placed, start
    swapper = SabreSwap(_coupling_map(patch), heuristic="decay", seed=seed, trials=2)
    routed = dag_to_circuit(swapper.run(circuit_to_dag(placed)))
    moves = swapper.property_set["final_layout"]
    return routed, [moves[placed.qubits[qubit]] for qubit in start]


@lru_cache(maxsize=16)
def _coupling_map(patch: Patch) -> CouplingMap:
    coupling = CouplingMap()
    for qubit in range(patch.size):
        coupling.add_physical_qubit(qubit)
    for pair in sorted([*patch.edges, *(edge[::-1] for edge in patch.edges)]):
        coupling.add_edge(*pair)
    return coupling
