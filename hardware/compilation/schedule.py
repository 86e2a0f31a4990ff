"""When native gates run. Each runs as late as it can, as on IBM's processors.

Times are counted back from the end of the readout. The last steps of a circuit then have the same
schedule at every power, and a qubit's wait before its first gate, in |0⟩, never enters.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from qcva_pl.hardware.compilation.processor import Processor

# Whole numbers, so that a step whose schedule repeats can be recognised.
TICK = 1e-15


class TimedGate(NamedTuple):
    """A native gate on qubits numbered within a layout, with its ticks, error and −log contrast."""

    operation: Any
    qubits: tuple[int, ...]
    ticks: int
    error: float
    cost: float


def timed_gates(
    circuit: QuantumCircuit, processor: Processor, layout: Sequence[int]
) -> list[TimedGate]:
    """The gates of a circuit whose qubit i is the processor's ``layout[i]``."""
    numbers = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    known: dict[tuple[str, tuple[int, ...]], tuple[int, float, float]] = {}
    gates = []
    for gate in circuit.data:
        qubits = tuple(numbers[qubit] for qubit in gate.qubits)
        if (key := (gate.name, qubits)) not in known:
            place = gate.name, tuple(layout[qubit] for qubit in qubits)
            ticks = round(processor.duration(*place) / TICK)
            known[key] = ticks, processor.error(*place), processor.cost(*place)
        gates.append(TimedGate(gate.operation, qubits, *known[key]))
    return gates


def backwards(
    gates: Sequence[TimedGate], clock: list[int]
) -> Iterator[tuple[TimedGate, list[int]]]:
    """Each gate from the last to the first, with the ticks that its qubits wait after it.

    Args:
        gates: In the order that they run.
        clock: For each qubit, how long before the end its next gate starts. It is kept up to date.
    """
    for gate in reversed(gates):
        end = max(clock[qubit] for qubit in gate.qubits)
        waits = [end - clock[qubit] for qubit in gate.qubits]
        for qubit in gate.qubits:
            clock[qubit] = end + gate.ticks
        yield gate, waits
