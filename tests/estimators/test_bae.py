import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from qcva_pl.estimators import BAE, Contrast, Round
from qcva_pl.estimators.angle_grid import AngleGrid
from qcva_pl.estimators.result import pool
from tests.estimators.samplers import binomial, trials

ANGLES = (np.arange(100_000) + 0.5) / 100_000 * math.pi / 2
AMPLITUDES = np.sin(ANGLES) ** 2


def dense_posterior(rounds, tau=math.inf):
    fit = np.zeros_like(ANGLES)
    for batch in pool(rounds):
        depth = 2 * batch.power + 1
        rate = 0.5 - 0.5 * math.exp(-depth / tau) * np.cos(2 * depth * ANGLES)
        with np.errstate(divide="ignore"):
            fit += batch.good * np.log(rate) + (batch.shots - batch.good) * np.log1p(-rate)
    weights = np.exp(fit - fit.max())
    return weights / weights.sum()


@settings(max_examples=15)
@given(
    st.floats(0.01, 0.99),
    st.lists(st.tuples(st.integers(0, 30), st.sampled_from([1, 8, 256])), min_size=1, max_size=5),
    st.sampled_from([math.inf, 30.0]),
)
def test_grid_is_the_exact_posterior(amplitude, requests, tau):
    sampler, grid = binomial(amplitude, tau=tau), AngleGrid(Contrast(1.0, tau), 1000)
    rounds = [Round(power, shots, sampler(power, shots)) for power, shots in [(0, 8), *requests]]
    for batch in rounds:
        grid.absorb([batch])
    exact = dense_posterior(rounds, tau)
    assert grid.amplitudes @ grid.weights == pytest.approx(AMPLITUDES @ exact, abs=1e-5)


@pytest.mark.parametrize("shots", [20, 10**9])
def test_interval_at_power_zero_is_jeffreys(shots):
    grid, good = AngleGrid(Contrast(1.0, math.inf), 1000), 3 * shots // 10
    grid.absorb([Round(0, shots, good)])
    exact = stats.beta(good + 0.5, shots - good + 0.5)
    assert grid.interval(0.01) == pytest.approx(exact.interval(0.99), abs=exact.std() / 100)


def test_grid_follows_counts_into_cells_that_it_had_dropped():
    grid = AngleGrid(Contrast(1.0, math.inf), 1000)
    grid.absorb([Round(0, 10_000, 2000)])
    grid.absorb([Round(0, 10_000, 6000)])
    assert grid.amplitudes @ grid.weights == pytest.approx(0.4, abs=1e-4)


def test_small_batches_end_with_no_rival_peak_and_few_queries():
    # Waiting for a wrong run would take thousands. Its exact probability shows in each one.
    amplitudes = np.linspace(0.1, 0.9, 40)
    estimates, _ = trials(BAE(epsilon=1e-3, shots=8), amplitudes)
    for estimate in estimates:
        far_off = np.abs(AMPLITUDES - estimate.amplitude) > 0.01
        assert estimate.stop_reason == "converged"
        assert dense_posterior(estimate.rounds) @ far_off < 1.1e-4
    assert np.mean([estimate.queries for estimate in estimates]) < 6800
