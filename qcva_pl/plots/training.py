"""Pictures of training."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qcva_pl.plots.style import BLUE, ORANGE, as_integers, axes, in_full, with_legend
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

# Exact fits reach rounding error, or zero, which would flatten the rest of a logarithmic axis.
_LEAST_LOSS = 1e-12


def layer_depth(table: pd.DataFrame, block: str = "distribution", ax: Axes | None = None) -> Axes:
    """Draw one block's loss against its number of layers, without and with noise.

    Args:
        table: What ``studies.layer_depth`` returned.
        block: ``"distribution"``, ``"exposure"``, ``"discount"`` or ``"default"``.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    rows = table[table["block"] == checks.choice("block", block, table["block"].unique())]
    ax = axes(ax, "Layers", "KL divergence" if block == "distribution" else "Mean squared error")
    ax.plot(rows["layers"], rows["loss"].clip(_LEAST_LOSS), "o-", color=BLUE, label="Without noise")
    ax.plot(rows["layers"], rows["noisy_loss"], "s-", color=ORANGE, label="With noise and shots")
    ax.set_yscale("log")
    as_integers(ax.xaxis)
    return with_legend(ax)


def noisy_training(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the QCBM's loss at each step of training, without and with noise.

    Args:
        table: What ``studies.noisy_training`` returned.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, "Optimiser step", "KL divergence, as the optimiser saw it")
    for name, label, colour in (("ideal", "Ideal", BLUE), ("noisy", "Noisy", ORANGE)):
        rows = table[table["training"] == name]
        ax.plot(rows["step"], rows["objective"], color=colour, label=f"{label} training")
    ax.set_yscale("log")
    return with_legend(ax)


def losses(history: Floats, ax: Axes | None = None) -> Axes:
    ax = axes(ax, "Optimiser step", "Loss")
    ax.plot(np.maximum(history, _LEAST_LOSS), ".-" if len(history) < 50 else "-", color=BLUE)
    ax.set_yscale("log")
    as_integers(ax.xaxis)
    return ax


def fitted_values(target: Floats, fitted: Floats, block: str, ax: Axes | None = None) -> Axes:
    """A block's outputs and targets by basis state, for tables that hold no dates or prices."""
    quantity = "Probability" if block == "distribution" else "P(ancilla = 1)"
    ax, states = axes(ax, "Basis state", quantity), np.arange(len(target))
    ax.bar(states, target, color=ORANGE, alpha=0.6, label="Target")
    ax.plot(states, fitted, "o", ms=4, color=BLUE, label="Circuit")
    as_integers(ax.xaxis)
    in_full(ax.yaxis)
    return with_legend(ax)
