"""Maximum-likelihood amplitude estimation on a fixed schedule of powers."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import chdtri

from qcva_pl.estimators.base import Estimator, Seed, between_angles, infer_from
from qcva_pl.estimators.contrast import Contrast, good_rate
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.result import Belief, Estimate, Round, pool
from qcva_pl.estimators.run import Run
from qcva_pl.support.arrays import Floats

# The search drops an angle whose log-likelihood is this far below the best.
_HOPELESS = 30.0
_CELLS_PER_ERROR = 12
_MOST_CELLS = 5000
# With fewer shots at each power, chance alone picks among the likelihood's many peaks.
_LEAST_SHOTS = 10


@dataclass(frozen=True, kw_only=True)
class MLAE(Estimator):
    """Maximum-likelihood amplitude estimation (Suzuki et al.), at powers 0, 1, 2, 4, 8, ….

    Where depth runs out, it cycles through the deepest three powers. The interval spans every
    amplitude that a likelihood-ratio test accepts. While those lie in separate peaks, which
    doubling the power may never tell apart, batches go to the shallower power that best does.

    Args:
        contrast: The device's noise, or None for a noiseless device.
    """

    name: ClassVar[str] = "mlae"
    takes_any_counts: ClassVar[bool] = True

    contrast: Contrast | None = None

    def infer(self, rounds: Iterable[Round], seed: Seed = 0) -> Estimate:
        """The estimate from counts that exist, each used once. No shot is taken or redrawn.

        Args:
            rounds: The counts of one circuit. Those beyond ``max_power`` are left out.
            seed: Has no effect, since nothing here is random.
        """
        return infer_from(self, rounds, seed)

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        angles, cell = np.array([math.pi / 4]), math.pi / 2
        pooled: tuple[Round, ...] = ()
        schedule = self._schedule(run)
        power = next(schedule)
        while True:
            pooled = pool([*pooled, *run.sample((power, self.shots))])
            counts = Counts.of(pooled)
            while cell > self._least_error(counts) / _CELLS_PER_ERROR:
                cell /= 3
                angles = (angles[:, None] + [-cell, 0, cell]).ravel()
            fit = counts.log_likelihood(good_rate(self.noise_model, angles, counts.powers))
            accepted = angles[2 * (fit.max() - fit) <= chdtri(1, self.cautious_alpha)]
            low, high = accepted.min() - cell / 2, accepted.max() + cell / 2
            interval = between_angles(0 if low < cell / 2 else low, min(high, math.pi / 2)).interval
            yield Belief(math.sin(angles[np.argmax(fit)]) ** 2, interval)
            angles = _contenders(angles, fit)
            in_one_peak = high - low < (len(accepted) + 0.5) * cell
            if sum(batch.shots for batch in pooled if batch.power == power) >= _LEAST_SHOTS:
                power = next(schedule) if in_one_peak else self._tie_breaker(run, low, high)

    def _tie_breaker(self, run: Run, low: float, high: float) -> int:
        """The power, no deeper than those run, that tells two angles apart in fewest queries."""
        powers = run.powers(0, max(batch.power for batch in run.rounds))
        first, second = np.arcsin(np.sqrt(good_rate(self.noise_model, [[low], [high]], powers)))
        return int(powers[np.argmax((first - second) ** 2 / (2 * powers + 1))])

    def _schedule(self, run: Run) -> Iterator[int]:
        power = 0
        yield power
        while True:
            # A little beyond k = tau / 4, where the information per query peaks.
            deepest = max(
                min(run.max_power, self.noise_model.tau / 3, run.affordable_power(self.shots)), 0
            )
            if len(deeper := run.powers(power + 1, deepest)):
                doubled = run.powers(power + 1, min(2 * power, deepest))
                power = int(doubled[-1] if len(doubled) else deeper[0])
                yield power
                continue
            budget = run.ledger.max_queries
            for repeated in itertools.cycle(run.powers(0, power)[-3:].tolist()):
                yield repeated
                if run.ledger.max_queries > budget:  # a larger share may afford more depth
                    break

    def _least_error(self, counts: Counts) -> float:
        """A lower bound on the standard error of θ."""
        depths = 2.0 * counts.powers + 1
        return 0.5 / math.sqrt(np.sum(counts.shots * depths**2))


def _contenders(angles: Floats, fit: Floats) -> Floats:
    best = np.argsort(-fit)[:_MOST_CELLS]
    return angles[best[fit[best] > fit.max() - _HOPELESS]]
