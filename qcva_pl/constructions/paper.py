"""The paper's construction: a fixed grid, a layered QCBM, and three CRCAs on three ancillas."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch

from qcva_pl.books import AnyBook, Book, as_book
from qcva_pl.circuits.ansatzes import BornLayers, SnakeRotation, TreeRotation, paper_edges
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.blocks import cell_values, composed
from qcva_pl.constructions.construction import Construction, DeviceBudget
from qcva_pl.constructions.encoding import Encoding, trained_encoding
from qcva_pl.constructions.records import Choices
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.grids.grid_choice import choose_grid
from qcva_pl.grids.paper import check_paper_grid, paper_tables
from qcva_pl.grids.tables import Tables, checked_allocation, padded, qubits_for
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import MOST_PAPER_QUBITS
from qcva_pl.training import CRCA, QCBM, fit
from qcva_pl.training.circuit_module import CircuitModule
from qcva_pl.training.losses import cellwise_error as cellwise_loss

_QUBITS_AN_ASSET = 2
LAYERS = {"distribution": 3, "exposure": 2, "discount": 1, "default": 1}
# Restarts on the paper's six qubits. Each further qubit halves them, which keeps the time level.
_RESTARTS = {"distribution": 256, "exposure": 32, "discount": 8, "default": 8}
_PAPERS_QUBITS = 6
# Each qubit beyond these halves the steps too.
_STEPS, _WIDEST_WITH_ALL_STEPS = 400, 11
_PAPER = Settings(preset="paper")
ANCILLAS = len(LAYERS) - 1
_GRID = "The paper's grid"
_CELL = "A cell is one price bin of each asset on one date, and is valued at the bins' left edges."


class PaperConstruction(Construction):
    """One circuit of a fixed shape, whatever the tolerance and the device."""

    holds_empty_cells = trains_from_scratch = is_baseline = True
    remedies = dict.fromkeys(
        Construction.remedies, "The paper's construction does not adapt to the tolerance."
    )

    def encode(
        self, book: Book, settings: Settings, budget: DeviceBudget | None, progress: bool
    ) -> Encoding:
        return encode_paper(book, settings, progress)

    def least_wires(self, book: Book, settings: Settings) -> int:
        time_qubits, market_qubits = paper_register(book, settings)
        return time_qubits + sum(market_qubits) + ANCILLAS

    def load(self, folder: Path, book: Book, settings: Settings) -> Encoding:
        stored = Encoding.load(folder)
        if stored.scale and stored.tables and stored.choices.grid_error_estimate is None:
            # Format version 1 had no estimate for this grid.
            choices = replace(stored.choices, grid_error_estimate=grid_error(book, stored.tables))
            return replace(stored, choices=choices)
        return stored

    def untrained_oracle(self, book: Book, settings: Settings) -> Oracle:
        return untrained_oracle(book, settings)

    def axis_names(self, book: Book, count: int) -> list[str]:
        if book.tables:
            return super().axis_names(book, count)
        return [asset.name for asset in book.case(_GRID).market.assets]

    def cell_description(self, book: Book) -> str:
        return book.cell_description if book.tables else _CELL


class PaperCircuits(torch.nn.ModuleDict):
    """G, R_v, R_p and R_q at the paper's depths. Calling it gives each cell's P · v · p · q."""

    def __init__(self, targets: dict[str, Floats], seed: int) -> None:
        super().__init__(
            {name: paper_block(name, targets[name], LAYERS[name], seed=seed) for name in LAYERS}
        )
        self.register_qubits = qubits_for(len(targets["exposure"]))

    def forward(self) -> torch.Tensor:
        return cell_values({name: block() for name, block in self.items()})


def paper_block(name: str, target: Floats, layers: int, **options: Any) -> CircuitModule:
    """The module that the paper fits to one of its four targets."""
    wires = qubits_for(len(target))
    if name == "distribution":
        return QCBM(wires, layers, **options)
    return CRCA(wires, layers, ansatz="snake" if name == "exposure" else "tree", **options)


def untrained_oracle(book: AnyBook | Book, settings: Settings = _PAPER) -> Oracle:
    """The paper's circuit with random weights, which has the size of the trained one."""
    time_qubits, market_qubits = paper_register(as_book(book), settings)
    return oracle_of_size(time_qubits, time_qubits + sum(market_qubits))


def oracle_of_size(time_qubits: int, register_qubits: int) -> Oracle:
    """``untrained_oracle`` at any width: it builds no state vector."""
    ansatzes = (
        BornLayers(register_qubits, LAYERS["distribution"], paper_edges(register_qubits)),
        SnakeRotation(register_qubits + 1, LAYERS["exposure"]),
        TreeRotation(time_qubits + 1, LAYERS["discount"]),
        TreeRotation(time_qubits + 1, LAYERS["default"]),
    )
    rng = np.random.default_rng(0)
    blocks = [partial(each, rng.standard_normal(each.size).tolist()) for each in ansatzes]
    return composed(blocks, [ansatz.width for ansatz in ansatzes], echo=False)


def paper_register(book: Book, settings: Settings) -> tuple[int, tuple[int, ...]]:
    """The time qubits and each market axis's, if they are few enough to train."""
    time_qubits = qubits_for(len(book.dates))
    if book.tables:
        market_qubits = tuple(qubits_for(bins) for bins in book.tables.probability.shape[1:])
    else:
        check_paper_grid(case := book.case(_GRID))
        qubits = _QUBITS_AN_ASSET if settings.qubits is None else settings.qubits
        market_qubits = checked_allocation(qubits, len(case.market.assets), time_qubits, least=1)
    width = time_qubits + sum(market_qubits)
    if not 0 < width <= (most := min(MOST_PAPER_QUBITS, settings.max_qubits)):
        raise InputError(
            f"The paper's construction needs {width} register qubits for {book.name}, but is "
            f"trained on 1 to {most}. Lower qubits, or use the default preset."
        )
    return time_qubits, market_qubits


def trainable_tables(book: Book, settings: Settings = _PAPER) -> Tables:
    """A case on the paper's grid, or the given tables."""
    _, market_qubits = paper_register(book, settings)
    return book.tables or paper_tables(book.case(_GRID), market_qubits)


def encode_paper(
    book: AnyBook | Book, settings: Settings, progress: bool, effort: float = 1.0
) -> Encoding:
    """Train the four blocks. Quick studies lower ``effort``, which scales restarts and steps."""
    book = as_book(book)
    tables = trainable_tables(book, settings)
    time_qubits, market_qubits = paper_register(as_book(tables), settings)
    loss = settings.loss or "paper"
    if tables.cva == 0:
        return Encoding.of_no_loss(tables, "paper", loss)

    targets, scale = paper_targets(tables)
    circuits = PaperCircuits(targets, settings.seed)
    histories = _train(circuits, targets, loss, settings.seed, effort, progress)
    choices = Choices("paper", loss, market_qubits, time_qubits, None, grid_error(book, tables))
    modules = {name: cast(CircuitModule, block) for name, block in circuits.items()}
    return trained_encoding(tables, scale, choices, modules, targets, histories)


def grid_error(book: Book, tables: Tables) -> float | None:
    """How far the paper's grid is from a converged driver grid, as a share of its own CVA."""
    if book.tables:
        return None
    fine = choose_grid(book.case(_GRID), Settings().grid)
    return (abs(tables.cva - fine.tables.cva) + (fine.error or 0.0) * fine.tables.cva) / tables.cva


def paper_targets(tables: Tables) -> tuple[dict[str, Floats], float]:
    """Each block's targets by basis state, and the scale M (1 − R) C_v C_p C_q."""
    targets = {"distribution": padded(tables.probability).ravel()}
    scale = len(tables.dates) * (1 - tables.recovery)
    for name in ("exposure", "discount", "default"):
        table = getattr(tables, name)
        # Dates that never occur repeat the last factor: a zero would drag the whole fit down.
        mode = "constant" if name == "exposure" else "edge"
        targets[name] = padded(table / table.max(), mode).ravel()
        scale *= table.max()
    return targets, float(scale)


def schedule(name: str, register_qubits: int, effort: float) -> dict[str, Any]:
    """The restarts and steps with which to ``fit`` a block."""
    excess = max(register_qubits - _PAPERS_QUBITS, 0)
    steps = max(round(effort * (_STEPS >> max(register_qubits - _WIDEST_WITH_ALL_STEPS, 0))), 1)
    restarts = max(round(effort * (_RESTARTS[name] >> excess)), 1)
    return {"restarts": restarts, "steps": steps, "polish_steps": steps}


def _train(
    circuits: PaperCircuits,
    targets: dict[str, Floats],
    loss: str,
    seed: int,
    effort: float,
    progress: bool,
) -> dict[str, Floats]:
    """Fit each block in turn, and return the losses at each step.

    Under the CVA loss, the exposure block comes last and answers for whole cells, given the other
    three. All four are then polished together on the same loss.
    """
    train = partial(fit, seed=seed, progress=progress)
    plans = {name: schedule(name, circuits.register_qubits, effort) for name in circuits}
    singly = [name for name in circuits if loss == "paper" or name != "exposure"]
    histories = {
        name: train(circuits[name], targets[name], **plans[name]).history for name in singly
    }
    if loss == "paper":
        return histories

    cells = torch.tensor(cell_values(targets))
    others = {name: circuits[name]().detach() for name in singly}

    def exposure_loss(output: torch.Tensor, _: torch.Tensor) -> torch.Tensor:
        return cellwise_loss(cell_values(others | {"exposure": output}), cells, 1e-3 * cells.sum())

    alone = train(
        circuits["exposure"], targets["exposure"], loss=exposure_loss, **plans["exposure"]
    )
    joint_loss = partial(cellwise_loss, smoothing=1e-4 * cells.sum())
    polish_steps = plans["exposure"]["polish_steps"]
    together = train(circuits, cells, loss=joint_loss, steps=0, polish_steps=polish_steps)
    return histories | {"exposure": np.concatenate([alone.history, together.history])}
