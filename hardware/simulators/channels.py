"""A processor's noisy gates, as real matrices that act on the coefficients of I, X, Y and Z.

These are Pauli transfer matrices. The model is the one that Aer builds from a calibration: after
each gate its qubits depolarise, and then relax for its length, so that its average infidelity is
the calibrated one.
"""

import math
from functools import cache

import numpy as np

from qcva_pl.hardware.compilation.compiled import Compiled
from qcva_pl.hardware.compilation.schedule import TICK, TimedGate
from qcva_pl.support.arrays import Floats

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Channels:
    """The channels of the gates on one layout. In a pair, the first qubit's index is the slower.

    Args:
        compiled: The layout and its calibration.
        idle_decay: Whether qubits relax while they wait for their next gate.
    """

    def __init__(self, compiled: Compiled, idle_decay: bool = True) -> None:
        processor, self._idle_decay = compiled.processor, idle_decay
        self._decay_rates = [processor.decay_rates(qubit) for qubit in compiled.layout]
        self._misreads = [processor.error("measure", (qubit,)) for qubit in compiled.layout]
        self._known: dict[tuple[object, ...], Floats] = {}

    def gate(self, gate: TimedGate) -> Floats:
        """A gate, followed by its noise."""
        key = (gate.operation.name, gate.qubits, *gate.operation.params)
        if key not in self._known:
            ideal = transfer_matrix(gate.operation.to_matrix())
            self._known[key] = self.noise(gate) @ ideal if gate.ticks or gate.error else ideal
        return self._known[key]

    def noise(self, gate: TimedGate) -> Floats:
        """What goes wrong in a gate."""
        each = [self.relaxation(qubit, gate.ticks) for qubit in gate.qubits]
        relaxation = np.asarray(np.kron(*each), float) if len(each) == 2 else each[0]
        size = 2 ** len(gate.qubits)
        fidelity = (np.trace(relaxation) / size + 1) / (size + 1)
        unexplained = min(gate.error, size / (size + 1)) - (1 - fidelity)
        if unexplained <= 0:
            return relaxation
        strength = min(size * unexplained / (size * fidelity - 1), size**2 / (size**2 - 1))
        return relaxation * np.array([1.0, *[1 - strength] * (size**2 - 1)])

    def wait(self, qubit: int, ticks: int) -> Floats:
        """What becomes of a qubit between its gates."""
        return self.relaxation(qubit, ticks * self._idle_decay)

    def readout(self, qubit: int) -> Floats:
        """The chance of each reading, indexed [what is read, what the qubit held]."""
        error = self._misreads[qubit]
        return np.array([[1 - error, error], [error, 1 - error]])

    def relaxation(self, qubit: int, ticks: int) -> Floats:
        """Decay toward |0⟩, and the loss of phase."""
        excited, coherent = (math.exp(-ticks * TICK * rate) for rate in self._decay_rates[qubit])
        channel = np.diag([1.0, coherent, coherent, excited])
        channel[3, 0] = 1 - excited
        return channel


def transfer_matrix(unitary: np.ndarray) -> Floats:
    """The transfer matrix of a unitary on one or two qubits, given in Qiskit's order of bits."""
    basis = _pauli_basis(len(unitary))
    turned = (unitary @ basis @ unitary.conj().T).reshape(len(basis), -1)
    return (basis.reshape(len(basis), -1).conj() @ turned.T).real / len(unitary)


@cache
def _pauli_basis(size: int) -> np.ndarray:
    if size == 2:
        return _PAULIS
    return np.array([np.kron(second, first) for first in _PAULIS for second in _PAULIS])
