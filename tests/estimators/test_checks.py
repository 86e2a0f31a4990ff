"""Checked circuits and references, on a made-up device whose steps may all turn too far."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from qcva_pl.estimators import Contrast, SelfCalibrating
from qcva_pl.estimators.sampler import Checked, Outcomes, Sampler
from tests.estimators.parts import estimate_sum
from tests.estimators.samplers import covers

AMPLITUDES, TAU, CHECKS = np.linspace(0.12, 0.88, 12), 30, 4


class Turning(Sampler):
    """A fault leaves every wire random. Each step turns by twice ``shift`` too much."""

    def __init__(self, amplitude, seed, shift=0.0, checks=CHECKS):
        self.amplitude, self.shift, self.checks = amplitude, shift, checks
        self.rng, self.requests = np.random.default_rng([seed, 1]), []

    def part(self, number):
        return SimpleNamespace(
            noisy=True, expected_contrast=Contrast(tau=TAU), checks=self.checks, has_reference=True
        )

    def sample_parts(self, requests):
        self.requests += requests
        return [self.answer(request) for request in requests]

    def answer(self, request):
        amplitude = getattr(request.circuit, "reference", None) or self.amplitude
        depth = 2 * request.power + 1
        angle = depth * math.asin(math.sqrt(amplitude)) + 2 * request.power * self.shift
        faultless = self.rng.binomial(request.shots, math.exp(-depth / TAU))
        good = self.rng.binomial(faultless, math.sin(angle) ** 2)
        by_chance = 0.5 ** (CHECKS + 1)
        faulty = self.rng.multinomial(
            request.shots - faultless, [by_chance, by_chance, 0.5 - by_chance, 0.5 - by_chance]
        )
        outcomes = Outcomes(
            int(good + faulty[0] + faulty[2]),
            int(good + faulty[0]),
            int(faultless - good + faulty[1]),
        )
        return outcomes if isinstance(request.circuit, Checked) else outcomes.good


def estimates(device=(), **settings):
    estimator = SelfCalibrating(epsilon=1e-6, max_queries=40_000, **settings)
    return [
        estimate_sum(estimator, Turning(amplitude, seed, **dict(device)), [1.0], seed).total
        for seed, amplitude in enumerate(AMPLITUDES)
    ]


def half_width(found):
    return np.median([np.ptp(estimate.interval) / 2 for estimate in found])


@pytest.fixture(scope="module")
def unshifted():
    return estimates()


def test_checks_and_references_narrow_the_interval_of_a_good_device(unshifted):
    assert sum(map(covers, unshifted, AMPLITUDES)) >= 9
    assert half_width(unshifted) < 0.6 * half_width(estimates({"checks": 0}))
    assert np.median([each.reference_check.chance_of_shift for each in unshifted]) < 0.1


def test_references_find_a_shift_and_take_it_out():
    shift = 0.015
    found = estimates({"shift": shift})
    moved = 2 * shift * np.sqrt(AMPLITUDES * (1 - AMPLITUDES))
    assert sum(map(covers, found, AMPLITUDES)) >= 10
    assert np.median(abs([each.amplitude for each in found] - AMPLITUDES) / moved) < 0.35
    assert np.median([each.reference_check.shift for each in found] / moved) > 0.7
    assert np.median([each.reference_check.chance_of_shift for each in found]) > 0.95


def test_references_are_paid_for_from_the_budget_and_kept_apart(unshifted):
    for estimate in unshifted:
        spent = [
            sum(b.queries for b in rounds) for rounds in (estimate.rounds, estimate.references)
        ]
        assert sum(spent) == estimate.queries <= 40_000
        assert 0.03 < spent[1] / estimate.queries < 0.45
        assert all(batch.reference is None for batch in estimate.rounds)


def test_a_reference_is_set_from_the_counts(unshifted):
    gaps = [e.references[0].reference - a for e, a in zip(unshifted, AMPLITUDES, strict=True)]
    assert 0.002 < np.abs(gaps).max() < 0.08


def test_references_can_be_turned_off():
    device = Turning(0.3, 0)
    estimator = SelfCalibrating(max_queries=20_000, references=False)
    estimate = estimate_sum(estimator, device, [1.0], 0).total
    assert (estimate.references, estimate.reference_check) == ((), None)
    assert all(request.circuit.reference is None for request in device.requests)
    assert repr(estimator).endswith("gate_noise=None, references=False)")
    assert repr(SelfCalibrating()).endswith("gate_noise=None)")
