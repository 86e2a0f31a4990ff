"""A made-up device with several circuits, whose calibration is a little too hopeful."""

import math

import numpy as np

from qcva_pl.estimators import Contrast
from tests.estimators.samplers import rate


class Parts:
    source = "made up"

    def __init__(self, amplitudes, taus=math.inf, seed=0):
        self.amplitudes = np.array(amplitudes)
        self.taus = np.broadcast_to(taus, self.amplitudes.shape)
        self.noisy = bool(np.isfinite(self.taus).any())
        self.rng, self.jobs = np.random.default_rng([seed, 1]), []

    def rate(self, part, power):
        floor = 0.48 + 0.01 * (part % 3)
        return rate(self.amplitudes[part], power, tau=self.taus[part], floor=floor)

    def expected_contrast(self, part):
        return Contrast(tau=1.3 * self.taus[part]) if self.noisy else None

    def sample_parts(self, requests):
        counts = [self.rng.binomial(shots, self.rate(part, k)) for part, k, shots in requests]
        self.jobs.append(list(requests))
        return counts


def random_parts(size, seed):
    """A noisy device, and very unequal weights."""
    rng = np.random.default_rng(seed)
    weights = np.exp(1.3 * rng.normal(size=size))
    device = Parts(rng.uniform(0.1, 0.7, size), 4 * 10 ** rng.random(size), seed)
    return device, weights / weights.sum()
