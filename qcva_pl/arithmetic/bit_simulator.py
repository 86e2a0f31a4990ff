"""Running reversible gates on many basis states at once, 64 to a machine word."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pennylane.operation import Operator

from qcva_pl.arithmetic.gates import AND, CNOT, TOFFOLI, UNDO_AND, Register, X, distinct
from qcva_pl.errors import QcvaError

Integers = NDArray[np.int64]
Words = NDArray[np.uint64]
_WORD = 64


class CircuitError(QcvaError):
    """A reversible circuit did not do what its construction promises."""


class BitState:
    """A batch of basis states, all zero at first.

    Args:
        wires: The number of wires, which are labelled from 0.
        size: The number of basis states.

    Examples:
        >>> state = BitState(wires=3, size=4)
        >>> state.write([0, 1], np.arange(4))
        >>> state.apply([qml.Toffoli([0, 1, 2])])
        >>> state.read([0, 1, 2]).tolist()
        [0, 1, 2, 7]
    """

    def __init__(self, wires: int, size: int) -> None:
        self._size = size
        self._words = np.zeros((wires, -(-size // _WORD)), dtype=np.uint64)

    def write(self, register: Register, numbers: Integers) -> None:
        """Put one number of each state into a register.

        Args:
            register: Wires, the least significant first.
            numbers: A number for each state.
        """
        # The last word's spare bits repeat real states, so that they too are valid inputs.
        padded = np.resize(numbers, self._words.shape[1] * _WORD)
        for place, wire in enumerate(register):
            self._words[wire] = np.packbits((padded >> place & 1).astype(bool)).view(np.uint64)

    def read(self, register: Register, signed: bool = False) -> Integers:
        """The number that a register holds in each state.

        Args:
            register: Wires, the least significant first.
            signed: Read them in two's complement.
        """
        numbers = np.zeros(self._size, dtype=np.int64)
        for place, wire in enumerate(register):
            bits = np.unpackbits(self._words[wire].view(np.uint8), count=self._size)
            numbers |= bits.astype(np.int64) << place
        return numbers - (numbers >> (len(register) - 1) << len(register)) if signed else numbers

    def nonzero_wires(self) -> list[int]:
        """The wires that read 1 in any state."""
        return np.flatnonzero(self._words.any(axis=1)).tolist()

    def apply(self, gates: Sequence[Operator]) -> None:
        """Run gates, and check that each AND starts from 0 and is undone to 0.

        Args:
            gates: X, CNOT, Toffoli, and TemporaryAND or its adjoint.
        """
        rows, xor = list(self._words), np.bitwise_xor
        steps = {key: _step(each, rows) for key, each in distinct(gates).items()}
        for each in gates:
            name, target, first, second = steps[id(each)]
            if name == CNOT:
                xor(target, first, target)
            elif name == X:
                np.invert(target, target)
            else:
                dirty = name == AND and target.any()
                xor(target, first & second, target)
                if dirty or (name == UNDO_AND and target.any()):
                    raise CircuitError(f"{each} needs its last wire at 0 outside the AND.")


def _step(gate: Operator, rows: list[Words]) -> tuple[str, Words, Words, Words]:
    """The gate's name, its target's words, and its controls', of which it may use fewer."""
    values = getattr(gate, "base", gate).hyperparameters.get("control_values", ())
    if gate.name not in (X, CNOT, TOFFOLI, AND, UNDO_AND) or not all(values):
        raise CircuitError(f"{gate} is not a gate that the bit simulator runs.")
    wires = [*gate.wires, *gate.wires]
    return gate.name, rows[wires[-1]], rows[wires[0]], rows[wires[1]]
