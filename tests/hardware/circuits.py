"""Asymmetric oracles, and their truth from a plain QNode."""

import numpy as np
import pennylane as qml
from scipy.stats import binomtest

from qcva_pl import Oracle
from qcva_pl.circuits.ansatzes import TreeRotation
from qcva_pl.circuits.checked import checked_operations
from qcva_pl.circuits.multiplexers import FactorLoader, WalshRotation


def lopsided(width, objective, seed=0, labels=None):
    """No two wires are alike, so a wrong bit order or layout changes the amplitude."""
    wires = labels or list(range(width))
    angles = np.random.default_rng(seed).uniform(0.4, 2.4, (3, width))

    def circuit():
        for wire, angle in zip(wires, angles[0], strict=True):
            qml.RY(angle, wire)
        for place in range(width - 1):
            qml.CRY(angles[1, place], [wires[place], wires[-1]])
            qml.RX(angles[2, place], wires[place])
        if width > 2:
            qml.SWAP([wires[0], wires[1]])

    return Oracle(circuit, wires, [wires[place] for place in objective])


def multiplexed(controls, cnots, seed=0, echo=True):
    """An RY on each control, then a star of CZs between RYs on the last wire."""
    rng = np.random.default_rng(seed)

    def circuit():
        for wire in range(controls):
            qml.RY(rng.uniform(0.4, 2.4), wire)
        qml.RY(rng.uniform(0.8, 1.4), controls)
        for control in rng.integers(controls, size=cnots).tolist():
            qml.CZ([control, controls])
            qml.RY(rng.normal(0, 0.3), controls)

    return Oracle(circuit, controls + 1, [controls], echo=echo)


def checkable(kind):
    """Oracles with checks and references. Their objectives are not all the last wire."""
    if kind == "echo":
        return multiplexed(3, 7, seed=2)
    if kind == "entangled loader":
        wires, rng = [3, 0, 2, 1], np.random.default_rng(1)

        def circuit():
            FactorLoader((2, 1))(rng.uniform(0.4, 1.4, 4), wires[:3])
            WalshRotation(4, (0, 1, 5, 6, 2))([-1.1, 0.3, -0.2, 0.25, 0.1], wires)

        return Oracle(circuit, 4, [1], echo=True)

    def circuit():
        for wire, angle in zip("acd", (0.7, 1.2, 2.0), strict=True):
            qml.RY(angle, wire)
        qml.CNOT(["a", "c"])
        if kind == "ZZ rotations":
            TreeRotation(4, 2)(np.random.default_rng(0).normal(0, 0.5, 12), list("acdb"))
            return
        qml.Rot(0.3, 0.9, -0.2, "b")
        for wire, angle in zip("acd", (0.4, -0.3, 0.6), strict=True):
            if kind == "odd CNOTs":
                qml.CNOT([wire, "b"])
            else:
                qml.CRY(angle, [wire, "b"])
            qml.Rot(0.2, angle / 2, -0.3, "b")

    return Oracle(circuit, list("abcd"), ["b"])


CHECKABLE = ("echo", "entangled loader", "general", "odd CNOTs", "ZZ rotations")


def checked_chances(oracle, power, device=None):
    """From a plain QNode, with the objective wires as the leading bits."""
    others = [wire for wire in oracle.all_wires if wire not in oracle.objective]

    @qml.qnode(device or qml.device("default.qubit"))
    def circuit():
        for gate in checked_operations(oracle, power):
            qml.apply(gate)
        return qml.probs(wires=[*oracle.objective, *others])

    return circuit()


def has_chances(histogram, chances):
    shots = int(np.sum(histogram))
    pairs = zip(chances, histogram, strict=True)
    return all(is_drawn_from(chance, int(count), shots) for chance, count in pairs)


def depolarised(name="default.mixed", chance=0.02):
    after_entanglers = qml.BooleanFn(lambda gate: len(gate.wires) == 2)

    def noise(gate, **_):
        qml.DepolarizingChannel(chance, gate.wires[1])

    return qml.add_noise(qml.device(name), qml.NoiseModel({after_entanglers: noise}))


def gate_by_gate(oracle, power, device=None):
    @qml.qnode(device or qml.device("default.qubit"))
    def circuit():
        oracle(power)
        return qml.probs(wires=oracle.objective)

    return float(circuit()[-1])


def ideal(oracle, power):
    """sin²((2k + 1)θ)."""
    return np.sin((2 * power + 1) * np.arcsin(np.sqrt(gate_by_gate(oracle, 0)))) ** 2


def is_drawn_from(rate, good, shots):
    return binomtest(good, shots, min(max(rate, 1e-12), 1 - 1e-12)).pvalue > 1e-5
