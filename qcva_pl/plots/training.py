"""Pictures of training."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qcva_pl.plots.style import BLUE, GREY, ORANGE, as_integers, axes, in_full, with_legend
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

# Beyond this many states, bars would merge: the fit is drawn against its target.
_MAX_BARS = 64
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
    """States whose target is NaN are left out."""
    quantity = "Probability" if block == "distribution" else "P(ancilla = 1)"
    states = np.flatnonzero(~np.isnan(target))
    if len(target) <= _MAX_BARS:
        ax = axes(ax, "Basis state", quantity)
        ax.bar(states, target[states], color=ORANGE, alpha=0.6, label="Target")
        ax.plot(states, fitted[states], "o", ms=4, color=BLUE, label="Circuit")
        as_integers(ax.xaxis)
    else:
        ax = axes(ax, f"Target: {quantity}", f"Circuit: {quantity}")
        ax.axline((0, 0), slope=1, color=GREY, lw=1, label="Exact")
        points = target[states], fitted[states]
        ax.plot(*points, ".", ms=3, color=BLUE, rasterized=True, label="One basis state")
    in_full(ax.yaxis)
    return with_legend(ax)
