"""The models behind SelfCalibrating: an amplitude and a noise law, both unknown."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, gammainc, ndtri

from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.particles import Model, Particles, stratified_angles
from qcva_pl.support.arrays import Floats, Ints

# log τ follows a Gumbel law: τ has a median of 28, and a tail that reaches noiseless devices.
_LOG_TAU_MODE, _LOG_TAU_SCALE = 2.7, 1.7
# The contrast that readout is expected to cost, on top of the decay during A.
_READOUT_LOSS = 0.08
# The loss follows a Gamma law of this shape, whose pile near 0 keeps a flawless device plausible.
_LOSS_SHAPE = 0.5
# Devices lose somewhat more than their calibration predicts. The logarithm of the ratio follows a
# logistic law, whose tails let the counts overrule a calibration that is several times off.
_USUAL_RATIO, _LOSS_RATIO_SCALE, _DECAY_RATIO_SCALE = 1.1, 0.4, 0.3
# No calibration is trusted to predict smaller losses than these, at power 0 and in a step.
_LEAST_LOSS, _LEAST_STEP_LOSS = 0.005, 1e-4


class BroadPrior:
    """What is believed of (log loss, log τ) when nothing is known of the device."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        log_tau = rng.gumbel(_LOG_TAU_MODE, _LOG_TAU_SCALE, count)
        return np.array([np.log(rng.gamma(_LOSS_SHAPE, _loss_scale(log_tau))), log_tau])

    def log_density(self, log_loss: Floats, log_tau: Floats) -> Floats:
        score = (log_tau - _LOG_TAU_MODE) / _LOG_TAU_SCALE
        log_scaled_loss = log_loss - np.log(_loss_scale(log_tau))
        return -score - np.exp(-score) + _LOSS_SHAPE * log_scaled_loss - np.exp(log_scaled_loss)

    def levels(self, log_loss: Floats, log_tau: Floats) -> Floats:
        """The prior's chance of a smaller value, for each of the two."""
        score = (log_tau - _LOG_TAU_MODE) / _LOG_TAU_SCALE
        scaled_loss = np.exp(log_loss) / _loss_scale(log_tau)
        return np.array([gammainc(_LOSS_SHAPE, scaled_loss), np.exp(-np.exp(-score))])


class CalibratedPrior:
    """The same, around the contrast that a calibration predicts."""

    def __init__(self, expected: Contrast) -> None:
        loss = _USUAL_RATIO * max(initial_loss(expected), _LEAST_LOSS)
        step_loss = _USUAL_RATIO * max(2 / expected.tau, _LEAST_STEP_LOSS)
        self._centres = np.log([[loss], [2 / step_loss]])
        self._scales = np.array([[_LOSS_RATIO_SCALE], [_DECAY_RATIO_SCALE]])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.logistic(self._centres, self._scales, (2, count))

    def log_density(self, log_loss: Floats, log_tau: Floats) -> Floats:
        distance = np.abs(self._scores(log_loss, log_tau))
        return -np.sum(distance + 2 * np.log1p(np.exp(-distance)), axis=0)

    def levels(self, log_loss: Floats, log_tau: Floats) -> Floats:
        return expit(self._scores(log_loss, log_tau))

    def _scores(self, log_loss: Floats, log_tau: Floats) -> Floats:
        return (np.array([log_loss, log_tau]) - self._centres) / self._scales


@dataclass(frozen=True)
class UnknownNoise:
    """The rate is ``floor + exp(−loss − 2k/τ)·(sin²(Kθ) − floor)``, with loss > 0.

    A hypothesis is (θ, log loss, log τ, floor). The contrast at k = 0 is free of τ, because A
    alone holds no reflection and so decays less than a Grover step would suggest.

    Args:
        lag: The weight of the term for faults that undo a reflection: see ``gate_noise``.
        relaxation: How much of the floor's offset is there at full contrast too: likewise.
    """

    floor: float
    floor_std: float
    losses: BroadPrior | CalibratedPrior = field(default_factory=BroadPrior)
    lag: float = 0.0
    relaxation: float = 0.0

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        losses = self.losses.draw(count, rng)
        floors = np.empty(0)
        while len(floors) < count:
            drawn = rng.normal(self.floor, self.floor_std, count)
            floors = np.append(floors, drawn[(drawn >= 0) & (drawn <= 1)])
        return np.array([stratified_angles(count, rng), *losses, floors[:count]])

    def log_prior(self, points: Floats) -> Floats:
        log_loss, log_tau, floor = points[1:4]
        density = self.losses.log_density(log_loss, log_tau) - self.floor_score(floor) ** 2 / 2
        return np.where((floor >= 0) & (floor <= 1), density, -np.inf)

    def rates(self, points: Floats, powers: Ints) -> Floats:
        angle, log_loss, log_tau, floor = points[:4]
        decay = np.exp(-log_tau)
        contrast = np.exp(-np.exp(log_loss) - 2 * powers * decay)
        ideal = np.sin((2 * powers + 1) * angle) ** 2
        if self.lag:
            ideal -= (
                self.lag * np.minimum(decay, 1) * np.sin(4 * powers * angle) / np.sin(2 * angle)
            )
        if self.relaxation:
            ideal -= (floor - self.floor) * np.expm1(-self.relaxation * np.exp(log_loss))
        return floor + contrast * (ideal - floor)

    def floor_score(self, floor: Floats) -> Floats:
        return (floor - self.floor) / self.floor_std

    def noise_scores(self, points: Floats) -> Floats:
        """The three noise parameters, warped so that each is a standard normal under the prior."""
        levels = self.losses.levels(points[1], points[2]).clip(1e-12, 1 - 1e-12)
        return np.array([*ndtri(levels), self.floor_score(points[3])])


@dataclass(frozen=True)
class AfterMove:
    """The model once a circuit has moved to other qubits: new noise, but the same amplitude.

    A hypothesis is one of ``noise``, followed by the noise parameters of the earlier layouts. The
    earlier counts are part of the prior.
    """

    noise: UnknownNoise
    earlier: Particles
    earlier_counts: Counts

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        old = rng.choice(self.earlier.points, count, p=self.earlier.weights, axis=1)
        return np.vstack([old[:1], self.noise.draw(count, rng)[1:], old[1:]])

    def log_prior(self, points: Floats) -> Floats:
        model: Model = self.earlier.model
        old = np.vstack([points[:1], points[4:]])
        fit = self.earlier_counts.log_likelihood(model.rates(old, self.earlier_counts.powers))
        return self.noise.log_prior(points) + model.log_prior(old) + fit

    def rates(self, points: Floats, powers: Ints) -> Floats:
        return self.noise.rates(points, powers)


def initial_loss(contrast: Contrast) -> float:
    """−log of the contrast at power 0."""
    return 1 / contrast.tau - math.log(contrast.c0)


def _loss_scale(log_tau: Floats) -> Floats:
    """Always below 1, or a rate near the floor would be put down to a device with no contrast."""
    return (_READOUT_LOSS + 1 / (np.exp(log_tau) + 3)) / _LOSS_SHAPE
