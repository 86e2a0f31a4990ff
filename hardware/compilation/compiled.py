"""Compiling an oracle for a processor: one layout and one routed Grover step for every power."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import generate_preset_pass_manager

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.compilation.processor import Processor
from qcva_pl.hardware.compilation.qiskit_circuits import measured, readout_probe
from qcva_pl.hardware.compilation.routing import Router, Routing, entanglers
from qcva_pl.hardware.executor import Circuit

# The search tries this many layouts, fewer for circuits of over 200 gates, and compiles the best.
_LAYOUTS, _FINALISTS = 120, 5
_ROUTING_SEEDS = 12
# Layouts are judged at this power, so that both the step and the readout count.
_TYPICAL_POWER = 4


class Compiled:
    """Q^k A in a processor's native gates, with wire i starting on the qubit ``layout[i]``.

    Attributes:
        step, preparation: The circuits, on ``len(layout)`` qubits. Q^k A is k steps, then A.
        objective: Which of those qubits are measured, the same at every power.
    """

    def __init__(self, router: Router, processor: Processor, layout: Sequence[int]) -> None:
        self.layout = tuple(layout)
        self.target = processor.restricted(layout)
        self._processor = processor
        self._circuits: dict[Circuit, QuantumCircuit] = {}
        start = list(range(len(layout)))
        routing = router.route(processor.coupling(layout), start, _ROUTING_SEEDS)
        self._optimiser = generate_preset_pass_manager(
            3, target=self.target, initial_layout=start, routing_method="none", seed_transpiler=0
        )
        self.step = self._optimiser.run(routing.step)
        self.preparation = self._optimiser.run(routing.preparation)
        self.objective, self._routing = routing.objective, routing
        self._once = processor.circuit_cost(measured(self.preparation, self.objective), layout)
        self._each_step = processor.circuit_cost(self.step, layout)

    def compact(self, circuit: Circuit) -> QuantumCircuit:
        """The circuit on the qubits in use alone, unmeasured."""
        if isinstance(circuit, str):
            return self._optimiser.run(readout_probe(circuit, len(self.layout), self.objective))
        gates = QuantumCircuit(len(self.layout))
        for part in (*[self.step] * circuit, self.preparation):
            gates.compose(part, inplace=True)
        return gates

    def circuit(self, circuit: Circuit) -> QuantumCircuit:
        """The circuit as the processor runs it."""
        if circuit not in self._circuits:
            whole = QuantumCircuit(self._processor.target.num_qubits)
            whole.compose(self.compact(circuit), self.layout, inplace=True)
            self._circuits[circuit] = measured(whole, [self.layout[q] for q in self.objective])
        return self._circuits[circuit]

    def sizes(self, power: int) -> dict[str, float]:
        """The routed columns of a resource table."""
        return _sizes(self.compact(power)) | {"expected_contrast": math.exp(-self.cost(power))}

    def parts(self) -> dict[str, dict[str, float]]:
        """The same for Q and its constituents, each optimised alone."""
        return {
            "A": _sizes(self.preparation),
            "S_0": _sizes(self._optimiser.run(self._routing.reflection)),
            "S_good": _sizes(self._optimiser.run(self._routing.mark)),
            "Q": _sizes(self.step),
        }

    def cost(self, power: int) -> float:
        """−log of the chance that no gate or readout fails, by the error rates. Idling is free."""
        return self._once + power * self._each_step


def compile_oracle(
    oracle: Oracle, processor: Processor, layout: Sequence[int] | None = None
) -> Compiled:
    """Compile on ``layout``, or on the layout with the least expected error."""
    router = Router(oracle)
    if layout is not None:
        return Compiled(router, processor, layout)
    finalists = [Compiled(router, processor, found) for found in _shortlist(router, processor)]
    return min(finalists, key=lambda compiled: compiled.cost(_TYPICAL_POWER))


def _sizes(circuit: QuantumCircuit) -> dict[str, float]:
    entangling = circuit.num_nonlocal_gates()
    return {
        "routed_one_qubit_gates": circuit.size() - entangling,
        "routed_cz": entangling,
        "routed_depth": circuit.depth(),
    }


def _shortlist(router: Router, processor: Processor) -> list[list[int]]:
    """The layouts whose shapes need the fewest gates, each moved to its quietest place."""
    rng = np.random.default_rng(0)
    routings = []
    for seed in range(max(_LAYOUTS * 200 // max(router.size, 200), 2 * _FINALISTS)):
        qubits = processor.random_patch(router.width, rng)
        layout = [qubits[place] for place in router.suggest(processor.coupling(qubits), seed)]
        patch = processor.coupling(layout)
        routings.append((router.route(patch, list(range(router.width)), tries=1), patch))
    routings.sort(key=lambda found: entanglers(found[0].step))
    shapes = {tuple(sorted(patch.get_edges())): routing for routing, patch in routings[::-1]}
    best = sorted(shapes.items(), key=lambda shape: entanglers(shape[1].step))[:_FINALISTS]
    return [_quietest(routing, edges, processor) for edges, routing in best]


def _quietest(
    routing: Routing, edges: Sequence[tuple[int, int]], processor: Processor
) -> list[int]:
    uses = Counter[tuple[int, ...]]()
    for circuit, repeats in ((routing.step, _TYPICAL_POWER), (routing.preparation, 1)):
        for gate in circuit.data:
            qubits = tuple(sorted(circuit.find_bit(qubit).index for qubit in gate.qubits))
            uses[qubits] += repeats * (3 if gate.name == "swap" else 1)
    turn = [processor.cost("sx", (qubit,)) for qubit in processor.graph.nodes()]
    read = [processor.cost("measure", (qubit,)) for qubit in processor.graph.nodes()]

    def cost(layout: list[int]) -> float:
        total = sum(read[layout[qubit]] for qubit in routing.objective)
        for qubits, count in uses.items():
            places = [layout[qubit] for qubit in qubits]
            coupler = processor.graph.get_edge_data(*places) if len(places) == 2 else 0
            total += count * (coupler + sum(turn[place] for place in places))
        return total

    return min(processor.embeddings(routing.step.num_qubits, edges), key=cost)
