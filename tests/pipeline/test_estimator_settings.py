"""An estimator object keeps what its user chose, and takes the run's defaults for the rest."""

import pickle
from dataclasses import dataclass, replace

import pytest

import qcva_pl
from qcva_pl.estimators import Belief, DirectSampling, Estimator, SelfCalibrating
from qcva_pl.pipeline.estimator_choice import EstimatorChoice


@dataclass(frozen=True, kw_only=True)
class Coarse(DirectSampling):
    epsilon: float = 0.05


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (SelfCalibrating(), (0.003, True, 100_000)),
        (DirectSampling(), (0.003, True, 100_000)),
        (replace(SelfCalibrating(), shots=64), (0.003, True, 100_000)),
        (SelfCalibrating(relative=True), (0.003, True, 100_000)),
        (SelfCalibrating(relative=False), (1e-3, False, 100_000)),
        (SelfCalibrating(epsilon=1e-3), (1e-3, False, 100_000)),
        (SelfCalibrating(max_queries=100_000_000), (0.003, True, 100_000_000)),
        (replace(SelfCalibrating(), max_queries=7), (0.003, True, 7)),
        (Coarse(), (0.05, False, 100_000)),
    ],
)
def test_only_open_settings_take_the_runs_defaults(estimator, expected):
    sent = pickle.loads(pickle.dumps(estimator))  # as to a worker
    found = EstimatorChoice(sent, tolerance=0.02).resolved(noisy=True)
    assert (found.epsilon, found.relative, found.max_queries) == pytest.approx(expected)
    assert found.shots == estimator.shots


def test_an_object_and_its_name_give_the_same_run():
    options = {"backend": "fake_marrakesh", "tolerance": 0.02}
    named, given = (qcva_pl.run(estimator=e, **options) for e in (None, SelfCalibrating()))
    assert given.to_dict() == named.to_dict()
    assert given.encoding.forecast.queries == 100_000 >= given.estimate.queries


@pytest.mark.parametrize("split", [False, True])
def test_an_ordinary_init_keeps_its_settings(split):
    class Fixed(Estimator):
        def __init__(self, batch=10, **settings):
            super().__init__(**settings)
            self.batch = batch

        def beliefs(self, run, rng):
            run.sample((0, self.batch))
            yield Belief(run.good / run.shots, (0, 1))

    with pytest.warns(qcva_pl.QcvaWarning, match="not met"):
        result = qcva_pl.run(estimator=Fixed(77, alpha=0.2), split=split, max_queries=1000)
    assert [batch.shots for batch in result.estimate.rounds] == [77] * result.circuit.parts
    assert result.estimate.alpha == 0.2
