"""The binomial likelihood of counts, and how well a model explains them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc, xlogy

from qcva_pl.estimators.contrast import Contrast, good_rate
from qcva_pl.estimators.result import Interval, Round, totals
from qcva_pl.support.arrays import Floats, Ints

# Rates stay this far from 0 and 1, so that no count is impossible and no logarithm infinite.
MARGIN = 1e-15
# A model that is right should be called wrong this rarely.
_FALSE_ALARMS = 1e-4
_AROUND_AN_INTERVAL = np.linspace(-1, 2, 121)


@dataclass(frozen=True)
class Counts:
    """Rounds pooled by power, as columns: they broadcast against a row of hypotheses."""

    powers: Ints
    shots: Floats
    good: Floats

    @classmethod
    def of(cls, rounds: Iterable[Round]) -> Self:
        rows = totals(rounds)
        powers, shots, good = np.array(rows, dtype=float).reshape(-1, 3).T[:, :, None]
        return cls(powers.astype(np.int64), shots, good)

    def log_likelihood(self, rates: Floats) -> Floats:
        """One value per hypothesis, from ``rates`` of shape (powers, hypotheses)."""
        rates = np.minimum(np.maximum(rates, MARGIN), 1 - MARGIN)
        bad = self.shots - self.good
        return self.good[:, 0] @ np.log(rates) + bad[:, 0] @ np.log(1 - rates)

    def deviance(self, rates: Floats) -> Floats:
        """Twice the log-likelihood lost against the observed rates: χ² if the model is right."""
        return np.maximum(2 * (self.best_log_likelihood - self.log_likelihood(rates)), 0.0)

    @property
    def best_log_likelihood(self) -> float:
        """The log-likelihood of the observed rates themselves, which no model can beat."""
        bad = self.shots - self.good
        return float(
            np.sum(xlogy(self.good, self.good / self.shots) + xlogy(bad, bad / self.shots))
        )


def explains(contrast: Contrast, interval: Interval, counts: Counts) -> bool | None:
    """Whether an amplitude near ``interval`` accounts for the counts. One power cannot tell."""
    if len(counts.powers) < 2:
        return None
    low, high = (math.asin(math.sqrt(end)) for end in interval)
    angles = low + (high - low) * _AROUND_AN_INTERVAL
    deviance = counts.deviance(good_rate(contrast, angles, counts.powers)).min()
    return bool(chdtrc(len(counts.powers), deviance) > _FALSE_ALARMS)
