import numpy as np
import pytest

from qcva_pl.estimators import Contrast, SelfCalibrating
from qcva_pl.estimators.forecast import amplitude_deviations
from qcva_pl.estimators.particles import Forecast, Particles
from qcva_pl.estimators.unknown_noise import UnknownNoise
from tests.estimators.samplers import binomial


def test_committed_shots_explain_what_a_joint_regression_does():
    particles = Particles(UnknownNoise(0.5, 0.05), 500, 1, np.random.default_rng(0))
    powers, shots = np.array([0, 1, 3]), np.array([40.0, 25.0, 10.0])
    (rates, _), _ = particles.model.signal(particles.points, powers[:, None])
    target = particles.amplitudes
    covariance = np.cov(np.vstack([rates, target]), bias=True)
    counts = covariance[:-1, :-1] + np.diag((rates * (1 - rates)).mean(axis=1) / shots)
    expected = covariance[-1, :-1] @ np.linalg.solve(counts, covariance[-1, :-1])

    forecast, explained = Forecast(particles.weights, rates, target), 0.0
    for index in range(len(powers)):
        explained += forecast.gains(shots)[index]
        forecast.commit(index, shots[index])
    np.testing.assert_allclose(explained, expected, rtol=1e-10)


@pytest.mark.parametrize(("tau", "queries"), [(6, 50_000), (30, 8000), (300, 20_000)])
def test_the_closed_form_error_is_near_the_estimators_own(tau, queries):
    ratios = []
    for seed, amplitude in enumerate(np.linspace(0.15, 0.9, 6)):
        sampler = binomial(amplitude, seed, tau=tau)
        sampler.expected_contrast = Contrast(tau=tau)
        estimate = SelfCalibrating(epsilon=1e-6, max_queries=queries).estimate(sampler, seed)
        forecast, _ = amplitude_deviations(amplitude, 1 / tau, 2 / tau, queries)
        ratios.append(np.ptp(estimate.interval) / 3.39 / forecast)
    assert 0.7 < np.median(ratios) < 1.4


def test_forecast_knows_that_amplitudes_beside_the_floor_are_hard_under_heavy_noise():
    def sampler(amplitude, rng):
        noise = Contrast(c0=0.97, tau=2 / 0.45, floor=0.48)
        return lambda power, shots: rng.binomial(shots, noise.probability(amplitude, power))

    def half_width(amplitude):
        estimator = SelfCalibrating(epsilon=1e-4, max_queries=100_000)
        low, high = estimator.estimate(
            sampler(amplitude, np.random.default_rng(0)), seed=0
        ).interval
        return (high - low) / 2

    beside, clear = (np.hypot(*amplitude_deviations(a, 0.25, 0.45, 100_000)) for a in (0.6, 0.8))
    assert beside > 2 * clear
    assert half_width(0.6) > 2 * half_width(0.8)
