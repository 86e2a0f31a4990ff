"""Checked circuits: Q^k A with its loader undone at the end, and with every wire read.

The *checks* are all the wires but the objective ones. A shot is *clean* if they all read 0.
An outcome's number has a bit for each of ``read_wires``, the first of them the most significant.
"""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from qcva_pl.circuits.echo import closing_gates
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.circuits.reflection import Wire
from qcva_pl.support.arrays import Floats

# A histogram has an entry for each outcome, and noise leaves wider circuits hardly a clean shot.
_WIDEST = 12
# Checks say little of faults if even a flat table, with no fault, leaves fewer shots clean.
_LEAST_CLEAN = 0.25


def read_wires(oracle: Oracle) -> tuple[Wire, ...]:
    """The objective wires, and then the checks."""
    return (*oracle.objective, *(w for w in oracle.all_wires if w not in oracle.objective))


def leading_gates(oracle: Oracle) -> list[Operator]:
    """The loader that is undone: the gates of A before its first on an objective wire."""
    return list(takewhile(lambda gate: not _on_objective(oracle, gate), oracle.loader))


def unloader(oracle: Oracle) -> list[Operator]:
    """The inverse of ``leading_gates``."""
    with qml.QueuingManager.stop_recording():
        return [qml.adjoint(gate, lazy=False) for gate in reversed(leading_gates(oracle))]


def checked_ending(oracle: Oracle) -> list[Operator]:
    """What follows the last Grover step, in place of ``oracle.rotation``."""
    if not oracle.echo:
        return [*oracle.rotation, *unloader(oracle)]
    with qml.QueuingManager.stop_recording():
        closing = closing_gates(oracle.multiplexer, *oracle.objective)
    return [*oracle.multiplexer, *closing, *unloader(oracle)]


def checked_operations(oracle: Oracle, power: int) -> list[Operator]:
    """The gates of the checked circuit with ``power`` Grover steps."""
    return [*oracle.loader, *oracle.grover * power, *checked_ending(oracle)]


def count_checks(oracle: Oracle) -> int:
    """The number of check wires, or 0 if a checked circuit would show nothing.

    That is judged with the objective's rotations left out, and so never from the amplitude.
    """
    checks = len(oracle.all_wires) - len(oracle.objective)
    if not checks or not oracle.fusable or len(oracle.all_wires) > _WIDEST:
        return 0
    flat = [
        gate
        for gate in checked_operations(oracle, 0)
        if not (gate.parameters and _on_objective(oracle, gate))
    ]
    with qml.QueuingManager.stop_recording():
        flipped = [*map(qml.X, oracle.objective), *flat]
    clean = min(outcome_chances(oracle, gates)[:, 0].sum() for gates in (flat, flipped))
    return checks if clean >= _LEAST_CLEAN else 0


def outcome_chances(oracle: Oracle, gates: Sequence[Operator]) -> Floats:
    """The ideal chances after ``gates``, indexed [objective's outcome, checks' outcome]."""
    wires = read_wires(oracle)
    with qml.QueuingManager.stop_recording():
        tape = qml.tape.QuantumScript(gates, [qml.probs(wires=wires)])
        (chances,) = qml.execute([tape], qml.device("lightning.qubit", wires=wires, seed=0))
    return np.reshape(chances, (2 ** len(oracle.objective), -1))


def amplified_chances(chances: Floats, power: int) -> Floats:
    """The ``outcome_chances`` of a checked circuit at any power, from those at power 0."""
    good, bad = chances[-1].sum(), chances[:-1].sum()
    if not good or not bad:
        return chances
    angle = (2 * power + 1) * math.atan2(math.sqrt(good), math.sqrt(bad))
    return np.vstack(
        [chances[:-1] * math.cos(angle) ** 2 / bad, chances[-1] * math.sin(angle) ** 2 / good]
    )


def _on_objective(oracle: Oracle, gate: Operator) -> bool:
    return any(wire in oracle.objective for wire in gate.wires)
