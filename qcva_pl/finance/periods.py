"""Exposure dates with the periods of default time that they stand for."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qcva_pl.finance.credit import SurvivalCurve
from qcva_pl.finance.wrong_way import DefaultPeriod, WrongWay
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class Periods:
    """A default between two ``ends`` is charged the exposure on the date that lies between them.

    Dates that a user gives are their periods' own ends. Automatic ones lie near the middles.
    Where periods are pooled, ``owners`` gives for each the row of the date that stands for it.
    """

    dates: tuple[float, ...]
    ends: tuple[float, ...]
    start: float = 0.0
    owners: tuple[int, ...] = ()

    def default_probabilities(self, survival: SurvivalCurve) -> Floats:
        """The probability of default that each date stands for."""
        chances = survival.default_probabilities((self.start, *self.ends))[1:]
        if not self.owners:
            return chances
        return np.bincount(self.owners, chances, len(self.dates)).astype(float)

    def bounds(self, row: int) -> tuple[float, float]:
        """The start and the end of the period in which one date lies."""
        row = bisect_left(self.ends, self.dates[row]) if self.owners else row
        return self.ends[row - 1] if row else self.start, self.ends[row]

    def default_in(self, row: int, survival: SurvivalCurve, link: WrongWay) -> DefaultPeriod | None:
        """How default in one period depends on the market, if it can happen then."""
        logs = -survival.hazard_rate.integral(self.bounds(row))
        if logs[0] == logs[1] or not np.exp(logs[0]):
            return None
        scores = np.where(logs > -1, ndtri(-np.expm1(logs)), -ndtri(np.exp(logs)))
        return DefaultPeriod(link.correlation, *scores)
