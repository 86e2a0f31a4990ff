"""How large SelfCalibrating's next job is, and which circuits it runs."""

import math
from collections.abc import Sequence

import numpy as np

from qcva_pl.estimators.ledger import Ledger
from qcva_pl.estimators.noise_fit import Assumptions, NoiseFit
from qcva_pl.estimators.references import CoherentShifts
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.sampler import Request
from qcva_pl.estimators.shot_gains import CANDIDATE_POWERS, ShotGains
from qcva_pl.support.arrays import Floats, Ints

Job = dict[int, list[Request]]  # by the part's place in its sum

# Fewer jobs leave the noise model untested, however narrow the interval.
LEAST_JOBS = 3
# A job multiplies the queries spent so far by this much, or less if less will do.
GROWTH, LEAST_GROWTH = 2.5, 1.5
# It takes this many powers to test the model: one more than it has main unknowns.
POWERS_TO_TEST = 5

# However light a part is, its first job takes this many shots at each of the two lowest powers.
_LEAST_SHOTS = 8
# A part's queries grow by at most this factor in a job, so that its powers follow what is learnt,
# and by at least this one, or the circuits would not be worth sending.
_MOST_PART_GROWTH, _LEAST_PART_GROWTH = 3 * GROWTH, 1.15
# A job's queries are dealt out in this many equal helpings.
_HELPINGS = 2
# A new power costs a compilation, so it must beat those already run by this factor.
_NEW_POWER_PREMIUM = 1.1
# Below this decay length, estimation would use too few powers to expose a wrong model. A share
# of each job then goes evenly to the shallowest five.
_SHORT_DECAY, _TEST_SHARE = 2.5, 0.6
# While every rate stays this close to the floor, a small amplitude offset at full contrast looks
# like a larger one at low contrast. A share of each job then goes deeper, to see the oscillation.
_LEAST_SWING, _PROBE_SHARE = 0.2, 0.5
# If there may be no oscillation at all, another share looks for its pattern in the shallowest five.
_DOUBT_SHARE = 0.25


def job_size(ledger: Ledger, belief: Belief, target: float, least: int) -> int:
    """The queries for the next job, on the way to a half-width of ``target``."""
    low, high = belief.interval
    excess = (high - low) / 2 / max(target, 1e-100)
    to_use_the_budget = (ledger.max_queries / ledger.queries) ** (1 / ledger.jobs_left)
    growth = max(GROWTH, to_use_the_budget)
    if not belief.provisional:
        growth = max(min(growth, 1.1 * excess**2), LEAST_GROWTH)
    queries = max(math.ceil((growth - 1) * ledger.queries), least)
    # A small remainder is not worth a job of its own.
    return ledger.queries_left if ledger.queries_left < 1.5 * queries else queries


def first_job(
    runs: Sequence[Run], assumptions: Assumptions, weights: Floats, ledger: Ledger, shots: int
) -> Job:
    """The two lowest powers of every part, with more shots for the heavier ones."""
    wanted = shots * np.sqrt(weights / weights.max())
    if len(runs) > 1:
        # A shot at each power costs four queries, and most of the budget is better spent deeper.
        room = min(ledger.queries_left / 4, ledger.shots_left / 2)
        least = max(min(_LEAST_SHOTS, shots, room / len(runs)), 1)
        wanted = np.maximum(wanted * min(room / GROWTH**4, shots) / wanted.sum(), least)
    return {
        part: [assumptions.request(run, power, wanted[part]) for power in run.powers(0, 1)]
        for part, run in enumerate(runs)
    }


def next_job(
    fits: Sequence[NoiseFit], weights: Floats, shifts: CoherentShifts | None, queries: int
) -> Job:
    """Share a job's queries among the parts and their references, and then among powers."""
    ready = [n for n, fit in enumerate(fits) if fit.has_reference and fit.is_located]
    for_references = int(shifts.share * queries) if shifts and ready else 0
    amounts = _allotted(fits, weights, queries - for_references)
    faint = not any(fit.shows_signal for fit in fits)
    job = {n: _plan(fit, amounts[n], faint) for n, fit in enumerate(fits) if amounts[n]}
    if shifts and for_references:
        deepest = {n: int(_candidates(fits[n])[-1]) for n in ready}
        claims = weights * np.sqrt([fit.amplitude * (1 - fit.amplitude) + 1e-9 for fit in fits])
        for part, requests in shifts.requests(for_references, deepest, claims).items():
            job[part] = [*requests, *job.get(part, ())]
    return job


def retest(fits: Sequence[NoiseFit], ledger: Ledger) -> Job:
    """As many queries again, shared evenly among the powers run so far and the shallowest."""
    job = {}
    for part, fit in enumerate(fits):
        powers = sorted({*fit.powers, *fit.run.powers(0, 100, 101)[:POWERS_TO_TEST]}, reverse=True)
        each = min(1, ledger.queries_left / ledger.queries) * fit.run.queries / len(powers)
        job[part] = [fit.request(power, math.ceil(each / (2 * power + 1))) for power in powers]
    return job


def _allotted(fits: Sequence[NoiseFit], weights: Floats, queries: int) -> list[int]:
    """Share a job's queries so as to leave the least variance in the sum.

    If a part's variance falls as 1/queries, its best total goes as its weight times its standard
    deviation per query. Parts that already have more than that get nothing.
    """
    spent = np.array([max(sum(b.queries for b in fit.run.rounds), 1) for fit in fits], dtype=float)
    claims = np.maximum(weights * [fit.posterior.std for fit in fits] * np.sqrt(spent), 1e-300)
    growth = max(_MOST_PART_GROWTH, 2 + 2 * queries / spent.sum())
    low, high = np.log(spent / claims).min(), np.log(growth * spent / claims).max()
    for _ in range(50):
        level = (low + high) / 2
        totals = np.exp(np.minimum(np.log(claims) + level, np.log(growth * spent)))
        amounts = np.where(totals > _LEAST_PART_GROWTH * spent, totals - spent, 0.0)
        if amounts.sum() < queries:
            low = level
        else:
            high, best = level, amounts
    # Rounding the running total keeps the sum exact.
    ends = np.round(np.cumsum(best) * queries / best.sum()).astype(int)
    return np.diff(ends, prepend=0).tolist()


def _plan(fit: NoiseFit, queries: int, in_doubt: bool) -> list[Request]:
    """Deal a part's queries out to powers, each helping where it adds most to those before.

    ``in_doubt`` says that the counts so far could be decoherence alone.
    """
    powers = _candidates(fit)
    powers = powers[2 * powers + 1 <= queries]
    depths, posterior = 2 * powers + 1, fit.posterior
    (rates, strays), usable = fit.model.signal(posterior.points, powers[:, None])
    forecast = ShotGains(posterior.weights, rates, posterior.normal_scores())
    usable, strayed = usable @ posterior.weights, strays**2 @ posterior.weights
    taken = np.array([fit.shots_at(power) for power in powers], dtype=float)

    def worth(shots: Floats) -> Floats:
        """The shots of an exact law that would teach as much, since each power's rate strays."""
        counts = usable * np.array([taken + shots, taken])
        after, before = counts / (1 + counts * strayed / forecast.shot_variances)
        return np.maximum(after - before, 1e-9)

    shots = np.zeros(len(powers))
    if fit.contrast.tau < _SHORT_DECAY:
        shots[:POWERS_TO_TEST] = _TEST_SHARE * queries / depths[:POWERS_TO_TEST].sum()
    elif _swing(fit) < _LEAST_SWING:
        if in_doubt:
            shots[:POWERS_TO_TEST] = _DOUBT_SHARE * queries / depths[:POWERS_TO_TEST].sum()
        shots[-1] += _PROBE_SHARE * queries / depths[-1]
    for index in np.flatnonzero(shots):
        forecast.commit(index, worth(shots)[index])
    taken += shots
    helping = (queries - shots @ depths) / _HELPINGS / depths
    for _ in range(_HELPINGS):
        index = np.argmax(forecast.gains(worth(helping)) / np.where(taken, 1, _NEW_POWER_PREMIUM))
        forecast.commit(index, worth(helping)[index])
        shots[index] += helping[index]
        taken[index] += helping[index]
    # Deepest first: if rounding up overruns the budget, it is cheap shots that are trimmed.
    return [fit.request(powers[n], math.ceil(shots[n])) for n in np.flatnonzero(shots)[::-1]]


def _swing(fit: NoiseFit) -> float:
    """How far from the floor a noiseless device's rate would be, at the best of the powers."""
    ideal = np.sin(np.outer(2 * np.array(fit.powers or [0]) + 1, fit.posterior.angles)) ** 2
    return float(np.max(np.abs(ideal - fit.contrast.floor) @ fit.posterior.weights))


def _candidates(fit: NoiseFit) -> Ints:
    """The powers already run, and new ones that the noise seen so far leaves worth trying."""
    used = fit.powers or [0]
    leap = max([4 * used[-1] + 3, *fit.run.powers(used[-1] + 1, math.inf)[:1]])
    most = min(leap, max(0.6 * fit.contrast.tau, POWERS_TO_TEST - 1))
    return np.union1d(used, fit.run.powers(0, most, CANDIDATE_POWERS))
