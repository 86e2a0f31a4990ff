"""An oracle's circuits in Qiskit's terms, before any routing."""

from collections.abc import Hashable, Iterable, Sequence

from pennylane.operation import Operator
from qiskit import ClassicalRegister, QuantumCircuit

from qcva_pl.circuits.checked import checked_ending, read_wires
from qcva_pl.circuits.gates import decomposed
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.estimators.sampler import Checked, Circuit
from qcva_pl.hardware.executor import power_of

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


def checked_order(oracle: Oracle) -> list[int]:
    """The wire, by its place in ``all_wires``, that a checked circuit reads into each bit.

    Qiskit writes its last bit first, so its bit strings then read as PennyLane's do.
    """
    return [oracle.all_wires.index(wire) for wire in reversed(read_wires(oracle))]


class Logical:
    """An oracle's circuits for a device on which any two qubits may interact.

    Attributes:
        loader, step: Each circuit is the loader, k steps and its ``ending``.
    """

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self.loader = to_qiskit(oracle.loader, oracle.all_wires)
        self.step = to_qiskit(oracle.grover, oracle.all_wires)

    def ending(self, circuit: Circuit) -> QuantumCircuit:
        """What follows the last Grover step."""
        oracle = self._oracle
        gates = checked_ending(oracle) if isinstance(circuit, Checked) else oracle.rotation
        return to_qiskit(gates, oracle.all_wires)

    def measured(self, circuit: Circuit) -> list[int]:
        """The qubit that is read into each bit."""
        if isinstance(circuit, Checked):
            return checked_order(self._oracle)
        return [self._oracle.all_wires.index(wire) for wire in self._oracle.objective]

    def circuit(self, circuit: Circuit) -> QuantumCircuit:
        """The measured circuit."""
        if isinstance(circuit, str):
            gates = readout_probe(circuit, self.loader.num_qubits, self.measured(circuit))
        else:
            gates = self.loader.copy()
            for part in (*[self.step] * power_of(circuit), self.ending(circuit)):
                gates.compose(part, inplace=True)
        return with_measurement(gates, self.measured(circuit))
