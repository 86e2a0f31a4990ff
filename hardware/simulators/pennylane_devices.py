"""Counts from PennyLane devices, with as little repeated simulation as each device allows."""

import copy
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.devices import DefaultMixed, DefaultQubit, Device
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError
from qcva_pl.hardware.executor import Circuit, Request, Simulator, within_width

# Devices hold every sample in memory, so larger requests are drawn in parts.
_MOST_SHOTS_AT_ONCE = 1_000_000
_WIDEST_FULL_STATE = 8
_LIGHTNING = ("LightningQubit", "LightningGPU", "LightningKokkos")


def pennylane_executor(oracle: Oracle, device: Device) -> Simulator:
    """The quickest way to run on ``device`` that leaves none of its noise out."""
    base = untransformed(device)
    if not _is_stock_simulator(base):
        return GateByGate(oracle, device)
    if device is base and not getattr(device, "readout_err", None):
        return Fused(oracle, device)
    return Stepwise(oracle, device)


def untransformed(device: Device) -> Device:
    """The device beneath any transforms, such as ``qml.add_noise``."""
    while hasattr(device, "original_device"):
        device = device.original_device
    return device


class GateByGate(Simulator):
    """Send the whole circuit each time, assuming nothing about the device."""

    def __init__(self, oracle: Oracle, device: Device) -> None:
        self._device = device
        self.oracle, self._labels = _placed(oracle, device)
        self._objective = [self._labels[wire] for wire in oracle.objective]
        own = device.name.startswith(("default.", "lightning.", "reference."))
        kind = "simulated, perhaps with noise" if own else "a plugin's device, simulated or real"
        self.source = f"{device.name} ({kind})"

    def run(self, requests: Sequence[Request], seed: int) -> list[int]:
        with _seeded(self._device, seed), qml.QueuingManager.stop_recording():
            try:
                return [
                    sum(self._draw(circuit, part) for part in _parts(shots))
                    for circuit, shots in requests
                ]
            except DeviceError as error:
                raise InputError(f"The device cannot run the oracle: {error}") from error

    def _draw(self, circuit: Circuit, shots: int) -> int:
        return _good(qml.execute([self._tape(circuit, shots)], self._device, cache=False)[0])

    def _tape(self, circuit: Circuit, shots: int) -> QuantumScript:
        if isinstance(circuit, str):
            gates = [(qml.X if circuit == "good" else qml.I)(w) for w in self.oracle.objective]
        else:
            gates = self.oracle.operations(circuit)
        if any(wire != label for wire, label in self._labels.items()):
            gates = [gate.map_wires(self._labels) for gate in gates]
        return QuantumScript(gates, [qml.counts(wires=self._objective)], shots=shots)


class Fused(GateByGate):
    """On a noiseless simulator, prepare Q^k A|0⟩ in one step, and let the device sample it."""

    noisy = False

    def __init__(self, oracle: Oracle, device: Device) -> None:
        super().__init__(oracle, device)
        self._state = cache(partial(fused_state, oracle))
        self.source = f"{device.name} (simulated, no noise)"

    def _draw(self, circuit: Circuit, shots: int) -> int:
        if isinstance(circuit, str):
            return super()._draw(circuit, shots)
        state, width, objective = self._state(circuit)
        wires = list(self._labels.values())[:width]
        readout = qml.sample(wires=[wires[place] for place in objective])
        tape = QuantumScript([qml.StatePrep(state, wires, normalize=True)], [readout], shots)
        samples = qml.execute([tape], self._device, cache=False)[0]
        return int(np.reshape(samples, (shots, -1)).all(axis=1).sum())


def fused_state(oracle: Oracle, power: int) -> tuple[NDArray[Any], int, list[int]]:
    """A small state that is good as often as Q^power A|0⟩, its width and its objective wires."""
    state, width = oracle.amplified_state(power), len(oracle.wires)
    if width <= _WIDEST_FULL_STATE:
        return state, width, [oracle.wires.index(wire) for wire in oracle.objective]
    # The state lies in the plane of its bad and good parts, which one wire can hold.
    good = min(float(np.linalg.norm(state.reshape([2] * width)[oracle._good])), 1.0)
    return np.array([np.sqrt(1 - good**2), good]), 1, [0]


class _Pattern(NamedTuple):
    """The device's own version of Q^k A, noise included, is ``head + k * step + tail``."""

    head: list[Operator]
    step: list[Operator]
    tail: list[Operator]


class Stepwise(GateByGate):
    """On a noisy simulator, reach each power from the state of the nearest one below it."""

    def __init__(self, oracle: Oracle, device: Device) -> None:
        super().__init__(oracle, device)
        self.source = f"{device.name} (simulated, with noise)"
        self._bare = untransformed(device)
        self._misreads: list[Operator] = []
        if chance := getattr(device, "readout_err", None):
            # default.mixed takes readout_prob, but cannot sample with it.
            self._bare = copy.copy(self._bare)
            self._bare.readout_err = None
            with qml.QueuingManager.stop_recording():
                self._misreads = [qml.BitFlip(chance, wire) for wire in self._objective]
        self._mixed = isinstance(device, DefaultMixed)
        self._wires = list(self._labels.values())
        self._states: dict[int, Any] = {}
        self._measured: dict[int, Operator] = {}

    def _draw(self, circuit: Circuit, shots: int) -> int:
        if isinstance(circuit, str) or self._pattern is None:
            tapes, combine = self._device.preprocess()[0]([self._tape(circuit, shots)])
            tapes = [tape.copy(operations=tape.operations + self._misreads) for tape in tapes]
            return _good(combine(qml.execute(tapes, self._bare, cache=False))[0])
        if circuit not in self._measured:
            self._measured[circuit] = self._before_measurement(circuit, self._pattern)
        tape = QuantumScript([self._measured[circuit]], [qml.counts(wires=self._objective)], shots)
        return _good(qml.execute([tape], self._bare, cache=False)[0])

    @cached_property
    def _pattern(self) -> _Pattern | None:
        """None if the device's transforms treat one Grover step differently from the next."""
        circuits = []
        for power in range(4):
            asked = self._tape(power, shots=1)
            tapes, _ = self._device.preprocess()[0]([asked])
            if len(tapes) != 1 or not _is_plain(tapes[0], asked, self._wires):
                return None
            circuits.append(tapes[0].operations)
        keys = [[gate.hash for gate in circuit] for circuit in circuits]
        shared = (index for index, (a, b) in enumerate(zip(*keys[:2], strict=False)) if a != b)
        start = next(shared, len(keys[0]))
        end = start + len(keys[1]) - len(keys[0])
        head, step, tail = keys[0][:start], keys[1][start:end], keys[0][start:]
        if any(found != head + power * step + tail for power, found in enumerate(keys)):
            return None
        return _Pattern(circuits[0][:start], circuits[1][start:end], circuits[0][start:])

    def _before_measurement(self, power: int, pattern: _Pattern) -> Operator:
        """One operation that prepares what the device would measure at ``power``."""
        if not self._states:
            self._states[0] = self._evolved(None, pattern.head)
        nearest = max(known for known in self._states if known <= power)
        state = self._states[nearest]
        for _ in range(power - nearest):
            state = self._evolved(state, pattern.step)
        self._states[power] = state
        state = self._evolved(state, pattern.tail + self._misreads)
        if not self._mixed:
            return self._preparation(state)
        kept = [self._wires.index(wire) for wire in self._objective]
        return qml.QubitDensityMatrix(qml.math.reduce_dm(state, kept), self._objective)

    def _evolved(self, state: Any, gates: list[Operator]) -> Any:
        start = qml.Identity(self._wires) if state is None else self._preparation(state)
        wanted = qml.density_matrix(self._wires) if self._mixed else qml.state()
        tape = QuantumScript([start, *gates], [wanted])
        simulator = self._bare if self._mixed else DefaultQubit(self._wires, seed=0)
        return qml.execute([tape], simulator, cache=False)[0]

    def _preparation(self, state: Any) -> Operator:
        if self._mixed:
            return qml.QubitDensityMatrix(state, self._wires)
        return qml.StatePrep(state, self._wires, normalize=True)


def _is_stock_simulator(device: Device) -> bool:
    """Subclasses do not count: they may add noise of their own."""
    kind = type(device)
    lightning = kind.__module__.startswith("pennylane_lightning") and kind.__name__ in _LIGHTNING
    return lightning or kind in (DefaultQubit, DefaultMixed)


def _is_plain(tape: QuantumScript, asked: QuantumScript, wires: list[Hashable]) -> bool:
    """Whether a transformed tape still only evolves a state on ``wires`` and measures as asked."""
    return (
        tape.measurements == asked.measurements
        and set(tape.wires) <= set(wires)
        and not any(isinstance(gate, qml.measurements.MidMeasureMP) for gate in tape.operations)
    )


def _placed(oracle: Oracle, device: Device) -> tuple[Oracle, dict[Hashable, Hashable]]:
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
def _seeded(device: Device, seed: int) -> Iterator[None]:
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


def _parts(shots: int) -> list[int]:
    return [min(_MOST_SHOTS_AT_ONCE, shots - done) for done in range(0, shots, _MOST_SHOTS_AT_ONCE)]


def _good(counts: dict[str, int]) -> int:
    return sum(int(count) for outcome, count in counts.items() if "0" not in outcome)
