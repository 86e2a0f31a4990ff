"""The entry point for a sum: checks, the choice of method, and the result."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError
from qcva_pl.estimators.base import (
    Estimator,
    Seed,
    estimate_in_stages,
    estimate_of,
    generator,
    warn_of_overlooked_noise,
)
from qcva_pl.estimators.ledger import Limits
from qcva_pl.estimators.progress import Progress, failure_reason
from qcva_pl.estimators.result import Estimate
from qcva_pl.estimators.self_calibrating import SelfCalibrating
from qcva_pl.estimators.sums.lockstep import lockstep_beliefs, with_verdict
from qcva_pl.estimators.sums.pooled import pooled_beliefs
from qcva_pl.estimators.sums.sum_run import OnePart, PartsSampler, SumRun
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class SumEstimate:
    """The estimate of a weighted sum, with the cost of the whole run, and that of each part."""

    total: Estimate
    parts: tuple[Estimate, ...]


def estimate_sum(
    estimator: Estimator,
    sampler: PartsSampler,
    weights: ArrayLike,
    *,
    seed: Seed,
    earlier_limits: Sequence[Limits] = (),
) -> SumEstimate:
    """Estimate Σ wᵢaᵢ, where aᵢ is the amplitude of the sampler's part i.

    The same seed and counts give the same requests. An exception passes through with the
    attributes ``estimate`` and ``parts``, which hold every round that was paid for.

    Args:
        estimator: Its ``epsilon``, ``alpha`` and limits are for the whole sum.
        sampler: Runs requests for several parts in one job.
        weights: One for each part, summing to 1. A part of weight 0 takes no shot.
        seed: Seeds the estimator's own random choices.
        earlier_limits: The ``(max_queries, max_shots)`` that the run had before they were raised
            to the estimator's, oldest first. It repeats its requests under each, and goes on.
    """
    shares = _checked_weights(weights)
    first, later_limits = _stages(estimator, earlier_limits)
    if len(shares) == 1:
        try:
            estimate = estimate_in_stages(first, OnePart(sampler, 0), seed, later_limits)
        except BaseException as error:
            if "estimate" in vars(error):
                vars(error)["parts"] = (vars(error)["estimate"],)
            raise
        return SumEstimate(estimate, (estimate,))

    rng, circuits = generator(seed), np.flatnonzero(shares).tolist()
    whole = SumRun(first, sampler, shares[circuits], circuits)
    warn_of_overlooked_noise(first, whole.noisy)
    progress = Progress(whole.ledger)
    # A subclass with a schedule of its own is run as any other estimator is.
    pooled = isinstance(first, SelfCalibrating) and type(first).beliefs is SelfCalibrating.beliefs
    beliefs = (pooled_beliefs if pooled else lockstep_beliefs)(first, whole, rng)  # type: ignore[arg-type]
    try:
        with closing(beliefs):
            reason = progress.follow(beliefs, first.has_converged, later_limits)
        if not pooled:
            progress.update(with_verdict(first, whole, progress.belief))
        return _result(first, whole, progress, reason, len(shares))
    except BaseException as error:
        result = _result(first, whole, progress, failure_reason(error, whole.ledger), len(shares))
        vars(error).update(estimate=result.total, parts=result.parts)
        raise


def max_jobs(estimator: Estimator, parts: int, earlier_limits: Sequence[Limits] = ()) -> int:
    """An upper bound on the jobs of ``estimate_sum``, whatever the counts."""
    first, later_limits = _stages(estimator, earlier_limits)
    stages = [first, *(replace(first, max_queries=q, max_shots=s) for q, s in later_limits)]
    # A split run starts with smaller batches, and may end with a few that are cut short.
    extra = 0 if parts == 1 else 4 + math.ceil(math.log(estimator.shots, 1.5))
    jobs = sum(stage.most_jobs + extra for stage in stages)
    return min(jobs, estimator.max_jobs or jobs)


def _checked_weights(weights: ArrayLike) -> Floats:
    shares = np.asarray(weights, dtype=float)
    if (
        shares.ndim != 1
        or not np.all(shares >= 0)
        or not math.isclose(shares.sum(), 1, abs_tol=1e-6)
    ):
        raise InputError(f"weights must be numbers of at least 0 that sum to 1, not {shares}.")
    return shares


def _stages(
    estimator: Estimator, earlier_limits: Sequence[Limits]
) -> tuple[Estimator, list[Limits]]:
    """The estimator as the run began, and the limits that it was given afterwards."""
    if not earlier_limits:
        return estimator, []
    limits = [(queries, shots) for queries, shots in earlier_limits]
    limits.append((estimator.max_queries, estimator.max_shots))
    for before, after in pairwise(limits):
        if after[0] < before[0] or (after[1] or math.inf) < (before[1] or math.inf):
            raise InputError(
                f"A run's max_queries and max_shots can only rise, not go from {before} to {after}."
            )
    return replace(estimator, max_queries=limits[0][0], max_shots=limits[0][1]), limits[1:]


def _result(
    estimator: Estimator, whole: SumRun, progress: Progress, reason: str, size: int
) -> SumEstimate:
    belief = progress.belief
    total = Estimate(
        estimator=estimator.name,
        amplitude=belief.amplitude,
        interval=belief.interval,
        alpha=estimator.alpha,
        rounds=tuple(whole.rounds),
        trajectory=tuple(progress.trajectory),
        jobs=whole.ledger.jobs,
        stop_reason=reason,
        model_fits=belief.model_fits,
        source=getattr(whole.sampler, "source", None),
    )
    unsampled = replace(
        total, amplitude=0.5, interval=(0.0, 1.0), rounds=(), trajectory=(), jobs=0, model_fits=None
    )
    parts = [unsampled] * size
    for circuit, run, own in zip(whole.circuits, whole.runs, whole.progress, strict=True):
        parts[circuit] = estimate_of(estimator, run, own, reason)
    return SumEstimate(total, tuple(parts))
