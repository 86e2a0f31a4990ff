"""The exact chance of each outcome at every Grover power, under a processor's noise.

The state is carried through the circuit as its means of Pauli strings. Gates run as late as they
can, so a step's waits depend on how far it is from the end. Within a few steps of the end the
schedule falls into a cycle, and the states of that cycle serve every power.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from qcva_pl.estimators.sampler import Circuit
from qcva_pl.hardware.compilation.compiled import Compiled
from qcva_pl.hardware.compilation.schedule import TimedGate, backwards
from qcva_pl.hardware.executor import power_of, without_steps
from qcva_pl.hardware.simulators.channels import Channels
from qcva_pl.hardware.simulators.checkpoints import Checkpoints
from qcva_pl.support.arrays import Floats

Block = tuple[tuple[int, ...], Floats]  # qubits, and what acts on the state there
_SETTLED_CHANGE = 1e-13
# From the means of I and Z to the chances of 0 and 1.
_MEANS_TO_CHANCES = np.array([[0.5, 0.5], [0.5, -0.5]])


class NoisyOutcomes:
    """The chances of what a shot reads, for each circuit of one compiled oracle.

    Args:
        compiled: The native circuits and their calibration.
        channels: The noise of gates, waits and readout.
    """

    def __init__(self, compiled: Compiled, channels: Channels) -> None:
        self._compiled, self._channels = compiled, channels
        self._series: dict[Circuit, _Series] = {}
        self._known: dict[Circuit, Floats] = {}

    def __call__(self, circuit: Circuit) -> Floats:
        """The chance of each outcome, numbered by the bits that the circuit reads."""
        if circuit not in self._known:
            kind = without_steps(circuit)
            if kind not in self._series:
                self._series[kind] = _Series(self._compiled, self._channels, kind)
            state = self._series[kind].state(power_of(circuit))
            self._known[circuit] = self._read(state, self._compiled.measured(circuit))
        return self._known[circuit]

    def _read(self, state: Floats, measured: Sequence[int]) -> Floats:
        # The last classical bit leads an outcome's number.
        order = [*reversed(measured), *(q for q in range(state.ndim) if q not in measured)]
        kept = (slice(None, None, 3),) * len(measured) + (0,) * (state.ndim - len(measured))
        chances = state.transpose(order)[kept]
        for qubit in reversed(measured):
            reading = self._channels.readout(qubit) @ _MEANS_TO_CHANCES
            chances = np.tensordot(chances, reading, (0, 1))
        # Rounding can leave an impossible outcome just below zero.
        return np.clip(chances.ravel(), 0, 1)


class _Series:
    """The final states of the circuits that end in ``shallowest``, after any number of steps."""

    def __init__(self, compiled: Compiled, channels: Channels, shallowest: Circuit) -> None:
        self._compiled, self._channels = compiled, channels
        self._ground = reduce(np.multiply.outer, [np.array([1.0, 0, 0, 1])] * len(compiled.layout))
        self._clock = compiled.readout_clock(shallowest)
        self._ending = self._blocks(compiled.timed_gates(compiled.compact(shallowest)))
        self._steps: list[list[Block]] = []  # from the last to run
        self._schedules: list[tuple[int, ...]] = []
        self._cycle_start: int | None = None
        self._checkpoints: dict[int, Checkpoints] = {}

    def state(self, power: int) -> Floats:
        while self._cycle_start is None and len(self._steps) < power:
            self._add_earlier_step()
        state, last = self._ground, power
        if self._cycle_start is not None and power > self._cycle_start:
            last = self._cycle_start
            cycles, extra = divmod(power - last, len(self._steps) - last)
            if extra not in self._checkpoints:
                first = _through(self._steps[last : last + extra], state)
                self._checkpoints[extra] = Checkpoints(first, self._cycled, step_gates=1)
            state = self._checkpoints[extra].after(cycles)
        return _through([self._ending, *self._steps[:last]], state)

    def _cycled(self, state: Floats, cycles: int) -> Floats:
        for _ in range(cycles):
            before, state = state, _through(self._steps[self._cycle_start :], state)
            # Once noise has erased the start, deeper powers change nothing.
            if np.abs(state - before).max() < _SETTLED_CHANGE:
                break
        return state

    def _add_earlier_step(self) -> None:
        """A step's waits depend only on which step it is, and on how the qubits' clocks differ."""
        which = len(self._steps) % len(self._compiled.steps)
        earliest = min(self._clock)
        schedule = (which, *(ticks - earliest for ticks in self._clock))
        if schedule in self._schedules:
            self._cycle_start = self._schedules.index(schedule)
        else:
            self._schedules.append(schedule)
            self._steps.append(self._blocks(self._compiled.timed_steps[which]))

    def _blocks(self, gates: Sequence[TimedGate]) -> list[Block]:
        """The gates and waits from last to first, merged into as few matrices as come easily."""
        blocks: list[Block] = []
        pending = dict.fromkeys(range(len(self._clock)), np.eye(4))
        for gate, waits in backwards(gates, self._clock):
            for qubit, wait in zip(gate.qubits, waits, strict=True):
                if wait:
                    pending[qubit] = pending[qubit] @ self._channels.wait(qubit, wait)
            channel = self._channels.gate(gate)
            if len(gate.qubits) == 1:
                pending[gate.qubits[0]] = pending[gate.qubits[0]] @ channel
                continue
            first, second = (pending[qubit] for qubit in gate.qubits)
            channel = (first[:, None, :, None] * second[:, None]).reshape(16, 16) @ channel
            pending |= dict.fromkeys(gate.qubits, np.eye(4))
            if blocks and blocks[-1][0] == gate.qubits:
                channel = blocks.pop()[1] @ channel
            blocks.append((gate.qubits, channel))
        return [*blocks, *(((qubit,), channel) for qubit, channel in pending.items())]


def _through(circuits: Sequence[list[Block]], state: Floats) -> Floats:
    """The state after circuits that, like their blocks, are listed from the last to run."""
    order = list(range(state.ndim))
    for blocks in reversed(circuits):
        for qubits, channel in reversed(blocks):
            turned = [*qubits, *(qubit for qubit in order if qubit not in qubits)]
            rows = state.transpose([order.index(qubit) for qubit in turned])
            state = (channel @ rows.reshape(len(channel), -1)).reshape(state.shape)
            order = turned
    return state.transpose(np.argsort(order))
