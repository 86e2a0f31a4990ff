"""A sum by SelfCalibrating: one design for all the parts, and one device behind their noise."""

import itertools
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from qcva_pl.estimators.job_design import (
    LEAST_JOBS,
    POWERS_TO_TEST,
    first_job,
    job_size,
    next_job,
    retest,
)
from qcva_pl.estimators.noise_fit import MISFIT_LEVEL, Assumptions, NoiseFit, all_decohered
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.settings import EstimatorSettings
from qcva_pl.estimators.sums.combination import (
    Flags,
    combined_p_value,
    misfits_are_heavy,
    with_unknown_parts,
)
from qcva_pl.estimators.sums.posterior import SumPosterior
from qcva_pl.estimators.sums.sum_run import SumRun
from qcva_pl.support.arrays import Floats

# Below this p-value the model is in doubt, as it is while parts may have decohered. Before the run
# ends, a few more jobs then repeat the powers, which dilutes a fluke and magnifies a misfit.
_DOUBT_LEVEL, _MOST_RETESTS = 0.08, 3
# A run has reached the noise's limit if so many times its queries left this share of its interval.
_VAIN_GROWTH, _VAIN_NARROWING = 15, 0.75


def pooled_beliefs(
    estimator: EstimatorSettings, assumptions: Assumptions, whole: SumRun, rng: np.random.Generator
) -> Generator[Belief, None, None]:
    """The belief about the sum after each job."""
    weights, ledger = whole.weights, whole.ledger
    whole.order(first_job(whole.runs, assumptions, weights, ledger, estimator.shots))
    fits = [NoiseFit(run, assumptions, rng) for run in whole.runs]
    widths: dict[int, float] = {}
    retests = 0
    for jobs in itertools.count(1):
        for fit in fits:
            fit.absorb()
        posterior = SumPosterior(fits, weights, rng)
        misfits, unidentified = _suspects(fits, weights)
        for part, progress in enumerate(whole.part_progress):
            belief = posterior.part_belief(part, estimator.cautious_alpha)
            if unidentified[part]:
                belief = replace(belief, interval=(0.0, 1.0))
            elif fits[part].is_tested:
                belief = replace(belief, model_fits=True)
            progress.update(replace(belief, model_fits=False) if misfits[part] else belief)

        modelled = replace(
            posterior.belief(estimator.cautious_alpha), provisional=jobs < LEAST_JOBS
        )
        verdict = _verdict(fits, weights, misfits, unidentified)
        unknown = unidentified if verdict is False else unidentified | misfits
        settled = estimator.has_converged(modelled)
        retesting = settled and retests < _MOST_RETESTS and _in_doubt(fits, weights, unknown)
        retests += retesting
        if jobs >= LEAST_JOBS:
            widths[ledger.queries] = np.ptp(modelled.interval)
        if (settled or _is_exhausted(widths)) and not retesting:
            ledger.limit = ledger.limit or "noise_limit"
        yield replace(
            modelled,
            interval=with_unknown_parts(modelled.interval, weights, posterior.amplitudes, unknown),
            model_fits=verdict,
            provisional=modelled.provisional or (retesting and not ledger.limit),
        )

        if min(ledger.queries_left, ledger.jobs_left) <= 0:
            whole.order({})  # stored jobs go on beyond the limits, and there is nothing to plan
        elif retesting:
            whole.order(retest(fits, ledger))
        else:
            target = estimator.target_half_width(modelled.amplitude)
            queries = job_size(ledger, modelled, target, estimator.shots)
            whole.order(next_job(fits, weights, posterior.shifts, queries))


def _is_exhausted(widths: dict[int, float]) -> bool:
    """Whether the interval, by the queries spent, has stopped narrowing."""
    latest = max(widths, default=0)
    earlier = [queries for queries in widths if _VAIN_GROWTH * queries <= latest]
    return bool(earlier) and widths[latest] > _VAIN_NARROWING * widths[earlier[-1]]


def _in_doubt(fits: list[NoiseFit], weights: Floats, unknown: Flags) -> bool:
    """Whether the model is neither rejected nor well tested."""
    p_values = np.array([fit.plausibility for fit in fits])
    offered = len(fits[0].run.powers(0, 100, POWERS_TO_TEST))
    untested = sum(len(fit.powers) for fit in fits) < offered
    doubtful = untested or unknown.any() or combined_p_value(p_values, weights) < _DOUBT_LEVEL
    return bool(doubtful and p_values.min() >= MISFIT_LEVEL)


def _suspects(fits: list[NoiseFit], weights: Floats) -> tuple[Flags, Flags]:
    """The parts that contradict the model, and those whose counts may be decoherence alone."""
    # The parts share one allowance for false alarms, half evenly and half by weight.
    levels = MISFIT_LEVEL * (weights + 1 / len(weights)) / 2
    misfits = np.array([fit.plausibility for fit in fits]) < levels
    if all_decohered(fits):
        return misfits, np.ones(len(fits), dtype=bool)
    device_is_good = any(fit.shows_signal for fit in fits)
    return misfits, np.array([not fit.identifies_amplitude(device_is_good) for fit in fits])


def _verdict(
    fits: list[NoiseFit], weights: Floats, misfits: Flags, unidentified: Flags
) -> bool | None:
    p_values = np.array([fit.plausibility for fit in fits])
    if misfits_are_heavy(weights, misfits) or combined_p_value(p_values, weights) < MISFIT_LEVEL:
        return False
    tested = weights @ [fit.is_tested for fit in fits] > 0.5
    return True if tested and not misfits_are_heavy(weights, unidentified) else None
