"""Applying a one-qubit matrix to each of many wires, and the Walsh–Hadamard transform."""

from collections.abc import Mapping
from functools import cache, reduce
from typing import TypeVar

import numpy as np
import torch

Array = TypeVar("Array", np.ndarray, torch.Tensor)

# Neighbouring wires share one matrix product, up to this many: few calls, each still small.
_WIRES_AT_ONCE = 4
# A state of up to this many wires is quicker to multiply by one whole matrix.
_MOST_WHOLE_WIRES = 6


class WireMatrices:
    """A tensor product of 2 × 2 matrices, acting on each of the states that fill an array."""

    def __init__(self, matrices: Mapping[int, np.ndarray], width: int) -> None:
        self._blocks = []
        self._whole = None
        wires = sorted(matrices)
        while wires:
            # From the last wire up, since a product with few trailing columns is slow.
            last = wires[-1]
            first = min(wire for wire in wires if wire > last - _WIRES_AT_ONCE)
            factors = [matrices.get(wire, np.eye(2)) for wire in range(first, last + 1)]
            block, trailing = reduce(np.kron, factors), 2 ** (width - last - 1)
            self._blocks.append(((block.T if trailing == 1 else block).copy(), trailing))
            wires = [wire for wire in wires if wire < first]
        if width <= _MOST_WHOLE_WIRES:
            self._whole = self(np.eye(2**width))

    def __call__(self, states: Array) -> Array:
        if self._whole is not None and isinstance(states, np.ndarray):
            return states.dot(self._whole)
        shape = states.shape
        for block, trailing in self._blocks:
            matrix = block if isinstance(states, np.ndarray) else torch.from_numpy(block)
            if trailing > 1:
                states = matrix @ states.reshape(-1, len(block), trailing)
            else:
                states = states.reshape(-1, len(block)) @ matrix
        return states.reshape(shape)


def walsh_transform(coefficients: Array) -> Array:
    """Σₘ coefficients[m] (−1)^(x · m) for every x, along the last axis."""
    return _transform(coefficients.shape[-1].bit_length() - 1)(coefficients)


@cache
def _transform(width: int) -> WireMatrices:
    return WireMatrices(dict.fromkeys(range(width), np.array([[1.0, 1], [1, -1]])), width)
