"""The gates that run when IBM twirls a circuit, for counting and costing. Nothing here is sent."""

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit


def twirled(circuit: QuantumCircuit) -> QuantumCircuit:
    """An unmeasured circuit as IBM's default twirling lays it out, with its random angles at 0.

    The two-qubit gates go in layers. Before each, and before the readout, every qubit that has had
    one so far takes a general rotation, which absorbs the circuit's own single-qubit gates.
    """
    template, active = circuit.copy_empty_like(), dict[Qubit, None]()
    for layer in _layers(circuit):
        active |= dict.fromkeys(qubit for gate in layer for qubit in gate.qubits)
        _rotate(template, list(active))
        for gate in layer:
            template.append(gate, copy=False)
        template.barrier(list(active))
    _rotate(template, [*(active or circuit.qubits)])
    return template


def _layers(circuit: QuantumCircuit) -> list[list[CircuitInstruction]]:
    """The two-qubit gates, each as early as it can be."""
    layers: list[list[CircuitInstruction]] = []
    depths = dict.fromkeys(circuit.qubits, 0)
    for gate in circuit.data:
        if len(gate.qubits) == 2:
            if (depth := max(depths[qubit] for qubit in gate.qubits)) == len(layers):
                layers.append([])
            layers[depth].append(gate)
            depths |= dict.fromkeys(gate.qubits, depth + 1)
    return layers


def _rotate(template: QuantumCircuit, qubits: list[Qubit]) -> None:
    template.rz(0, qubits)
    for _ in range(2):
        template.sx(qubits)
        template.rz(0, qubits)
    template.barrier(qubits)
