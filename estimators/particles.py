"""A posterior held as weighted particles, kept diverse by resampling and Metropolis moves."""

import copy
import math
from typing import Protocol, Self

import numpy as np
from scipy.special import ndtri

from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.result import Interval, Round, pool
from qcva_pl.support.arrays import Floats, Ints

# Resample before the effective sample size falls below this share of the particles.
_LEAST_EFFECTIVE = 0.4
# Counts that no hypothesis explains would otherwise be taken in ever smaller helpings.
_MOST_HELPINGS = 40
# Particles are too few to resolve a smaller alpha; beyond it, tails are taken to be normal.
_FINEST_ALPHA = 0.05


class Model(Protocol):
    """Hypotheses are the columns of an array, whose first row is the angle θ."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats: ...

    def log_prior(self, points: Floats) -> Floats: ...

    def rates(self, points: Floats, powers: Ints) -> Floats:
        """The chance of a good shot, for a column of powers and each hypothesis."""


class Posterior(Protocol):
    """Weighted hypotheses, each of which gives a rate at any power."""

    @property
    def weights(self) -> Floats: ...

    def rates(self, powers: Ints) -> Floats: ...


class Particles:
    """Sequential Monte Carlo over a model's parameters.

    Attributes:
        log_evidence: The log-likelihood of the counts so far, averaged over the prior.
    """

    def __init__(self, model: Model, count: int, moves: int, rng: np.random.Generator) -> None:
        self.model, self.moves, self.rng = model, moves, rng
        self.points = model.draw(count, rng)
        self._log_weights = np.zeros(count)
        self._seen: tuple[Round, ...] = ()
        self.log_evidence = 0.0

    @property
    def weights(self) -> Floats:
        return _normalised(self._log_weights)

    @property
    def amplitudes(self) -> Floats:
        return np.sin(self.points[0]) ** 2

    def rates(self, powers: Ints) -> Floats:
        return self.model.rates(self.points, powers.reshape(-1, 1))

    def quantiles(self, values: Floats, *levels: float) -> Floats:
        order = np.argsort(values)
        weights = self.weights[order]
        return np.interp(levels, np.cumsum(weights) - weights / 2, values[order])

    def normal_scores(self) -> Floats:
        """The amplitudes, warped to a normal law so that far tails do not rule their variance."""
        order = np.argsort(self.points[0])
        weights = self.weights[order]
        levels = np.empty_like(weights)
        levels[order] = np.cumsum(weights) - weights / 2
        return ndtri(levels.clip(1e-4, 1 - 1e-4))

    def interval(self, alpha: float) -> Interval:
        """The equal-tailed credible interval for the amplitude."""
        resolved = max(alpha, _FINEST_ALPHA)
        angles = self.quantiles(self.points[0], resolved / 2, 0.5, 1 - resolved / 2)
        stretched = angles[1] + (angles[::2] - angles[1]) * ndtri(alpha / 2) / ndtri(resolved / 2)
        low, high = np.sin(np.clip(stretched, 0, math.pi / 2)) ** 2
        # Equal tails never reach 0 or 1, even when the posterior is piled up against one.
        near = 0.05 * (high - low)
        return (0.0 if low < near else float(low)), (1.0 if 1 - high < near else float(high))

    def absorb(self, rounds: list[Round]) -> None:
        """Take in new counts, in helpings small enough to leave many particles alive."""
        old, new = Counts.of(self._seen), Counts.of(rounds)
        self._seen = pool([*self._seen, *rounds])
        taken = 0.0
        for helpings_left in range(_MOST_HELPINGS, 0, -1):
            evidence = new.log_likelihood(self.rates(new.powers))
            share = 1 - taken
            if _is_diverse(self._log_weights + share * evidence) or helpings_left == 1:
                self._weigh(share * evidence)
                return
            while not _is_diverse(self._log_weights + share * evidence) and share > 1e-12:
                share *= 0.7
            self._weigh(share * evidence)
            taken += share
            self._resample()
            self._move(old.joined(new, taken))

    def reweighted(self, factors: Floats) -> Self:
        """A view of these particles in the light of other evidence, one factor for each."""
        view = copy.copy(self)
        view._log_weights = self._log_weights + np.log(factors)
        return view

    def _weigh(self, log_likelihood: Floats) -> None:
        before = _log_sum(self._log_weights)
        self._log_weights = self._log_weights + log_likelihood
        self.log_evidence += _log_sum(self._log_weights) - before

    def _resample(self) -> None:
        count = len(self._log_weights)
        comb = (np.arange(count) + self.rng.random()) / count
        chosen = np.searchsorted(np.cumsum(self.weights), comb).clip(max=count - 1)
        self.points, self._log_weights = self.points[:, chosen], np.zeros(count)

    def _move(self, counts: Counts) -> None:
        """Metropolis steps along differences between particles.

        Such steps follow the posterior's ridges, and at full length they jump between its modes.
        """
        count = self.points.shape[1]
        density = self._log_density(self.points, counts)
        for _ in range(self.moves):
            first, second = self.rng.integers(count, size=(2, count))
            length = np.minimum(np.exp(self.rng.uniform(-2.5, 0.3, count)), 1.0)
            proposal = self.points + length * (self.points[:, first] - self.points[:, second])
            proposed = self._log_density(proposal, counts)
            accepted = proposed > density - self.rng.exponential(size=count)
            self.points = np.where(accepted, proposal, self.points)
            density = np.where(accepted, proposed, density)

    def _log_density(self, points: Floats, counts: Counts) -> Floats:
        fit = counts.log_likelihood(self.model.rates(points, counts.powers))
        inside = (points[0] >= 0) & (points[0] <= math.pi / 2)
        return np.where(inside, fit + self.model.log_prior(points), -np.inf)


class Forecast:
    """How much shots at each of some powers would shrink the posterior variance of a target.

    It regresses the target on the counts to come. That is exact for one shot, and cautious for
    more: a power so deep that its rate oscillates across the posterior promises nothing.
    """

    def __init__(self, posterior: Posterior, powers: Ints, target: Floats) -> None:
        weights, rates = posterior.weights, posterior.rates(powers)
        self._shot_variance = np.maximum((rates * (1 - rates)) @ weights, 1e-15)
        values = np.vstack([rates, target])
        values -= (values @ weights)[:, None]
        self._values, self._weighted = values, values * weights
        self._committed: list[Floats] = []
        # The whole covariance matrix would wake BLAS's threads, which then spin through the run.
        self._variances = np.einsum("ij,ij->i", self._weighted, values)
        self._with_target = self._weighted @ values[-1]

    def gains(self, shots: Floats | int) -> Floats:
        """The fall in variance if each power, alone, were given its ``shots``."""
        return self._with_target[:-1] ** 2 / (self._variances[:-1] + self._shot_variance / shots)

    def commit(self, index: int | np.intp, shots: float) -> None:
        """Count on shots at one power, so that later gains are those on top of them."""
        column = self._weighted @ self._values[index]
        for earlier in self._committed:
            column -= earlier[index] * earlier
        column /= math.sqrt(max(column[index], 0.0) + self._shot_variance[index] / shots)
        self._committed.append(column)
        self._variances -= column**2
        self._with_target -= column[-1] * column


def stratified_angles(count: int, rng: np.random.Generator) -> Floats:
    """Draws from the uniform prior on θ, which is Jeffreys' prior at every power."""
    return (np.arange(count) + rng.random(count)) / count * math.pi / 2


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _log_sum(log_weights: Floats) -> float:
    largest = log_weights.max()
    return float(largest + np.log(np.exp(log_weights - largest).sum()))


def _is_diverse(log_weights: Floats) -> bool:
    weights = _normalised(log_weights)
    return bool(1 / (weights @ weights) >= _LEAST_EFFECTIVE * len(weights))
