"""One multiplexer in a Grover step, in place of two.

Let M turn the objective wire by RY(θ(x)), where x is the state of the other wires. Z reverses
every RY, so M†·Z·M = Z·M(2θ). This is the spin echo of Carrera Vazquez and Woerner,
arXiv:2005.07711.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import product, takewhile

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.operation import Operator

from qcva_pl.circuits.gates import decomposed
from qcva_pl.circuits.reflection import Wire

_PAULIS = {"X": qml.X.compute_matrix(), "Y": qml.Y.compute_matrix(), "Z": qml.Z.compute_matrix()}
# The axis about which each gate turns its last wire.
_AXES = {"RX": "X", "RY": "Y", "RZ": "Z", "CNOT": "X", "CZ": "Z"}


def multiplexer_start(gates: Sequence[Operator], objective: Wire) -> int:
    """Where the multiplexer that ends ``gates`` begins.

    It is their last run on ``objective``, or failing that, the RYs and CZs that end this run.
    """
    run = list(takewhile(lambda gate: objective in gate.wires, reversed(gates)))
    if as_multiplexer(run[::-1], objective) is None:
        run = list(takewhile(lambda gate: gate.name in ("RY", "CZ"), run))
    return len(gates) - len(run)


def as_multiplexer(gates: Sequence[Operator], objective: Wire) -> list[Operator] | None:
    """RYs and CZs with the same M†·Z·M as ``gates``, or None if those are no multiplexer.

    Gates that only change the objective's basis are moved to the end, where they must keep Z.
    What is left must be rotations about Y, and controlled X or Z, either of which reverses those.
    """
    basis = np.eye(2, dtype=complex)
    seen, plain = _axes_seen_from(basis), []
    odd: dict[str, set[Wire]] = {"X": set(), "Z": set()}
    with qml.QueuingManager.stop_recording():
        for gate in decomposed(gates):
            axis, sign = seen.get(_AXES.get(gate.name, ""), ("", 0))
            controls = [wire for wire in gate.wires if wire != objective]
            if not controls and axis == "Y":
                plain.append(qml.RY(sign * gate.parameters[0], gate.wires))
            elif not controls:
                basis = gate.matrix() @ basis
                seen = _axes_seen_from(basis)
            elif axis in odd and objective in gate.wires[gate.name == "CNOT" :]:
                odd[axis] ^= set(controls)
                plain.append(qml.CZ(gate.wires))
            else:
                return None
        if seen.get("Z") != ("Z", 1):
            return None
        if not odd["X"]:
            return plain
        # An X that is never undone adds π to the angle, where its controls' parity is odd.
        undone = [qml.CZ([control, objective]) for control in sorted(odd["Z"], key=str)]
        return [qml.RY(np.pi / 2, [objective]), *plain, *undone, qml.RY(-np.pi / 2, [objective])]


def echo_gates(multiplexer: Sequence[Operator], objective: Wire) -> list[Operator]:
    """The gates of M†·Z·M, for the RYs and CZs of M."""
    doubled = [
        qml.RY(2 * gate.parameters[0], gate.wires) if gate.name == "RY" else gate
        for gate in multiplexer
    ]
    return [*doubled, *closing_gates(multiplexer, objective), qml.Z([objective])]


def closing_gates(multiplexer: Sequence[Operator], objective: Wire) -> list[Operator]:
    """The CZs that make M a pure RY(θ(x)): an odd number from a control would leave a phase."""
    uses = Counter(wire for gate in multiplexer for wire in gate.wires if wire != objective)
    return [qml.CZ([control, objective]) for control, count in uses.items() if count % 2]


def _axes_seen_from(basis: NDArray[np.complex128]) -> dict[str, tuple[str, int]]:
    """The axis and sign that each Pauli has before the change of ``basis``, if it is a Pauli."""
    return {
        after: (before, sign)
        for after, before, sign in product(_PAULIS, _PAULIS, (1, -1))
        if np.abs(_PAULIS[after] @ basis - sign * basis @ _PAULIS[before]).max() < 1e-12
    }
