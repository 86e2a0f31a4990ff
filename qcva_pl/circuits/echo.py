"""One multiplexer in a Grover step, in place of two.

Let M turn the objective wire by RY(θ(x)), where x is the state of the other wires. Z reverses
every RY, so M†·Z·M = Z·M(2θ). This is the spin echo of Carrera Vazquez and Woerner,
arXiv:2005.07711.
"""

from collections import Counter
from collections.abc import Sequence

import pennylane as qml
from pennylane.operation import Operator

from qcva_pl.circuits.reflection import Wire


def multiplexer_start(gates: Sequence[Operator], objective: Wire) -> int:
    """Where the last run of RYs on ``objective``, and of CZs with it, begins."""
    start = len(gates)
    while start and gates[start - 1].name in ("RY", "CZ") and objective in gates[start - 1].wires:
        start -= 1
    return start


def echo_gates(multiplexer: Sequence[Operator], objective: Wire) -> list[Operator]:
    """The gates of M†·Z·M, for the RYs and CZs of M."""
    doubled = [
        qml.RY(2 * gate.parameters[0], gate.wires) if gate.name == "RY" else gate
        for gate in multiplexer
    ]
    # An odd number of CZs from a control would leave a phase, which M† would have cancelled.
    uses = Counter(wire for gate in multiplexer for wire in gate.wires if wire != objective)
    closing = [qml.CZ([control, objective]) for control, count in uses.items() if count % 2]
    return [*doubled, *closing, qml.Z([objective])]
