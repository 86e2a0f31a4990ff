"""One date's cells: where they lie among its drivers, and the loss in each."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from qcva_pl.finance.drivers import Drivers
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.sobol import BLOCK
from qcva_pl.grids.averaging import Averaging
from qcva_pl.grids.nodes import cell_variance, normal_nodes
from qcva_pl.support.arrays import Floats

# Qubits for each direction, most important first.
Allocation = tuple[int, ...]
# Normal cells with this multiple of the true cells' variance overlap enough to leave no ripple.
_CELL_VARIANCE_RATIO = 1.5


class Cells(NamedTuple):
    """Each cell's exposure, and the weight by which it counts: for importance and for default."""

    exposure: Floats
    weight: Floats


class DateGrid:
    """Directions with no qubit are averaged out of each cell in closed form.

    With ``averaged``, so is each cell's own extent in the other directions, taken as normal.
    That smooths the kink in the exposure, which is where most of a coarse grid's error arises.
    """

    def __init__(self, model: DateModel, drivers: Drivers, averaged: bool) -> None:
        self.model, self.drivers, self.averaged = model, drivers, averaged
        self._mean_losses: dict[Allocation, float] = {}

    def mean_loss(self, allocation: Allocation) -> float:
        """The mean over the cells of exposure times weight."""
        own = tuple(np.trim_zeros(allocation[: self.model.size], "b"))
        if own not in self._mean_losses:
            exposure, weight = self.cells(own)
            self._mean_losses[own] = float(cell_probabilities(own).ravel() @ (exposure * weight))
        return self._mean_losses[own]

    def cells(self, allocation: Allocation) -> Cells:
        """The cells in the order of their basis states. Directions past the last do nothing."""
        drivers, size = self.drivers, self.model.size
        own = allocation[:size]
        kept = [direction for direction, qubits in enumerate(own) if qubits]
        axes = [self._axis(direction, own[direction]) for direction in kept]
        spreads = np.ones(size)
        spreads[kept] = [spread for _, _, spread in axes]
        weight = reduce(np.multiply.outer, [weights for _, weights, _ in axes], np.ones(1)).ravel()
        mesh = np.meshgrid(*(nodes for nodes, _, _ in axes), indexing="ij")
        z = np.reshape(mesh, (len(kept), len(weight)))

        averaging = Averaging(self.model, drivers.loadings * spreads, skewed=self.averaged)
        exposure = np.empty_like(weight)
        for start in range(0, len(weight), BLOCK):
            block = slice(start, start + BLOCK)
            values = drivers.mean[:, None] + drivers.loadings[:, kept] @ z[:, block]
            exposure[block], default_weight = averaging(values)
            weight[block] *= default_weight
        copies = 2 ** sum(allocation[size:])
        return Cells(np.repeat(exposure, copies), np.repeat(weight, copies))

    def nodes(self, allocation: Allocation, row: int) -> Floats:
        """One factor at each cell's node, with the directions that have no qubit at their mean."""
        drivers, size = self.drivers, self.model.size
        moves = [
            drivers.loadings[row, direction] * self._axis(direction, qubits)[0]
            for direction, qubits in enumerate(allocation[:size])
            if qubits
        ]
        values = reduce(np.add.outer, moves, drivers.mean[row : row + 1])
        return np.repeat(values.ravel(), 2 ** sum(allocation[size:]))

    def _axis(self, direction: int, qubits: int) -> tuple[Floats, Floats, float]:
        """A direction's nodes, their importance weights, and the deviation within a cell.

        Aimed cells are normal, and the importance weight is the exponential of a quadratic, so
        their product is normal again: with this centre, total weight and deviation.
        """
        shift, width = self.drivers.shift[direction], self.drivers.width[direction]
        variance = _CELL_VARIANCE_RATIO * cell_variance(qubits) if self.averaged else 0.0
        nodes = normal_nodes(qubits)[0] * np.sqrt(1 - variance)
        aimed = shift + width * nodes
        slope, stiffness = nodes - width * aimed, 1 + variance * (width**2 - 1)
        exponent = (nodes**2 - aimed**2 + variance * slope**2 / stiffness) / 2
        return (
            aimed + width * variance * slope / stiffness,
            width * np.exp(exponent) / np.sqrt(stiffness),
            width * np.sqrt(variance / stiffness),
        )


def cell_probabilities(allocation: Allocation) -> Floats:
    """The probability of each cell, with an axis for each direction that has qubits."""
    masses = [normal_nodes(qubits)[1] for qubits in allocation if qubits]
    return reduce(np.multiply.outer, masses) if masses else np.ones(1)
