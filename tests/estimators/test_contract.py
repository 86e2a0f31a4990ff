"""What every estimator promises. benchmarks/estimator_targets.py has the sharper statistics."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcva_pl.errors import InputError
from qcva_pl.estimators import SelfCalibrating
from tests.estimators.samplers import (
    Logged,
    as_tuples,
    binomial,
    covers,
    every_estimator,
    every_quick_estimator,
    median_error,
    trials,
)


@every_estimator
def test_a_run_reaches_epsilon_and_accounts_for_every_shot(kind):
    sampler = Logged(binomial(0.3))
    estimate = kind(epsilon=2e-3).estimate(sampler, seed=0)
    low, high = estimate.interval

    assert (estimate.estimator, estimate.stop_reason) == (kind.name, "converged")
    assert low <= estimate.amplitude <= high <= low + 4e-3
    assert estimate.amplitude == pytest.approx(0.3, abs=5e-3)
    assert estimate.model_fits is not False
    assert as_tuples(estimate.rounds) == sampler.log
    assert estimate.queries == sum((2 * power + 1) * shots for power, shots, _ in sampler.log)
    assert estimate.jobs == len(sampler.log)
    assert all(type(power) is type(shots) is int for power, shots, _ in sampler.log)

    last = estimate.trajectory[-1]
    assert (last.queries, last.amplitude) == (estimate.queries, estimate.amplitude)
    assert last.interval == estimate.interval
    assert np.all(np.diff([step.queries for step in estimate.trajectory]) > 0)


@every_quick_estimator
def test_the_same_seed_gives_the_same_estimate(kind):
    estimator = kind(epsilon=0.01)
    assert estimator.estimate(binomial(0.6), seed=3) == estimator.estimate(binomial(0.6), seed=3)


@every_estimator
def test_intervals_cover_and_are_not_needlessly_wide(kind):
    amplitudes = np.linspace(0.03, 0.97, 60)
    estimates, coverage = trials(kind(epsilon=5e-3), amplitudes)
    assert coverage >= 0.82
    assert 2e-4 < median_error(estimates, amplitudes) < 3e-3


@every_quick_estimator
def test_single_shot_batches_still_cover(kind):
    _, coverage = trials(kind(epsilon=0.01, shots=1), [0.37, 0.5] * 8)
    assert coverage >= 0.75


@every_estimator
def test_noise_that_an_estimator_cannot_model_is_announced(kind, recwarn):
    sampler = binomial(0.3, tau=40)
    sampler.noisy = True
    estimate = kind(epsilon=0.01).estimate(sampler, seed=0)
    blind = kind.name != "self-calibrating"
    assert any("assumes no noise" in str(warning.message) for warning in recwarn) == blind
    assert not (blind and estimate.model_fits)


@every_quick_estimator
def test_a_relative_epsilon_scales_with_the_amplitude(kind):
    estimate = kind(epsilon=0.02, relative=True).estimate(binomial(0.01), seed=0)
    assert np.ptp(estimate.interval) / 2 <= 0.02 * estimate.amplitude
    assert estimate.amplitude == pytest.approx(0.01, rel=0.05)


@every_quick_estimator
@pytest.mark.parametrize("amplitude", [1e-4, 0.25, 0.5, 0.75])
def test_awkward_amplitudes_end_within_the_budget_and_cover(kind, amplitude):
    estimates, coverage = trials(kind(max_queries=10_000), [amplitude] * 15)
    assert max(estimate.queries for estimate in estimates) <= 10_000
    assert coverage >= 0.7


@every_quick_estimator
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("amplitude", [0, 1])
def test_certain_counts_close_the_interval_at_their_end(kind, amplitude, relative):
    estimate = kind(max_queries=20_000, relative=relative).estimate(binomial(amplitude), seed=0)
    assert estimate.amplitude == estimate.interval[amplitude] == amplitude
    assert 0 < np.ptp(estimate.interval) < 0.01
    assert estimate.queries <= 20_000


@every_quick_estimator
@pytest.mark.parametrize(
    ("limit", "value"), [("max_queries", 3000), ("max_shots", 700), ("max_jobs", 2)]
)
def test_a_run_names_the_limit_that_stopped_it(kind, limit, value):
    estimate = kind(epsilon=1e-7, **{limit: value}).estimate(binomial(0.3), seed=0)
    assert estimate.stop_reason == limit
    assert 0.9 * value < getattr(estimate, limit.removeprefix("max_")) <= value


@every_quick_estimator
def test_only_the_powers_that_a_sampler_offers_are_asked_for(kind):
    sampler = Logged(binomial(0.3))
    sampler.powers = [0, 2, 3, 7, 20, 90]
    estimate = kind(max_queries=30_000, max_power=50).estimate(sampler, seed=0)
    assert {power for power, _, _ in sampler.log} <= {0, 2, 3, 7, 20}
    assert estimate.amplitude == pytest.approx(0.3, abs=0.01)


@every_quick_estimator
@settings(max_examples=20)
@given(
    rates=st.lists(st.floats(0, 1), min_size=1, max_size=6),
    shots=st.integers(20, 300),
    max_queries=st.integers(1, 2000),
    max_power=st.none() | st.integers(0, 9),
    relative=st.booleans(),
)
def test_any_counts_give_a_sound_result_within_the_limits(kind, rates, **limits):
    estimator = kind(**limits)
    estimate = estimator.estimate(lambda k, shots: round(shots * rates[k % len(rates)]), seed=0)
    assert 0 < estimate.queries <= estimator.max_queries
    assert estimator.max_power is None or estimate.max_power <= estimator.max_power
    assert len(estimate.trajectory) <= estimator.most_jobs
    assert estimate.stop_reason in ("converged", "max_queries")
    for step in estimate.trajectory:
        assert 0 <= step.interval[0] <= step.amplitude <= step.interval[1] <= 1


@every_quick_estimator
@pytest.mark.parametrize("answer", [-1, 10**9, 2.5, math.nan, None, "7", True])
def test_an_impossible_count_is_quoted_and_earlier_rounds_are_kept(kind, answer):
    answers = iter([80, answer])
    with pytest.raises(InputError, match=re.escape(f"returned {answer!r} good shots")) as caught:
        kind().estimate(lambda power, shots: next(answers), seed=0)
    assert as_tuples(caught.value.estimate.rounds) == [(0, 256, 80)]


@every_quick_estimator
@pytest.mark.parametrize("after", [0, 3])
@pytest.mark.parametrize(
    ("failure", "reason"), [(ConnectionError, "error"), (KeyboardInterrupt, "interrupted")]
)
def test_a_failure_or_an_interrupt_loses_no_round(kind, failure, reason, after):
    sampler = Logged(binomial(0.3), failure("the queue went away"), after)
    with pytest.raises(failure) as caught:
        kind(epsilon=1e-6, alpha=1e-3).estimate(sampler, seed=0)
    partial = caught.value.estimate
    assert caught.value is sampler.error
    assert as_tuples(partial.rounds) == sampler.log
    assert (len(partial.rounds), partial.stop_reason) == (after, reason)
    assert covers(partial, 0.3)


def test_the_sound_counts_of_a_job_outlive_an_impossible_one():
    sampler = Logged(binomial(0.3))
    sampler.sample_batch = lambda requests: [-5, 200]
    with pytest.raises(InputError, match="-5 good shots out of 256 at power 0") as caught:
        SelfCalibrating().estimate(sampler)
    assert as_tuples(caught.value.estimate.rounds) == [(1, 256, 200)]


@every_estimator
@pytest.mark.parametrize(
    ("field", "value"),
    [("epsilon", 0), ("alpha", 1.5), ("shots", 2.5), ("max_queries", 0), ("max_power", -1)],
)
def test_an_impossible_setting_is_named_with_its_value(kind, field, value):
    with pytest.raises(InputError, match=f"{field} must .* not {value}"):
        kind(**{field: value})
