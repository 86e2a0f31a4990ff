"""Tables of sensitivities: the difference between two bumped markets, on one frozen grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcva_pl.finance.bumps import BASIS_POINT, Bump
from qcva_pl.finance.case import Case
from qcva_pl.finance.plausibility import derived_cases
from qcva_pl.grids.date_grid import Allocation
from qcva_pl.grids.driver_grid import DriverGrid, candidate_grids
from qcva_pl.grids.refinement import Refinement
from qcva_pl.grids.tables import Tables, qubits_for
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class Difference:
    """A sensitivity is the CVA of ``gains`` less that of ``falls``, to within ``error``.

    ``scale`` is the size of the largest sensitivity of its kind.
    """

    gains: Tables
    falls: Tables
    error: float
    scale: float


def differences(
    case: Case, bumps: Sequence[Bump], budget: float, max_qubits: int
) -> list[Difference]:
    """Each bump's tables, on the fewest qubits that keep within ``budget`` times its scale."""
    if not case.loss_weights.all():
        # Dates on which default is impossible have no cells, yet cs01 needs them.
        with derived_cases():
            case = replace(case, credit=case.credit.shifted(BASIS_POINT))
    grids = candidate_grids(case, averaged=True)
    room = max(max_qubits - qubits_for(len(grids[0].rows) or 1), 1)
    grid, sketch = min(
        ((each, Refinement(each).cheapest(budget, room)) for each in grids),
        key=lambda candidate: sum(candidate[1]),
    )
    pairs = [_BumpedGrids(grid, bump) for bump in bumps]
    sizes = np.abs([pair.losses(sketch).sum() for pair in pairs])
    kinds = np.array([bump.kind for bump in bumps])

    found = []
    for pair, kind in zip(pairs, kinds, strict=True):
        scale = float(sizes[kinds == kind].max())
        refinement = Refinement(pair, scale)
        allocation = refinement.cheapest(budget, room if scale else 1)
        found.append(
            Difference(*pair.parts(allocation), refinement.absolute_error(allocation), scale)
        )
    return found


class _BumpedGrids:
    """One grid's cells in the two markets of a bump."""

    def __init__(self, grid: DriverGrid, bump: Bump) -> None:
        self.directions, self.averaged = grid.directions, grid.averaged
        self._case, self._steps = grid.case, bump.steps
        self._up, self._down = grid.for_case(bump.up), grid.for_case(bump.down)

    def losses(self, allocation: Allocation) -> Floats:
        return (self._up.losses(allocation) - self._down.losses(allocation)) / self._steps

    def parts(self, allocation: Allocation) -> tuple[Tables, Tables]:
        """The positive and the negative part of each cell's change in loss."""
        up, down = self._up.tables(allocation), self._down.tables(allocation)
        # Dates are the last axis once transposed, where each has its own weight.
        change = up.exposure.T * self._up.case.loss_weights
        change -= down.exposure.T * self._down.case.loss_weights
        weights = self._steps * self._case.loss_weights
        change = np.divide(change, weights, out=np.zeros_like(change), where=weights > 0).T
        gains, falls = (
            Tables.of(self._case, up.probability, np.maximum(sign * change, 0.0))
            for sign in (1, -1)
        )
        return gains, falls
