"""A processor as a graph of qubits with error rates, and the patches that can be cut from it."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.transpiler import CouplingMap, Target

from qcva_pl.errors import InputError

# A calibration reports a coupler that is out of service with an error of 1.
_BROKEN = 0.5
_MOST_EMBEDDINGS = 20_000


class Processor:
    """The working couplers of a backend, and what each gate there costs in −log fidelity."""

    def __init__(self, target: Target, name: str) -> None:
        self.target, self.name = target, name
        self.graph = rustworkx.PyGraph(multigraph=False)
        self.graph.add_nodes_from(range(target.num_qubits))
        for gate, qubits in self._gates():
            if len(qubits) == 2 and self.error(gate, qubits) < _BROKEN:
                self.graph.add_edge(*qubits, self.cost(gate, qubits))

    @property
    def width(self) -> int:
        """The most qubits that one circuit can use."""
        return max(map(len, rustworkx.connected_components(self.graph)))

    def check(self, layout: Sequence[int], size: int) -> None:
        """Refuse a layout that is not ``size`` connected ones of this processor's qubits."""
        last = self.target.num_qubits - 1
        if len(layout) != size or len(set(layout)) != size or max(layout) > last:
            raise InputError(
                f"layout must name {size} different qubits of {self.name}, from 0 to {last}, "
                f"not {list(layout)}."
            )
        self.coupling(layout)

    def cost(self, gate: str, qubits: tuple[int, ...]) -> float:
        return -math.log(max(1 - self.error(gate, qubits), 1e-9))

    def circuit_cost(self, circuit: QuantumCircuit, layout: Sequence[int]) -> float:
        """The cost of native gates whose qubit i is the processor's ``layout[i]``."""
        physical = dict(zip(circuit.qubits, layout, strict=True))
        return sum(
            self.cost(gate.name, tuple(physical[qubit] for qubit in gate.qubits))
            for gate in circuit.data
        )

    def random_patch(self, size: int, rng: np.random.Generator) -> list[int]:
        """Connected qubits."""
        regions = [part for part in rustworkx.connected_components(self.graph) if len(part) >= size]
        patch = [int(rng.choice(sorted(set().union(*regions))))]
        while len(patch) < size:
            border = {near for qubit in patch for near in self.graph.neighbors(qubit)} - set(patch)
            patch.append(int(rng.choice(sorted(border))))
        return patch

    def coupling(self, layout: Sequence[int]) -> CouplingMap:
        """The couplers among ``layout``, with its qubits renumbered from 0."""
        patch = CouplingMap()
        for number in range(len(layout)):
            patch.add_physical_qubit(number)
        for first, here in enumerate(layout):
            for second, there in enumerate(layout):
                if self.graph.has_edge(here, there):
                    patch.add_edge(first, second)
        if not patch.is_connected():
            raise InputError(
                f"layout must name qubits that working couplers of {self.name} join, "
                f"not {list(layout)}."
            )
        return patch

    def restricted(self, layout: Sequence[int]) -> Target:
        """The target of a processor that has only ``layout``, renumbered from 0."""
        numbers = {qubit: number for number, qubit in enumerate(layout)}
        properties = self.target.qubit_properties
        small = Target(
            num_qubits=len(layout),
            dt=self.target.dt,
            qubit_properties=properties and [properties[qubit] for qubit in layout],
        )
        kept: dict[str, dict[tuple[int, ...], object]] = {}
        for gate, qubits in self._gates():
            if set(qubits) <= numbers.keys() and (len(qubits) < 2 or self.graph.has_edge(*qubits)):
                renumbered = tuple(numbers[qubit] for qubit in qubits)
                kept.setdefault(gate, {})[renumbered] = self.target[gate][qubits]
        for gate, places in kept.items():
            small.add_instruction(self.target.operation_from_name(gate), places, name=gate)
        return small

    def embeddings(self, size: int, edges: Sequence[tuple[int, int]]) -> Iterator[list[int]]:
        """Ways to put nodes 0 to ``size`` − 1 on qubits so that every edge is a coupler."""
        pattern = rustworkx.PyGraph(multigraph=False)
        pattern.add_nodes_from(range(size))
        pattern.add_edges_from_no_data(list(edges))
        found = rustworkx.vf2_mapping(
            self.graph, pattern, subgraph=True, induced=False, id_order=False
        )
        for mapping in islice(found, _MOST_EMBEDDINGS):
            yield sorted(mapping, key=mapping.__getitem__)

    def _gates(self) -> Iterator[tuple[str, tuple[int, ...]]]:
        for gate in sorted(self.target.operation_names):
            if isinstance(self.target.operation_from_name(gate), Instruction):
                yield from ((gate, qubits) for qubits in self.target[gate] if qubits)

    def error(self, gate: str, qubits: tuple[int, ...]) -> float:
        properties = self.target[gate].get(qubits) if gate in self.target else None
        return getattr(properties, "error", None) or 0.0
