"""The paper's summaries of ``estimator_runs``: medians, binned error curves and their slopes."""

import numpy as np
import pandas as pd
from scipy.stats import linregress

from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

_RESAMPLES = 400
# A bin that few trajectories reach holds only the unusually long ones.
_LEAST_SHARE = 0.2


def estimator_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Summarise the last step of each estimator's runs.

    Args:
        runs: What ``estimator_runs`` returned.

    Returns:
        A row for each ``estimator``, with the medians of its relative ``error``, its ``queries``,
        its CPU ``seconds`` and its ``depth``, the deepest amplification K = 2k + 1. ``coverage``
        is the share of runs whose interval held the true amplitude, and ``misfit`` the share that
        found their noise model contradicted. ``source`` says where the counts came from.
    """
    final = runs[runs["final"]]
    final = final.assign(depth=2 * final["max_power"] + 1, misfit=final["model_fits"].eq(False))
    return (
        final.groupby("estimator", sort=False)
        .agg(
            error=("error", "median"),
            queries=("queries", "median"),
            seconds=("seconds", "median"),
            coverage=("covered", "mean"),
            depth=("depth", "median"),
            misfit=("misfit", "mean"),
            source=("source", "first"),
        )
        .reset_index()
    )


def error_curves(runs: pd.DataFrame, *, bins_a_decade: int = 4, seed: int = 0) -> pd.DataFrame:
    """Find each estimator's median error as a function of its queries.

    Args:
        runs: What ``estimator_runs`` returned.
        bins_a_decade: The number of bins for each factor of ten in the queries. A bin that fewer
            than a fifth of the trajectories reach is left out.
        seed: Fixes the bootstrap.

    Returns:
        A row for each ``estimator`` and bin, with the median ``queries`` and relative ``error``.
        ``low`` and ``high`` bound a 95% bootstrap band for that error. It resamples whole
        trajectories, since the steps of one are not independent.
    """
    rng = np.random.default_rng(checks.whole("seed", seed))
    bins = np.floor(checks.whole("bins_a_decade", bins_a_decade, 1) * np.log10(runs["queries"]))
    rows = []
    for estimator, steps in runs.assign(bin=bins).groupby("estimator", sort=False):
        for _, inside in steps.groupby("bin"):
            if inside["trajectory"].nunique() >= _LEAST_SHARE * steps["trajectory"].nunique():
                medians = inside["queries"].median(), inside["error"].median()
                rows.append((estimator, *medians, *_bootstrap_band(inside, rng)))
    return pd.DataFrame(rows, columns=["estimator", "queries", "error", "low", "high"])


def scaling_exponents(curves: pd.DataFrame) -> pd.DataFrame:
    """Fit log error = intercept + exponent · log queries to each estimator's curve.

    Plain sampling has an exponent of −0.5, and ideal amplitude estimation one of −1.

    Args:
        curves: What ``error_curves`` returned. A curve of fewer than three points is left out.

    Returns:
        A row for each ``estimator``, with the ``exponent``, its ``std_error``, the ``intercept``,
        and the fit's ``rmse`` and ``r_squared``.
    """
    rows = []
    for estimator, curve in curves[curves["error"] > 0].groupby("estimator", sort=False):
        if len(curve) >= 3:
            x, y = np.log(curve["queries"]), np.log(curve["error"])
            line = linregress(x, y)
            rmse = np.sqrt(np.mean((line.intercept + line.slope * x - y) ** 2))
            rows.append((estimator, line.slope, line.stderr, line.intercept, rmse, line.rvalue**2))
    columns = ["estimator", "exponent", "std_error", "intercept", "rmse", "r_squared"]
    return pd.DataFrame(rows, columns=columns)


def _bootstrap_band(steps: pd.DataFrame, rng: np.random.Generator) -> Floats:
    steps = steps.sort_values("error", kind="stable")
    owners, names = pd.factorize(steps["trajectory"], sort=True)
    copies = rng.multinomial(len(names), np.full(len(names), 1 / len(names)), size=_RESAMPLES)
    ranks = copies[:, owners].cumsum(axis=1)
    medians = steps["error"].to_numpy()[(ranks >= ranks[:, -1:] / 2).argmax(axis=1)]
    return np.quantile(medians, [0.025, 0.975])
