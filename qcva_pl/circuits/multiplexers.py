"""Shallow ansatzes: rotations by an angle that is a sum of Walsh functions of the controls."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from scipy.linalg import hadamard

from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class WalshRotation:
    """A sparse multiplexer on the last wire: P(1 | x) = sin²(½ Σ wⱼ (−1)^(x · termⱼ)).

    Each term is a bit mask over the controls. A CZ reverses the sense of later rotations where
    its control is 1, so going from one term to the next costs a CZ for each bit that differs.
    Reaching the first term and leaving the last would change only phases, and cost nothing.
    """

    width: int
    terms: tuple[int, ...]

    @property
    def size(self) -> int:
        return len(self.terms)

    @property
    def echo_cnots(self) -> int:
        """Its CZs in a Grover step, where it must also return from its last term to its first."""
        following = (*self.terms[1:], self.terms[0])
        return sum((a ^ b).bit_count() for a, b in zip(self.terms, following, strict=True))

    def __call__(self, weights: Any, wires: Sequence[int]) -> None:
        *controls, ancilla = wires
        previous = self.terms[0]
        for weight, term in zip(weights, self.terms, strict=True):
            for bit, control in enumerate(reversed(controls)):
                if (term ^ previous) >> bit & 1:
                    qml.CZ([control, ancilla])
            qml.RY(weight, ancilla)
            previous = term


@dataclass(frozen=True)
class FactorLoader:
    """A QCBM for a product of distributions, one on each run of ``factors[i]`` wires.

    Within a factor, each wire turns by a full multiplexer on the wires before it, which can give
    any distribution. Factors share no gate, and a one-wire factor is a single RY.
    """

    factors: tuple[int, ...]

    @property
    def width(self) -> int:
        return sum(self.factors)

    @property
    def size(self) -> int:
        return sum(2**factor - 1 for factor in self.factors)

    @property
    def cnots(self) -> int:
        return self.size - self.width

    def __call__(self, weights: Any, wires: Sequence[int]) -> None:
        used = 0
        for first, last in self._spans():
            rotation = WalshRotation(last - first + 1, gray_code(last - first))
            rotation(weights[used : used + rotation.size], wires[first : last + 1])
            used += rotation.size

    def weights_for(self, probability: Floats) -> Floats:
        """The weights that give each factor its marginal of ``probability``."""
        weights = []
        for first, last in self._spans():
            controls = last - first
            joint = probability.reshape(2**first, 2**controls, 2, -1).sum(axis=(0, 3))
            angles = 2 * np.arctan2(np.sqrt(joint[:, 1]), np.sqrt(joint[:, 0]))
            weights.append(full_multiplexer_weights(angles))
        return np.concatenate(weights)

    def _spans(self) -> list[tuple[int, int]]:
        """For each wire: the first wire of its factor, and itself."""
        starts = np.cumsum((0, *self.factors[:-1])).tolist()
        return [
            (start, start + offset)
            for start, factor in zip(starts, self.factors, strict=True)
            for offset in range(factor)
        ]


def gray_code(bits: int) -> tuple[int, ...]:
    """Every Walsh term on ``bits`` controls, in an order that takes one CZ a term."""
    return tuple(index ^ (index >> 1) for index in range(2**bits))


def full_multiplexer_weights(angles: Floats) -> Floats:
    """The weights, in ``gray_code`` order, that turn by each control state's own angle."""
    bits = len(angles).bit_length() - 1
    table = angles.reshape(2 ** (bits // 2), -1)
    spectrum = hadamard(table.shape[0]) @ table @ hadamard(table.shape[1])
    return spectrum.ravel()[list(gray_code(bits))] / len(angles)
