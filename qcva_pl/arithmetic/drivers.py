"""The drivers' registers: which node a normal value falls on, and the gates that load them."""

from collections.abc import Sequence

import numpy as np
import pennylane as qml
from scipy.special import ndtr

from qcva_pl.arithmetic.bit_simulator import Integers
from qcva_pl.arithmetic.gates import Gates, Register
from qcva_pl.grids.nodes import normal_nodes
from qcva_pl.support.arrays import Floats


def cells_of(drivers: Floats, bits: Sequence[int]) -> list[Integers]:
    """What each driver's register holds at standard normal values [driver, point].

    The top bit is the sign, and the others count cells outward from zero.
    """
    cells = []
    for z, width in zip(drivers, bits, strict=True):
        half = 2**width // 2
        edges = 0.5 + np.cumsum(normal_nodes(width)[1][:half])[:-1]
        cells.append(np.searchsorted(edges, ndtr(np.abs(z))) + half * (z < 0))
    return cells


def nodes_of(cells: Sequence[Integers], bits: Sequence[int]) -> Floats:
    """The value for which each cell stands, as [driver, point]."""
    return np.array([normal_nodes(width)[0][cell] for cell, width in zip(cells, bits, strict=True)])


def load_normal(register: Register) -> Gates:
    """One gate a wire, since the cells' probabilities are a product over their bits."""
    masses = normal_nodes(len(register))[1]
    cells = np.arange(len(masses))
    chances = [masses @ (cells >> place & 1) for place in range(len(register) - 1)]
    with qml.QueuingManager.stop_recording():
        rotations = [
            qml.RY(float(2 * np.arcsin(np.sqrt(chance))), [wire])
            for chance, wire in zip(chances, register, strict=False)
        ]
    return [*rotations, *load_uniform(register[-1:])]


def load_uniform(register: Register) -> Gates:
    """Every number equally likely."""
    with qml.QueuingManager.stop_recording():
        return [qml.H([wire]) for wire in register]
