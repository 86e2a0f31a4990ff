"""Bayesian amplitude estimation with particles and a greedy choice of powers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qcva_pl.estimators.base import Estimator, sufficient_power
from qcva_pl.estimators.contrast import Contrast, good_rate
from qcva_pl.estimators.particles import Forecast, Particles, stratified_angles
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.support.arrays import Floats, Ints
from qcva_pl.support.checks import whole

_CANDIDATES = 32
_MOVES = 4


@dataclass(frozen=True)
class _KnownNoise:
    contrast: Contrast

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return stratified_angles(count, rng)[None]

    def log_prior(self, points: Floats) -> Floats:
        return np.zeros(points.shape[1])

    def rates(self, points: Floats, powers: Ints) -> Floats:
        return good_rate(self.contrast, points[0], powers)


@dataclass(frozen=True, kw_only=True)
class BAE(Estimator):
    """Bayesian amplitude estimation (Ramôa and Santos).

    After a warm-up batch at power 0, each power minimises the expected posterior variance over a
    window, which doubles when its top is chosen and stops at the decay length. The estimate is
    the posterior mean, and the interval a credible one.

    Args:
        contrast: The device's noise, or None for a noiseless device.
        particles: The size of the sample that stands for the posterior.
    """

    name: ClassVar[str] = "bae"

    contrast: Contrast | None = None
    particles: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("particles", self.particles, least=100)

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        posterior = Particles(_KnownNoise(self.noise_model), self.particles, _MOVES, rng)
        power, window = 0, 2
        while True:
            posterior.absorb(run.sample((power, self.shots)))
            mean = float(posterior.amplitudes @ posterior.weights)
            yield Belief(mean, posterior.interval(self.cautious_alpha))
            needed = 1.4 * sufficient_power(self, posterior.points[0] @ posterior.weights) + 2
            most = max(min(needed, self.noise_model.tau / 2, run.affordable_power(self.shots)), 0)
            # A large batch can justify several doublings at once.
            while True:
                powers = run.powers(0, min(window, most), _CANDIDATES)
                forecast = Forecast(posterior, powers, posterior.amplitudes)
                power = int(powers[np.argmax(forecast.gains(self.shots))])
                if 2 * power < powers[-1] or window >= min(most, run.max_power):
                    break
                window *= 2
