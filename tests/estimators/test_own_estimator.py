"""An estimator written with public names alone."""

import runpy
from pathlib import Path

import pytest

from qcva_pl import InputError
from qcva_pl.estimators import Belief, Estimator

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_estimator.py"


def quarter(power, shots):
    return shots // 4


def estimator_of(beliefs, **settings):
    return type("Mine", (Estimator,), {"beliefs": beliefs})(**settings)


def test_the_example_estimates_an_amplitude_and_prices_a_book():
    names = runpy.run_path(str(EXAMPLE))
    assert names["estimate"].amplitude == pytest.approx(0.3, abs=2e-3)
    result = names["result"]
    assert (result.estimate.estimator, result.estimate.stop_reason) == ("grid-bayes", "converged")
    assert result.estimate.max_power > 0
    assert result.cva.estimate == pytest.approx(1.0625, rel=0.01)


def test_a_fixed_schedule_ends_as_finished():
    def beliefs(self, run, rng):
        run.sample((0, 100))
        yield Belief(0.25, (0.2, 0.3))

    estimate = estimator_of(beliefs).estimate(quarter)
    assert (estimate.estimator, estimate.stop_reason, estimate.shots) == ("Mine", "finished", 100)


@pytest.mark.parametrize(
    ("asked", "belief", "message"),
    [
        ((3, 10), lambda: Belief(0.2, (0.1, 0.3)), "power 3, which max_power"),
        ((0, 2.5), lambda: Belief(0.2, (0.1, 0.3)), "shots must be a whole number"),
        ((0, 10), lambda: Belief(float("nan"), (0.1, 0.3)), "not nan"),
        ((0, 10), lambda: Belief(0.2, (0.3, 0.1)), "ascending"),
        ((0, 10), lambda: 0.2, "must yield a Belief"),
    ],
)
def test_mistakes_are_named(asked, belief, message):
    def beliefs(self, run, rng):
        run.sample(asked)
        yield belief()

    with pytest.raises(InputError, match=message):
        estimator_of(beliefs, max_power=2).estimate(quarter)
