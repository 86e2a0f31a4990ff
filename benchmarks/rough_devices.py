"""Simulated devices with a fault that the estimators' noise law leaves out. For tests too.

    with rough_device("fake_marrakesh", "zz", "strong", seed=1) as device:
        result = qcva_pl.run(book, **device)

On a fake backend the fault comes on top of the calibrated noise, and the calibration knows nothing
of it. On default.mixed it comes on top of a little depolarising noise. Each qubit and coupler has a
fault of its own size, which the seed fixes. Nothing is twirled, except in the kind that says so.
"""

import math
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pennylane as qml

from qcva_pl.hardware import devices
from qcva_pl.hardware.executor import Simulator
from qcva_pl.hardware.jobs.serving import Jobs
from qcva_pl.hardware.simulators.pennylane_devices import pennylane_executor

STRENGTHS = ("faint", "mild", "strong", "gross")
_ZZ_ANGLES = (0.003, 0.008, 0.02, 0.05)
SIZES = {
    "zz": _ZZ_ANGLES,  # radians of RZZ after each two-qubit gate
    "over-rotation": (0.002, 0.005, 0.015, 0.04),  # the share by which a qubit turns too far
    "detuning": (500, 2_000, 6_000, 20_000),  # hertz, while a qubit waits
    "drift": (0.1, 0.25, 0.5, 1.0),  # the spread, from job to job, of the errors' logarithm
    "readout": (0.005, 0.02, 0.05, 0.12),  # the further chance that a 1 is read as 0
    "twirled-zz": _ZZ_ANGLES,
    "none": (0, 0, 0, 0),
}
# The other kinds are for comparison.
ROUGH_KINDS = ("zz", "over-rotation", "detuning", "drift", "readout")
MIXED = "default.mixed"

_UNEVENNESS = 0.4  # of the logarithm of a fault's size, between qubits or couplers
_DRIFTING_ZZ = 0.015  # radians, for a drift of size 1
_MEMORY = 0.7  # the correlation of one job's drift with the next one's
# default.mixed has no calibration and no schedule, so these stand for a two-qubit gate's.
_DEPOLARISING, _GATE_SECONDS = 0.002, 100e-9


@dataclass
class Fault:
    """How far each qubit and coupler is off. A quantity is 0, or 1, unless ``kind`` affects it."""

    kind: str
    size: float
    seed: int
    job: int = 0

    @property
    def epoch(self):
        """This changes whenever the fault does."""
        return self.job if self.kind == "drift" else 0

    def zz_angle(self, pair):
        steady = self._at(pair, "zz", "twirled-zz") * self._sign()
        return steady + _DRIFTING_ZZ * self._at(pair, "drift") * self._wandering(0)

    def excess_turn(self, qubit):
        return self._at([qubit], "over-rotation") * self._sign()

    def idle_angle(self, qubit, seconds):
        return 2 * math.pi * seconds * self._at([qubit], "detuning") * self._sign(qubit)

    def lost_ones(self, qubit):
        return self._at([qubit], "readout")

    def error_factor(self):
        return math.exp(self.size * self._wandering(1)) if self.kind == "drift" else 1.0

    def _at(self, qubits, *kinds):
        if self.kind not in kinds:
            return 0.0
        rng = np.random.default_rng([self.seed, 0, len(qubits), *sorted(qubits)])
        return self.size * rng.lognormal(0, _UNEVENNESS)

    def _sign(self, *qubits):
        return float(np.sign(np.random.default_rng([self.seed, 1, *qubits]).normal()))

    def _wandering(self, which):
        """A standard normal number for each job, which is close to the last job's."""
        level, *kicks = np.random.default_rng([self.seed, 2, which]).normal(size=self.epoch + 1)
        for kick in kicks:
            level = _MEMORY * level + math.sqrt(1 - _MEMORY**2) * kick
        return level


@contextmanager
def rough_device(base, kind, strength, seed=0):
    """Give the ``device`` or ``backend`` argument of ``qcva_pl.run``, as a dictionary.

    Its value also suits ``DeviceSampler``. The device is rough only inside the block.

    Args:
        base: "default.mixed", or the name of a fake backend.
        kind: A key of ``SIZES``.
        strength: One of ``STRENGTHS``.
        seed: Fixes the fault's sign, and its size on each qubit and in each job.
    """
    fault, counts = Fault(kind, SIZES[kind][STRENGTHS.index(strength)], seed), Jobs.counts

    def counts_of_this_job(jobs, call):
        fault.job = call.number
        return counts(jobs, call)

    with ExitStack() as patches:
        patches.enter_context(patch.object(Jobs, "counts", counts_of_this_job))
        if base == MIXED:
            if kind == "drift":
                patches.enter_context(
                    patch.object(devices, "pennylane_executor", partial(_Drifting, fault))
                )
            yield {"device": _with_fault(qml.device(MIXED), fault)}
        else:
            from benchmarks.rough_backends import roughened  # which needs Qiskit

            patches.enter_context(roughened(fault))
            yield {"backend": base}


class _Drifting(Simulator):
    """A simulator that carries no state over from one job to the next."""

    def __init__(self, fault, *arguments):
        self._fault, self._arguments = fault, arguments
        self._epoch, self._present = fault.epoch, pennylane_executor(*arguments)
        self.oracle, self.source = self._present.oracle, self._present.source

    def run(self, batches, seed):
        if self._epoch != self._fault.epoch:
            self._epoch, self._present = self._fault.epoch, pennylane_executor(*self._arguments)
        return self._present.run(batches, seed)


@qml.transform
def _with_fault(tape, fault):
    """The tape's wires must be numbers, as those of every encoding are."""
    gates = []
    with qml.QueuingManager.stop_recording():
        for gate in tape.operations:
            gates.append(gate)
            errors = _after_turn if len(gate.wires) == 1 else _after_entangler
            gates += errors(gate, fault, sorted(tape.wires))
        for wire in tape.measurements[0].wires:
            if lost := fault.lost_ones(wire):
                gates.append(qml.AmplitudeDamping(lost, wire))
    return [tape.copy(operations=gates)], lambda results: results[0]


def _after_turn(gate, fault, _):
    if not (excess := fault.excess_turn(gate.wires[0])):
        return []
    if gate.name == "PauliX":
        return [qml.RX(math.pi * excess, gate.wires)]
    # As on a processor, a turn about Z is a change of frame, and so is exact.
    return [type(gate)(gate.data[0] * excess, gate.wires)] if gate.name in ("RX", "RY") else []


def _after_entangler(gate, fault, wires):
    # A CCZ stands for six two-qubit gates, two on each pair.
    repeats, errors = len(gate.wires) - 1, []
    pairs = list(combinations(gate.wires, 2))
    for pair in pairs:
        if (angle := fault.zz_angle(pair)) and fault.kind == "twirled-zz":
            errors.append(qml.PauliError("ZZ", repeats * math.sin(angle / 2) ** 2, pair))
        elif angle:
            errors.append(qml.IsingZZ(repeats * angle, pair))
    for wire in wires:
        if wire in gate.wires:
            chance = repeats**2 * _DEPOLARISING * fault.error_factor()
            errors.append(qml.DepolarizingChannel(chance, wire))
        elif angle := fault.idle_angle(wire, repeats * len(pairs) * _GATE_SECONDS):
            errors.append(qml.RZ(angle, wire))
    return errors
