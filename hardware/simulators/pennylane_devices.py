"""Counts from PennyLane devices, with as little repeated simulation as each device allows."""

import copy
import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import Device
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from qcva_pl.circuits.checked import checked_ending, checked_operations, read_wires
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.estimators.sampler import Checked, Circuit
from qcva_pl.hardware.executor import Batch, Simulator, power_of, within_width
from qcva_pl.hardware.histograms import Counts, good_shots, histogram_of
from qcva_pl.hardware.simulators.checkpoints import Checkpoints
from qcva_pl.hardware.simulators.shortcut import (
    AUTOMATIC,
    Simulation,
    noiseless_source,
    shortcut_state,
)
from qcva_pl.hardware.simulators.stock import StockSimulator, is_stock_simulator, with_toffolis
from qcva_pl.hardware.simulators.transforms import (
    Gates,
    Pattern,
    find_pattern,
    is_faithful,
    transformed_gates,
    untransformed,
)
from qcva_pl.hardware.simulators.unmet_noise import check_noise_transforms
from qcva_pl.support.device_names import refusal

# Devices hold every sample in memory, so larger requests are drawn in portions.
_MAX_SHOTS_AT_ONCE = 1_000_000
_INSPECTED_POWERS = range(4)


def pennylane_executor(
    oracle: Oracle, device: Device, simulation: Simulation = AUTOMATIC
) -> Simulator:
    """The quickest way to run on ``device`` that leaves none of its noise out."""
    stock = is_stock_simulator(untransformed(device))
    executor = Stepwise(oracle, device, simulation) if stock else GateByGate(oracle, device)
    if executor.noisy:
        simulation.refuse_shortcut(executor.source)
    return executor


class GateByGate(Simulator):
    """Send the whole circuit each time, assuming nothing about the device."""

    def __init__(self, oracle: Oracle, device: Device) -> None:
        self._device = device
        self.oracle, self._labels = _fit_to_device(oracle, device)
        own = device.name.startswith(("default.", "lightning.", "reference."))
        kind = "simulated, perhaps with noise" if own else "a plugin's device, simulated or real"
        self.source = f"{device.name} ({kind})"
        if untransformed(device) is not device:
            with _explaining_refusals(device), qml.QueuingManager.stop_recording():
                # One Grover step holds every gate that any power does.
                check_noise_transforms(device, self._tape(1, shots=1))

    def run(self, batches: Sequence[Batch], seed: int) -> list[Counts]:
        with (
            _borrowed_seed(self._device, seed),
            _explaining_refusals(self._device),
            qml.QueuingManager.stop_recording(),
        ):
            return [
                sum(self._draw(circuit, some) for some in _portions(shots))
                for circuit, shots in batches
            ]

    def _draw(self, circuit: Circuit, shots: int) -> Counts:
        (counts,) = qml.execute([self._tape(circuit, shots)], self._device, cache=False)
        return self._counted(circuit, counts)

    def _counted(self, circuit: Circuit, counts: dict[str, int]) -> Counts:
        if isinstance(circuit, Checked):
            return histogram_of(counts, len(self._labels))
        return good_shots(counts)

    def _tape(self, circuit: Circuit, shots: int) -> QuantumScript:
        if isinstance(circuit, str):
            gates = [(qml.X if circuit == "good" else qml.I)(w) for w in self.oracle.objective]
        elif isinstance(circuit, Checked):
            gates = checked_operations(self.oracle, circuit.power)
        else:
            gates = self.oracle.operations(circuit)
        counts = qml.counts(wires=self._measured(circuit))
        return QuantumScript(self._relabel(gates), [counts], shots)

    def _measured(self, circuit: Circuit) -> list[Hashable]:
        wires = read_wires(self.oracle) if isinstance(circuit, Checked) else self.oracle.objective
        return [self._labels[wire] for wire in wires]

    def _relabel(self, gates: Sequence[Operator]) -> Gates:
        if all(wire == label for wire, label in self._labels.items()):
            return list(gates)
        return [gate.map_wires(self._labels) for gate in gates]


class Stepwise(GateByGate):
    """On a stock simulator, reach each power from the state of the nearest one below it.

    Without noise, powers beyond what ``simulation`` allows come from the Grover formula.
    """

    def __init__(self, oracle: Oracle, device: Device, simulation: Simulation) -> None:
        super().__init__(oracle, device)
        self._wires = list(self._labels.values())
        self._bare = untransformed(device)
        self._has_transforms = self._bare is not device
        self._misread = getattr(device, "readout_err", None)
        self._stepping = cache(self._find_stepping)
        self._preparation = lru_cache(maxsize=32)(self._prepare)
        with _borrowed_seed(device, 0), qml.QueuingManager.stop_recording():
            if self._misread:
                # default.mixed takes readout_prob, but cannot sample with it.
                self._bare = copy.copy(self._bare)
                self._bare.readout_err = None
            self.noisy = bool(self._misread) or (self._has_transforms and not self._is_faithful())
        self._simulator = StockSimulator(self._bare, self._wires)
        self._shortcut_from = math.inf
        self.source = f"{device.name} (simulated, with noise)"
        if not self.noisy:
            seconds = len(self.oracle.grover) * self._simulator.gate_seconds
            self._shortcut_from = simulation.shortcut_from(oracle, seconds)
            self.source = noiseless_source(device.name, self._shortcut_from, 0)

    def _draw(self, circuit: Circuit, shots: int) -> Counts:
        if isinstance(circuit, str) or (found := self._preparation(circuit)) is None:
            tapes, combine = self._device.preprocess()[0]([self._tape(circuit, shots)])
            misreads = self._misreads(circuit)
            tapes = [tape.copy(operations=tape.operations + misreads) for tape in tapes]
            return self._counted(circuit, combine(qml.execute(tapes, self._bare, cache=False))[0])
        preparation, measured = found
        tape = QuantumScript([preparation], [qml.sample(wires=measured)], shots)
        bits = np.reshape(qml.execute([tape], self._bare, cache=False)[0], (shots, -1))
        if isinstance(circuit, Checked):
            numbers = bits.astype(np.int64) @ (1 << np.arange(len(measured))[::-1])
            return np.bincount(numbers, minlength=2 ** len(measured))
        return int(bits.all(axis=1).sum())

    def _misreads(self, circuit: Circuit) -> Gates:
        wires = self._measured(circuit) if self._misread else []
        return [qml.BitFlip(self._misread, wire) for wire in wires]

    def _prepare(self, circuit: int | Checked) -> tuple[Operator, list[Hashable]] | None:
        """One operation that makes what the device would measure, and the wires to measure."""
        if (power := power_of(circuit)) >= self._shortcut_from:
            self.source = noiseless_source(self._device.name, self._shortcut_from, power)
            state, width, places = shortcut_state(self.oracle, circuit)
            preparation = qml.StatePrep(state, self._wires[:width], normalize=True)
            return preparation, [self._wires[place] for place in places]
        # Counts must not depend on which states happen to be known already.
        with _borrowed_seed(self._device, 0):
            stepping = self._stepping(isinstance(circuit, Checked))
            if stepping is None or power < stepping[0].first:
                return None
            pattern, checkpoints = stepping
            state, measured = checkpoints.after(power - pattern.first), self._measured(circuit)
            ending = pattern.tail + self._misreads(circuit)
            return self._simulator.outcomes(state, ending, measured), measured

    def _find_stepping(self, checked: bool) -> tuple[Pattern, Checkpoints] | None:
        if (pattern := self._pattern(checked)) is None:
            return None
        head, step = map(self._simulator.native, (pattern.head, pattern.step))

        def advance(state: Any, steps: int) -> Any:
            return self._simulator.evolve(state, steps * step)

        return pattern, Checkpoints(self._simulator.evolve(None, head), advance, len(step))

    def _pattern(self, checked: bool) -> Pattern | None:
        """None if the device's transforms treat one Grover step differently from the next."""
        if not self._has_transforms:
            ending = checked_ending(self.oracle) if checked else self.oracle.rotation
            parts = self.oracle.loader, self.oracle.grover, ending
            head, step, tail = (self._relabel(with_toffolis(part)) for part in parts)
            return Pattern(head, step, tail)
        circuits = [
            self._transformed_gates(Checked(k) if checked else k) for k in _INSPECTED_POWERS
        ]
        plain = [gates for gates in circuits if gates is not None]
        return find_pattern(plain) if len(plain) == len(circuits) else None

    def _is_faithful(self) -> bool:
        """Whether the device's transforms only rewrite the circuits, and add no noise."""
        return all(
            (gates := self._transformed_gates(power)) is not None
            and is_faithful(gates, self._tape(power, shots=1))
            for power in _INSPECTED_POWERS
        )

    def _transformed_gates(self, circuit: Circuit) -> Gates | None:
        with _explaining_refusals(self._device):
            return transformed_gates(self._device, self._tape(circuit, shots=1), self._wires)


def _fit_to_device(oracle: Oracle, device: Device) -> tuple[Oracle, dict[Hashable, Hashable]]:
    """The oracle as it fits the device, and the device's label for each of its wires."""
    if device.wires is None:
        return oracle, {wire: wire for wire in oracle.all_wires}
    offered = list(device.wires)
    oracle = within_width(oracle, len(offered), device.name)
    if set(oracle.wires) <= set(offered):
        # Noise may be tied to labels, so they are kept where the device has them.
        spare = [wire for wire in offered if wire not in oracle.wires]
        offered = [*oracle.wires, *spare]
    return oracle, dict(zip(oracle.all_wires, offered, strict=False))


def generator_of(device: object) -> np.random.Generator | None:
    """The random stream behind a simulator's samples. PennyLane offers no public way to it."""
    generator = getattr(untransformed(device), "_rng", None)
    return generator if isinstance(generator, np.random.Generator) else None


@contextmanager
def _borrowed_seed(device: Device, seed: int) -> Iterator[None]:
    """Lend the device a seed, then put its own random stream back where it was."""
    generator = generator_of(device)
    if generator is None:
        yield
        return
    own = generator.bit_generator.state
    generator.bit_generator.state = type(generator.bit_generator)(seed).state
    try:
        yield
    finally:
        generator.bit_generator.state = own


@contextmanager
def _explaining_refusals(device: Device) -> Iterator[None]:
    try:
        yield
    except (DeviceError, NotImplementedError) as error:
        raise refusal(device, "the oracle", error) from error


def _portions(shots: int) -> list[int]:
    return [min(_MAX_SHOTS_AT_ONCE, shots - done) for done in range(0, shots, _MAX_SHOTS_AT_ONCE)]
