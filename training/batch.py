"""Fitting one circuit to many small tables at once, by Levenberg–Marquardt steps.

Every table and every restart is a row of one batch, with a damping of its own, so that no row
waits for another as it would under one optimiser for their summed loss.
"""

from typing import NamedTuple

import numpy as np
import torch

from qcva_pl.support.arrays import Floats
from qcva_pl.training.circuit_module import CircuitModule

_MOST_STEPS = 60
# The worse half of each table's restarts is dropped after these steps.
_HALVINGS = (8, 16, 24)
_FIRST_DAMPING, _EASED, _STIFFENED = 0.1, 0.3, 4.0
_LEAST_DAMPING, _STUCK_DAMPING = 1e-10, 1e6
# Slopes are differences over this step in the weights, which costs one batched call for them all.
_NUDGE = 1e-6
# A root of the summed squares below this is as good as exact.
_EXACT = 1e-6
# The most amplitudes in one call, which bounds the memory.
_MOST_AMPLITUDES = 2**16


class TableFit(NamedTuple):
    """The weights for one table, the module's output at them, and the loss at each step."""

    weights: Floats
    output: Floats
    history: Floats


def fit_together(
    module: CircuitModule, targets: Floats, importance: Floats, restarts: int, seed: int
) -> list[TableFit]:
    """For each row of ``targets``, weights that minimise Σ (importance × (output − target))².

    The module gives the circuit alone, and keeps its own weights.
    """
    size, tables = module.ansatz.size, np.arange(len(targets))[:, None]
    nudges, identity = _NUDGE * np.eye(size), np.eye(size)

    def misses(weights: Floats, rows: np.ndarray) -> Floats:
        return importance[rows] * (_outputs(module, weights) - targets[rows])

    # Each table has the same starts, so that its fit does not depend on the company that it keeps.
    starts = np.random.default_rng(seed).uniform(-np.pi, np.pi, (restarts, size))
    weights = np.tile(starts, (len(targets), 1, 1))
    residuals = misses(weights, tables)
    damping = np.full(weights.shape[:2], _FIRST_DAMPING)
    history = [_squares(residuals).min(axis=1)]
    for step in range(1, _MOST_STEPS + 1):
        moving = (damping < _STUCK_DAMPING) & (history[-1] > _EXACT**2)[:, None]
        if not moving.any():
            break
        rows, here, left = np.nonzero(moving)[0], weights[moving], residuals[moving]
        slopes = (misses(here[:, None] + nudges, rows[:, None]) - left[:, None]) / _NUDGE
        curvature = slopes @ slopes.swapaxes(1, 2) + damping[moving][:, None, None] * identity
        trial = here - np.linalg.solve(curvature, slopes @ left[..., None])[..., 0]
        found = misses(trial, rows)
        is_better = _squares(found) < _squares(left)
        weights[moving] = np.where(is_better[:, None], trial, here)
        residuals[moving] = np.where(is_better[:, None], found, left)
        damping[moving] *= np.where(is_better, _EASED, _STIFFENED)
        damping = np.maximum(damping, _LEAST_DAMPING)
        losses = _squares(residuals)
        history.append(losses.min(axis=1))
        if step in _HALVINGS:
            kept = tables, losses.argsort(axis=1)[:, : (losses.shape[1] + 1) // 2]
            weights, residuals, damping = weights[kept], residuals[kept], damping[kept]

    best = weights[tables[:, 0], _squares(residuals).argmin(axis=1)]
    return list(map(TableFit, best, _outputs(module, best), np.transpose(history)))


def _squares(residuals: Floats) -> Floats:
    return np.square(residuals).sum(axis=-1)


@torch.no_grad()
def _outputs(module: CircuitModule, weights: Floats) -> Floats:
    """The module's output for flat weights with any leading axes."""
    rows = torch.from_numpy(weights).reshape(-1, *module.weight_shape)
    pieces = rows.split(max(_MOST_AMPLITUDES >> module.ansatz.width, 1))
    outputs = [torch.func.functional_call(module, {"weights": piece}, ()) for piece in pieces]
    return torch.cat(outputs).reshape(*weights.shape[:-1], -1).numpy()
