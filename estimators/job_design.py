"""How large SelfCalibrating's next job is, and which powers it runs."""

import math

import numpy as np

from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.ledger import Ledger
from qcva_pl.estimators.particles import Forecast, Particles
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.support.arrays import Ints

# Fewer jobs leave the noise model untested, however narrow the interval.
LEAST_JOBS = 3
# A job multiplies the queries spent so far by this much, or less if less will do.
GROWTH, LEAST_GROWTH = 2.5, 1.5

_CANDIDATES = 48
# A job's queries are dealt out in this many equal helpings.
_HELPINGS = 3
# A new power costs a compilation, so it must beat those already run by this factor.
_NEW_POWER_PREMIUM = 1.1
# Below this decay length, estimation would use too few powers to expose a wrong model. A share
# of each job then goes evenly to the shallowest five: one more than the model has unknowns.
_SHORT_DECAY, _CHECK_SHARE, _CHECK_POWERS = 2.5, 0.6, 5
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


def plan(
    run: Run, used: list[int], posterior: Particles, noise: Contrast, queries: int, in_doubt: bool
) -> list[tuple[int, int]]:
    """Deal a job's queries out to powers, each helping where it adds most to those before.

    ``in_doubt`` says that the counts so far could be decoherence alone.
    """
    powers = _candidates(run, used, noise.tau)
    powers = powers[2 * powers + 1 <= queries]
    depths = 2 * powers + 1
    forecast = Forecast(posterior, powers, posterior.normal_scores())
    shots = np.zeros(len(powers))

    if noise.tau < _SHORT_DECAY:
        shots[:_CHECK_POWERS] = _CHECK_SHARE * queries / depths[:_CHECK_POWERS].sum()
    elif _swing(posterior, used, noise.floor) < _LEAST_SWING:
        if in_doubt:
            shots[:_CHECK_POWERS] = _DOUBT_SHARE * queries / depths[:_CHECK_POWERS].sum()
        shots[-1] += _PROBE_SHARE * queries / depths[-1]
    for index in np.flatnonzero(shots):
        forecast.commit(index, shots[index])

    helping = (queries - shots @ depths) / _HELPINGS / depths
    for _ in range(_HELPINGS):
        premium = np.where(np.isin(powers, used) | (shots > 0), 1.0, _NEW_POWER_PREMIUM)
        index = np.argmax(forecast.gains(helping) / premium)
        shots[index] += helping[index]
        forecast.commit(index, helping[index])
    # Deepest first: if rounding up overruns the budget, it is cheap shots that are trimmed.
    return [(int(powers[index]), math.ceil(shots[index])) for index in np.flatnonzero(shots)[::-1]]


def retest(run: Run, used: list[int], queries: float) -> list[tuple[int, int]]:
    """Queries shared evenly among the powers run so far and the shallowest."""
    powers = sorted({*used, *shallowest(run)}, reverse=True)
    each = queries / len(powers)
    return [(power, math.ceil(each / (2 * power + 1))) for power in powers]


def shallowest(run: Run) -> list[int]:
    """The few powers on which the model is checked."""
    return run.powers(0, 100, count=101)[:_CHECK_POWERS].tolist()


def _swing(posterior: Particles, powers: list[int], floor: float) -> float:
    """How far from the floor a noiseless device's rate would be, at the best of the powers."""
    ideal = np.sin(np.outer(2 * np.array(powers) + 1, posterior.points[0])) ** 2
    return float(np.max(np.abs(ideal - floor) @ posterior.weights))


def _candidates(run: Run, used: list[int], decay_length: float) -> Ints:
    """The powers already run, and new ones that the noise seen so far leaves worth trying."""
    leap = max([4 * used[-1] + 3, *run.powers(used[-1] + 1, math.inf)[:1]])
    most = min(leap, max(0.6 * decay_length, _CHECK_POWERS - 1))
    return np.union1d(used, run.powers(0, most, _CANDIDATES))
