"""The model behind SelfCalibrating: an amplitude and a noise law, both unknown."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.particles import Particles, stratified_angles
from qcva_pl.support.arrays import Floats, Ints

# log τ follows a Gumbel law: τ has a median of 28, and a tail that reaches noiseless devices.
_LOG_TAU_MODE, _LOG_TAU_SCALE = 2.7, 1.7
# At a shorter decay length a Grover step keeps too little signal to tell amplitude from noise.
_SHORTEST_DECAY = 2.0
# The model is rejected unless this much of the posterior lies above that length.
_LEAST_WITH_SIGNAL = 0.3
# The contrast that readout is expected to cost, on top of the decay during A.
_READOUT_LOSS = 0.08
# The loss follows a Gamma law of this shape, whose pile near 0 keeps a flawless device plausible.
_LOSS_SHAPE = 0.5


@dataclass(frozen=True)
class UnknownNoise:
    """The rate is ``floor + exp(−loss − 2k/τ)·(sin²(Kθ) − floor)``, with loss > 0.

    A hypothesis is (θ, log loss, log τ, floor). The contrast at k = 0 is free of τ, because A
    alone holds no reflection and so decays less than a Grover step would suggest.
    """

    floor: float
    floor_std: float

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        log_tau = rng.gumbel(_LOG_TAU_MODE, _LOG_TAU_SCALE, count)
        loss = rng.gamma(_LOSS_SHAPE, _loss_scale(log_tau))
        floors = np.empty(0)
        while len(floors) < count:
            drawn = rng.normal(self.floor, self.floor_std, count)
            floors = np.append(floors, drawn[(drawn >= 0) & (drawn <= 1)])
        return np.array([stratified_angles(count, rng), np.log(loss), log_tau, floors[:count]])

    def log_prior(self, points: Floats) -> Floats:
        _, log_loss, log_tau, floor = points
        score = (log_tau - _LOG_TAU_MODE) / _LOG_TAU_SCALE
        log_scaled_loss = log_loss - np.log(_loss_scale(log_tau))
        density = -score - np.exp(-score) + _LOSS_SHAPE * log_scaled_loss - np.exp(log_scaled_loss)
        density -= self._floor_surprise(floor) / 2
        return np.where((floor >= 0) & (floor <= 1), density, -np.inf)

    def rates(self, points: Floats, powers: Ints) -> Floats:
        angle, log_loss, log_tau, floor = points
        contrast = np.exp(-np.exp(log_loss) - 2 * powers * np.exp(-log_tau))
        return floor + contrast * (np.sin((2 * powers + 1) * angle) ** 2 - floor)

    def contrast(self, posterior: Particles) -> Contrast:
        """The posterior medians of the noise, in the paper's form."""
        log_loss, log_tau, floor = (
            posterior.quantiles(row, 0.5)[0] for row in posterior.points[1:]
        )
        tau = math.exp(log_tau)
        return Contrast(c0=math.exp(1 / tau - min(math.exp(log_loss), 20)), tau=tau, floor=floor)

    def plausibility(self, posterior: Particles, counts: Counts) -> float:
        """The posterior predictive p-value: how often would the model's own counts stray this far?

        A floor far from the expected one counts as straying too. Hypotheses that lose their
        contrast within a Grover step would fit almost any counts, and earn no credit for it.
        """
        _, _, log_tau, floor = posterior.points
        weights = posterior.weights * (log_tau > math.log(_SHORTEST_DECAY))
        if weights.sum() < _LEAST_WITH_SIGNAL:
            return 0.0
        strayed = counts.deviance(posterior.rates(counts.powers)) + self._floor_surprise(floor)
        return float(chdtrc(len(counts.powers) + 1, strayed) @ weights)

    def _floor_surprise(self, floor: Floats) -> Floats:
        return ((floor - self.floor) / self.floor_std) ** 2


def _loss_scale(log_tau: Floats) -> Floats:
    """Always below 1, or a rate near the floor would be put down to a device with no contrast."""
    return (_READOUT_LOSS + 1 / (np.exp(log_tau) + 3)) / _LOSS_SHAPE
