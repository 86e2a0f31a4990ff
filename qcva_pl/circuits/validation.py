"""The paper's three-qubit circuit A_test, on which estimators are compared."""

import pennylane as qml

from qcva_pl.circuits.oracle import Oracle


def validation_oracle(phi: float = 0.3) -> Oracle:
    """The paper's three-qubit test circuit A_test(φ), on which it compares estimators.

    Args:
        phi: The angle that sets the amplitude, in radians. The paper's hardware counts are for
            0.3, where the amplitude is 0.3602728053.
    """

    def circuit() -> None:
        for wire, (tilt, turn) in enumerate([(0.72, 0.23), (0.51, -0.17), (0.65 + phi, 0.19)]):
            qml.RY(tilt, wire)
            qml.RZ(turn, wire)
        for angle, wires in [(0.60, [0, 2]), (-0.45, [1, 2]), (0.35, [0, 1]), (0.25, [2, 0])]:
            qml.CRY(angle, wires)
        qml.IsingZZ(0.42, [0, 1])
        qml.IsingZZ(-0.28, [1, 2])
        qml.RY(phi, 2)

    return Oracle(circuit, wires=3, objective=[2])
