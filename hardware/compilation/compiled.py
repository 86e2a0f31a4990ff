"""Compiling an oracle for a processor: one layout, and the same routed steps at every power."""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from qiskit import QuantumCircuit
from qiskit.transpiler import generate_preset_pass_manager

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.estimators.sampler import Checked, Circuit
from qcva_pl.hardware.compilation.echo_routing import EchoRouter
from qcva_pl.hardware.compilation.layouts import echo_layout, shortlist
from qcva_pl.hardware.compilation.processor import Processor
from qcva_pl.hardware.compilation.qiskit_circuits import readout_probe, with_measurement
from qcva_pl.hardware.compilation.routing import Ending, Router, Routing
from qcva_pl.hardware.compilation.schedule import TICK, TimedGate, backwards, timed_gates
from qcva_pl.hardware.compilation.twirled import twirled
from qcva_pl.hardware.executor import TYPICAL_POWER, power_of, without_steps

_ROUTING_SEEDS = 12
# By this many steps from the end, the schedule has settled. Deeper ones are extrapolated.
_SCHEDULED_STEPS = 4


class Compiled:
    """Q^k A in a processor's native gates, with wire i on the qubit ``layout[i]`` as A begins.

    Args:
        routing: The circuits for the layout's couplers.
        processor: The calibration.
        layout: The processor's qubit for each of the routing's.
        effort: Qiskit's optimisation level for the translation to native gates.

    Attributes:
        steps, preparation: As in ``Routing``, on ``len(layout)`` qubits.
        objective: Which of those qubits a plain circuit measures, the same at every power.
        readout_cost: −log of the contrast that measuring them leaves.
    """

    def __init__(
        self, routing: Routing, processor: Processor, layout: Sequence[int], effort: int
    ) -> None:
        self.layout, self.processor = tuple(layout), processor
        self._circuits: dict[Circuit, QuantumCircuit] = {}
        self._totals: dict[Circuit, list[tuple[float, float]]] = {}
        self._optimiser = generate_preset_pass_manager(
            effort,
            target=processor.target_for(layout),
            initial_layout=list(range(len(layout))),
            routing_method="none",
            seed_transpiler=0,
        )
        self.steps = [self._optimiser.run(step) for step in routing.steps]
        self.preparation = self._optimiser.run(routing.preparation)
        self.objective, self._routing = routing.objective, routing
        self.readout_cost = self._readout_cost(0)

    def compact(self, circuit: Circuit) -> QuantumCircuit:
        """The circuit on the qubits in use alone, unmeasured."""
        if isinstance(circuit, str):
            return self._optimiser.run(readout_probe(circuit, len(self.layout), self.objective))
        gates = QuantumCircuit(len(self.layout))
        for later in reversed(range(power_of(circuit))):
            gates.compose(self.steps[later % len(self.steps)], inplace=True)
        return gates.compose(
            self._ending.circuit if isinstance(circuit, Checked) else self.preparation
        )

    def measured(self, circuit: Circuit) -> list[int]:
        """Which of the qubits in use is read into each bit."""
        return self._ending.measured if isinstance(circuit, Checked) else self.objective

    def entanglers(self) -> list[list[tuple[int, ...]]]:
        """The couplers of the two-qubit gates, in each step and in a checked circuit's ending."""
        return [
            sorted(
                tuple(sorted(self.layout[circuit.find_bit(qubit).index] for qubit in gate.qubits))
                for gate in circuit.data
                if len(gate.qubits) == 2
            )
            for circuit in (*self.steps, self._ending.circuit)
        ]

    def circuit(self, circuit: Circuit) -> QuantumCircuit:
        """The circuit as the processor runs it."""
        if circuit not in self._circuits:
            whole = QuantumCircuit(self.processor.target.num_qubits)
            whole.compose(self.compact(circuit), self.layout, inplace=True)
            self._circuits[circuit] = with_measurement(
                whole, [self.layout[q] for q in self.measured(circuit)]
            )
        return self._circuits[circuit]

    def sizes(self, power: int) -> dict[str, float]:
        """The routed columns of a resource table."""
        gates = twirled(self.compact(power)) if self.processor.twirls else self.compact(power)
        return _sizes(gates) | {"expected_contrast": math.exp(-self.cost(power))}

    def parts(self) -> dict[str, dict[str, float]]:
        """The same for Q and its constituents, each optimised alone."""
        return {
            "A": _sizes(self.preparation),
            "S_0": _sizes(self._optimiser.run(self._routing.reflection)),
            "S_good": _sizes(self._optimiser.run(self._routing.mark)),
            "Q": _sizes(self.steps[0]),
        }

    def cost(self, power: int) -> float:
        """−log of the contrast to expect, from the errors of gates, idling and readout."""
        return _extrapolate([cost for cost, _ in self._first_totals(0)], power)

    def duration(self, circuit: Circuit) -> float:
        """The seconds that one shot takes, from its first gate to the end of its readout."""
        shallowest = without_steps(circuit)
        times = [seconds for _, seconds in self._first_totals(shallowest)]
        return _extrapolate(times, power_of(circuit))

    def recalibrated(self, processor: Processor) -> "Compiled":
        """The same circuits, costed by a newer calibration in which their couplers still work."""
        other = copy.copy(self)
        other.processor, other._totals = processor, {}
        other.readout_cost = other._readout_cost(0)
        vars(other).pop("timed_steps", None)
        return other

    def timed_gates(self, circuit: QuantumCircuit) -> list[TimedGate]:
        """The gates of a compact circuit, with their lengths and errors."""
        return timed_gates(circuit, self.processor, self.layout)

    @cached_property
    def timed_steps(self) -> list[list[TimedGate]]:
        """The same for each of ``steps``."""
        return [self.timed_gates(step) for step in self.steps]

    def readout_clock(self, circuit: Circuit) -> list[int]:
        """For each qubit, the ticks that it spends being measured."""
        measured = self.measured(circuit)
        return [
            round(self.processor.duration("measure", (qubit,)) / TICK) * (place in measured)
            for place, qubit in enumerate(self.layout)
        ]

    @cached_property
    def _ending(self) -> Ending:
        circuit, measured = self._routing.ending()
        return Ending(self._optimiser.run(circuit), measured)

    def _readout_cost(self, circuit: Circuit) -> float:
        qubits = (self.layout[place] for place in self.measured(circuit))
        return sum(self.processor.cost("measure", (qubit,)) for qubit in qubits)

    def _first_totals(self, shallowest: Circuit) -> list[tuple[float, float]]:
        """The cost and the seconds of a circuit, and with each of a few steps before it."""
        if shallowest not in self._totals:
            walk = self._twirled_totals if self.processor.twirls else self._plain_totals
            readout = self._readout_cost(shallowest)
            self._totals[shallowest] = list(walk(shallowest, readout))
        return self._totals[shallowest]

    def _plain_totals(self, shallowest: Circuit, cost: float) -> Iterator[tuple[float, float]]:
        clock = self.readout_clock(shallowest)
        steps = (self.timed_steps * _SCHEDULED_STEPS)[:_SCHEDULED_STEPS]
        for gates in (self.timed_gates(self.compact(shallowest)), *steps):
            added, seconds = self._walk(gates, clock)
            yield (cost := cost + added), seconds

    def _twirled_totals(self, shallowest: Circuit, cost: float) -> Iterator[tuple[float, float]]:
        """A further step changes the layers that follow it, so each depth is laid out anew."""
        gates = self.compact(shallowest)
        for step in (None, *(self.steps * _SCHEDULED_STEPS)[:_SCHEDULED_STEPS]):
            gates = gates if step is None else step.compose(gates)
            added, seconds = self._walk(
                self.timed_gates(twirled(gates)), self.readout_clock(shallowest)
            )
            yield cost + added, seconds

    def _walk(self, gates: list[TimedGate], clock: list[int]) -> tuple[float, float]:
        """The cost of putting ``gates`` before what ``clock`` has seen, and the seconds in all."""
        idle_costs = (TICK * self.processor.idle_costs[list(self.layout)]).tolist()
        cost = 0.0
        for gate, waits in backwards(gates, clock):
            cost += gate.cost
            for qubit, wait in zip(gate.qubits, waits, strict=True):
                # After its last gate, a qubit that is not measured no longer matters.
                cost += wait * idle_costs[qubit] * (clock[qubit] - gate.ticks > wait)
        return cost, TICK * max(clock)


def compile_oracle(
    oracle: Oracle, processor: Processor, layout: Sequence[int] | None = None
) -> Compiled:
    """Compile on ``layout``, or on the layout with the least expected error.

    The circuits depend on the layout alone, and not on whether it was given or found.
    """
    if EchoRouter.suits(oracle):
        echo_router = EchoRouter(oracle)
        chosen = layout or echo_layout(echo_router, processor)
        if chosen and (routing := echo_router.route(processor.coupling(chosen))):
            return Compiled(routing, processor, chosen, effort=1)
    return compile_with_swaps(oracle, processor, layout)


def compile_with_swaps(
    oracle: Oracle, processor: Processor, layout: Sequence[int] | None = None
) -> Compiled:
    """The same by the general router, which takes any oracle's gates as they are written."""
    router = Router(oracle)
    finalists = (
        Compiled(
            router.route(processor.coupling(found), _ROUTING_SEEDS), processor, found, effort=3
        )
        for found in ([layout] if layout else shortlist(router, processor))
    )
    return min(finalists, key=lambda compiled: compiled.cost(TYPICAL_POWER))


def _extrapolate(values: list[float], power: int) -> float:
    last = len(values) - 1
    slope = (values[last] - values[last - 2]) / 2
    return values[min(power, last)] + max(power - last, 0) * slope


def _sizes(circuit: QuantumCircuit) -> dict[str, float]:
    entangling = circuit.num_nonlocal_gates()
    return {
        "routed_one_qubit_gates": circuit.size() - entangling,
        "routed_cz": entangling,
        "routed_depth": circuit.depth(),
    }
