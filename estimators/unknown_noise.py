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

    A hypothesis is the angle that the steps see, log loss, log τ and the floor, and then standard
    normal scores: of the roughness, the shift and the good shots lost, and of any checks' odds.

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
        return 7 + len(_CHECK_MEANS) * self.checked

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        losses = self.losses.draw(count, rng)
        floors = np.empty(0)
        while len(floors) < count:
            drawn = rng.normal(self.floor, self.floor_std, count)
            floors = np.append(floors, drawn[(drawn >= 0) & (drawn <= 1)])
        # The uniform prior on θ is Jeffreys' prior at every power.
        angles = (np.arange(count) + rng.random(count)) / count * math.pi / 2
        scores = rng.standard_normal((self.size - 4, count))
        points = np.array([angles, *losses, floors[:count], *scores])
        points[0] += self.shift(points)
        return points

    def log_prior(self, points: Floats) -> Floats:
        log_loss, log_tau, floor = points[1:4]
        squares = self.floor_score(floor) ** 2 + np.sum(points[4 : self.size] ** 2, axis=0)
        density = self.losses.log_density(log_loss, log_tau) - squares / 2
        return np.where((floor >= 0) & (floor <= 1), density, -np.inf)

    def roughness(self, points: Floats) -> Floats:
        median = ROUGHNESS * (1 if self.checked else _PLAIN_ROUGHNESS)
        return self.rough * median * np.exp(_ROUGHNESS_SPREAD * points[4])

    def shift(self, points: Floats) -> Floats:
        if not self.shifted:
            return np.zeros(points.shape[1])
        # A cubed score is mostly near 0, as a twirled device's shift is, and now and then large.
        return _SHIFT * self.roughness(points) * step_scale(2 * np.exp(-points[2])) * points[5] ** 3

    def predict(self, points: Floats, seen: Observations) -> Prediction:
        floor, kept, rows = points[3], self._kept(points), []
        if len(seen.plain) or not self.checked:
            contrast, ideal, stray = self._state(points, seen.plain)
            rows.append((kept * (floor + contrast * (ideal - floor)), stray))
        if self.checked:
            good, bad, faulty, read, passing = _chances(points)
            contrast, ideal, stray = self._state(points, seen.checked)
            clean_good, clean = _clean(contrast, ideal, floor, read * good, read * bad, faulty)
            other_good = floor + contrast * (ideal - floor) - clean_good
            rows += [
                (kept * clean_good / clean, stray * faulty / clean),
                (kept * other_good / (1 - clean), stray * (1 - faulty) / (1 - clean)),
                (clean, stray * np.sqrt(faulty * (1 - faulty))),
            ]
            contrast, _, stray = self._state(points, seen.reference)
            clean = passing + contrast * (read - passing)
            rows.append((clean, stray * np.sqrt(passing * (1 - passing))))
        return Prediction(*(np.concatenate(column) for column in zip(*rows, strict=True)))

    def signal(
        self, points: Floats, powers: Ints, of_reference: bool = False
    ) -> tuple[Prediction, Floats]:
        """The rate that tells most of θ at a column of powers, and the share of shots behind it."""
        contrast, ideal, stray = self._state(points, powers)
        floor, kept = points[3], self._kept(points)
        if not self.checked:
            rates = kept * (floor + contrast * (ideal - floor))
            return Prediction(rates, stray), np.ones_like(stray)
        good, bad, faulty, read, passing = _chances(points)
        if of_reference:
            good, bad, faulty = 1.0, 1.0, passing
        clean_good, clean = _clean(contrast, ideal, floor, read * good, read * bad, faulty)
        return Prediction(kept * clean_good / clean, stray * faulty / clean), clean

    def floor_score(self, floor: Floats) -> Floats:
        return (floor - self.floor) / self.floor_std

    def noise_scores(self, points: Floats) -> Floats:
        """The loss, τ, the floor, the roughness and the shots lost, as standard normal scores."""
        levels = self.losses.levels(points[1], points[2]).clip(1e-12, 1 - 1e-12)
        return np.array([*ndtri(levels), self.floor_score(points[3]), points[4], points[6]])

    def _kept(self, points: Floats) -> Floats:
        """Qubits relax toward 0 as they are read, so some good shots are read as bad."""
        return 1 / (1 + self.rough * _LOST * np.exp(_LOST_SPREAD * points[6]))

    def _state(self, points: Floats, powers: Ints) -> tuple[Floats, Floats, Floats]:
        """The contrast, the faultless rate, and how far the faulty shots may move the rate."""
        contrast = np.exp(-np.exp(points[1]) - 2 * powers * np.exp(-points[2]))
        phase = (2 * powers + 1) * points[0] - self.shift(points)
        if self.checked:
            # Some faults reverse the turning. Averaged over when they strike, they leave a phase
            # that goes as cot 2θ, here kept finite at the amplitudes 0 and 1.
            cotangent = np.sin(4 * points[0]) / (2 * np.sin(2 * points[0]) ** 2 + 0.04)
            phase -= (powers > 0) * self.lag * np.minimum(2 * np.exp(-points[2]), 1) * cotangent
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
        points[0] = old[0] - self.earlier.model.shift(old) + self.shift(points)
        return points

    def log_prior(self, points: Floats) -> Floats:
        model, old = self.earlier.model, np.vstack([points[:1], points[self.noise.size :]])
        old[0] += model.shift(old) - self.shift(points)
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
    odds = _CHECK_MEANS + _CHECK_STDS * points[7:12]
    odds[4] += odds[2]
    return 1 / (1 + np.exp(-odds.clip(-20, 20)))


def _clean(
    contrast: Floats, ideal: Floats, floor: Floats, good: Floats, bad: Floats, faulty: Floats
) -> tuple[Floats, Floats]:
    """The chances that a shot is clean and good, and that it is clean."""
    of_faults = (1 - contrast) * faulty
    return (
        contrast * good * ideal + of_faults * floor,
        contrast * (bad + (good - bad) * ideal) + of_faults,
    )
