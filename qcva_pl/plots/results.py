"""Pictures of one run."""

import numpy as np
from matplotlib.axes import Axes

from qcva_pl.constructions.records import BlockFit
from qcva_pl.errors import InputError
from qcva_pl.estimators import Contrast
from qcva_pl.estimators.result import pool
from qcva_pl.finance.monte_carlo import ClassicalResult
from qcva_pl.plots import training
from qcva_pl.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    QUERIES,
    as_integers,
    as_percent,
    axes,
    in_full,
    with_legend,
)
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support import checks

_MOST_MARKED_DATES = 40
_CLEARING = {"facecolor": "white", "edgecolor": "none", "pad": 1}


def exposure_profile(result: PricedBook | ClassicalResult, ax: Axes | None = None) -> Axes:
    """Expected and potential future exposure by date, and the grid's expected exposure."""
    ax = axes(ax, "Years from today", "Exposure (book currency)")
    classical = result if isinstance(result, ClassicalResult) else result.classical
    if classical:
        dates = classical.dates
        style = ".-" if len(dates) <= _MOST_MARKED_DATES else "-"
        label = f"{100 * classical.quantile:g}% PFE, Monte Carlo"
        ax.plot(dates, classical.potential_future_exposure, style, color=ORANGE, label=label)
        ax.plot(dates, classical.expected_exposure, style, color=BLUE, label="EE, Monte Carlo")
    if not isinstance(result, ClassicalResult):
        points = np.array([(row.date, row.expected_exposure) for row in result.profile]).T
        ax.plot(*points, "o", ms=8, mfc="none", color=GREEN, label="EE, from counts")
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    in_full(ax.yaxis)
    return with_legend(ax)


def error_budget(result: PricedBook, ax: Axes | None = None) -> Axes:
    """Each stage's relative error, beside the tolerance."""
    ax = axes(ax, "Relative error", "")
    errors = {name: value for name, value in vars(result.errors).items() if value is not None}
    colours = [ORANGE if name in ("total", "bound") else BLUE for name in errors]
    bars = ax.barh(list(errors), list(errors.values()), color=colours)
    ax.bar_label(
        bars, [f"{100 * value:.3g}%" for value in errors.values()], padding=3, bbox=_CLEARING
    )
    ax.axvline(result.tolerance, color=GREY, ls="--", label="Tolerance", zorder=0.9)
    ax.set_xlim(0, 1.15 * max(result.tolerance, *errors.values()))
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    as_percent(ax.xaxis)
    return with_legend(ax)


def circuit_fit(result: PricedBook, block: str = "exposure", ax: Axes | None = None) -> Axes:
    """A trained circuit's outputs against its targets. ``result.encoding.blocks`` names them."""
    fit = _block(result, block)
    occurs = np.full(len(fit.target), True)
    if result.encoding.choices.preset != "paper":
        occurs = result.encoding.blocks["distribution"].target > 0
    return training.fitted_values(np.where(occurs, fit.target, np.nan), fit.fitted, block, ax)


def loss_curve(result: PricedBook, block: str = "exposure", ax: Axes | None = None) -> Axes:
    """A trained circuit's loss at each step."""
    return training.losses(_block(result, block).history, ax)


def convergence(result: PricedBook, ax: Axes | None = None) -> Axes:
    """The estimate and its interval as the queries are spent."""
    ax = axes(ax, QUERIES, "CVA (book currency)")
    steps, scale = result.estimate.trajectory, result.encoding.scale
    queries = [step.queries for step in steps]
    low, high = scale * np.reshape([step.interval for step in steps], (-1, 2)).T
    label = f"{100 * (1 - result.estimate.alpha):g}% interval"
    ax.fill_between(queries, low, high, color=BLUE, alpha=0.2, lw=0, label=label)
    ax.plot(queries, [scale * step.amplitude for step in steps], ".-", color=BLUE, label="Estimate")
    ax.axhline(result.cva.encoded, color=GREEN, ls=":", label="Encoded")
    if result.cva.reference is not None:
        ax.axhline(result.cva.reference, color=GREY, ls="--", label="Reference")
    ax.set_xscale("log")
    in_full(ax.yaxis)
    return with_legend(ax, columns=4)


def contrast(result: PricedBook, ax: Axes | None = None) -> Axes:
    """The measured rate at each power, against the rate that the estimate implies."""
    ax = axes(ax, "Grover power k", "Share of good shots")
    estimate = result.estimate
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
    return with_legend(ax, columns=4)


def _block(result: PricedBook, name: str) -> BlockFit:
    if not (blocks := result.encoding.blocks):
        raise InputError(f"{result.encoding.grid.name} has no exposure: no circuit was trained.")
    return blocks[checks.choice("block", name, blocks)]
