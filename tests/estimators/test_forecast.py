import numpy as np
import pytest

from qcva_pl.estimators.forecast import amplitude_deviations
from qcva_pl.estimators.particles import Particles
from qcva_pl.estimators.shot_gains import ShotGains
from qcva_pl.estimators.unknown_noise import UnknownNoise
from tests.estimators.parts import Turning, estimate_sum
from tests.estimators.samplers import quick_self_calibrating


def test_committed_shots_explain_what_a_joint_regression_does():
    particles = Particles(UnknownNoise(0.5, 0.05), 500, 1, np.random.default_rng(0))
    powers, shots = np.array([0, 1, 3]), np.array([40.0, 25.0, 10.0])
    (rates, _), _ = particles.model.signal(particles.points, powers[:, None])
    target = particles.amplitudes
    covariance = np.cov(np.vstack([rates, target]), bias=True)
    counts = covariance[:-1, :-1] + np.diag((rates * (1 - rates)).mean(axis=1) / shots)
    expected = covariance[-1, :-1] @ np.linalg.solve(counts, covariance[-1, :-1])

    forecast, explained = ShotGains(particles.weights, rates, target), 0.0
    for index in range(len(powers)):
        explained += forecast.gains(shots)[index]
        forecast.commit(index, shots[index])
    np.testing.assert_allclose(explained, expected, rtol=1e-10)


def errors(amplitudes, tau, queries):
    """The standard deviations that the estimator states, and those forecast for it."""
    estimator, stated = quick_self_calibrating(epsilon=1e-6, max_queries=queries), []
    for seed, amplitude in enumerate(amplitudes):
        total = estimate_sum(
            estimator, Turning(amplitude, seed, checks=2, tau=tau), [1.0], seed
        ).total
        stated.append(np.ptp(total.interval) / 3.29)
    forecast = [np.hypot(*amplitude_deviations(a, 1 / tau, 2 / tau, queries)) for a in amplitudes]
    return np.array(stated), np.array(forecast)


@pytest.mark.parametrize(("tau", "queries"), [(6, 50_000), (30, 8000), (300, 20_000)])
def test_the_closed_form_error_is_near_the_estimators_own(tau, queries):
    stated, forecast = errors(np.linspace(0.15, 0.9, 6), tau, queries)
    assert 0.7 < np.median(stated / forecast) < 1.4


def test_forecast_knows_that_amplitudes_beside_the_floor_are_hard_under_heavy_noise():
    for beside, clear in errors([0.6, 0.8], 4.4, 100_000):
        assert beside > 1.2 * clear
