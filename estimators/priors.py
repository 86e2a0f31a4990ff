"""What is believed of a circuit's loss of contrast before any shot."""

import math

import numpy as np
from scipy.special import expit, gammainc

from qcva_pl.estimators.contrast import Contrast
from qcva_pl.support.arrays import Floats

# log τ follows a Gumbel law: τ has a median of 28, and a tail that reaches noiseless devices.
_LOG_TAU_MODE, _LOG_TAU_SCALE = 2.7, 1.7
# The contrast that readout is expected to cost, and A's own loss as a share of half a step's.
_READOUT_LOSS, _SHARE_OF_A = 0.04, 0.5
# The loss follows a Gamma law of this shape, whose pile near 0 keeps a flawless device plausible.
_LOSS_SHAPE = 0.5
# Devices lose somewhat more than their calibration predicts. The logarithm of the ratio follows a
# logistic law, whose tails let the counts overrule a calibration that is several times off.
_USUAL_RATIO, _LOSS_RATIO_SCALE, _DECAY_RATIO_SCALE = 1.1, 0.4, 0.3
# With no checks to show it, a far greater loss must stay in view, or roughness would explain it.
_WARY_LOSS_RATIO_SCALE = 0.6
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

    def __init__(self, expected: Contrast, wary: bool = False) -> None:
        loss = _USUAL_RATIO * max(initial_loss(expected), _LEAST_LOSS)
        step_loss = _USUAL_RATIO * max(2 / expected.tau, _LEAST_STEP_LOSS)
        self._centres = np.log([[loss], [2 / step_loss]])
        loss_scale = _WARY_LOSS_RATIO_SCALE if wary else _LOSS_RATIO_SCALE
        self._scales = np.array([[loss_scale], [_DECAY_RATIO_SCALE]])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.logistic(self._centres, self._scales, (2, count))

    def log_density(self, log_loss: Floats, log_tau: Floats) -> Floats:
        distance = np.abs(self._scores(log_loss, log_tau))
        return -np.sum(distance + 2 * np.log1p(np.exp(-distance)), axis=0)

    def levels(self, log_loss: Floats, log_tau: Floats) -> Floats:
        return expit(self._scores(log_loss, log_tau))

    def _scores(self, log_loss: Floats, log_tau: Floats) -> Floats:
        return (np.array([log_loss, log_tau]) - self._centres) / self._scales


def initial_loss(contrast: Contrast) -> float:
    """−log of the contrast at power 0."""
    return 1 / contrast.tau - math.log(contrast.c0)


def _loss_scale(log_tau: Floats) -> Floats:
    """Always below 1, or a rate near the floor would be put down to a device with no contrast."""
    return (_READOUT_LOSS + _SHARE_OF_A / (np.exp(log_tau) + 3)) / _LOSS_SHAPE
