"""A job's circuits as IBM's client takes them, and how many of them one job may hold."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from qcva_pl.hardware.services import client

MAX_SHOTS, MAX_BYTES = 10_000_000, 300_000_000  # in one job of IBM's
# Bounds on what the clients upload, which benchmarks/job_sizes.py compares with the truth.
_CIRCUIT_BYTES, _GATE_BYTES = 15_000, 100
_TWIRLED_LAYER_BYTES, _TWIRLED_QUBIT_BYTES = 6_000, 300  # the latter in each layer


def pubs_for(circuits: Sequence[QuantumCircuit], shots: int) -> list[Any]:
    """The circuits, with ``shots`` each. Repeats are one and the same object, side by side."""
    return [
        (circuit, None, shots) if repeats == 1 else (_swept(circuit), np.zeros((repeats, 1)), shots)
        for circuit, repeats in _uploads(circuits)
    ]


def count_circuits(pubs: Sequence[Any]) -> int:
    """How many circuits the pubs run, with every repeat."""
    return sum(1 if values is None else len(values) for _, values, _ in pubs)


def fitting_shots(circuits: Sequence[QuantumCircuit], shots: int, twirled: bool) -> list[int]:
    """The shots of as many of the first circuits as one job holds, and of one at least."""
    count, size = 0, 0
    for circuit, repeats in _uploads(circuits):
        size += most_bytes(circuit, twirled)
        if count and size > MAX_BYTES:
            break
        count += repeats
    shots = min(shots, MAX_SHOTS)
    return [shots] * min(count, MAX_SHOTS // shots)


def most_bytes(circuit: QuantumCircuit, twirled: bool) -> int:
    """What a circuit may add to the upload. The old client leaves twirling to IBM's side."""
    if not (twirled and client.is_current()):
        return _CIRCUIT_BYTES + _GATE_BYTES * len(circuit)
    qubits = {qubit for gate in circuit.data for qubit in gate.qubits}
    layers = circuit.depth(lambda gate: len(gate.qubits) == 2) + 1
    return _CIRCUIT_BYTES + layers * (_TWIRLED_LAYER_BYTES + _TWIRLED_QUBIT_BYTES * len(qubits))


def _uploads(circuits: Sequence[QuantumCircuit]) -> list[tuple[QuantumCircuit, int]]:
    """Each circuit to upload, with its repeats. The old client's are small, and so go singly."""
    if not client.is_current():
        return [(circuit, 1) for circuit in circuits]
    runs = (list(run) for _, run in groupby(circuits, key=id))
    return [(run[0], len(run)) for run in runs]


def _swept(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit behind an RZ that does nothing, whatever its angle, to a qubit in |0⟩.

    The client prepares and uploads a circuit once for all the values of a parameter, and each value
    gets twirls of its own. RZ takes no pulse and no time.
    """
    swept = circuit.copy_empty_like()
    swept.rz(Parameter("repeat"), circuit.data[0].qubits[0])
    return swept.compose(circuit, copy=False)
