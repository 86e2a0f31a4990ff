"""A posterior held as weighted particles, kept diverse by resampling and Metropolis moves."""

import copy
import math
from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from qcva_pl.estimators.observations import Observations, Prediction
from qcva_pl.estimators.result import Round
from qcva_pl.support.arrays import Floats

# Resample before the effective sample size falls below this share of the particles.
_LEAST_EFFECTIVE = 0.4
# Counts that no hypothesis explains would otherwise be taken in ever smaller helpings.
_MOST_HELPINGS = 40
# The shift rules the error once the angle that steps see has this share of θ's uncertainty.
_SHIFT_RULES = 0.2


class Model(Protocol):
    """Hypotheses are the columns of an array, whose first row is the angle that steps see."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats: ...

    def log_prior(self, points: Floats) -> Floats: ...

    def shift(self, points: Floats) -> Floats:
        """How far that angle is from the true θ."""

    def predict(self, points: Floats, seen: Observations) -> Prediction: ...


class Particles:
    """Sequential Monte Carlo over a model's parameters.

    Attributes:
        rounds: The counts so far.
        log_evidence: Their log-likelihood, averaged over the prior.
    """

    def __init__(self, model: Model, count: int, moves: int, rng: np.random.Generator) -> None:
        self.model, self.moves, self.rng = model, moves, rng
        self.points = model.draw(count, rng)
        self._log_weights = np.zeros(count)
        self.rounds: list[Round] = []
        self.log_evidence = 0.0

    @property
    def weights(self) -> Floats:
        return _normalised(self._log_weights)

    @property
    def angles(self) -> Floats:
        return self.points[0] - self.model.shift(self.points)

    @property
    def amplitudes(self) -> Floats:
        return np.sin(self.angles) ** 2

    @property
    def std(self) -> float:
        """The standard deviation of the amplitude."""
        amplitudes, weights = self.amplitudes, self.weights
        return math.sqrt((amplitudes - amplitudes @ weights) ** 2 @ weights)

    def quantiles(self, values: Floats, levels: ArrayLike) -> Floats:
        order = np.argsort(values)
        weights = self.weights[order]
        return np.interp(np.atleast_1d(levels), np.cumsum(weights) - weights / 2, values[order])

    def normal_scores(self) -> Floats:
        """The angle to aim shots at, warped to a normal law so that far tails do not rule.

        That is the angle that steps see, until it is known far better than its distance from θ.
        """
        seen, true = (
            np.ptp(self.quantiles(v, [0.05, 0.95])) for v in (self.points[0], self.angles)
        )
        order = np.argsort(self.angles if seen < _SHIFT_RULES * true else self.points[0])
        weights = self.weights[order]
        levels = np.empty_like(weights)
        levels[order] = np.cumsum(weights) - weights / 2
        return ndtri(levels.clip(1e-4, 1 - 1e-4))

    def absorb(self, rounds: Sequence[Round]) -> None:
        """Take in new counts, in helpings small enough to leave many particles alive."""
        seen, whole = (Observations.of(self.rounds, rounds, share) for share in (0.0, 1.0))
        self.rounds += rounds
        share = 0.25
        for helpings_left in range(_MOST_HELPINGS, 0, -1):
            prediction = self.model.predict(self.points, seen)
            before, share = seen.log_likelihood(prediction), min(4 * share, 1.0)
            while True:
                after = seen.toward(whole, share if helpings_left > 1 else 1.0)
                gain = after.log_likelihood(prediction) - before
                if _is_diverse(self._log_weights + gain) or share < 1e-12 or helpings_left == 1:
                    break
                share /= 2
            self._weigh(gain)
            if share == 1 or helpings_left == 1:
                return
            self._resample()
            self.move(seen := after)

    def reweighted(self, factors: Floats) -> Self:
        """A view of these particles in the light of other evidence, one factor for each."""
        view = copy.copy(self)
        view._log_weights = self._log_weights + np.log(factors)
        return view

    def move(self, seen: Observations) -> None:
        """Metropolis steps of two kinds, in turn.

        Steps along differences between particles follow the posterior's ridges, and at full length
        they jump between its modes. Steps that keep to its nearest normal law renew all of a
        hypothesis at once.
        """
        rng, count = self.rng, self.points.shape[1]
        mean = self.points.mean(axis=1, keepdims=True)
        scale = self.points.std(axis=1, keepdims=True) + 1e-300
        standard = (self.points - mean) / scale
        root = scale * np.linalg.cholesky(standard @ standard.T / count + 1e-9 * np.eye(len(mean)))
        whitening = np.linalg.inv(root)
        density = self._log_density(self.points, seen)
        for move in range(self.moves):
            if move % 2:
                first, second = rng.integers(count, size=(2, count))
                length = np.minimum(np.exp(rng.uniform(-2.5, 0.3, count)), 1.0)
                proposal = self.points + length * (self.points[:, first] - self.points[:, second])
                bias = np.zeros(count)
            else:
                old, turn = whitening @ (self.points - mean), rng.uniform(0.3, math.pi / 2, count)
                new = np.cos(turn) * old + np.sin(turn) * rng.standard_normal(old.shape)
                proposal, bias = mean + root @ new, np.sum(old**2 - new**2, axis=0) / 2
            proposed = self._log_density(proposal, seen)
            accepted = proposed - bias > density - rng.exponential(size=count)
            self.points = np.where(accepted, proposal, self.points)
            density = np.where(accepted, proposed, density)

    def _weigh(self, log_likelihood: Floats) -> None:
        before = _log_sum(self._log_weights)
        self._log_weights = self._log_weights + log_likelihood
        self.log_evidence += _log_sum(self._log_weights) - before

    def _resample(self) -> None:
        count = len(self._log_weights)
        comb = (np.arange(count) + self.rng.random()) / count
        chosen = np.searchsorted(np.cumsum(self.weights), comb).clip(max=count - 1)
        self.points, self._log_weights = self.points[:, chosen], np.zeros(count)

    def _log_density(self, points: Floats, seen: Observations) -> Floats:
        fit = seen.log_likelihood(self.model.predict(points, seen))
        angles = points[0] - self.model.shift(points)
        inside = (angles >= 0) & (angles <= math.pi / 2)
        return np.where(inside, fit + self.model.log_prior(points), -np.inf)


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _log_sum(log_weights: Floats) -> float:
    largest = log_weights.max()
    return float(largest + np.log(np.exp(log_weights - largest).sum()))


def _is_diverse(log_weights: Floats) -> bool:
    weights = _normalised(log_weights)
    return bool(1 / (weights @ weights) >= _LEAST_EFFECTIVE * len(weights))
