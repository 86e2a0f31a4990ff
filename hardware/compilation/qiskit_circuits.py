"""An oracle's circuits in Qiskit's terms, before any routing."""

from collections.abc import Hashable, Iterable, Sequence

from pennylane.operation import Operator
from qiskit import ClassicalRegister, QuantumCircuit

from qcva_pl.circuits.gates import decomposed
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.executor import Circuit

# Q-CTRL documents results under this name only.
REGISTER = "c"
# The other elementary gates have the same names in Qiskit, in lower case.
_METHODS = {
    "PhaseShift": "p",
    "Hadamard": "h",
    "PauliX": "x",
    "PauliY": "y",
    "PauliZ": "z",
    "CNOT": "cx",
}


def to_qiskit(gates: Iterable[Operator], wires: Sequence[Hashable]) -> QuantumCircuit:
    """The gates in elementary form, with ``wires[i]`` on qubit i."""
    numbers = {wire: number for number, wire in enumerate(wires)}
    circuit = QuantumCircuit(len(wires))
    for gate in decomposed(gates):
        append = getattr(circuit, _METHODS.get(gate.name, gate.name.lower()))
        append(*map(float, gate.data), *(numbers[wire] for wire in gate.wires))
    return circuit


def with_measurement(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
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
    """An oracle's circuits for a device on which any two qubits may interact.

    Attributes:
        loader, step, rotation: Q^k A is the loader, k steps and the rotation.
        objective: The qubits that are measured.
    """

    def __init__(self, oracle: Oracle) -> None:
        self.loader = to_qiskit(oracle.loader, oracle.all_wires)
        self.step = to_qiskit(oracle.grover, oracle.all_wires)
        self.rotation = to_qiskit(oracle.rotation, oracle.all_wires)
        self.objective = [oracle.all_wires.index(wire) for wire in oracle.objective]

    def circuit(self, circuit: Circuit) -> QuantumCircuit:
        """The measured circuit of a Grover power, or of a readout probe."""
        if isinstance(circuit, str):
            gates = readout_probe(circuit, self.loader.num_qubits, self.objective)
        else:
            gates = self.loader.copy()
            for part in (*[self.step] * circuit, self.rotation):
                gates.compose(part, inplace=True)
        return with_measurement(gates, self.objective)
