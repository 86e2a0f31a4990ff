"""The exact rate of good shots at every Grover power, under a processor's noise.

The measured observable is carried backwards through the circuit, as its coefficients on Pauli
strings. Q^k A ends alike at every power, with the same schedule, so each step is simulated once.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from qcva_pl.hardware.compilation.compiled import Compiled
from qcva_pl.hardware.compilation.schedule import TimedGate, backwards
from qcva_pl.hardware.executor import Circuit
from qcva_pl.hardware.simulators.channels import Channels
from qcva_pl.support.arrays import Floats

Block = tuple[tuple[int, ...], Floats]  # qubits, and what acts on the observable there
_ERASED = 1e-12


class NoisyRates:
    """The chance that a shot reads good, for each circuit of one compiled oracle.

    Args:
        compiled: The native circuits and their calibration.
        idle_decay: Whether qubits relax while they wait for their next gate.
        channels: The noise of gates, by default from the calibration.
    """

    def __init__(
        self, compiled: Compiled, idle_decay: bool = True, channels: Channels | None = None
    ) -> None:
        self._compiled, self._idle_decay = compiled, idle_decay
        self._channels = channels or Channels(
            [compiled.processor.decay_rates(qubit) for qubit in compiled.layout]
        )
        preparation = compiled.timed_gates(compiled.preparation)
        used = {
            q for gates in (preparation, *compiled.timed_steps) for g in gates for q in g.qubits
        }
        self._qubits = sorted(used.union(compiled.objective))
        self._steps: dict[tuple[int, ...], tuple[list[Block], list[int]]] = {}
        self._clock = compiled.readout_clock()
        self._observable = self._before(self._blocks(preparation, self._clock), self._readout())
        self._rates = [_in_ground_state(self._observable)]

    def __call__(self, circuit: Circuit) -> float:
        """The rate at a Grover power, or of a readout probe."""
        if isinstance(circuit, str):
            gates = self._compiled.timed_gates(self._compiled.compact(circuit))
            blocks = self._blocks(gates, self._compiled.readout_clock())
            return _in_ground_state(self._before(blocks, self._readout()))
        # Once noise has left only a multiple of the identity, deeper powers change nothing.
        while len(self._rates) <= circuit and np.abs(self._observable.ravel()[1:]).max() > _ERASED:
            self._observable = self._before(self._earlier_step(), self._observable)
            self._rates.append(_in_ground_state(self._observable))
        return self._rates[min(circuit, len(self._rates) - 1)]

    def _earlier_step(self) -> list[Block]:
        """The step before those seen so far. Its waits depend on how the qubits' clocks differ."""
        which = (len(self._rates) - 1) % len(self._compiled.steps)
        earliest = min(self._clock[qubit] for qubit in self._qubits)
        clock = [max(ticks - earliest, 0) for ticks in self._clock]
        if (key := (which, *clock)) not in self._steps:
            self._steps[key] = self._blocks(self._compiled.timed_steps[which], clock), clock
        blocks, self._clock = self._steps[key]
        return blocks

    def _blocks(self, gates: Sequence[TimedGate], clock: list[int]) -> list[Block]:
        """The gates and waits from last to first, merged into as few matrices as come easily."""
        blocks: list[Block] = []
        pending = dict.fromkeys(self._qubits, np.eye(4))
        for gate, waits in backwards(gates, clock):
            for qubit, wait in zip(gate.qubits, waits, strict=True):
                if wait and self._idle_decay:
                    pending[qubit] = self._channels.relaxation(qubit, wait).T @ pending[qubit]
            channel = self._channels.gate(gate).T
            if len(gate.qubits) == 1:
                pending[gate.qubits[0]] = channel @ pending[gate.qubits[0]]
                continue
            first, second = (pending[qubit] for qubit in gate.qubits)
            channel = channel @ (first[:, None, :, None] * second[:, None]).reshape(16, 16)
            pending |= dict.fromkeys(gate.qubits, np.eye(4))
            if blocks and blocks[-1][0] == gate.qubits:
                channel = channel @ blocks.pop()[1]
            blocks.append((gate.qubits, channel))
        return [*blocks, *(((qubit,), channel) for qubit, channel in pending.items())]

    def _before(self, blocks: list[Block], observable: Floats) -> Floats:
        """The observable as it stands before the blocks' gates."""
        order = self._qubits
        for qubits, channel in blocks:
            turned = [*qubits, *(qubit for qubit in order if qubit not in qubits)]
            rows = observable.transpose([order.index(qubit) for qubit in turned])
            observable = (channel @ rows.reshape(len(channel), -1)).reshape(observable.shape)
            order = turned
        return observable.transpose([order.index(qubit) for qubit in self._qubits])

    def _readout(self) -> Floats:
        """The observable whose mean is the chance of reading 1 on each objective qubit."""
        factors = []
        for qubit in self._qubits:
            error = self._compiled.processor.error("measure", (self._compiled.layout[qubit],))
            is_read = qubit in self._compiled.objective
            factors.append(np.array([0.5, 0, 0, error - 0.5] if is_read else [1.0, 0, 0, 0]))
        return reduce(np.multiply.outer, factors)


def _in_ground_state(observable: Floats) -> float:
    """The mean in |0…0⟩: the sum of the coefficients on strings of I and Z."""
    return float(np.clip(observable[(slice(None, None, 3),) * observable.ndim].sum(), 0, 1))
