"""Reference circuits: an oracle's own loader and gates, with its angles set to a known amplitude.

The angles after the loader shrink to almost nothing, and one RY on the objective is solved for the
amplitude. Only the reference is ever evaluated, so the oracle's own amplitude plays no part.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from qcva_pl.circuits.checked import leading_gates, outcome_chances
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.support import checks
from qcva_pl.support.reference_margin import REFERENCE_MARGIN

LEAST_AMPLITUDE, MOST_AMPLITUDE = REFERENCE_MARGIN, 1 - REFERENCE_MARGIN
# A compiler keeps a gate with the first of these angles, but may merge away a run of such gates.
SMALL_ANGLES = 0.004, 0.016
# A compiler drops an angle below this, so the reference keeps it as it is.
_NO_ANGLE = 1e-9


class _Draft(NamedTuple):
    """The gates around the free RY, and the angle that the oracle itself has there."""

    before: list[Operator]
    after: list[Operator]
    own_angle: float


class References:
    """An oracle's references. Their amplitude is middle − swing·cos(angle − lowest)."""

    def __init__(self, oracle: Oracle, draft: _Draft) -> None:
        self._oracle, self._draft = oracle, draft
        start, quarter, half = (
            outcome_chances(oracle, self._gates(angle))[-1].sum()
            for angle in (0.0, math.pi / 2, math.pi)
        )
        self._middle = (start + half) / 2
        self._swing = math.hypot(self._middle - quarter, self._middle - start)
        self._lowest = math.atan2(self._middle - quarter, self._middle - start)

    @classmethod
    def of(cls, oracle: Oracle, small_angle: float = SMALL_ANGLES[0]) -> "References | None":
        """None unless the oracle has one objective wire, which can be given every amplitude."""
        if len(oracle.objective) > 1:
            return None
        with qml.QueuingManager.stop_recording():
            found = (cls(oracle, draft) for draft in _drafts(oracle, small_angle))
            return next((each for each in found if each.has_every_amplitude), None)

    @property
    def has_every_amplitude(self) -> bool:
        return self._swing > max(self._middle - LEAST_AMPLITUDE, MOST_AMPLITUDE - self._middle)

    def at(self, amplitude: float) -> Oracle:
        """The reference whose amplitude is exactly ``amplitude``."""
        checks.number("reference", amplitude, least=LEAST_AMPLITUDE, most=MOST_AMPLITUDE)
        # Of the two angles, the oracle's own way round meets coherent errors as the oracle does.
        sense = math.sin(self._draft.own_angle - self._lowest)
        turn = math.copysign(math.acos((self._middle - amplitude) / self._swing), sense)
        return _Reference(self._oracle, self._gates(self._lowest + turn))

    def _gates(self, angle: float) -> list[Operator]:
        with qml.QueuingManager.stop_recording():
            return [*self._draft.before, qml.RY(angle, self._oracle.objective), *self._draft.after]


class _Reference(Oracle):
    def __init__(self, oracle: Oracle, gates: Sequence[Operator]) -> None:
        self.name_wires(oracle.wires, oracle.objective, oracle.work_wire is not None, oracle.echo)
        self.preparation = tuple(gates)


def _drafts(oracle: Oracle, small_angle: float) -> Iterator[_Draft]:
    """The places for the free RY, with the one most like the oracle first."""
    loader = leading_gates(oracle)
    own = [*oracle.loader, *(oracle.multiplexer if oracle.echo else oracle.rotation)][len(loader) :]
    small = _shrunk(own, small_angle)
    starts_with_ry = bool(own) and own[0].name == "RY"
    yield _Draft(loader, small[starts_with_ry:], _constant_angle(oracle, own))
    # CNOTs onto the objective that never cancel would scramble any state of it but |+⟩.
    yield _Draft([*loader, qml.RY(math.pi / 2, oracle.objective), *small], [], 0.0)


def _shrunk(gates: Sequence[Operator], small_angle: float) -> list[Operator]:
    # They all differ, so that no two gates cancel.
    angles = (small_angle * np.random.default_rng(0).uniform(0.75, 1.25, len(gates))).tolist()
    return [
        qml.ops.functions.bind_new_parameters(gate, [angle])
        if gate.parameters and abs(gate.parameters[0]) > _NO_ANGLE
        else gate
        for gate, angle in zip(gates, angles, strict=True)
    ]


def _constant_angle(oracle: Oracle, gates: Sequence[Operator]) -> float:
    """The sum of the objective's RYs whose sense no control has reversed."""
    total, odd = 0.0, set[object]()
    for gate in gates:
        if gate.name == "RY" and gate.wires.labels == oracle.objective and not odd:
            total += float(gate.parameters[0])
        elif gate.name in ("CZ", "CNOT") and oracle.objective[0] in gate.wires:
            odd ^= set(gate.wires) - set(oracle.objective)
    return total
