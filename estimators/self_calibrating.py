"""Amplitude estimation that learns the device's noise from the same counts."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.estimators.base import Estimator
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.gate_noise import widened
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.particles import Forecast, Particles
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Request, Run
from qcva_pl.estimators.unknown_noise import UnknownNoise
from qcva_pl.support.arrays import Ints
from qcva_pl.support.checks import number, whole

_MOVES = 10
_CANDIDATES = 48
# A job multiplies the queries spent so far by this much, or less if less will do.
_GROWTH, _LEAST_GROWTH = 2.5, 1.5
# A job's queries are dealt out in this many equal parts.
_PARTS = 3
# A new power costs a compilation, so it must beat those already run by this factor.
_NEW_POWER_PREMIUM = 1.1
# Below this decay length, estimation would use too few powers to expose a wrong model. A share
# of each job then goes evenly to the shallowest five: one more than the model has unknowns.
_SHORT_DECAY, _CHECK_SHARE, _CHECK_POWERS = 2.5, 0.6, 5
# While every rate stays this close to the floor, a small amplitude offset at full contrast looks
# like a larger one at low contrast. A share of each job then goes deeper, to see the oscillation.
_LEAST_SWING, _PROBE_SHARE = 0.2, 0.5
# Fewer jobs leave the noise model untested, however narrow the interval.
_LEAST_JOBS = 3
# Below the first p-value the model is rejected. Below the second it is in doubt: before the run
# ends, a few more jobs repeat the powers, which dilutes a fluke and magnifies a misfit.
_MISFIT_LEVEL, _DOUBT_LEVEL, _MOST_RETESTS = 0.003, 0.08, 3


@dataclass(frozen=True, kw_only=True)
class SelfCalibrating(Estimator):
    """Infer the amplitude together with the contrast, its decay length and its floor.

    It needs no calibration and no knowledge of the answer. The first job takes ``shots`` at each
    of the two shallowest powers; later jobs grow, and go to the powers that promise the most
    variance reduction per query. The estimate is the posterior median, the interval a credible
    one, and a posterior predictive check sets ``model_fits``. Where that check is in doubt, up to
    three more jobs settle it before the run ends.

    Args:
        floor: The expected rate of good shots once all contrast is gone: 2⁻ᵐ for m objective wires.
        floor_std: How far the true floor may be from that, as a standard deviation.
        particles: The size of the sample that stands for the posterior.
        gate_noise: Widen the interval for the bias that real gates' faults leave. By default,
            only if the sampler says that it is ``noisy``, as a ``DeviceSampler`` can.
    """

    name: ClassVar[str] = "self-calibrating"

    floor: float = 0.5
    floor_std: float = 0.05
    particles: int = 1000
    gate_noise: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number("floor", self.floor, least=0, most=1)
        number("floor_std", self.floor_std, above=0, most=1)
        whole("particles", self.particles, least=100)
        if not isinstance(self.gate_noise, bool | None):
            raise InputError(f"gate_noise must be True, False or None, not {self.gate_noise!r}.")

    @property
    def most_jobs(self) -> int:
        jobs = 1 + math.ceil(math.log(max(self.max_queries / self.shots, 1), _LEAST_GROWTH))
        return min(jobs, self.max_jobs or jobs)

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        allow = run.noisy if self.gate_noise is None else self.gate_noise
        for belief in self._modelled_beliefs(run, rng):
            if allow and belief.contrast:
                interval, exhausted = widened(
                    belief.amplitude, belief.interval, belief.contrast.tau, self.cautious_alpha
                )
                if exhausted and not belief.provisional:
                    run.stop("noise_limit")
                belief = replace(belief, interval=interval)
            yield belief

    def _modelled_beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        model = UnknownNoise(self.floor, self.floor_std)
        posterior = Particles(model, self.particles, _MOVES, rng)
        requests = [(int(power), self.shots) for power in run.powers(0, 1)]
        retests = 0
        for jobs in itertools.count(1):
            posterior.absorb(run.sample(*requests))
            contrast = model.contrast(posterior)
            counts = Counts.of(run.rounds)
            plausibility = model.plausibility(posterior, counts)
            belief = Belief(
                posterior.quantiles(posterior.amplitudes, 0.5)[0],
                posterior.interval(self.cautious_alpha),
                contrast,
                _verdict(plausibility, len(counts.powers)),
                provisional=jobs < _LEAST_JOBS,
            )
            if (
                self.has_converged(belief)
                and retests < _MOST_RETESTS
                and _in_doubt(run, plausibility)
            ):
                retests += 1
                yield replace(belief, provisional=not run.limit)
                requests = _retest(run)
            else:
                yield belief
                requests = _plan(run, posterior, contrast, self._job_size(run, belief))

    def check_model(self, run: Run, belief: Belief) -> bool | None:
        return belief.model_fits

    @property
    def assumes_no_noise(self) -> bool:
        return False

    def _job_size(self, run: Run, belief: Belief) -> int:
        """The queries for the next job."""
        low, high = belief.interval
        excess = (high - low) / 2 / max(self.target_half_width(belief.amplitude), 1e-100)
        to_use_the_budget = (self.max_queries / run.queries) ** (1 / run.jobs_left)
        growth = max(_GROWTH, to_use_the_budget)
        if not belief.provisional:
            growth = max(min(growth, 1.1 * excess**2), _LEAST_GROWTH)
        queries = max(math.ceil((growth - 1) * run.queries), self.shots)
        # A small remainder is not worth a job of its own.
        return run.queries_left if run.queries_left < 1.5 * queries else queries


def _verdict(plausibility: float, powers: int) -> bool | None:
    """Counts at any number of powers can refute the model, but two cannot support it."""
    if plausibility < _MISFIT_LEVEL:
        return False
    return True if powers > 2 else None


def _in_doubt(run: Run, plausibility: float) -> bool:
    """Whether the model is neither rejected nor well tested."""
    untested = len({batch.power for batch in run.rounds}) < len(_shallowest(run))
    return plausibility >= _MISFIT_LEVEL and (untested or plausibility < _DOUBT_LEVEL)


def _shallowest(run: Run) -> list[int]:
    return run.powers(0, 100, count=101)[:_CHECK_POWERS].tolist()


def _retest(run: Run) -> list[Request]:
    """As many queries again, shared evenly among the powers run so far and the shallowest."""
    powers = sorted({batch.power for batch in run.rounds}.union(_shallowest(run)), reverse=True)
    each = min(run.queries, run.queries_left) / len(powers)
    return [(power, math.ceil(each / (2 * power + 1))) for power in powers]


def _plan(run: Run, posterior: Particles, noise: Contrast, queries: int) -> list[Request]:
    """Deal a job's queries out to powers, each part where it adds most to the parts before."""
    used = sorted({batch.power for batch in run.rounds})
    powers = _candidates(run, used, noise.tau)
    powers = powers[2 * powers + 1 <= queries]
    depths = 2 * powers + 1
    forecast = Forecast(posterior, powers, posterior.normal_scores())
    shots = np.zeros(len(powers))

    if noise.tau < _SHORT_DECAY:
        shots[:_CHECK_POWERS] = _CHECK_SHARE * queries / depths[:_CHECK_POWERS].sum()
    elif _swing(posterior, used, noise.floor) < _LEAST_SWING:
        shots[-1] = _PROBE_SHARE * queries / depths[-1]
    for index in np.flatnonzero(shots):
        forecast.commit(index, shots[index])

    part = (queries - shots @ depths) / _PARTS / depths
    for _ in range(_PARTS):
        premium = np.where(np.isin(powers, used) | (shots > 0), 1.0, _NEW_POWER_PREMIUM)
        index = np.argmax(forecast.gains(part) / premium)
        shots[index] += part[index]
        forecast.commit(index, part[index])
    # Deepest first: if rounding up overruns the budget, it is cheap shots that are trimmed.
    return [(int(powers[index]), math.ceil(shots[index])) for index in np.flatnonzero(shots)[::-1]]


def _swing(posterior: Particles, powers: list[int], floor: float) -> float:
    """How far from the floor a noiseless device's rate would be, at the best of the powers."""
    ideal = np.sin(np.outer(2 * np.array(powers) + 1, posterior.points[0])) ** 2
    return float(np.max(np.abs(ideal - floor) @ posterior.weights))


def _candidates(run: Run, used: list[int], decay_length: float) -> Ints:
    """The powers already run, and new ones that the noise seen so far leaves worth trying."""
    leap = max([4 * used[-1] + 3, *run.powers(used[-1] + 1, math.inf)[:1]])
    most = min(leap, max(0.6 * decay_length, _CHECK_POWERS - 1))
    return np.union1d(used, run.powers(0, most, _CANDIDATES))
