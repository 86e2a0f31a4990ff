"""A run folder that release 0.1 began can be finished only by repeating that release's requests."""

import math

import pytest

from qcva_pl.estimators import Contrast
from tests.estimators.samplers import binomial, every_estimator

# What the release gave: rounds, queries, the deepest power and the interval's lower end.
RELEASED = {
    "cabiqae": (4, 7680, 10, 0.297585778),
    "biqae": (4, 7680, 10, 0.297585778),
    "iqae": (3, 6912, 10, 0.297031248),
    "bae": (3, 5376, 7, 0.290466850),
    "mlae": (6, 9216, 8, 0.297426653),
    "direct": (9, 27793, 0, 0.290619527),
    "self-calibrating": (10, 39998, 4, 0.294815762),
}


@every_estimator
def test_revision_one_repeats_the_release_and_ignores_a_calibration(kind):
    noisy = kind.name == "self-calibrating"
    sampler = binomial(0.3, tau=12 if noisy else math.inf)
    sampler.noisy, sampler.expected_contrast = noisy, Contrast(tau=12)
    estimator = kind(epsilon=1e-3 if noisy else 5e-3, max_queries=40_000, revision=1)
    estimate = estimator.estimate(sampler, seed=0)
    found = len(estimate.rounds), estimate.queries, estimate.max_power, estimate.interval[0]
    assert found == pytest.approx(RELEASED[kind.name], abs=1e-8)
