"""A reversible circuit in named stages, with the registers that it reads and fills."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from qcva_pl.arithmetic.bit_simulator import Integers
from qcva_pl.arithmetic.blocks import add, add_if
from qcva_pl.arithmetic.gates import Gates, Register, checked_gate
from qcva_pl.support.arrays import Floats

LOADED = ("scenario", "drivers", "uniform")


class Wires:
    """Hands out wires, and keeps the name of each register."""

    def __init__(self) -> None:
        self.registers: dict[str, list[int]] = {}
        self.count = 0

    def take(self, name: str, width: int) -> list[int]:
        """A new register. Those of one name are listed together."""
        wires = list(range(self.count, self.count + width))
        self.count += width
        if wires:
            self.registers.setdefault(name, []).extend(wires)
        return wires


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates that leave on the top wire of ``margin`` whether uniform × ceiling < loss.

    Args:
        registers: Every wire, by the name of its register.
        drivers: The wires of each driver.
        margin: The wires that hold minus the loss, just before the last stage.
        stages: The gates of each stage, in the order that they run. The last is the comparison.
    """

    registers: dict[str, list[int]]
    drivers: Sequence[Register]
    margin: Register
    stages: dict[str, Gates]

    @property
    def gates(self) -> Gates:
        """All the stages."""
        return list(chain.from_iterable(self.stages.values()))

    @property
    def objective(self) -> int:
        """The wire after all the registers, onto which the answer is copied."""
        return sum(map(len, self.registers.values()))

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        stages = {
            name: [[each.name, *each.wires] for each in gates]
            for name, gates in self.stages.items()
        }
        return vars(self) | {"stages": stages}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Circuit":
        """Read what ``to_dict`` gave."""
        registers = dict(document["registers"])
        width = sum(map(len, registers.values()))
        stages = {
            name: [checked_gate(width, *entry) for entry in gates]
            for name, gates in dict(document["stages"]).items()
        }
        return cls(registers, list(document["drivers"]), list(document["margin"]), stages)

    def wires(self, *names: str) -> list[int]:
        """The wires of these registers. One that the circuit lacks has none."""
        return [wire for name in names for wire in self.registers.get(name, ())]


def compare(
    uniform: Register, ceiling: Register, margin: Register, spare: Register, work: Register
) -> Gates:
    """Add (u + ½) / 2^bits × ceiling to a margin that has bits + 1 wires below its units."""
    gates = add(ceiling, margin, work)
    for place, wire in enumerate(uniform):
        gates += add_if(wire, ceiling, margin[place + 1 :], spare, work)
    return gates


def good_share(loss: Integers, ceiling: Integers | int, uniform_bits: int) -> Floats:
    """The share of the uniform register's values u at which (u + ½) / 2^bits × ceiling < loss."""
    size = 2.0**uniform_bits
    return np.clip(np.ceil(loss * size / np.maximum(ceiling, 1e-9) - 0.5), 0, size) / size
