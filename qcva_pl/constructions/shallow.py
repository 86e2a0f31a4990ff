"""The default construction: a driver grid, a product QCBM, and a sparse CRCA on one ancilla."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcva_pl.circuits.multiplexers import FactorLoader
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.encoding import BlockFit, Choices, Encoding, cellwise_error
from qcva_pl.constructions.settings import GRID_SHARE, Settings
from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.grids.driver_grid import Allocation, DriverGrid, candidate_grids
from qcva_pl.grids.refinement import Refinement
from qcva_pl.grids.tables import Tables, checked_allocation, padded, qubits_for
from qcva_pl.support.arrays import Floats
from qcva_pl.training import CRCA, QCBM, fit
from qcva_pl.training.sparse import choose_terms, weighted_loss

# The angle 2 arcsin √f is steep near f = 1, which would take many terms to follow.
_LARGEST_TARGET = 0.95
_POLISH_STEPS = 60


def encode_shallow(book: Case | Tables, settings: Settings, progress: bool) -> Encoding:
    """Choose a grid for a case, or take the given tables, and encode them."""
    if isinstance(book, Tables):
        return _encode_tables(book, settings, 0.0, progress)
    tables, allocation, error = choose_grid(book, settings)
    encoding = _encode_tables(tables, settings, error, progress)
    if not encoding.blocks:
        return encoding
    choices = replace(encoding.choices, qubits=allocation, grid_error_estimate=error)
    return replace(encoding, choices=choices)


def choose_grid(case: Case, settings: Settings) -> tuple[Tables, Allocation, float]:
    """The smallest grid within its share of the tolerance, or else the closest, and its error."""
    candidates = []
    for grid in candidate_grids(case):
        refinement = Refinement(grid)
        allocation = _allocation(grid, refinement, settings)
        error = refinement.error(allocation) if grid.exposed_dates else 0.0
        rank = max(error, GRID_SHARE * settings.tolerance), sum(allocation), error
        candidates.append((rank, grid, allocation))
    (*_, error), grid, allocation = min(candidates, key=lambda candidate: candidate[0])
    return grid.tables(allocation), allocation, error


def _allocation(grid: DriverGrid, refinement: Refinement, settings: Settings) -> Allocation:
    directions, time_qubits = grid.directions, qubits_for(grid.exposed_dates or 1)
    if settings.qubits is not None:
        qubits = settings.qubits
        if isinstance(qubits, Sequence):
            qubits = [*qubits, *[0] * (directions - len(qubits))]
        return checked_allocation(qubits, directions, time_qubits, least=0)
    if settings.max_qubits <= time_qubits:
        raise InputError(
            f"max_qubits = {settings.max_qubits} leaves no market qubit: the {grid.exposed_dates} "
            f"dates with exposure take {time_qubits}."
        )
    room = settings.max_qubits - time_qubits if grid.exposed_dates else 1
    return refinement.cheapest(GRID_SHARE * settings.tolerance, room)


def _encode_tables(
    tables: Tables, settings: Settings, grid_error: float, progress: bool
) -> Encoding:
    if tables.cva == 0:
        return Encoding.of_no_loss(tables, "shallow", "cva")
    probability, target, scale = _register(tables)
    time_qubits, *qubits = (qubits_for(size) for size in probability.shape)
    width = time_qubits + sum(qubits)
    probability, target = probability.ravel(), target.ravel()

    loader = FactorLoader(_independent_runs(probability))
    qcbm = QCBM.from_ansatz(loader, loader.weights_for(probability))
    loading = fit(qcbm, probability, steps=0, polish_steps=_POLISH_STEPS, progress=progress)

    budget = settings.encoding_budget(grid_error)
    most_terms = settings.terms or len(target)
    crca = CRCA.from_ansatz(
        *choose_terms(target, probability, 0.0 if settings.terms else budget, most_terms, progress)
    )
    # Smoothing well inside the budget makes this loss the cellwise error in all but name.
    loss = weighted_loss(probability, target, accuracy=budget / 10)
    turning = fit(crca, target, loss=loss, steps=0, polish_steps=_POLISH_STEPS, progress=progress)

    def circuit() -> None:
        qcbm.circuit()
        crca.circuit()

    distribution = BlockFit(probability, qcbm().detach().numpy(), loading.history)
    exposure = BlockFit(target, crca().detach().numpy(), turning.history)
    return Encoding(
        tables,
        Oracle(circuit, wires=width + 1, objective=[width]),
        scale,
        cellwise_error(distribution.fitted * exposure.fitted, probability * target),
        Choices("shallow", "cva", tuple(qubits), time_qubits, crca.ansatz.size),
        {"distribution": distribution, "exposure": exposure},
    )


def _register(tables: Tables) -> tuple[Floats, Floats, float]:
    """A distribution, ancilla targets and a scale whose product is each cell's contribution.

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
    return weights / weights.sum(), targets, float(weights.sum())


def _independent_runs(probability: Floats) -> tuple[int, ...]:
    """The lengths of the runs of wires that are independent of each other."""
    width = qubits_for(len(probability))
    cuts = [0]
    for cut in range(1, width):
        joint = probability.reshape(2**cut, -1)
        if np.allclose(joint, np.outer(joint.sum(axis=1), joint.sum(axis=0)), rtol=1e-9, atol=0):
            cuts.append(cut)
    return tuple(np.diff([*cuts, width]).tolist())
