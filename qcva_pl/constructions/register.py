"""Tables as the targets of two circuits: a product QCBM, and a sparse CRCA on one ancilla."""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from qcva_pl.circuits.multiplexers import FactorLoader
from qcva_pl.grids.grid_choice import Grid
from qcva_pl.grids.tables import Tables, padded, pooled, qubits_for
from qcva_pl.support.arrays import Floats

# The angle 2 arcsin √f is steep near f = 1, which would take many terms to follow.
_LARGEST_TARGET = 0.95
# A tilt is in log odds. The peak that it lowers is a soft maximum of the log targets, this sharp.
_MAX_TILT, _SHARPNESS = 4.0, 20.0


class Register:
    """A grid by basis state: ``scale * probability * target`` is each cell's part of the CVA.

    Args:
        grid: The tables.
        tilted: Load cells with large losses more often, and lower their targets to match. That
            changes no cell's part of the CVA, but a rare peak no longer keeps the amplitude small.
        halved: Use half of the ancilla's range, for half the amplitude and twice the scale.

    Attributes:
        probability: The distribution to load.
        target: The chance with which each basis state should turn the ancilla to 1.
        qubits: The qubits of each market axis.
    """

    def __init__(self, grid: Grid, tilted: bool = False, halved: bool = False) -> None:
        self.grid = grid
        weights, targets = _weights_and_targets(pooled(grid.tables) if grid.pooled else grid.tables)
        if tilted:
            weights, targets = _tilted(weights, targets)
        if halved:
            weights, targets = 2 * weights, targets / 2
        self.scale = float(weights.sum())
        self.probability, self.target = weights.ravel() / self.scale, targets.ravel()
        self.time_qubits, *axis_qubits = (qubits_for(size) for size in weights.shape)
        self.qubits = grid.allocation or tuple(axis_qubits)

    @property
    def width(self) -> int:
        """The time and market qubits."""
        return qubits_for(len(self.target))

    @property
    def amplitude(self) -> float:
        """The amplitude of an oracle with no error."""
        return float(self.probability @ self.target)

    def loading_error(self, loaded: Floats) -> float:
        """What a QCBM that gives these probabilities adds to the cellwise error."""
        # The CRCA is free on cells that should never occur, and may turn them all the way.
        targets = np.where(self.probability > 0, self.target, 1.0)
        return float(np.abs(loaded - self.probability) @ targets) / self.amplitude

    @cached_property
    def loader(self) -> FactorLoader:
        return FactorLoader(_independent_runs(self.probability))


def _weights_and_targets(tables: Tables) -> tuple[Floats, Floats]:
    """Two tables whose product is each cell's contribution.

    Dates with no loss leave the register. Each other date is drawn in proportion to its largest
    discounted loss, so that every date's targets use the ancilla's whole range.
    """
    live = tables.contributions.any(axis=1)
    probability = tables.probability[live]
    exposure = np.where(probability > 0, tables.exposure[live], 0.0)
    market_axes = tuple(range(1, exposure.ndim))
    ceilings = exposure.max(axis=market_axes, keepdims=True) / _LARGEST_TARGET
    unit_losses = (
        len(tables.dates) * (1 - tables.recovery) * (tables.discount * tables.default)[live]
    )
    weights = probability * ceilings * np.expand_dims(unit_losses, market_axes)
    weights, targets = padded(weights), padded(exposure / ceilings)
    if weights.size == 1:
        # A lone cell still needs a register of one qubit.
        weights, targets = (
            np.pad(table.reshape(1, 1), [(0, 0), (0, 1)]) for table in (weights, targets)
        )
    return weights, targets


def _tilted(weights: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """The same products, with each qubit's odds moved so that the highest target stands out least.

    A factor for each qubit keeps independent qubits independent, so the loader gains no gate.
    """
    width = qubits_for(weights.size)
    bits = (np.arange(weights.size)[:, None] >> np.arange(width) & 1).astype(float)
    live = (weights * targets).ravel() > 0
    masses, log_targets = weights.ravel() / weights.sum(), np.log(targets.ravel()[live])

    def log_scale(tilts: Floats) -> float:
        # Not scipy's logsumexp, whose checks cost far more than these small sums.
        logs = bits @ tilts
        peak = np.logaddexp.reduce(_SHARPNESS * (log_targets - logs[live])) / _SHARPNESS
        return float(peak + np.log(masses @ np.exp(logs)))

    bounds = [(-_MAX_TILT, _MAX_TILT)] * width
    tilts = minimize(log_scale, np.zeros(width), method="L-BFGS-B", bounds=bounds).x
    factors = np.exp(bits @ tilts).reshape(weights.shape)
    factors *= (targets / factors).max() / _LARGEST_TARGET
    return weights * factors, targets / factors


def _independent_runs(probability: Floats) -> tuple[int, ...]:
    """The lengths of the runs of wires that are independent of each other."""
    width = qubits_for(len(probability))
    cuts = [0]
    for cut in range(1, width):
        joint = probability.reshape(2**cut, -1)
        if np.allclose(joint, np.outer(joint.sum(axis=1), joint.sum(axis=0)), rtol=1e-9, atol=0):
            cuts.append(cut)
    return tuple(np.diff([*cuts, width]).tolist())
