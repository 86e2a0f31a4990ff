"""The fake backends of rough_devices.py: a fault on top of a processor's calibrated noise."""

import math
from functools import cache, partial
from unittest.mock import patch

import numpy as np
from qiskit.circuit.library import RXGate, RZZGate

from qcva_pl.hardware import dispatch
from qcva_pl.hardware.compilation.schedule import TICK
from qcva_pl.hardware.simulators.channels import Channels, transfer_matrix
from qcva_pl.hardware.simulators.noise_model import NoiseModelled
from qcva_pl.hardware.simulators.noisy_outcomes import NoisyOutcomes

_PULSE_ANGLES = {"sx": math.pi / 2, "x": math.pi}


def roughened(fault):
    """A context in which every fake backend has the fault."""
    return patch.object(dispatch, "NoiseModelled", partial(_RoughModel, fault))


class _RoughModel(NoiseModelled):
    def __init__(self, fault, *arguments, **options):
        super().__init__(*arguments, **options)
        self._fault, self._epoch, self._present = fault, None, None

    def chances(self, circuit):
        if self._epoch != self._fault.epoch:
            channels = RoughChannels(self.compiled, self._fault)
            self._epoch, self._present = self._fault.epoch, NoisyOutcomes(self.compiled, channels)
        return self._present(circuit)


class RoughChannels(Channels):
    """The calibrated channels of a layout, and then the fault's."""

    def __init__(self, compiled, fault):
        super().__init__(compiled)
        self._layout, self._fault, self._factor = compiled.layout, fault, fault.error_factor()
        self._idle_angle = cache(partial(fault.idle_angle, seconds=TICK))

    def noise(self, gate):
        usual = super().noise(gate._replace(error=gate.error * self._factor))
        qubits = [self._layout[qubit] for qubit in gate.qubits]
        if len(qubits) == 1:
            angle = _PULSE_ANGLES.get(gate.operation.name, 0) * self._fault.excess_turn(*qubits)
            return transfer_matrix(RXGate(angle).to_matrix()) @ usual
        extra = transfer_matrix(RZZGate(self._fault.zz_angle(qubits)).to_matrix())
        # The average over Pauli frames is the diagonal of the transfer matrix.
        return (np.diag(np.diag(extra)) if self._fault.kind == "twirled-zz" else extra) @ usual

    def wait(self, qubit, ticks):
        angle = ticks * self._idle_angle(self._layout[qubit])
        turn = np.eye(4)
        turn[1:3, 1:3] = [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
        return turn @ super().wait(qubit, ticks)

    def readout(self, qubit):
        error = min(super().readout(qubit)[1, 0] * self._factor, 0.5)
        lost = self._fault.lost_ones(self._layout[qubit])
        return np.array([[1 - error, error], [error, 1 - error]]) @ [[1, lost], [0, 1 - lost]]
