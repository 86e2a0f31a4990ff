"""An oracle's circuits in Qiskit's terms, before any routing."""

from collections.abc import Hashable, Iterable, Sequence

import pennylane as qml
from pennylane.operation import Operator
from pennylane_qiskit.converter import circuit_to_qiskit
from qiskit import ClassicalRegister, QuantumCircuit

from qcva_pl.circuits.gates import decomposed
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.executor import Circuit

# Q-CTRL documents results under this name only.
REGISTER = "c"


def to_qiskit(gates: Iterable[Operator], wires: Sequence[Hashable]) -> QuantumCircuit:
    """The gates in elementary form, with ``wires[i]`` on qubit i."""
    numbers = {wire: number for number, wire in enumerate(wires)}
    with qml.QueuingManager.stop_recording():
        tape = qml.tape.QuantumScript([gate.map_wires(numbers) for gate in decomposed(gates)])
        converted = circuit_to_qiskit(tape, len(wires), diagonalize=False, measure=False)
    return QuantumCircuit(len(wires)).compose(converted)


def measured(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
    """A copy of the circuit that ends by measuring ``qubits``, and no others."""
    circuit = circuit.copy()
    circuit.add_register(bits := ClassicalRegister(len(qubits), REGISTER))
    circuit.measure(qubits, bits)
    return circuit


def readout_probe(prepared: str, width: int, objective: Sequence[int]) -> QuantumCircuit:
    """A circuit that sets the objective qubits to all 1 if ``prepared`` is "good", else all 0."""
    circuit = QuantumCircuit(width)
    if prepared == "good":
        circuit.x(objective)
    return circuit


class Logical:
    """An oracle's circuits for a device on which any two qubits may interact."""

    def __init__(self, oracle: Oracle) -> None:
        self._loader = to_qiskit(oracle.loader, oracle.all_wires)
        self._rotation = to_qiskit(oracle.rotation, oracle.all_wires)
        self._grover = to_qiskit(oracle.grover, oracle.all_wires)
        self._objective = [oracle.all_wires.index(wire) for wire in oracle.objective]

    def circuit(self, circuit: Circuit) -> QuantumCircuit:
        if isinstance(circuit, str):
            gates = readout_probe(circuit, self._loader.num_qubits, self._objective)
        else:
            gates = self._loader.copy()
            for _ in range(circuit):
                gates.compose(self._grover, inplace=True)
            gates.compose(self._rotation, inplace=True)
        return measured(gates, self._objective)
