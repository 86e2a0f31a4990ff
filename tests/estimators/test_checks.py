"""Checked circuits and references, on a made-up device whose steps may all turn too far."""

import numpy as np
import pytest

from qcva_pl.estimators import SelfCalibrating
from qcva_pl.estimators.fitted import FITTED
from tests.estimators.parts import Turning, estimate_sum
from tests.estimators.samplers import covers, quick_self_calibrating

AMPLITUDES = np.linspace(0.12, 0.88, 12)


def estimates(device=(), **settings):
    estimator = quick_self_calibrating(epsilon=1e-6, max_queries=40_000, **settings)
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
    # Only so much of a reference's shift is taken to be the circuit's too.
    taken = [each.reference_check.shift for each in found] / moved
    assert np.median(taken) == pytest.approx(FITTED.reference_correlation, abs=0.15)
    left = ([each.amplitude for each in found] - AMPLITUDES) / moved
    assert np.median(left) == pytest.approx(1 - FITTED.reference_correlation, abs=0.15)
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
