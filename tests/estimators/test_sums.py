"""A weighted sum of amplitudes, in shared jobs and within one budget."""

import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcva_pl import InputError
from qcva_pl.estimators import CABIQAE, Belief, Estimator, SelfCalibrating, supervised_calibration
from qcva_pl.estimators.base import estimate_sums
from qcva_pl.estimators.sampler import Request
from qcva_pl.estimators.settings import most_jobs_of_sums
from qcva_pl.hardware import Recording
from tests.estimators.parts import Parts, estimate_sum, random_parts
from tests.estimators.samplers import (
    as_tuples,
    covers,
    every_estimator,
    every_quick_estimator,
    quick_self_calibrating,
)

AMPLITUDES, WEIGHTS = [0.15, 0.62, 0.33, 0.4], np.array([0.6, 0.3, 0.0999, 0.0001])
TOTAL = WEIGHTS @ AMPLITUDES
UNDER_NOISE = quick_self_calibrating(epsilon=1e-5, max_queries=100_000, gate_noise=False)


@every_estimator
def test_the_sum_reaches_epsilon_in_about_the_jobs_of_one_part(kind):
    estimator, device = kind(epsilon=4e-3, relative=True), Parts(AMPLITUDES)
    result = estimate_sum(estimator, device, WEIGHTS, seed=0)
    total, alone = result.total, estimate_sum(estimator, Parts([TOTAL]), [1], seed=0).total

    assert total.stop_reason == "converged"
    assert np.ptp(total.interval) / 2 <= 4e-3 * total.amplitude
    assert total.amplitude == pytest.approx(TOTAL, rel=8e-3)
    assert total.amplitude == pytest.approx(WEIGHTS @ [part.amplitude for part in result.parts])
    assert total.jobs == len(device.jobs) <= 2 * alone.jobs
    assert total.queries == sum((2 * k + 1) * shots for job in device.jobs for _, k, shots in job)
    assert total.queries == sum(part.queries for part in result.parts)
    assert result.parts[3].queries < 0.02 * total.queries


@every_quick_estimator
def test_one_part_is_the_estimator_itself(kind):
    device = Parts([0.3])

    def sampler(power, shots):
        return device.sample_parts([(0, power, shots)])[0]

    sampler.sample_batch = lambda requests: [sampler(*request) for request in requests]
    sampler.source, sampler.noisy = device.source, False
    estimator = kind(epsilon=5e-3)
    assert estimate_sum(estimator, Parts([0.3]), [1], seed=4).total == estimator.estimate(
        sampler, 4
    )


@every_quick_estimator
@pytest.mark.parametrize("weights", [[1], WEIGHTS], ids=["one part", "four parts"])
@pytest.mark.parametrize("limit", ["max_queries", "max_shots"])
def test_a_raised_budget_keeps_the_earlier_jobs_and_goes_on(kind, weights, limit):
    earlier, widths = Parts(AMPLITUDES), []
    for seed, budget in enumerate((1500, 4000, 12_000)):
        estimator = kind(epsilon=1e-9, max_power=20, **{limit: budget})
        device = Parts(AMPLITUDES, seed=seed).resuming(earlier)
        total = estimate_sum(estimator, device, weights, seed=0).total
        assert device.jobs[: len(earlier.jobs)] == earlier.jobs
        assert total.stop_reason == limit
        assert 0.9 * budget < getattr(total, limit.removeprefix("max_")) <= budget
        assert total.jobs <= len(earlier.jobs) + most_jobs_of_sums(estimator, len(weights))
        earlier = device
        widths.append(np.ptp(total.interval))
    assert widths[2] < widths[0]


@every_quick_estimator
@pytest.mark.parametrize("limit", ["max_queries", "max_shots", "max_jobs"])
def test_stored_jobs_beyond_a_limit_are_all_used_and_none_is_bought(kind, limit):
    earlier, device = Parts([0.3]), Parts([0.3])
    paid = estimate_sum(kind(epsilon=1e-6, max_jobs=3), earlier, [1], seed=0).total
    total = estimate_sum(kind(**{limit: 1}, epsilon=1e-6), device.resuming(earlier), [1], 0).total
    assert device.jobs == earlier.jobs
    assert total.trajectory[-1].queries == paid.queries
    assert np.ptp(total.interval) < 0.1


@every_quick_estimator
@pytest.mark.parametrize("limits", [{"epsilon": 5e-3}, {"epsilon": 1e-9, "max_queries": 9000}])
def test_a_run_that_is_cut_short_after_any_job_ends_as_it_would_have(kind, limits):
    def run(device):
        return estimate_sums(kind(**limits), device, [WEIGHTS[:3], [1]], [0, 1])

    expected = run(whole := Parts(AMPLITUDES))
    for kept in {1, len(whole.jobs) // 2, len(whole.jobs)}:
        device = Parts(AMPLITUDES).resuming(whole)
        device.stored, later = device.stored[:kept], device.stored[kept:]
        draws = iter([count for _, counts in later for count in counts])
        device.rng = SimpleNamespace(binomial=lambda *_, draws=draws: next(draws))
        assert (run(device), device.jobs) == (expected, whole.jobs)


@every_quick_estimator
def test_counts_that_another_schedule_bought_are_all_used_and_none_is_bought_again(kind):
    """The sums were once estimated in turn, and here with other batches and to a finer end."""
    earlier, scales = Parts(AMPLITUDES), [[WEIGHTS[:3], [0]], [[0, 0, 0], [1]]]
    for each in scales:
        estimate_sums(kind(epsilon=3e-3, shots=100), earlier, each, [5, 5])
    device = Parts(AMPLITUDES).resuming(earlier)
    first, second = estimate_sums(kind(epsilon=0.02), device, [WEIGHTS[:3], [1]], [0, 1])
    assert device.jobs == earlier.jobs
    assert first.total.shots + second.total.shots == sum(r.shots for j in device.jobs for r in j)
    assert np.ptp(second.total.interval) / 2 < 5e-3
    assert second.total.amplitude == pytest.approx(AMPLITUDES[3], abs=6e-3)
    assert first.total.amplitude == pytest.approx(WEIGHTS[:3] @ AMPLITUDES[:3], abs=6e-3)


def test_an_estimator_of_ones_own_hears_only_the_stored_powers_that_it_asks_for():
    class AtPowerOne(Estimator):
        def beliefs(self, run, rng):
            (batch,) = run.sample((1, 100))
            yield Belief(batch.good / batch.shots, (0, 1))

    earlier = Parts([0.25])
    for power in (0, 1, 2):
        earlier.sample_parts([Request(0, power, 50)])
    total = estimate_sum(AtPowerOne(), Parts([0.25]).resuming(earlier), [1], seed=0).total
    assert [batch.power for batch in total.rounds] == [0, 1, 2]
    assert total.amplitude == earlier.counts[1][0] / 50 > 0.9


@every_quick_estimator
def test_several_sums_take_the_jobs_of_one(kind):
    estimator, scales = kind(epsilon=4e-3), [[3, 1], [0], [1]]
    together = estimate_sums(estimator, device := Parts(AMPLITUDES), scales, [0, 1, 2])
    assert len(device.jobs) == max(each.total.jobs for each in together)
    found = [each.total.amplitude for each in together]
    assert found == pytest.approx([0.75 * 0.15 + 0.25 * 0.62, 0, 0.4], abs=8e-3)
    assert together[1].total.stop_reason == "no_exposure"


@every_quick_estimator
@settings(max_examples=8)
@given(
    parts=st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([0, 1e-9, 0.1, 1])), min_size=1, max_size=3
    ),
    max_queries=st.integers(1, 3000),
    max_shots=st.none() | st.integers(1, 1000),
    max_jobs=st.none() | st.integers(1, 4),
    max_power=st.none() | st.integers(0, 3),
)
def test_any_sum_keeps_within_the_limits(kind, parts, **limits):
    amplitudes, weights = np.array([(0.2, 1), *parts]).T
    estimator = kind(**limits)
    result = estimate_sum(estimator, Parts(amplitudes), weights / weights.sum(), seed=0)
    total = result.total
    assert 0 < total.queries <= estimator.max_queries
    assert total.shots <= estimator.most_shots
    assert total.jobs <= most_jobs_of_sums(estimator, len(weights))
    assert estimator.max_power is None or total.max_power <= estimator.max_power
    assert 0 <= total.interval[0] <= total.amplitude <= total.interval[1] <= 1
    assert not any(part.shots for part, w in zip(result.parts, weights, strict=True) if w == 0)


@pytest.mark.parametrize("kind", [CABIQAE, SelfCalibrating])
@pytest.mark.parametrize("failure", [ConnectionError, KeyboardInterrupt])
def test_a_failure_carries_what_was_paid_for_and_leaves_no_thread(kind, failure):
    class Failing(Parts):
        def sample_parts(self, requests):
            if len(self.jobs) == 2:
                raise failure
            return super().sample_parts(requests)

    device, threads = Failing(AMPLITUDES), threading.active_count()
    with pytest.raises(failure) as caught:
        estimate_sum(kind(epsilon=1e-5), device, WEIGHTS, seed=0)
    paid = [request for job in device.jobs for request in job]
    assert [row[:2] for row in as_tuples(caught.value.estimate.rounds)] == [r[1:] for r in paid]
    assert caught.value.parts[1].shots == sum(shots for part, _, shots in paid if part == 1)
    assert threading.active_count() == threads


@pytest.mark.parametrize("kind", [CABIQAE, SelfCalibrating])
@pytest.mark.parametrize("weights", [[1], WEIGHTS], ids=["one part", "four parts"])
def test_shots_are_rounded_as_the_sampler_asks_at_no_cost_in_jobs(kind, weights):
    plain, device = Parts(AMPLITUDES), Parts(AMPLITUDES)
    device.round_shots = lambda job: [n - n % 8 * (len(job) > 1) for *_, n in job]
    estimator = kind(epsilon=1e-6, max_queries=50_000)
    totals = [estimate_sum(estimator, each, weights, seed=0).total for each in (plain, device)]
    assert all(n % 8 == 0 for job in device.jobs if len(job) > 1 for *_, n in job)
    assert totals[1].jobs <= totals[0].jobs + 1
    assert totals[1].queries > 45_000


def test_an_estimator_of_ones_own_may_sample_twice_a_step_and_end_by_itself():
    class Twice(Estimator):
        def beliefs(self, run, rng):
            for _ in range(3):
                run.sample((0, 1000))
                run.sample((0, 500), (0, 500))
                rate = run.good / run.shots
                yield Belief(rate, (rate - run.shots**-0.5, rate + run.shots**-0.5))

    total = estimate_sum(Twice(), Parts([0.2, 0.6]), [0.5, 0.5], seed=0).total
    assert (total.stop_reason, total.jobs, total.shots) == ("finished", 6, 12_000)
    assert total.amplitude == pytest.approx(0.4, abs=0.015)
    assert np.ptp(total.interval) / 2 == pytest.approx(12_000**-0.5)


def test_under_noise_the_sum_is_good_to_a_few_tenths_of_a_per_cent():
    errors, totals, truths = [], [], []
    for seed in range(24):
        device, weights = random_parts(8, seed)
        totals.append(estimate_sum(UNDER_NOISE, device, weights, seed=seed).total)
        truths.append(weights @ device.amplitudes)
        errors.append(abs(totals[-1].amplitude / truths[-1] - 1))
    assert np.median(errors) < 0.004
    assert sum(map(covers, totals, truths)) >= 18
    assert np.median([np.ptp(total.interval) / 2 / total.amplitude for total in totals]) < 0.01
    assert all(total.model_fits and total.jobs <= 6 for total in totals)


@pytest.mark.parametrize(("weight", "fits"), [(0.01, True), (0.4, False)])
def test_a_misfit_condemns_the_sum_only_if_its_part_matters(weight, fits):
    class Leaky(Parts):
        def rate(self, part, power):
            return 0.7 if part else super().rate(part, power)

    weights = np.array([1 - weight, weight])
    estimator = replace(UNDER_NOISE, max_queries=800_000, shots=4096)
    result = estimate_sum(estimator, Leaky([0.2, 0.3], 20), weights, seed=0)
    assert [part.model_fits for part in result.parts] == [True, False]
    assert result.total.model_fits is fits
    assert not fits or covers(result.total, weights @ [0.2, 0.3])


@pytest.mark.parametrize("weights", [[1], [0.5, 0.5]], ids=["one part", "two parts"])
def test_counts_from_two_layouts_share_an_amplitude_but_no_noise(weights):
    class Moved(Parts):
        def sample_parts(self, requests):
            self.taus = [40, 40] if len(self.jobs) < 5 else [7, 7]
            return super().sample_parts(requests)

    silent, telling = Moved([0.3, 0.2], 40), Moved([0.3, 0.2], 40)
    telling.noise_epoch = lambda part: int(len(telling.jobs) > 5)
    estimator = replace(UNDER_NOISE, max_queries=600_000)
    pooled, apart = (estimate_sum(estimator, each, weights, seed=0) for each in (silent, telling))
    assert pooled.total.model_fits is False or pooled.parts[0].contrast.tau > 14
    assert apart.total.model_fits
    assert apart.parts[0].contrast.tau == pytest.approx(7, rel=0.3)
    assert apart.parts[0].amplitude == pytest.approx(0.3, abs=0.003)


def test_the_rounds_of_several_parts_are_not_pooled_as_one_circuits():
    result = estimate_sum(CABIQAE(epsilon=0.01), Parts([0.2, 0.7]), [0.5, 0.5], seed=0)
    for pooling in (Recording, lambda rounds: supervised_calibration(rounds, amplitude=0.45)):
        with pytest.raises(InputError, match="2 circuits of a split run"):
            pooling(result.total.rounds)
    second = Recording([batch for batch in result.total.rounds if batch.part == 1])
    assert second.rates == Recording(result.parts[1].rounds).rates
