"""Direct sampling and IQAE, which both rest on exact binomial confidence intervals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import betaincinv

from qcva_pl.estimators.base import Estimator, between_angles, sufficient_power
from qcva_pl.estimators.branches import (
    QUARTER_TURN,
    angle_in_branch,
    branch_of,
    grown,
    in_one_branch,
    unambiguous_powers,
)
from qcva_pl.estimators.result import Belief, Interval
from qcva_pl.estimators.run import Run
from qcva_pl.support.checks import number

# Batches stop growing here, where a simulator's samples still fit in memory.
_LARGEST_BATCH = 1_000_000


def clopper_pearson(good: int, shots: int, alpha: float) -> Interval:
    """The exact confidence interval for a binomial rate, at level 1 − ``alpha``."""
    low = betaincinv(good, shots - good + 1, alpha / 2) if good > 0 else 0.0
    high = betaincinv(good + 1, shots - good, 1 - alpha / 2) if good < shots else 1.0
    return float(low), float(high)


@dataclass(frozen=True, kw_only=True)
class DirectSampling(Estimator):
    """Measure A alone: the baseline, whose error falls as the square root of the queries.

    Batches start at ``shots`` and at most double the total. The interval is Clopper–Pearson's.
    """

    name: ClassVar[str] = "direct"

    max_queries: int = 10_000_000_000

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        shots = self.shots
        while True:
            run.sample((0, shots))
            rate = run.good / run.shots
            low, high = clopper_pearson(run.good, run.shots, self.cautious_alpha)
            yield Belief(rate, (low, high))
            excess = (high - low) / 2 / max(self.target_half_width(rate), 1e-100)
            missing = math.ceil(run.shots * min(excess**2 - 1, 1))
            shots = max(self.shots, min(missing, _LARGEST_BATCH))


@dataclass(frozen=True, kw_only=True)
class IQAE(Estimator):
    """Iterative amplitude estimation (Grinko et al.), for noiseless devices.

    ``alpha`` is shared among the stages, so the confidence interval is conservative.

    Args:
        min_growth: The least factor by which the depth 2k + 1 grows from stage to stage.
    """

    name: ClassVar[str] = "iqae"
    takes_any_counts: ClassVar[bool] = True

    min_growth: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number("min_growth", self.min_growth, above=1)

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        alpha = self.alpha / self._most_stages(run)
        wanted = power = branch = shots = good = 0
        low, high = 0.0, QUARTER_TURN
        while True:
            for batch in run.sample((wanted, self.shots)):
                if batch.power != power:
                    if not in_one_branch((low, high), batch.power):
                        continue  # a stored round that cannot be read
                    power, shots, good = batch.power, 0, 0
                    branch = branch_of((low + high) / 2, power)
                shots, good = shots + batch.shots, good + batch.good
            low, high = sorted(angle_in_branch(clopper_pearson(good, shots, alpha), power, branch))
            yield between_angles(low, high)

            least = grown(power, self.min_growth)
            # The shared alpha widens intervals up to twofold, which takes as much more depth.
            needed = max(2 * sufficient_power(self, (low + high) / 2), 1.5 * least + 1)
            most = min(needed, run.affordable_power(self.shots))
            wanted = int(max(unambiguous_powers(run, (low, high), least, most), default=power))

    def _most_stages(self, run: Run) -> int:
        deepest: float = 2 * run.max_power + 1
        if not self.relative:
            deepest = min(deepest, max(math.pi / (4 * self.epsilon), 1))
        return 1 + math.floor(math.log(deepest, self.min_growth))
