"""What a PennyLane device's transforms, such as ``qml.add_noise``, do to an oracle's circuits."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.devices import Device
from pennylane.operation import Channel, Operator
from pennylane.tape import QuantumScript

Gates = list[Operator]


class Pattern(NamedTuple):
    """From the power ``first`` on, the circuit is ``head + (power − first) * step + tail``."""

    head: Gates
    step: Gates
    tail: Gates
    first: int = 0


def untransformed(device: Device) -> Device:
    """The device beneath any transforms."""
    while hasattr(device, "original_device"):
        device = device.original_device
    return device


def transformed_gates(
    device: Device, tape: QuantumScript, wires: Sequence[Hashable]
) -> Gates | None:
    """The gates that the device runs for ``tape``.

    None unless they only evolve a state on ``wires``, which is then measured as asked.
    """
    tapes, _ = device.preprocess()[0]([tape])
    plain = (
        len(tapes) == 1
        and tapes[0].measurements == tape.measurements
        and set(tapes[0].wires) <= set(wires)
        and not any(isinstance(gate, qml.measurements.MidMeasureMP) for gate in tapes[0])
    )
    return tapes[0].operations if plain else None


def find_pattern(circuits: Sequence[Gates]) -> Pattern | None:
    """The pattern in the circuits of powers 0, 1 and so on, if one step is like the next."""
    keys = [[gate.hash for gate in circuit] for circuit in circuits]
    # Gates that cancel between A and a step make power 0 an exception.
    for first in (0, 1):
        low, high = keys[first : first + 2]
        differences = (index for index, (a, b) in enumerate(zip(low, high, strict=False)) if a != b)
        start = next(differences, len(low))
        end = start + len(high) - len(low)
        head, step, tail = low[:start], high[start:end], low[start:]
        if all(found == head + count * step + tail for count, found in enumerate(keys[first:])):
            gates = circuits[first + 1]
            return Pattern(gates[:start], gates[start:end], gates[end:], first)
    return None


def is_faithful(gates: Gates, tape: QuantumScript) -> bool:
    """Whether ``gates`` hold no channel, and give the outcomes of the tape's own gates."""
    if any(isinstance(gate, Channel) for gate in gates):
        return False
    outcomes = [qml.probs(wires=tape.measurements[0].wires)]
    pair = [QuantumScript(circuit, outcomes) for circuit in (gates, tape.operations)]
    ours, theirs = qml.execute(pair, qml.device("default.qubit", seed=0), cache=False)
    return bool(np.allclose(ours, theirs, rtol=0, atol=1e-9))
