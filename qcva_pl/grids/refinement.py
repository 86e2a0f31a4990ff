"""Choosing the grid's qubits from its own convergence, with no sight of the reference CVA."""

from typing import Protocol

import numpy as np

from qcva_pl.grids.date_grid import Allocation
from qcva_pl.support.arrays import Floats

# A direction's error is how far the dates' losses move when it gets this many more qubits.
_PROBE_QUBITS = 3
# The finer grid has an error of its own: at worst, in proportion to the width of its cells.
ERROR_MARGIN = 1 + 2**-_PROBE_QUBITS
_MAX_DIRECTIONS = 6
# The grid that confirms a choice refines the leading directions together, up to this size.
# Averaged cells converge sooner, and each costs more.
_JOINT_DIRECTIONS = 3
_JOINT_QUBITS = 16
_JOINT_AVERAGED_QUBITS = 10
# An averaged probe that would pass this size takes one qubit fewer, if it has some already.
_MAX_AVERAGED_PROBE = 8


class Refinable(Protocol):
    """A grid, as ``DriverGrid`` describes these."""

    @property
    def directions(self) -> int: ...

    @property
    def averaged(self) -> bool: ...

    def losses(self, allocation: Allocation) -> Floats: ...


class Refinement:
    """Estimates a grid's error by comparing it with finer ones, date by date.

    Errors are relative to ``scale``, or by default to the finer grid's own total.
    """

    def __init__(self, grid: Refinable, scale: float | None = None) -> None:
        self._scale = scale
        self._directions, self._losses, self._averaged = grid.directions, grid.losses, grid.averaged

    def cheapest(self, budget: float, max_qubits: int) -> Allocation:
        """Add qubits one at a time, where they help most, until the error is within ``budget``."""
        allocation: Allocation = (1,) + (0,) * (self._directions - 1)
        while sum(allocation) < max_qubits:
            blame = np.array([self._distance(allocation, p) for p in self._probes(allocation)])
            if blame.sum() <= budget:
                # Errors can mask each other, so that refining one direction alone shows nothing.
                fine = self._finer_everywhere(allocation)
                if self._distance(allocation, fine) <= budget:
                    break
                held_back = [_with(fine, j, allocation[j]) for j in range(len(blame))]
                blame = np.array([self._distance(coarse, fine) for coarse in held_back])
            direction = int(blame.argmax())
            allocation = _with(allocation, direction, allocation[direction] + 1)
        return allocation

    def absolute_error(self, allocation: Allocation) -> float:
        """The estimated error in currency, which holds even for a grid that misses nearly all."""
        joint = self._gap(allocation, self._finer_everywhere(allocation))
        separate = sum(self._gap(allocation, fine) for fine in self._probes(allocation))
        return ERROR_MARGIN * max(joint, separate)

    def _probes(self, allocation: Allocation) -> list[Allocation]:
        leading = enumerate(allocation[:_MAX_DIRECTIONS])
        large = self._averaged and sum(allocation) + _PROBE_QUBITS > _MAX_AVERAGED_PROBE
        return [
            _with(allocation, j, max(qubits + _PROBE_QUBITS - large, _PROBE_QUBITS))
            for j, qubits in leading
        ]

    def _finer_everywhere(self, allocation: Allocation) -> Allocation:
        leading = min(len(allocation), _JOINT_DIRECTIONS)
        room = (_JOINT_AVERAGED_QUBITS if self._averaged else _JOINT_QUBITS) - sum(allocation)
        for turn in range(min(2 * _PROBE_QUBITS * leading, max(room, leading))):
            allocation = _with(allocation, turn % leading, allocation[turn % leading] + 1)
        return allocation

    def _distance(self, coarse: Allocation, fine: Allocation) -> float:
        total = self._scale or float(self._losses(fine).sum())
        return self._gap(coarse, fine) / total if total else 1.0

    def _gap(self, coarse: Allocation, fine: Allocation) -> float:
        return float(np.abs(self._losses(coarse) - self._losses(fine)).sum())


def _with(allocation: Allocation, direction: int, qubits: int) -> Allocation:
    return (*allocation[:direction], qubits, *allocation[direction + 1 :])
