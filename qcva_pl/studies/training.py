"""Training the paper's four blocks: their fits, their depth in layers, and the effect of noise."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pennylane as qml
import torch

from qcva_pl.books import AnyBook, as_book
from qcva_pl.circuits.gates import count_cnots, count_depth
from qcva_pl.constructions.paper import (
    LAYERS,
    paper_block,
    paper_targets,
    schedule,
    trainable_tables,
)
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.grids.tables import qubits_for
from qcva_pl.studies.constructions import QUICK_EFFORT, book_or_default, priced
from qcva_pl.studies.workers import Workers
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats
from qcva_pl.training import fit, kl_divergence, mean_squared_error
from qcva_pl.training.modules import CircuitModule

SHOTS = 10_000
# Depolarising on both wires of each CNOT, and a flip of each bit read: near a Heron's medians.
CNOT_ERROR, READOUT_ERROR = 3e-3, 1e-2
_CNOTS_A_GATE = {"CNOT": 1, "IsingZZ": 2, "CRX": 2, "CRY": 2, "CRZ": 2, "SWAP": 3}
_NOISY_STEPS, _QUICK_NOISY_STEPS = 400, 25
# A density matrix on more wires than this takes seconds for each circuit.
_WIDEST_NOISY = 9


def training_fits(
    book: AnyBook | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Train the paper's four blocks as ``preset="paper"`` does, and list what they learnt.

    Args:
        book: A case or ready tables. The default is the paper's netting set.
        quick: Train the paper's ansatz only briefly, which leaves its errors larger.
        seed: Fixes the starting weights, and any shots.
        workers: Where the parts run. The default is this process.

    Returns:
        A long table of ``block``, ``series``, ``index`` and ``value``. In the series "target" and
        "fitted" the index is the basis state, and in "history", the loss, it is the step.
    """
    run = book_or_default(book), Settings(preset="paper", seed=seed)
    (result,) = priced("Training", [run], quick, workers)
    rows = [
        (name, series, index, value)
        for name, block in result["blocks"].items()
        for series, values in block.items()
        for index, value in enumerate(values)
    ]
    return pd.DataFrame(rows, columns=["block", "series", "index", "value"])


def layer_depth(
    book: AnyBook | None = None,
    *,
    layers: Iterable[int] = (1, 2, 3, 4, 5),
    quick: bool = False,
    seed: int = 0,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Train each of the paper's blocks at several depths, and score it without and with noise.

    Training is noiseless. The noise is simulated on ``default.mixed``, for up to 8 register qubits.

    Args:
        book: A case or ready tables. The default is the paper's netting set.
        layers: The numbers of layers to try.
        quick: Train the paper's ansatz only briefly, which leaves its errors larger.
        seed: Fixes the starting weights, and any shots.
        workers: Where the parts run. The default is this process.

    Returns:
        A row for each ``block`` and count of ``layers``, with its ``weights``, ``cnots``,
        ``depth``, ``loss`` and ``noisy_loss``. The loss is the KL divergence for the
        distribution, and the mean squared error otherwise.
    """
    targets, effort = _targets(book), QUICK_EFFORT if quick else 1.0
    depths = [checks.whole("layers", count, least=1) for count in layers]
    parts = [
        partial(_at_depth, name, target, count, effort, seed)
        for name, target in targets.items()
        for count in depths
    ]
    return pd.DataFrame((workers or Workers()).results("Depth in layers", parts))


def noisy_training(
    book: AnyBook | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """The QCBM trained exactly and from noisy shots, from one start, each evaluated both ways.

    Noisy training takes its gradients by SPSA: two circuits a step, where the parameter shift
    would take two for each weight.

    Args:
        book: A case or ready tables. The default is the paper's netting set.
        quick: Take 25 gradient steps in place of 400.
        seed: Fixes the starting weights, and any shots.
        workers: Where the parts run. The default is this process.

    Returns:
        A row for each ``training`` and ``step``, with the ``objective`` that the optimiser saw.
        Every row repeats the final KL divergence: ``loss`` and ``noisy_loss``.
    """
    target = _targets(book)["distribution"]
    steps = _QUICK_NOISY_STEPS if quick else _NOISY_STEPS
    parts = [partial(_trained, target, noisy, steps, seed) for noisy in (False, True)]
    runs = (workers or Workers()).results("Noisy training", parts)
    table = pd.DataFrame(runs).explode(["step", "objective"], ignore_index=True)
    return table.astype({"step": int, "objective": float})


def _targets(book: AnyBook | None) -> dict[str, Floats]:
    tables = trainable_tables(as_book(book_or_default(book)))
    if tables.cva == 0:
        raise InputError(f"{tables.name} has no loss on the paper's grid, so nothing to train.")
    targets, _ = paper_targets(tables)
    if (width := qubits_for(len(targets["exposure"])) + 1) > _WIDEST_NOISY:
        raise InputError(
            f"{tables.name} needs {width} wires, but noise is simulated on up to {_WIDEST_NOISY}."
        )
    return targets


def _at_depth(name: str, target: Floats, layers: int, effort: float, seed: int) -> dict[str, Any]:
    block = paper_block(name, target, layers, seed=seed)
    fit(block, target, seed=seed, **schedule(name, qubits_for(len(target)), effort))
    gates = qml.tape.make_qscript(block.circuit)().operations
    sizes = {"weights": block.ansatz.size, "cnots": count_cnots(gates), "depth": count_depth(gates)}
    return {
        "block": name,
        "layers": layers,
        **sizes,
        **_both_ways(name, target, layers, block, seed),
    }


def _trained(target: Floats, noisy: bool, steps: int, seed: int) -> dict[str, Any]:
    name, layers = "distribution", LAYERS["distribution"]
    block = (_noisy_block if noisy else paper_block)(name, target, layers, seed=seed)
    if noisy:
        options = {"h": 0.15, "sampler_rng": np.random.default_rng(seed)}
        block.qnode = block.qnode.update(diff_method="spsa", gradient_kwargs=options)

    def loss(output: torch.Tensor, goal: torch.Tensor) -> torch.Tensor:
        # Half a shot in each bin: an empty one would otherwise swamp the gradient.
        return kl_divergence(output + noisy * 0.5 / SHOTS, goal)

    history = fit(
        block, target, loss=loss, restarts=1, steps=steps, patience=steps, learning_rate=0.05
    ).history.tolist()
    return {
        "training": "noisy" if noisy else "ideal",
        "step": list(range(len(history))),
        "objective": history,
        **_both_ways(name, target, layers, block, seed),
    }


def _both_ways(
    name: str, target: Floats, layers: int, trained: CircuitModule, seed: int
) -> dict[str, float]:
    measure = kl_divergence if name == "distribution" else mean_squared_error
    scores = {}
    for column, build in (("loss", paper_block), ("noisy_loss", _noisy_block)):
        block = build(name, target, layers, seed=seed)
        block.load_state_dict(trained.state_dict())
        with torch.no_grad():
            scores[column] = float(measure(block(), torch.tensor(target)))
    return scores


def _noisy_block(name: str, target: Floats, layers: int, *, seed: int) -> CircuitModule:
    def depolarise(gate: qml.operation.Operator, **_: object) -> None:
        for wire in gate.wires:
            qml.DepolarizingChannel(_CNOTS_A_GATE[gate.name] * CNOT_ERROR / 2, wire)

    noise = qml.NoiseModel(
        {qml.noise.op_in(list(_CNOTS_A_GATE)): depolarise},
        meas_map={
            qml.noise.meas_eq(qml.probs): qml.noise.partial_wires(qml.BitFlip, READOUT_ERROR)
        },
    )
    wires = qubits_for(len(target)) + (name != "distribution")
    device = qml.device("default.mixed", wires=wires, seed=seed)
    return paper_block(
        name, target, layers, device=qml.add_noise(device, noise), shots=SHOTS, seed=seed
    )
