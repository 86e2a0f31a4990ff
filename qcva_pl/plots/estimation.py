"""Pictures of the estimator and calibration studies."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from qcva_pl.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    QUERIES,
    as_integers,
    as_percent,
    as_round_counts,
    axes,
    series,
    with_legend,
)
from qcva_pl.support import checks

_COSTS = {"queries": QUERIES, "seconds": "Classical time of one run (CPU seconds)"}
# About as many letters as fit in one line of a legend.
_LEGEND_LETTERS = 56
_CONTRAST_RANGE = (-0.1, 1.3)


def error_curves(curves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each estimator's median error against its queries N, with the slopes 1/N and 1/√N.

    Args:
        curves: What ``studies.error_curves`` returned.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, QUERIES, "Median relative error")
    for curve, look in series(curves, "estimator"):
        ax.plot(curve["queries"], curve["error"], ms=4, **look)
        band = curve["queries"], curve["low"], curve["high"]
        ax.fill_between(*band, color=look["color"], alpha=0.2, lw=0)
    span = np.array([curves["queries"].min(), curves["queries"].max()])
    start = curves.groupby("estimator")["error"].first().median()
    for exponent, style, label in ((0.5, "--", "Slope of 1/√N"), (1.0, ":", "Slope of 1/N")):
        ax.plot(span, start * (span[0] / span) ** exponent, style, color="black", lw=1, label=label)
    ax.set(xscale="log", yscale="log")
    as_round_counts(ax.xaxis)
    as_percent(ax.yaxis)
    longest = max(map(len, ax.get_legend_handles_labels()[1]))
    return with_legend(ax, columns=min(max(_LEGEND_LETTERS // longest, 1), 3))


def final_errors(runs: pd.DataFrame, against: str = "queries", ax: Axes | None = None) -> Axes:
    """Draw each run's final error against its cost. Large marks are medians.

    Args:
        runs: What ``studies.estimator_runs`` returned.
        against: The cost: ``"queries"``, or ``"seconds"`` of classical computing.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, _COSTS[checks.choice("against", against, _COSTS)], "Final relative error")
    for rows, look in series(runs[runs["final"]], "estimator"):
        cost, error = rows[against], rows["error"]
        ax.scatter(cost, error, s=8, alpha=0.35, lw=0, color=look["color"], rasterized=True)
        ax.scatter(cost.median(), error.median(), s=80, edgecolor="black", zorder=3, **look)
    ax.set(xscale="log", yscale="log")
    # Runs that all spend one budget would otherwise fill the axis with rounding.
    low, high = ax.get_xlim()
    if high < 10 * low:
        middle = np.sqrt(low * high)
        ax.set_xlim(middle / 3.5, middle * 3.5)
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:,g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    return with_legend(ax)


def calibration(table: pd.DataFrame, show: str = "contrast", ax: Axes | None = None) -> Axes:
    """Draw a recording at each Grover power, with the noise model that was fitted to it.

    Args:
        table: What ``studies.contrast_calibration`` returned.
        show: ``"contrast"`` for the signal that noise leaves, or ``"rates"`` for the good shots.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    if checks.choice("show", show, ("contrast", "rates")) == "rates":
        ax = axes(ax, "Grover power k", "Share of good shots")
        ax.plot(table["power"], table["ideal"], ".:", color=GREY, lw=0.8, label="Without noise")
        ax.plot(table["power"], table["model"], color=ORANGE, label="Fitted model")
        ax.plot(table["power"], table["rate"], "o", ms=4, color=BLUE, label="Counts")
    else:
        ax = axes(ax, "Grover power k", "Contrast")
        _draw_contrast(table, ax)
    as_integers(ax.xaxis)
    return with_legend(ax, columns=4)


def _draw_contrast(table: pd.DataFrame, ax: Axes) -> None:
    fit = table.iloc[0]
    label = f"Fit: c₀ = {fit['c0']:.3g}, τ = {fit['tau']:.3g}"
    ax.plot(table["power"], table["fitted"], color=ORANGE, label=label)
    inside = table["contrast"].between(*_CONTRAST_RANGE)
    for used, colour, label in ((True, BLUE, "Used"), (False, GREY, "Left out")):
        rows = table[inside & (table["used"] == used)]
        points = rows["power"], rows["contrast"], rows["std_error"]
        ax.errorbar(*points, fmt="o", ms=4, color=colour, label=label)
    if len(beyond := table[~inside].dropna(subset="contrast")):
        edge = beyond["contrast"].clip(*_CONTRAST_RANGE)
        ax.plot(beyond["power"], edge, "x", color=GREY, clip_on=False, label="Off the scale")
    ax.set_ylim(*_CONTRAST_RANGE)
