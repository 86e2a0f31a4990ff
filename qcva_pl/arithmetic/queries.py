"""What an estimator spends at an amplitude, measured on counts drawn from the Grover formula."""

from dataclasses import dataclass, replace

import numpy as np

from qcva_pl.estimators import Estimator

# Odd, so that the median is one of the runs.
TRIALS = 11
_NO_LIMIT = 10**15


@dataclass(frozen=True)
class Schedule:
    """The circuits of one estimate.

    Args:
        queries: Uses of A or its inverse: 2k + 1 for a shot at power k.
        shots: Shots in all, each of which runs A once.
        max_power: The most Grover steps in one shot.
    """

    queries: int
    shots: int
    max_power: int

    @property
    def steps(self) -> int:
        """Grover steps in all."""
        return (self.queries - self.shots) // 2


def median_schedule(estimator: Estimator, amplitude: float, seed: int) -> Schedule:
    """The run of median cost, among several without noise. The estimator sees only counts."""
    rng, angle = np.random.default_rng(seed), np.arcsin(np.sqrt(amplitude))

    def sampler(power: int, shots: int) -> int:
        return int(rng.binomial(shots, np.sin((2 * power + 1) * angle) ** 2))

    unlimited = replace(estimator, max_queries=_NO_LIMIT)
    runs = [unlimited.estimate(sampler, seed=rng) for _ in range(TRIALS)]
    median = sorted(runs, key=lambda run: run.queries)[TRIALS // 2]
    return Schedule(median.queries, median.shots, max(each.power for each in median.rounds))
