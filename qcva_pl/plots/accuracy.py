"""Pictures that compare the constructions' accuracy."""

import pandas as pd
from matplotlib.axes import Axes

from qcva_pl.plots.style import GREY, as_integers, as_percent, axes, series, with_legend


def error_against_cnots(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each construction's realised gap to Monte Carlo against the size of its Grover step.

    Args:
        table: What ``studies.error_against_cnots`` returned.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, "Two-qubit gates in one Grover step Q", "Realised gap to Monte Carlo")
    for rows, look in series(table, "construction"):
        # Several settings can give one size. Each is drawn, lest the luckiest stand for all.
        runs = rows.sort_values(["cnots_q", "bound"], ascending=[True, False])
        ax.plot(runs["cnots_q"], runs["bound"], **look)
    ax.set_xscale("log")
    return _against_one_percent(ax)


def grid_convergence(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each grid's relative error against its market qubits.

    Args:
        table: What ``studies.grid_convergence`` returned.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, "Market qubits", "Relative grid error")
    for rows, look in series(table, "grid"):
        ax.plot(rows["market_qubits"], rows["grid_error"], **look)
    as_integers(ax.xaxis)
    return _against_one_percent(ax)


def scenarios(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each construction's relative total error in each scenario.

    Args:
        table: What ``studies.scenarios`` returned.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, "Scenario", "Relative total error of the CVA")
    for rows, look in series(table, "construction"):
        ax.plot(rows["scenario"], rows["total_error"], ls="none", **look)
    ax.tick_params("x", labelrotation=90)
    return _against_one_percent(ax)


def _against_one_percent(ax: Axes) -> Axes:
    ax.axhline(0.01, color=GREY, ls="--", lw=1)
    ax.set_yscale("log")
    as_percent(ax.yaxis)
    return with_legend(ax, columns=2)
