"""Pictures of a run's counts, and of the estimate that they led to."""

import numpy as np
from matplotlib.axes import Axes

from qcva_pl.estimators import Contrast
from qcva_pl.estimators.result import Interval, pool
from qcva_pl.plots.cells import chosen_part
from qcva_pl.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    QUERIES,
    as_integers,
    as_round_counts,
    axes,
    in_currency,
    in_full,
    with_legend,
)
from qcva_pl.results.baselines import normal_quantile
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support.display import Rounding, level

# The view reaches this many widths of the final total interval beyond each of its ends.
_MARGIN_IN_WIDTHS = 1.5
# It opens to show where a baseline ends, if that is within so many widths of the encoded value.
_FURTHEST_BASELINE = 12


def convergence(result: PricedBook, ax: Axes | None = None) -> Axes:
    """Draw the estimate and its intervals as the queries are spent.

    The outer band is the total interval, for the true value, and the inner one the estimator's,
    for the encoded value. Two pairs of curves are the intervals that ideal direct sampling and
    classical sampling of the table would have around the encoded value, with as many queries.
    The view closes in on the final intervals, so the first steps may lie outside it;
    ``ax.autoscale()`` shows them all.

    Args:
        result: What ``run`` returned, or its ``own_default`` for the DVA.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax, QUERIES, in_currency("Estimate", result))
    steps, scale, cva = result.estimate.trajectory, result.encoding.scale, result.cva
    queries = [step.queries for step in steps]
    low, high = scale * np.reshape([step.interval for step in steps], (-1, 2)).T
    widening = cva.total_interval[1] - cva.interval[1]
    bands = {
        f"{level(result.estimate.alpha)} total interval": (
            np.maximum(low - widening, 0),
            high + widening,
            0.13,
        ),
        "Interval for the encoded value": (low, high, 0.3),
    }
    for label, (*ends, alpha) in bands.items():
        ax.fill_between(queries, *ends, color=BLUE, alpha=alpha, lw=0, label=label)
    ax.plot(queries, [scale * step.amplitude for step in steps], ".-", color=BLUE, label="Estimate")
    ax.axhline(cva.encoded, color=GREEN, ls=":", label="Encoded value")
    if cva.reference is not None:
        ax.axhline(cva.reference, color=GREY, ls="--", label="Monte Carlo reference")
    in_full(ax.yaxis)
    if steps:
        ax.set_xscale("log")
        as_round_counts(ax.xaxis)
        _mark_final_interval(ax, queries[-1], cva.total_interval)
        shown = [*cva.total_interval, cva.encoded, cva.reference or cva.encoded]
        margin = _MARGIN_IN_WIDTHS * (np.ptp(cva.total_interval) or 0.01 * scale)
        reach = 1.4 * _draw_baselines(ax, result, _FURTHEST_BASELINE * margin / _MARGIN_IN_WIDTHS)
        bottom = min(min(shown) - margin, cva.encoded - reach)
        ax.set_ylim(max(bottom, -0.05 * margin), max(max(shown) + margin, cva.encoded + reach))
    return with_legend(ax, columns=2)


def contrast(result: PricedBook, ax: Axes | None = None, *, part: int | None = None) -> Axes:
    """Draw the share of good shots at each Grover power, and the share that the estimate implies.

    Where the estimator had a noise model, a band shows the contrast that it leaves at each power.

    Args:
        result: What ``run`` returned, or its ``own_default`` for the DVA.
        ax: The axes to draw on. The default is a new figure.
        part: For a split run, a place in ``result.encoding.parts``. The default is the largest.

    Returns:
        The axes.
    """
    _, estimate = chosen_part(result, part)
    ax = axes(ax, "Grover power k", "Share of good shots")
    rounds = pool(estimate.rounds)
    powers, shots, good = np.reshape([(r.power, r.shots, r.good) for r in rounds], (-1, 3)).T
    rates = good / shots
    ideal = Contrast().probability(estimate.amplitude, powers)
    ax.plot(powers, ideal, "s", ms=9, mfc="none", color=GREY, label="Without noise")
    if noise := estimate.contrast:
        modelled = noise.probability(estimate.amplitude, powers)
        ax.plot(powers, modelled, "D", ms=8, mfc="none", color=ORANGE, label="Noise model")
        every = np.linspace(0, estimate.max_power, 200)
        low, high = (noise.floor + noise.at(every) * (end - noise.floor) for end in (0, 1))
        ax.fill_between(every, low, high, color=ORANGE, alpha=0.12, lw=0, label="Contrast left")
    errors = np.sqrt(rates * (1 - rates) / shots)
    ax.errorbar(powers, rates, errors, fmt="o", ms=4, color=BLUE, label="Measured")
    ax.set_ylim(-0.04, 1.04)
    as_integers(ax.xaxis)
    return with_legend(ax, columns=2 if noise else 3)


def _draw_baselines(ax: Axes, result: PricedBook, furthest: float) -> float:
    """Draw their intervals, and return the widest final half-width that is within ``furthest``."""
    estimate, baselines, reach = result.estimate, result.baselines, 0.0
    # A run of one job has a single step, and a curve needs some length.
    first = min(estimate.trajectory[0].queries, estimate.queries / 2)
    queries = np.geomspace(first, estimate.queries, 60)
    for label, std_error, colour, style in (
        ("Ideal direct sampling", baselines.direct_std_error, ORANGE, "-."),
        ("Classical sampling", baselines.classical_std_error, PURPLE, "-"),
    ):
        if std_error is None:
            continue
        final = normal_quantile(estimate.alpha) * std_error
        if final <= furthest:
            reach = max(reach, final)
        else:
            label += ",\noff the scale"
        ends = result.cva.encoded + np.outer(final * np.sqrt(estimate.queries / queries), [-1, 1])
        ax.plot(queries, ends, style, color=colour, lw=1.3)[0].set_label(label)
    return reach


def _mark_final_interval(ax: Axes, queries: int, interval: Interval) -> None:
    ax.plot([queries] * 2, interval, "_-", color="black", ms=10, mew=1.5, zorder=3)
    for end, side in zip(interval, ("top", "bottom"), strict=True):
        text = Rounding.of_interval(interval)(end)
        ax.annotate(text, (queries, end), (7, 0), textcoords="offset points", va=side, fontsize=9)
