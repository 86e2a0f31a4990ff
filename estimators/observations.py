"""A circuit's counts as binomial observations, and their likelihood under a rough law."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import xlogy

from qcva_pl.estimators.likelihood import MARGIN
from qcva_pl.estimators.result import CheckedRound, Round
from qcva_pl.support.arrays import Floats, Ints


class Prediction(NamedTuple):
    """Rates, and the standard deviations by which a device's own may stray from them.

    Each has a row for every observation, and a column for every hypothesis.
    """

    rates: Floats
    strays: Floats


@dataclass(frozen=True)
class Observations:
    """Rounds pooled by power. The powers are columns, which broadcast against hypotheses.

    The rows of ``trials`` and ``hits`` are, in this order: the good shots at each ``plain`` power;
    at each ``checked`` power the good ones among the clean, then the good ones among the others,
    then the clean ones among all; and the clean shots of the reference at each of its powers.
    """

    plain: Ints
    checked: Ints
    reference: Ints
    trials: Floats
    hits: Floats

    @classmethod
    def of(cls, rounds: Iterable[Round], new: Iterable[Round] = (), share: float = 1.0) -> Self:
        """The observations in ``rounds``, and in a ``share`` of some ``new`` ones."""
        kinds: list[dict[int, Floats]] = [{}, {}, {}]
        for batch, weight in (*((b, 1.0) for b in rounds), *((b, share) for b in new)):
            kind, counts = 0, [batch.shots, batch.good, 0, 0]
            if isinstance(batch, CheckedRound):
                kind = 1 if batch.reference is None else 2
                counts[2:] = batch.clean_good + batch.clean_bad, batch.clean_good
            kinds[kind][batch.power] = kinds[kind].get(batch.power, 0) + weight * np.array(counts)
        plain, checked, reference = (np.reshape(list(each.values()), (-1, 4)).T for each in kinds)
        shots, good, clean, clean_good = checked
        powers = [np.array(list(each), dtype=np.int64)[:, None] for each in kinds]
        trials = np.concatenate([plain[0], clean, shots - clean, shots, reference[0]])
        hits = np.concatenate([plain[1], clean_good, good - clean_good, clean, reference[2]])
        return cls(powers[0], powers[1], powers[2], trials[:, None], hits[:, None])

    def toward(self, later: Self, share: float) -> Self:
        """These observations, and a share of what ``later`` adds to them in the same rows."""
        return replace(
            self,
            trials=self.trials + share * (later.trials - self.trials),
            hits=self.hits + share * (later.hits - self.hits),
        )

    @property
    def count(self) -> int:
        """The observations that have any trial."""
        return int(np.count_nonzero(self.trials))

    def deviances(self, prediction: Prediction) -> Floats:
        """Each observation's misfit under each hypothesis: χ² on one degree, if that is right.

        A rate that strays makes a count vary more than a binomial one, by a factor that grows
        with its trials. The binomial deviance is divided by that factor.
        """
        rates = prediction.rates.clip(MARGIN, 1 - MARGIN)
        misses = np.maximum(self.trials - self.hits, 0.0)
        deviances = 2 * (self._best - self.hits * np.log(rates) - misses * np.log(1 - rates))
        between = (2 * rates + self._observed) / 3
        return deviances / (1 + self.trials * prediction.strays**2 / (between * (1 - between)))

    def log_likelihood(self, prediction: Prediction) -> Floats:
        """One value for each hypothesis, less that of the observed rates taken as exact."""
        spread = 1 + self.trials / (self._observed * (1 - self._observed)) * prediction.strays**2
        return -(self.deviances(prediction) + np.log(spread)).sum(axis=0) / 2

    @cached_property
    def _observed(self) -> Floats:
        return (self.hits + 0.5) / (self.trials + 1)

    @cached_property
    def _best(self) -> Floats:
        trials, misses = np.maximum(self.trials, MARGIN), np.maximum(self.trials - self.hits, 0.0)
        return xlogy(self.hits, self.hits / trials) + xlogy(misses, misses / trials)
