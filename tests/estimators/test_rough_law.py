"""Counts that follow the noise law only roughly, and counts that exist before any estimator."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from qcva_pl.errors import InputError
from qcva_pl.estimators import MLAE, Round, SelfCalibrating
from qcva_pl.estimators.observations import Observations, Prediction
from qcva_pl.estimators.result import CheckedRound
from qcva_pl.hardware import Recording
from tests.estimators.samplers import covers, rate


def rough_rounds(amplitude, seed, stray, powers=range(8), shots=8000, tau=15):
    """The faulty shots at each power are good at a rate of their own."""
    rng = np.random.default_rng(seed)
    rates = [rate(amplitude, k, tau=tau, floor=rng.normal(0.5, stray)) for k in powers]
    return [
        Round(k, shots, int(rng.binomial(shots, p))) for k, p in zip(powers, rates, strict=True)
    ]


def test_intervals_hold_where_the_exact_law_fails():
    amplitudes = np.linspace(0.08, 0.4, 20)
    counts = [rough_rounds(amplitude, seed, 0.1) for seed, amplitude in enumerate(amplitudes)]

    def held(**options):
        estimates = map(SelfCalibrating(particles=100, **options).infer, counts)
        return sum(
            covers(e, a) and np.ptp(e.interval) < 0.1
            for e, a in zip(estimates, amplitudes, strict=True)
        )

    assert held(gate_noise=False) <= 12 < 17 <= held()


def test_the_counts_say_how_rough_the_device_is():
    def width(stray):
        counts = [rough_rounds(0.2, seed, stray) for seed in range(5)]
        estimates = map(SelfCalibrating(particles=100).infer, counts)
        return np.median([np.ptp(estimate.interval) for estimate in estimates])

    assert width(0.15) > 2 * width(0.0)


@pytest.mark.parametrize("estimator", [SelfCalibrating(max_queries=10), MLAE(max_queries=10)])
def test_infer_uses_each_count_once_whatever_the_budget(estimator):
    rounds = rough_rounds(0.3, 0, 0.0, powers=[0, 1, 2, 4], tau=math.inf)
    estimate = estimator.infer(rounds)
    assert estimate.rounds == tuple(rounds)
    assert estimate.queries == 8000 * (1 + 3 + 5 + 9)
    assert estimate.amplitude == pytest.approx(0.3, abs=2e-3)
    fewer = estimator.infer([Round(b.power, b.shots // 100, b.good // 100) for b in rounds])
    assert np.ptp(fewer.interval) > 2 * np.ptp(estimate.interval)


@pytest.mark.parametrize(
    "rounds", [[], [(0, 10, 3)], "counts.csv", [CheckedRound(1, 10, 5, 3, 2, reference=0.3)]]
)
def test_infer_refuses_what_is_not_a_circuits_own_counts(rounds):
    with pytest.raises(InputError, match="rounds"):
        SelfCalibrating().infer(rounds)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(1, 500), st.floats(0, 1)), min_size=1))
def test_with_no_roughness_the_likelihood_is_the_binomial_one(batches):
    rounds = [Round(power, shots, round(share * shots)) for power, shots, share in batches]
    seen = Observations.of(rounds)
    rates = np.array([0.3, 0.6]) + 0.05 * seen.plain
    found = seen.log_likelihood(Prediction(rates, 0 * rates))
    expected = sum(
        stats.binom.logpmf(b.good, b.shots, np.array([0.3, 0.6]) + 0.05 * b.power) for b in rounds
    )
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-6)


def test_intervals_hold_on_public_recordings_of_real_processors(shared_data):
    folder, held, half_widths = shared_data / "hardware" / "public", [], []
    for name, known in json.loads((folder / "index.json").read_text()).items():
        rounds = Recording.load(folder / f"{name}.csv").rounds
        estimate = SelfCalibrating(floor=known["floor"]).infer(rounds)
        held.append(covers(estimate, known["amplitude"]))
        half_widths.append(np.ptp(estimate.interval) / 2)
    assert np.mean(held) >= 0.85
    assert np.median(half_widths) <= 0.015
