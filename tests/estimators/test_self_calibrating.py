import numpy as np
import pytest
from scipy import stats

from qcva_pl.estimators import Contrast, SelfCalibrating
from qcva_pl.estimators.observations import Observations
from qcva_pl.estimators.particles import Particles
from qcva_pl.estimators.priors import BroadPrior, CalibratedPrior
from qcva_pl.estimators.unknown_noise import UnknownNoise
from qcva_pl.hardware import Recording, ReplaySampler
from tests.estimators.samplers import (
    binomial,
    covers,
    median_error,
    quick_self_calibrating,
    rate,
    trials,
)


@pytest.mark.parametrize("tau", [4, 25, 150])
def test_it_covers_without_being_told_the_noise(tau):
    amplitudes = np.linspace(0.03, 0.97, 30)
    estimates, coverage = trials(SelfCalibrating(max_queries=30_000), amplitudes, c0=0.97, tau=tau)
    assert coverage >= 0.77
    assert sum(estimate.model_fits is False for estimate in estimates) <= 1


def test_it_recovers_the_noise_as_well():
    estimator = SelfCalibrating(epsilon=1e-5, max_queries=3_000_000, floor=0.25)
    estimate = estimator.estimate(binomial(0.1, c0=0.9, tau=20, floor=0.28), seed=0)
    assert estimate.amplitude == pytest.approx(0.1, abs=5e-4)
    assert estimate.contrast.tau == pytest.approx(20, rel=0.3)
    assert estimate.contrast.c0 == pytest.approx(0.9, abs=0.1)
    assert estimate.contrast.floor == pytest.approx(0.28, abs=0.02)


def test_an_amplitude_beside_the_floor_is_settled_by_going_deeper():
    amplitudes = np.r_[np.linspace(0.49, 0.496, 10), np.linspace(0.504, 0.51, 10)]
    estimates, coverage = trials(quick_self_calibrating(), amplitudes)
    assert coverage >= 0.75
    assert np.median([estimate.queries for estimate in estimates]) < 150_000


@pytest.mark.parametrize("losses", [BroadPrior(), CalibratedPrior(Contrast(tau=12))])
def test_draws_from_the_prior_stay_put_under_moves_by_its_density(losses):
    model, rng = UnknownNoise(0.1, 0.1, losses), np.random.default_rng(0)
    particles = Particles(model, 4000, 150, rng)
    particles.move(Observations.of([]))
    for moved, drawn in zip(particles.points, model.draw(4000, rng), strict=True):
        assert stats.ks_2samp(moved, drawn).pvalue > 1e-4
    for scores in model.noise_scores(particles.points)[:2]:
        assert stats.kstest(scores, "norm").pvalue > 1e-4


def odd_powers_leak(kept):
    rng = np.random.default_rng(0)
    return lambda k, shots: rng.binomial(shots, rate(0.3, k, tau=40) * (kept if k % 2 else 1))


def test_counts_that_stray_from_the_law_widen_the_interval_or_are_flagged_if_it_is_exact():
    rough, exact = (
        SelfCalibrating(max_queries=200_000, gate_noise=on).estimate(odd_powers_leak(0.7), seed=0)
        for on in (None, False)
    )
    assert covers(rough, 0.3)
    assert exact.model_fits is False


def test_counts_from_another_law_are_flagged_first_in_every_display():
    estimate = SelfCalibrating(max_queries=200_000).estimate(odd_powers_leak(0.3), seed=0)
    assert estimate.model_fits is False
    assert str(estimate).startswith("MODEL MISFIT")
    assert repr(estimate).startswith("Estimate(MODEL MISFIT")


@pytest.mark.parametrize("floor", [0.125, 0.5])
def test_the_real_cva_counts_are_never_trusted(shared_data, floor):
    recording = Recording.load(shared_data / "hardware" / "cva_counts.csv")
    estimator = SelfCalibrating(max_queries=100_000, floor=floor)
    for seed in range(10):
        estimate = estimator.estimate(ReplaySampler(recording, 100 + seed, warn=False), seed)
        assert estimate.model_fits is False or estimate.interval == (0, 1)


def test_a_blind_replay_of_real_counts_is_accurate_in_few_jobs(validation, validation_amplitude):
    estimator = SelfCalibrating(max_queries=50_000, max_power=25)
    estimates = [
        estimator.estimate(ReplaySampler(validation, 100 + seed, warn=False), seed)
        for seed in range(40)
    ]
    assert median_error(estimates, validation_amplitude) / validation_amplitude < 2.6e-3
    assert np.mean([covers(estimate, validation_amplitude) for estimate in estimates]) >= 0.77
    assert max(estimate.jobs for estimate in estimates) <= 6
    assert sum(estimate.model_fits is False for estimate in estimates) <= 1
