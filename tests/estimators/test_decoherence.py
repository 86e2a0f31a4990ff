"""Counts that do not identify the amplitude. benchmarks/decohered.py tries many more."""

import numpy as np
import pytest
from scipy import stats

from qcva_pl.estimators import Contrast, Round, SelfCalibrating
from qcva_pl.estimators.decoherence import log_evidence_of_decoherence
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.observations import Observations
from qcva_pl.estimators.particles import Particles
from qcva_pl.estimators.unknown_noise import UnknownNoise
from tests.estimators.parts import Parts, estimate_sum
from tests.estimators.samplers import binomial, covers, quick_self_calibrating


def recording(rates, seed):
    rng = np.random.default_rng([seed, 1])

    def sampler(power, shots):
        return rng.binomial(shots, rates[power])

    sampler.powers = range(len(rates))
    sampler.sample_batch = lambda requests: [sampler(*request) for request in requests]
    return sampler


def is_confident(estimate):
    return estimate.model_fits is not False and np.ptp(estimate.interval) < 0.5


@pytest.mark.parametrize("floor", [0.125, 0.5])
def test_rates_that_stray_around_the_floor_give_no_confident_answer(floor):
    confident = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        rates = floor + rng.uniform(-0.09, 0.09, 5) * rng.uniform(0.5, 1) ** np.arange(5)
        estimator = quick_self_calibrating(max_queries=20_000, floor=floor)
        confident += is_confident(estimator.estimate(recording(rates, seed), seed))
    # By chance, a recording may alternate just as a good device near the floor would.
    assert confident <= 1


def test_flat_rates_far_below_the_expected_floor_are_not_an_amplitude_of_zero():
    for seed in range(4):
        sampler = recording(np.linspace(0.17, 0.19, 5), seed)
        assert not is_confident(SelfCalibrating(max_queries=20_000).estimate(sampler, seed))


def test_an_amplitude_near_the_floor_on_a_good_device_raises_no_alarm():
    for seed, amplitude in enumerate([0.47, 0.48, 0.49, 0.51, 0.52, 0.53]):
        estimate = SelfCalibrating(max_queries=50_000).estimate(
            binomial(amplitude, seed, tau=40), 0
        )
        assert estimate.model_fits
        assert estimate.interval == pytest.approx((amplitude, amplitude), abs=0.02)


@pytest.mark.parametrize(
    ("known", "decided"),
    [
        ({}, False),
        ({"noisy": False}, True),
        ({"expected_contrast": Contrast(tau=20)}, True),
        ({"expected_contrast": Contrast(tau=2)}, False),
    ],
)
def test_flat_counts_mean_one_half_only_on_a_device_known_to_keep_its_signal(known, decided):
    sampler = binomial(0.5)
    vars(sampler).update(known)
    estimate = SelfCalibrating(max_queries=20_000).estimate(sampler, seed=0)
    assert is_confident(estimate) == decided
    assert covers(estimate, 0.5) or not decided


def test_a_contrast_far_below_the_calibrations_is_a_misfit():
    verdicts = []
    for c0 in (0.35, 1.0):
        sampler = binomial(0.2, c0=0.35, tau=30)
        sampler.expected_contrast = Contrast(c0=c0, tau=30)
        verdicts.append(SelfCalibrating(max_queries=200_000).estimate(sampler, 0).model_fits)
    assert verdicts == [True, False]


def test_one_part_may_lie_at_the_floor_but_not_all_of_them():
    estimator, weights = quick_self_calibrating(max_queries=60_000), np.full(6, 1 / 6)
    amplitudes = [0.5, 0.2, 0.3, 0.7, 0.8, 0.9]
    assert is_confident(estimate_sum(estimator, Parts(amplitudes, 15), weights, seed=0).total)
    dead = Parts(amplitudes, 15)
    dead.rate = lambda part, power: 0.5
    assert not is_confident(estimate_sum(estimator, dead, weights, seed=0).total)


def test_both_evidences_match_plain_integration():
    rounds = [Round(0, 200, 90), Round(1, 200, 122), Round(2, 200, 84)]
    counts, rng, model = Counts.of(rounds), np.random.default_rng(0), UnknownNoise(0.5, 0.05)

    at_best = stats.binom.pmf(counts.good, 200, counts.good / 200)

    def log_mean_likelihood(rates):
        chances = stats.binom.pmf(counts.good, 200, rates.clip(0, 1)).prod(axis=0)
        return np.log(chances.mean()) - np.log(at_best.prod())

    particles = Particles(model, 4000, 10, rng)
    particles.absorb(rounds)
    law = log_mean_likelihood(
        model.predict(model.draw(200_000, rng), Observations.of(rounds)).rates
    )
    assert particles.log_evidence == pytest.approx(law, abs=0.2)

    strays = rng.choice([0.004, 0.012, 0.03, 0.06], 200_000)
    strays = strays * rng.choice([0.2, 0.65, 1], 200_000) ** counts.powers
    rival = log_mean_likelihood(rng.normal(rng.normal(0.5, 0.05, 200_000), strays))
    found = log_evidence_of_decoherence(counts, 0.5, 0.05)
    assert found == pytest.approx(rival, abs=0.2)
