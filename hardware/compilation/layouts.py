"""Choosing the qubits on which an oracle loses the least contrast."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcva_pl.hardware.compilation.echo_routing import EchoRouter
from qcva_pl.hardware.compilation.patch import Patch
from qcva_pl.hardware.compilation.processor import Processor
from qcva_pl.hardware.compilation.routing import Router, Routing, entanglers
from qcva_pl.hardware.compilation.shapes import compact_trees, embeddings, random_qubits
from qcva_pl.hardware.executor import TYPICAL_POWER
from qcva_pl.support.arrays import Floats

# The general search tries this many layouts, and fewer for a circuit that is not small.
_LAYOUTS, _FINALISTS, _SMALL_CIRCUIT_GATES = 120, 5, 200
_ECHO_SHAPES, _ECHO_FINALISTS = 4, 2
# A runner-up is routed in full only if its quick route is within this factor of the best.
_RUNNER_UP_FACTOR = 1.1
# The next two-qubit gate waits for about this many pulses, and each qubit takes about one.
_PULSES_WAITED = 1.5


class LayoutCosts:
    """The −log contrast that gates and idling would cost, on many layouts at once."""

    def __init__(self, processor: Processor) -> None:
        pulse, pulse_time = (processor.qubit_table(name, "sx") for name in ("cost", "duration"))
        waited = _PULSES_WAITED * np.maximum.outer(pulse_time, pulse_time)
        self._gate = processor.coupler_table("cost") + np.add.outer(pulse, pulse)
        self._time = processor.coupler_table("duration") + waited
        self._idle, self._readout = processor.idle_costs, processor.qubit_table("cost", "measure")

    def of_gate(self, patch: Patch, layouts: NDArray[np.intp]) -> Floats:
        """For one gate, on any of the patch's couplers alike."""
        uses = Counter(patch.edges)
        return self._of_gates(uses, len(uses), layouts) / max(len(uses), 1)

    def of_routing(self, routing: Routing, layouts: NDArray[np.intp]) -> Floats:
        """For the circuit of the typical power."""
        step, once = (self._of_circuit(c, layouts) for c in (routing.steps[0], routing.preparation))
        readout = self._readout[layouts[:, routing.objective]].sum(axis=1)
        return TYPICAL_POWER * step + once + readout

    def _of_circuit(self, circuit: QuantumCircuit, layouts: NDArray[np.intp]) -> Floats:
        numbers = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        uses, layers = Counter[tuple[int, int]](), [0] * circuit.num_qubits
        for gate in circuit.data:
            if len(gate.qubits) == 2:
                first, second = sorted(numbers[qubit] for qubit in gate.qubits)
                gates = 3 if gate.name == "swap" else 1
                uses[first, second] += gates
                layers[first] = layers[second] = max(layers[first], layers[second]) + gates
        return self._of_gates(uses, max(layers), layouts)

    def _of_gates(
        self, uses: Counter[tuple[int, int]], layers: int, layouts: NDArray[np.intp]
    ) -> Floats:
        cost, seconds = np.zeros(len(layouts)), np.zeros(len(layouts))
        for pair, count in uses.items():
            first, second = layouts[:, pair].T
            busy = count * self._time[first, second]
            # A gate's own error includes the decay of its qubits.
            cost += count * self._gate[first, second] - busy * (
                self._idle[first] + self._idle[second]
            )
            seconds += busy * layers / uses.total()
        used = sorted({qubit for pair in uses for qubit in pair})
        return cost + seconds * self._idle[layouts[:, used]].sum(axis=1)


def echo_layout(router: EchoRouter, processor: Processor) -> list[int] | None:
    """Place the wires on a few compact shapes, and route the best. None if none can be routed."""
    costs, ranked = LayoutCosts(processor), []
    for tree in compact_trees(processor.lattice, router.width)[:_ECHO_SHAPES]:
        if network := router.place(tree):
            layouts = embeddings(processor.lattice, tree)
            expected = network.cost * costs.of_gate(tree, layouts).min()
            ranked.append((expected, tree.among(network.start), layouts[:, network.start]))
    ranked.sort(key=lambda candidate: candidate[0])
    finalists = [
        _quietest(costs, routing, layouts)
        for expected, patch, layouts in ranked[:_ECHO_FINALISTS]
        if expected <= _RUNNER_UP_FACTOR * ranked[0][0] and (routing := router.route(patch))
    ]
    return min(finalists)[1] if finalists else None


def shortlist(router: Router, processor: Processor) -> Iterator[list[int]]:
    """Of many random layouts, the shapes that need the fewest gates, each in its quietest place."""
    rng, shapes = np.random.default_rng(0), dict[Patch, tuple[int, Routing]]()
    tries = _LAYOUTS * _SMALL_CIRCUIT_GATES // max(router.size, _SMALL_CIRCUIT_GATES)
    for seed in range(max(tries, 2 * _FINALISTS)):
        qubits = random_qubits(processor.lattice, router.width, rng)
        layout = [qubits[place] for place in router.suggest(processor.coupling(qubits), seed)]
        if (patch := processor.coupling(layout)) not in shapes:
            routing = router.route(patch, tries=1)
            shapes[patch] = entanglers(routing.steps[0]), routing
    costs = LayoutCosts(processor)
    for patch in sorted(shapes, key=lambda patch: shapes[patch][0])[:_FINALISTS]:
        yield _quietest(costs, shapes[patch][1], embeddings(processor.lattice, patch))[1]


def _quietest(
    costs: LayoutCosts, routing: Routing, layouts: NDArray[np.intp]
) -> tuple[float, list[int]]:
    expected = costs.of_routing(routing, layouts)
    return float(expected.min()), layouts[expected.argmin()].tolist()
