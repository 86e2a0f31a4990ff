"""Sensitivities by Monte Carlo, with every bumped market on the same points."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from tqdm import trange

from qcva_pl.finance.bumps import Bump
from qcva_pl.finance.case import Case
from qcva_pl.finance.drivers import find_drivers
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.monte_carlo import REPLICATES, replicate_points
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.support.arrays import Floats


def classical_sensitivities(
    case: Case, bumps: Sequence[Bump], paths: int, seed: int, progress: bool
) -> tuple[Floats, Floats]:
    """Each bump's change in CVA for one step, and its standard error."""
    points, rng = replicate_points(paths), np.random.default_rng(seed)
    normals = cache(lambda size: SobolNormals(size, rng))
    cases = [moved for bump in bumps for moved in (bump.up, bump.down)]
    totals = np.zeros((len(cases), REPLICATES))
    rows = trange(len(case.dates), desc="Sensitivities", disable=not progress, leave=False, delay=1)
    for row in rows:
        base = DateModel(case, row)
        drivers = find_drivers(base, normals(base.size))
        models = [DateModel(moved, row) for moved in cases]
        placed = [drivers.moved_to(model) for model in models]
        for block in normals(base.size).side_by_side(points, REPLICATES):
            z, weights = drivers.mixture(block, block)
            for total, moved, model, own in zip(totals, cases, models, placed, strict=True):
                losses = moved.loss_weights[row] * weights * model.loss(own.values(z))
                total += losses.reshape(2, REPLICATES, -1).sum(axis=(0, 2)) / (2 * points)
    changes = (totals[::2] - totals[1::2]) / [[bump.steps] for bump in bumps]
    return changes.mean(axis=1), changes.std(axis=1, ddof=1) / np.sqrt(REPLICATES)
