"""Binomial counts from closed forms, written without the package's own noise model."""

import math
from functools import partial

import numpy as np
import pytest

from qcva_pl.estimators import SelfCalibrating
from qcva_pl.estimators.registry import ESTIMATORS

every_estimator = pytest.mark.parametrize("kind", ESTIMATORS.values(), ids=ESTIMATORS)

# Particles set the time of a run. The main tests of coverage, and those on real counts, keep the
# default number; the others must pass with fewer.
quick_self_calibrating = partial(SelfCalibrating, particles=300)
_QUICK = ESTIMATORS | {SelfCalibrating.name: quick_self_calibrating}
every_quick_estimator = pytest.mark.parametrize("kind", _QUICK.values(), ids=_QUICK)


def rate(amplitude, power, c0=1.0, tau=math.inf, floor=0.5):
    depth = 2 * power + 1
    ideal = math.sin(depth * math.asin(math.sqrt(amplitude))) ** 2
    return min(max(floor + c0 * math.exp(-depth / tau) * (ideal - floor), 0), 1)


def binomial(amplitude, seed=0, **noise):
    rng = np.random.default_rng([seed, 1])
    return lambda power, shots: rng.binomial(shots, rate(amplitude, power, **noise))


def covers(estimate, amplitude):
    return estimate.interval[0] <= amplitude <= estimate.interval[1]


def trials(estimator, amplitudes, **noise):
    """An estimate for each amplitude, and the share of intervals that hold theirs."""
    estimates = [
        estimator.estimate(binomial(amplitude, seed, **noise), seed=seed)
        for seed, amplitude in enumerate(amplitudes)
    ]
    return estimates, np.mean(list(map(covers, estimates, amplitudes)))


def median_error(estimates, amplitudes):
    return np.median(np.abs(np.subtract([each.amplitude for each in estimates], amplitudes)))


class Logged:
    """A sampler that notes all that it returns, and may raise in place of one answer."""

    def __init__(self, sampler, error=None, after=None):
        self.sampler, self.error, self.after, self.log = sampler, error, after, []

    def __call__(self, power, shots):
        if len(self.log) == self.after:
            raise self.error
        self.log.append((power, shots, self.sampler(power, shots)))
        return self.log[-1][-1]


def as_tuples(rounds):
    return [(batch.power, batch.shots, batch.good) for batch in rounds]
