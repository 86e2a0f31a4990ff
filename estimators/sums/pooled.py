"""A sum by SelfCalibrating: one design for all the parts, and one device behind their noise."""

import itertools
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.gate_noise import NEGLIGIBLE, GateNoise
from qcva_pl.estimators.job_design import GROWTH, LEAST_JOBS, job_size, plan, retest, shallowest
from qcva_pl.estimators.noise_fit import (
    MISFIT_LEVEL,
    Assumptions,
    NoiseFit,
    all_decohered,
    median_contrast,
)
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.settings import EstimatorSettings
from qcva_pl.estimators.sums.combination import (
    Flags,
    around,
    combined_p_value,
    misfits_are_heavy,
    with_unknown_parts,
)
from qcva_pl.estimators.sums.shared_noise import SharedNoise
from qcva_pl.estimators.sums.sum_run import SumRun
from qcva_pl.support.arrays import Floats

# However light a part is, its first job takes this many shots at each of the two lowest powers.
_LEAST_SHOTS = 8
# A part's queries grow by at most this factor in a job, so that its powers follow what is learnt,
# and by at least this one, or the circuits would not be worth sending.
_MOST_GROWTH, _LEAST_GROWTH = 3 * GROWTH, 1.15
# Below this p-value the model is in doubt, as it is while parts may have decohered. Before the run
# ends, a few more jobs then repeat the powers, which dilutes a fluke and magnifies a misfit.
_DOUBT_LEVEL, _MOST_RETESTS = 0.08, 3


def pooled_beliefs(
    estimator: EstimatorSettings, assumptions: Assumptions, whole: SumRun, rng: np.random.Generator
) -> Generator[Belief, None, None]:
    """The belief about the sum after each job."""
    weights, ledger, alpha = whole.weights, whole.ledger, estimator.cautious_alpha
    new = whole.sample(_first_job(whole, estimator.shots))
    gate_noise = assumptions.gate_noise
    fits = [NoiseFit(run, assumptions, rng) for run in whole.runs]
    retests = 0
    for jobs in itertools.count(1):
        for fit, rounds in zip(fits, new, strict=True):
            fit.absorb(rounds)
        shared = SharedNoise(fits, weights, rng)
        contrasts = [median_contrast(posterior) for posterior in shared.posteriors]
        misfits, unidentified = _suspects(fits, weights)
        for part, progress in enumerate(whole.part_progress):
            belief = _part_belief(shared, part, contrasts[part], gate_noise, alpha)
            if unidentified[part]:
                belief = replace(belief, interval=(0.0, 1.0))
            elif fits[part].verdict is not None:
                belief = replace(belief, model_fits=True)
            progress.update(replace(belief, model_fits=False) if misfits[part] else belief)

        total, margins = min(float(weights @ shared.amplitudes), 1.0), shared.margins(alpha)
        modelled = Belief(total, around(total, *margins), provisional=jobs < LEAST_JOBS)
        allowance = 0.0
        if gate_noise:
            taus = np.array([contrast.tau for contrast in contrasts])
            allowance = -ndtri(alpha / 2) * gate_noise.sum_std(weights, shared.amplitudes, taus)
        interval = around(total, *np.hypot(margins, allowance))
        verdict = _verdict(fits, weights, misfits, unidentified)
        unknown = unidentified if verdict is False else unidentified | misfits
        settled = estimator.has_converged(replace(modelled, interval=interval))
        exhausted = margins.mean() < NEGLIGIBLE * allowance and not modelled.provisional
        retesting = settled and retests < _MOST_RETESTS and _in_doubt(whole, fits, unknown)
        retests += retesting
        if (exhausted or settled) and not retesting:
            ledger.limit = ledger.limit or "noise_limit"
        yield Belief(
            total,
            with_unknown_parts(interval, weights, shared.amplitudes, unknown),
            contrasts[0] if len(fits) == 1 else None,
            verdict,
            provisional=modelled.provisional or (retesting and not ledger.limit),
        )

        if retesting:
            queries = min(ledger.queries, ledger.queries_left)
            shares = queries * np.array([run.queries for run in whole.runs]) / ledger.queries
            triples = zip(whole.runs, (fit.powers for fit in fits), shares, strict=True)
            new = whole.sample({part: retest(*each) for part, each in enumerate(triples)})
            continue
        queries = job_size(ledger, modelled, estimator.target_half_width(total), estimator.shots)
        amounts = _allot(whole, shared.stds, queries)
        faint = not any(fit.shows_signal for fit in fits)
        requests = {}
        for part in np.flatnonzero(amounts).tolist():
            known = fits[part].powers or [0], shared.posteriors[part], contrasts[part]
            requests[part] = plan(whole.runs[part], *known, amounts[part], faint)
        new = whole.sample(requests)


def _first_job(whole: SumRun, shots: int) -> dict[int, list[tuple[int, int]]]:
    """The two lowest powers of every part, with more shots for the heavier ones."""
    scales = np.sqrt(whole.weights / whole.weights.max())
    # A shot at each power costs four queries, and most of the budget is better spent deeper.
    room = min(whole.ledger.queries_left / 4, whole.ledger.shots_left / 2)
    wanted = scales * min(shots, room / GROWTH**4 / scales.sum() if len(scales) > 1 else shots)
    least = max(min(_LEAST_SHOTS, shots, room / len(scales)), 1)
    return {
        part: [(int(power), int(max(wanted[part], least))) for power in run.powers(0, 1)]
        for part, run in enumerate(whole.runs)
    }


def _allot(whole: SumRun, stds: Floats, queries: int) -> list[int]:
    """Share a job's queries so as to leave the least variance in the sum.

    If a part's variance falls as 1/queries, its best total goes as its weight times its standard
    deviation per query. Parts that already have more than that get nothing.
    """
    spent = np.array([max(run.queries, 1) for run in whole.runs], dtype=float)
    claims = np.maximum(whole.weights * stds * np.sqrt(spent), 1e-300)
    growth = max(_MOST_GROWTH, 2 + 2 * queries / spent.sum())
    low, high = np.log(spent / claims).min(), np.log(growth * spent / claims).max()
    for _ in range(50):
        level = (low + high) / 2
        totals = np.exp(np.minimum(np.log(claims) + level, np.log(growth * spent)))
        amounts = np.where(totals > _LEAST_GROWTH * spent, totals - spent, 0.0)
        if amounts.sum() < queries:
            low = level
        else:
            high, best = level, amounts
    # Rounding the running total keeps the sum exact.
    ends = np.round(np.cumsum(best) * queries / best.sum()).astype(int)
    return np.diff(ends, prepend=0).tolist()


def _in_doubt(whole: SumRun, fits: list[NoiseFit], unknown: Flags) -> bool:
    """Whether the model is neither rejected nor well tested."""
    plausibility = combined_p_value(np.array([fit.plausibility for fit in fits]), whole.weights)
    untested = sum(len(fit.powers) for fit in fits) < len(shallowest(whole.runs[0]))
    is_rejected = any(fit.plausibility < MISFIT_LEVEL for fit in fits)
    return not is_rejected and (untested or bool(unknown.any()) or plausibility < _DOUBT_LEVEL)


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
    tested = weights @ [fit.verdict is not None for fit in fits] > 0.5
    return True if tested and not misfits_are_heavy(weights, unidentified) else None


def _part_belief(
    shared: SharedNoise, part: int, contrast: Contrast, gate_noise: GateNoise | None, alpha: float
) -> Belief:
    amplitude = min(float(shared.amplitudes[part]), 1.0)
    low, high = shared.posteriors[part].interval(alpha)
    interval = min(low, amplitude), max(high, amplitude)
    if gate_noise:
        interval, _ = gate_noise.widen(amplitude, interval, contrast.tau, alpha)
    return Belief(amplitude, interval, contrast)
