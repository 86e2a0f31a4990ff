"""A made-up device with several circuits, whose calibration is a little too hopeful."""

import math
from types import SimpleNamespace

import numpy as np

from qcva_pl.estimators import Contrast
from qcva_pl.estimators.base import estimate_sums
from qcva_pl.estimators.sampler import Checked, Outcomes, Sampler
from tests.estimators.samplers import rate


class Parts(Sampler):
    source = "made up"

    def __init__(self, amplitudes, taus=math.inf, seed=0):
        self.amplitudes = np.array(amplitudes)
        self.taus = np.broadcast_to(taus, self.amplitudes.shape)
        self.noisy = bool(np.isfinite(self.taus).any())
        self.rng, self.jobs = np.random.default_rng([seed, 1]), []
        self.counts, self.stored = [], []

    def rate(self, part, power):
        floor = 0.48 + 0.01 * (part % 3)
        return rate(self.amplitudes[part], power, tau=self.taus[part], floor=floor)

    def part(self, number):
        return SimpleNamespace(
            source=self.source,
            noisy=self.noisy,
            expected_contrast=lambda _: self.expected_contrast(number),
            noise_epoch=self.noise_epoch,
        )

    def expected_contrast(self, part):
        return Contrast(tau=1.3 * self.taus[part]) if self.noisy else None

    def noise_epoch(self, part):
        return 0

    def sample_parts(self, requests):
        if self.stored:
            assert list(requests) == self.stored[0][0]
            counts = self.stored.pop(0)[1]
        else:
            counts = [self.rng.binomial(shots, self.rate(part, k)) for part, k, shots in requests]
        self.jobs.append(list(requests))
        self.counts.append(counts)
        return counts

    def resuming(self, earlier):
        """This device with the jobs of an earlier one in store."""
        self.stored = list(zip(earlier.jobs, earlier.counts, strict=True))
        return self

    def next_stored(self):
        return self.stored[0][0] if self.stored else ()

    def stored_parts(self):
        return {request.part for job, _ in self.stored for request in job}


class Turning(Sampler):
    """A fault leaves every wire random. Each step turns by twice ``shift`` too much."""

    def __init__(self, amplitude, seed, shift=0.0, checks=4, tau=30):
        self.amplitude, self.shift, self.checks, self.tau = amplitude, shift, checks, tau
        self.rng, self.requests = np.random.default_rng([seed, 1]), []

    def part(self, number):
        return SimpleNamespace(
            noisy=True,
            expected_contrast=Contrast(tau=self.tau),
            checks=self.checks,
            has_reference=True,
        )

    def sample_parts(self, requests):
        self.requests += requests
        return [self.answer(request) for request in requests]

    def answer(self, request):
        amplitude = getattr(request.circuit, "reference", None) or self.amplitude
        depth = 2 * request.power + 1
        angle = depth * math.asin(math.sqrt(amplitude)) + 2 * request.power * self.shift
        faultless = self.rng.binomial(request.shots, math.exp(-depth / self.tau))
        good = self.rng.binomial(faultless, math.sin(angle) ** 2)
        by_chance = 0.5 ** (self.checks + 1)
        faulty = self.rng.multinomial(
            request.shots - faultless, [by_chance, by_chance, 0.5 - by_chance, 0.5 - by_chance]
        )
        outcomes = Outcomes(
            int(good + faulty[0] + faulty[2]),
            int(good + faulty[0]),
            int(faultless - good + faulty[1]),
        )
        return outcomes if isinstance(request.circuit, Checked) else outcomes.good


def estimate_sum(estimator, device, weights, seed):
    return estimate_sums(estimator, device, [weights], [seed])[0]


def random_parts(size, seed):
    """A noisy device, and very unequal weights."""
    rng = np.random.default_rng(seed)
    weights = np.exp(1.3 * rng.normal(size=size))
    device = Parts(rng.uniform(0.1, 0.7, size), 4 * 10 ** rng.random(size), seed)
    return device, weights / weights.sum()
