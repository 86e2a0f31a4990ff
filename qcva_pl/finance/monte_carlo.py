"""The classical benchmark: CVA and exposure profiles by randomised quasi-Monte Carlo."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
from tqdm import trange

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.case import Case
from qcva_pl.finance.classical_result import ClassicalResult
from qcva_pl.finance.drivers import find_drivers
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

REPLICATES = 16
_PATHS = 2**17
_QUANTILE = 0.95
# Paths × dates × factors: some ten seconds of work.
_MAX_REFERENCE_PRICES = 2**27
# A quantile needs its sample in memory, so it stops growing here.
_MAX_QUANTILE_POINTS = 2**20


def classical_cva(
    case: Case | Scenarios,
    *,
    paths: int = _PATHS,
    quantile: float = 0.95,
    seed: int = 0,
    progress: bool = False,
) -> ClassicalResult:
    """Estimate the CVA from ``paths`` points a date, rounded up to a power of two.

    The CVA is a sum of one expectation a date, so each date is reached by a single exact step.
    Half the points are aimed at the exposure, which keeps remote exposure accurate. The
    standard error comes from independent replicates, and memory does not grow with ``paths``.

    Scenarios are priced on their own paths, and the standard error takes those as independent.
    Dates that leave an error of over 1% bring a ``QcvaWarning``.

    Args:
        case: The netting set. If it has own credit, the result also has the DVA.
        paths: The points at each date of a case.
        quantile: The level of the potential future exposure.
        seed: The same seed gives the same result.
        progress: Show a progress bar on standard error.

    Examples:
        >>> import qcva_pl
        >>> round(classical_cva(qcva_pl.paper_case(), paths=2**14).cva, 3)
        1.062
    """
    if not isinstance(case, Case | Scenarios):
        raise InputError(
            "Monte Carlo needs a case, with a market and trades, or scenarios, "
            f"not {type(case).__name__}."
        )
    quantile = checks.number("quantile", quantile, above=0, below=1)
    seed = checks.whole("seed", seed)
    if isinstance(case, Scenarios):
        if paths not in (_PATHS, case.paths):
            raise InputError(f"paths = {paths} cannot change the {case.paths:,} of the scenarios.")
        dva = mean_over_paths(case.mirrored, quantile) if case.mirrored else None
        return replace(mean_over_paths(case, quantile), dva=dva)
    paths = checks.whole("paths", paths, least=1, most=limits.MOST_PATHS)
    result = sampled_cva(case, paths, quantile, seed, progress)
    if case.mirrored is not None:
        result = replace(result, dva=sampled_cva(case.mirrored, paths, quantile, seed, progress))
    for alert in result.alerts:
        warnings.warn(alert, QcvaWarning, stacklevel=2)
    return result


def mean_over_paths(scenarios: Scenarios, quantile: float = _QUANTILE) -> ClassicalResult:
    """The CVA of given paths. Each path's loss is one draw, since its dates are correlated."""
    exposure = np.maximum(scenarios.values, 0.0)
    expected, losses = exposure.mean(axis=0), exposure @ scenarios.loss_weights
    return ClassicalResult(
        cva=float(losses.mean()),
        std_error=float(losses.std(ddof=1) / np.sqrt(scenarios.paths)),
        dates=np.array(scenarios.dates),
        expected_exposure=expected,
        potential_future_exposure=np.quantile(
            exposure, quantile, axis=0, method="hazen", overwrite_input=True
        ),
        contributions=expected * scenarios.loss_weights,
        quantile=quantile,
        paths=scenarios.paths,
        currency=scenarios.currency,
    )


def replicate_points(paths: int) -> int:
    """The plain points of one replicate, for about ``paths`` points of both kinds in all."""
    return max(2 ** (paths - 1).bit_length() // (2 * REPLICATES), 1)


def sampled_cva(
    case: Case,
    paths: int = _PATHS,
    quantile: float = _QUANTILE,
    seed: int = 0,
    progress: bool = False,
) -> ClassicalResult:
    """The CVA alone, on the case's dates as they are."""
    points, rng = replicate_points(paths), np.random.default_rng(seed)
    normals = cache(lambda size: SobolNormals(size, rng))
    count = len(case.dates)
    (expected, losses), potential = np.zeros((2, count, REPLICATES)), np.zeros(count)
    for row in trange(
        count, desc="Monte Carlo", unit="date", disable=not progress, leave=False, delay=1
    ):
        model = DateModel(case, row)
        expected[row], losses[row], sample = _exposures(model, normals(model.size), points)
        potential[row] = np.quantile(sample, quantile, method="hazen")
    parts = case.loss_weights[:, None] * losses
    return ClassicalResult(
        cva=float(parts.sum(axis=0).mean()),
        std_error=float(parts.sum(axis=0).std(ddof=1) / np.sqrt(REPLICATES)),
        dates=np.array(case.dates),
        expected_exposure=expected.mean(axis=1),
        potential_future_exposure=potential,
        contributions=parts.mean(axis=1),
        quantile=quantile,
        paths=2 * REPLICATES * points,
        case=case,
        currency=case.market.currency,
    )


def reference_cva(case: Case, precision: float, seed: int, progress: bool) -> ClassicalResult:
    """The CVA alone, with paths enough for a relative standard error, within bounded work."""
    paths, cost = _PATHS, len(case.dates) * max(len(case.market.factors), 1)
    while True:
        result = sampled_cva(case, paths, _QUANTILE, seed, progress)
        paths *= 4
        if result.std_error <= precision * result.cva or paths * cost > _MAX_REFERENCE_PRICES:
            return result


def _exposures(
    model: DateModel, normals: SobolNormals, points: int
) -> tuple[Floats, Floats, Floats]:
    """Each replicate's mean exposure and mean loss, and an unweighted sample of exposures."""
    drivers = find_drivers(model, normals)
    totals = np.zeros((2, REPLICATES))
    sample: list[Floats] = []
    for block in normals.side_by_side(points, REPLICATES):
        z, weights = drivers.mixture(block, block)
        values = drivers.values(z)
        exposure = model.exposure(values)
        for total, weight in zip(totals, (1.0, model.default_weight(values)), strict=True):
            total += (weight * weights * exposure).reshape(2, REPLICATES, -1).sum(axis=(0, 2))
        if len(sample) * block.shape[1] < _MAX_QUANTILE_POINTS:
            sample.append(exposure[: block.shape[1]].copy())
    return totals[0] / (2 * points), totals[1] / (2 * points), np.concatenate(sample)
