"""Bayesian amplitude estimation with a greedy choice of powers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from qcva_pl.estimators.angle_grid import AngleGrid
from qcva_pl.estimators.base import Estimator, sufficient_power
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.shot_gains import ShotGains
from qcva_pl.support.arrays import Floats, Ints
from qcva_pl.support.checks import whole

# How many powers of a window are compared.
_CANDIDATES = 128
# A rival is an amplitude this many of the target's standard deviations from the estimate: about
# 8 epsilon at the default alpha. A run goes on until rivals have no more than this probability.
_RIVAL_DISTANCE = 15
_MAX_RIVAL_MASS = 1e-4


@dataclass(frozen=True, kw_only=True)
class BAE(Estimator):
    """Bayesian amplitude estimation (Ramôa and Santos).

    After a warm-up batch at power 0, each power is the one in a window that is expected to cut
    the posterior variance most for its cost. The window doubles when its top is chosen, and stops
    at the decay length. The estimate is the posterior mean, and the interval a credible one.

    Small batches can leave a narrow interval beside a rival peak far away. So a run converges
    only once distant amplitudes have a probability under 1 in 10,000. The posterior is held on a
    grid, since the authors' particles cannot represent so little.

    Args:
        contrast: The device's noise, or None for a noiseless device.
        particles: About how many points stand for the posterior.

    Examples:
        >>> import math
        >>> def sampler(power, shots):
        ...     return round(shots * math.sin((2 * power + 1) * math.asin(0.3**0.5)) ** 2)
        >>> round(BAE(epsilon=1e-3, shots=8).estimate(sampler).amplitude, 2)
        0.3
    """

    name: ClassVar[str] = "bae"
    takes_any_counts: ClassVar[bool] = True

    contrast: Contrast | None = None
    particles: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("particles", self.particles, least=100)

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        """Buy one batch after another, and yield what is then believed.

        Args:
            run: Buys shots within the limits.
            rng: Not used: the grid needs no randomness.
        """
        posterior = AngleGrid(self.noise_model, self.particles)
        power, window = 0, 2
        while True:
            posterior.absorb(run.sample((power, self.shots)))
            mean = float(posterior.amplitudes @ posterior.weights)
            belief = Belief(mean, posterior.interval(self.cautious_alpha))
            deviation = self.target_half_width(mean) / -ndtri(self.cautious_alpha / 2)
            rivals = np.abs(posterior.amplitudes - mean) > _RIVAL_DISTANCE * deviation
            in_doubt = self.has_converged(belief) and posterior.weights @ rivals > _MAX_RIVAL_MASS
            yield replace(belief, provisional=bool(in_doubt))
            deepest = self._deepest_power(run, posterior.angles @ posterior.weights)
            if in_doubt and not rivals.all():
                power = self._power_against(rivals, posterior, run, deepest)
            else:
                power, window = self._greedy_power(posterior, run, window, deepest)

    def _deepest_power(self, run: Run, angle: float) -> float:
        needed = 1.4 * sufficient_power(self, angle) + 2
        return max(min(needed, self.noise_model.tau / 2, run.affordable_power(self.shots)), 0)

    def _greedy_power(
        self, posterior: AngleGrid, run: Run, window: int, deepest: float
    ) -> tuple[int, int]:
        """The best power, and the window that it was found in."""
        amplitudes, weights = posterior.amplitudes, posterior.weights
        variance = max((amplitudes - amplitudes @ weights) ** 2 @ weights, 1e-300)
        # A large batch can justify several doublings at once.
        while True:
            powers = run.powers(0, min(window, deepest), _CANDIDATES)
            gains = ShotGains(weights, posterior.rates(powers), amplitudes).gains(self.shots)
            power = int(powers[np.argmax(self._per_cost(gains / variance, powers, run))])
            if 2 * power < powers[-1] or window >= min(deepest, run.max_power):
                return power, window
            window *= 2

    def _per_cost(self, shares: Floats, powers: Ints, run: Run) -> Floats:
        """The fall in log variance for each rise in log cost, from the shares of it removed."""
        growth = (2 * powers + 1) * self.shots / max(run.queries, 1)
        # Whoever asks for large batches wants few jobs, so for them the job itself is the cost.
        job_cost = (self.shots / 12) ** 2
        return -np.log1p(-np.minimum(shares, 1 - 1e-12)) / np.log1p(growth + job_cost)

    def _power_against(
        self, rivals: NDArray[np.bool_], posterior: AngleGrid, run: Run, deepest: float
    ) -> int:
        """The power that rules out the rivals most cheaply, which is often a shallow one."""
        powers = run.powers(0, deepest, _CANDIDATES)
        rates, weights = posterior.rates(powers), posterior.weights
        expected = np.average(rates, axis=1, weights=weights * ~rivals, keepdims=True).clip(0, 1)
        # Bhattacharyya's overlap, to the power 2n, is about what n shots leave of a rival.
        overlap = np.sqrt(rates * expected) + np.sqrt((1 - rates) * (1 - expected))
        left = overlap[:, rivals] ** (2 * self.shots) @ weights[rivals]
        gains = np.log(weights @ rivals / np.maximum(left, _MAX_RIVAL_MASS / 10))
        # A job is priced at a twentieth of the run, so that two cheap ones do not replace one.
        costs = (2 * powers + 1) * self.shots + run.queries / 20
        return int(powers[np.argmax(gains / costs)])
