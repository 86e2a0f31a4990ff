"""The models behind SelfCalibrating: an amplitude, and a noise law that holds only roughly."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from qcva_pl.estimators.fitted import FITTED
from qcva_pl.estimators.observations import Observations, Prediction
from qcva_pl.estimators.particles import Particles
from qcva_pl.estimators.priors import BroadPrior, CalibratedPrior
from qcva_pl.support.arrays import Floats, Ints

# The rows of an array of hypotheses. After these come standard normal scores, which end with those
# of the checks' odds if the circuits are checked.
ANGLE, LOG_LOSS, LOG_TAU, FLOOR = range(4)
_ROUGHNESS_SCORE, _SHIFT_SCORE, _LOST_SCORE, _CHECK_SCORES = range(4, 8)

# The roughness is lognormal, with this median and this standard deviation of its logarithm.
ROUGHNESS, _ROUGHNESS_SPREAD = 0.05, 1.0
# Plain counts are so much rougher, since their law has no lag and no classes of fault.
_PLAIN_ROUGHNESS = 1.4
# The scale of a coherent shift of θ that no reference shows, over the roughness and ``step_scale``.
_SHIFT = 0.08
# The chance that a good shot is read as bad, beyond what the loss allows for, is lognormal too.
_LOST, _LOST_SPREAD = 0.002, 1.7
# The means and standard deviations of four log odds: that a faultless shot is clean if it is good,
# and if it is bad; that a faulty shot is clean; and that the checks are read rightly. The fifth is
# what a reference adds to the third, since its flat table lets more faults pass the checks.
_CHECK_MEANS = np.array([[3.0], [2.0], [-1.0], [3.5], [0.35]])
_CHECK_STDS = np.array([[1.8], [1.5], [1.2], [1.2], [0.35]])


@dataclass(frozen=True)
class UnknownNoise:
    """A shot is faultless with the chance c = exp(−loss − 2k/τ), which is the contrast.

    It is then good with the chance sin²(Kθ), and otherwise with about the chance ``floor``. The
    contrast at k = 0 is free of τ, because A alone holds no reflection and so decays less than a
    Grover step would suggest.

    A hypothesis holds the angle that the steps see, which is θ plus any shift.

    Args:
        rough: Whether the faulty shots' rate may stray from the floor, at each power by itself.
        shifted: Whether each step may turn too far, by more on a rougher device.
        checked: Whether the circuits are checked ones.
        lag: How far the faults that pass the checks hold the oscillation back.
    """

    floor: float
    floor_std: float
    losses: BroadPrior | CalibratedPrior = field(default_factory=BroadPrior)
    rough: bool = False
    shifted: bool = False
    checked: bool = False
    lag: float = FITTED.lag

    @property
    def size(self) -> int:
        return _CHECK_SCORES + len(_CHECK_MEANS) * self.checked

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        losses = self.losses.draw(count, rng)
        floors = np.empty(0)
        while len(floors) < count:
            drawn = rng.normal(self.floor, self.floor_std, count)
            floors = np.append(floors, drawn[(drawn >= 0) & (drawn <= 1)])
        # The uniform prior on θ is Jeffreys' prior at every power.
        angles = (np.arange(count) + rng.random(count)) / count * math.pi / 2
        scores = rng.standard_normal((self.size - _ROUGHNESS_SCORE, count))
        points = np.array([angles, *losses, floors[:count], *scores])
        points[ANGLE] += self.shift(points)
        return points

    def log_prior(self, points: Floats) -> Floats:
        floor, scores = points[FLOOR], points[_ROUGHNESS_SCORE : self.size]
        squares = self.floor_score(floor) ** 2 + np.sum(scores**2, axis=0)
        density = self.losses.log_density(points[LOG_LOSS], points[LOG_TAU]) - squares / 2
        return np.where((floor >= 0) & (floor <= 1), density, -np.inf)

    def roughness(self, points: Floats) -> Floats:
        median = ROUGHNESS * (1 if self.checked else _PLAIN_ROUGHNESS)
        return self.rough * median * np.exp(_ROUGHNESS_SPREAD * points[_ROUGHNESS_SCORE])

    def shift(self, points: Floats) -> Floats:
        if not self.shifted:
            return np.zeros(points.shape[1])
        # A cubed score is mostly near 0, as a twirled device's shift is, and now and then large.
        scale = _SHIFT * self.roughness(points) * step_scale(2 * np.exp(-points[LOG_TAU]))
        return scale * points[_SHIFT_SCORE] ** 3

    def predict(self, points: Floats, seen: Observations) -> Prediction:
        rows = []
        if len(seen.plain) or not self.checked:
            rows.append(self._plain(points, seen.plain))
        if self.checked:
            good, bad, faulty, read, passing = _chances(points)
            rows += self._checked(points, seen.checked, read * good, read * bad, faulty)
            contrast, _, stray = self._state(points, seen.reference)
            clean = passing + contrast * (read - passing)
            rows.append(Prediction(clean, stray * np.sqrt(passing * (1 - passing))))
        return Prediction(*(np.concatenate(column) for column in zip(*rows, strict=True)))

    def signal(
        self, points: Floats, powers: Ints, of_reference: bool = False
    ) -> tuple[Prediction, Floats]:
        """The rate that tells most of θ at a column of powers, and the share of shots behind it."""
        if not self.checked:
            plain = self._plain(points, powers)
            return plain, np.ones_like(plain.rates)
        good, bad, faulty, read, passing = _chances(points)
        if of_reference:
            good, bad, faulty = 1.0, 1.0, passing
        among_clean, _, clean = self._checked(points, powers, read * good, read * bad, faulty)
        return among_clean, clean.rates

    def floor_score(self, floor: Floats) -> Floats:
        return (floor - self.floor) / self.floor_std

    def noise_scores(self, points: Floats) -> Floats:
        """The loss, τ, the floor, the roughness and the shots lost, as standard normal scores."""
        levels = self.losses.levels(points[LOG_LOSS], points[LOG_TAU]).clip(1e-12, 1 - 1e-12)
        scores = points[[_ROUGHNESS_SCORE, _LOST_SCORE]]
        return np.array([*ndtri(levels), self.floor_score(points[FLOOR]), *scores])

    def _plain(self, points: Floats, powers: Ints) -> Prediction:
        """The rate of good shots."""
        contrast, ideal, stray = self._state(points, powers)
        floor = points[FLOOR]
        return Prediction(self._kept(points) * (floor + contrast * (ideal - floor)), stray)

    def _checked(
        self, points: Floats, powers: Ints, good: Floats, bad: Floats, faulty: Floats
    ) -> list[Prediction]:
        """The rates of good shots among the clean and among the others, and that of clean shots.

        ``good``, ``bad`` and ``faulty`` are the chances that a shot of each kind is clean.
        """
        contrast, ideal, stray = self._state(points, powers)
        floor, kept, clean_faulty = points[FLOOR], self._kept(points), (1 - contrast) * faulty
        clean_good = contrast * good * ideal + clean_faulty * floor
        clean = contrast * (bad + (good - bad) * ideal) + clean_faulty
        other_good = floor + contrast * (ideal - floor) - clean_good
        return [
            Prediction(kept * clean_good / clean, stray * faulty / clean),
            Prediction(kept * other_good / (1 - clean), stray * (1 - faulty) / (1 - clean)),
            Prediction(clean, stray * np.sqrt(faulty * (1 - faulty))),
        ]

    def _kept(self, points: Floats) -> Floats:
        """Qubits relax toward 0 as they are read, so some good shots are read as bad."""
        return 1 / (1 + self.rough * _LOST * np.exp(_LOST_SPREAD * points[_LOST_SCORE]))

    def _state(self, points: Floats, powers: Ints) -> tuple[Floats, Floats, Floats]:
        """The contrast, the faultless rate, and how far the faulty shots may move the rate."""
        angle, step_loss = points[ANGLE], 2 * np.exp(-points[LOG_TAU])
        contrast = np.exp(-np.exp(points[LOG_LOSS]) - powers * step_loss)
        phase = (2 * powers + 1) * angle - self.shift(points)
        if self.checked:
            # Some faults reverse the turning. Averaged over when they strike, they leave a phase
            # that goes as cot 2θ, here kept finite at the amplitudes 0 and 1.
            cotangent = np.sin(4 * angle) / (2 * np.sin(2 * angle) ** 2 + 0.04)
            phase -= (powers > 0) * self.lag * np.minimum(step_loss, 1) * cotangent
        ideal = np.sin(phase) ** 2
        return contrast, ideal, self.roughness(points) * stray_per_roughness(contrast)


@dataclass(frozen=True)
class AfterMove:
    """The model once a circuit has moved to other qubits: new noise, but the same amplitude.

    A hypothesis is one of ``noise``, followed by the noise parameters of the earlier layouts. The
    earlier counts are part of the prior.
    """

    noise: UnknownNoise
    earlier: Particles
    earlier_counts: Observations

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        old = rng.choice(self.earlier.points, count, p=self.earlier.weights, axis=1)
        points = np.vstack([self.noise.draw(count, rng), old[1:]])
        points[ANGLE] = old[ANGLE] - self.earlier.model.shift(old) + self.shift(points)
        return points

    def log_prior(self, points: Floats) -> Floats:
        model, old = self.earlier.model, np.vstack([points[:1], points[self.noise.size :]])
        old[ANGLE] += model.shift(old) - self.shift(points)
        fit = self.earlier_counts.log_likelihood(model.predict(old, self.earlier_counts))
        return self.noise.log_prior(points) + model.log_prior(old) + fit

    def shift(self, points: Floats) -> Floats:
        return self.noise.shift(points)

    def predict(self, points: Floats, seen: Observations) -> Prediction:
        return self.noise.predict(points, seen)


def stray_per_roughness(contrast: Floats) -> Floats:
    """It grows with the faulty shots, but many faults mix a state more thoroughly than one."""
    return (1 - contrast) * np.sqrt(0.1 + 0.9 * contrast)


def step_scale(step_loss: ArrayLike) -> Floats:
    """How a coherent shift grows with a step's loss: the one adds angles, the other their squares.

    A small coherent error costs no contrast that could be seen, so the scale never reaches 0.
    """
    return np.sqrt(np.minimum(step_loss, 1.0) + 0.002)


def _chances(points: Floats) -> Floats:
    odds = _CHECK_MEANS + _CHECK_STDS * points[_CHECK_SCORES:][: len(_CHECK_MEANS)]
    odds[4] += odds[2]
    return 1 / (1 + np.exp(-odds.clip(-20, 20)))
