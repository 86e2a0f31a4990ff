"""A row of a comparison, and its curve, from the outcomes of its runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qcva_pl.estimators.frequentist import clopper_pearson
from qcva_pl.results.budget import relative
from qcva_pl.studies.statistics import error_curves
from qcva_pl.studies.trials import Outcome

_COVERAGE_ALPHA = 0.05


def scores(runs: Sequence[Outcome], reference: float) -> dict[str, Any]:
    """The figures that docs/compare.md defines. One that has no meaning is None."""
    values = [run["cva"] for run in runs]
    estimates, encoded = np.array([cva["estimate"] for cva in values]), values[0]["encoded"]
    covered = sum(low <= encoded <= high for low, high in (cva["interval"] for cva in values))
    held = [low <= reference <= high for low, high in (cva["total_interval"] for cva in values)]
    low, high = clopper_pearson(covered, len(runs), _COVERAGE_ALPHA)
    claims = [run["claimed_gain"] for run in runs if run["claimed_gain"] is not None]
    return {
        "cva": float(estimates.mean()),
        "rms_error": relative(_rms(estimates - reference), reference),
        "bias": relative(float(estimates.mean()) - reference, reference),
        "estimation_error": relative(_rms(estimates - encoded), encoded),
        "coverage": covered / len(runs),
        "covered": covered,
        "runs": len(runs),
        "coverage_low": low,
        "coverage_high": high,
        "level": runs[0]["level"],
        "total_coverage": sum(held) / len(runs),
        "misfits": sum(run["misfit"] for run in runs),
        "queries": float(np.mean([run["queries"] for run in runs])),
        "max_queries": runs[0]["max_queries"],
        "max_power": max(run["max_power"] for run in runs),
        "gain": _gain(estimates - encoded, [run["direct_std_error"] for run in runs]),
        "claimed_gain": float(np.median(claims)) if claims else None,
        # The longest label says the most, such as that deep powers came from a formula.
        "source": max((run["source"] for run in runs), key=len),
    }


def error_curves_of(runs: Sequence[Outcome], reference: float) -> pd.DataFrame | None:
    """The median error by queries, ``against`` the encoded CVA and the reference, if not 0."""
    truths = {"encoded": runs[0]["cva"]["encoded"], "reference": reference}
    steps = [
        (against, number, queries, abs(cva / truth - 1))
        for against, truth in truths.items()
        for number, run in enumerate(runs)
        for queries, cva in run["steps"]
        if queries and truth
    ]
    if not steps:
        return None
    frame = pd.DataFrame(steps, columns=["estimator", "trajectory", "queries", "error"])
    return error_curves(frame).rename(columns={"estimator": "against"})


def _gain(errors: np.ndarray, baselines: Sequence[float | None]) -> float | None:
    """From the errors that were made, since an interval that misses would claim too much."""
    if not (all(baselines) and errors.any()):
        return None
    return _rms(errors / np.array(baselines)) ** -2


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
