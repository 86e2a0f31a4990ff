"""How long the package's own Sobol engine takes to reach a tolerance."""

import time
from dataclasses import dataclass, replace

from scipy.special import stdtrit

from qcva_pl.finance.case import Case
from qcva_pl.finance.monte_carlo import REPLICATES, sampled_cva
from qcva_pl.finance.plausibility import derived_cases
from qcva_pl.support.threads import one_thread

_MIN_PATHS, _MAX_PATHS = 2**8, 2**22


@dataclass(frozen=True)
class ClassicalCost:
    """One timed run.

    Args:
        seconds: Its CPU time on one core, with its own search for the exposure.
        paths: Its points on each date.
        error: The relative half-width of its confidence interval.
        cva: Its estimate.
    """

    seconds: float
    paths: int
    error: float
    cva: float


def classical_cost(case: Case, tolerance: float, confidence: float, seed: int) -> ClassicalCost:
    """Double the paths until the interval is within the tolerance, and time that last run."""
    with derived_cases():
        case = replace(case, own_credit=None)
    quantile = float(stdtrit(REPLICATES - 1, (1 + confidence) / 2))

    def cost_at(paths: int) -> ClassicalCost:
        start = time.process_time()
        result = sampled_cva(case, paths=paths, seed=seed)
        seconds = time.process_time() - start
        error = (
            quantile * result.std_error / result.cva if result.cva else float(paths < _MAX_PATHS)
        )
        return ClassicalCost(seconds, result.paths, error, result.cva)

    with one_thread():
        found = cost_at(_MIN_PATHS)
        while found.error > tolerance and found.paths < _MAX_PATHS:
            found = cost_at(2 * found.paths)
        # A first run pays for imports and cold caches.
        return min(found, cost_at(found.paths), key=lambda run: run.seconds)
