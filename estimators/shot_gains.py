"""What further shots would teach, which is how the Bayesian estimators choose their powers."""

import math

import numpy as np

from qcva_pl.support.arrays import Floats

# A job of SelfCalibrating compares at most this many powers for each circuit.
CANDIDATE_POWERS = 48


class ShotGains:
    """How much shots at each of some powers would shrink the posterior variance of a target.

    It regresses the target on the counts to come. That is exact for one shot, and cautious for
    more: a power so deep that its rate oscillates across the posterior promises nothing.
    """

    def __init__(self, weights: Floats, rates: Floats, target: Floats) -> None:
        self.shot_variances = np.maximum((rates * (1 - rates)) @ weights, 1e-15)
        values = np.vstack([rates, target])
        values -= (values @ weights)[:, None]
        self._values, self._weighted = values, values * weights
        self._committed: list[Floats] = []
        # The whole covariance matrix would wake BLAS's threads, which then spin through the run.
        self._variances = np.einsum("ij,ij->i", self._weighted, values)
        self._with_target = self._weighted @ values[-1]

    def gains(self, shots: Floats | int) -> Floats:
        """The fall in variance if each power, alone, were given its ``shots``."""
        return self._with_target[:-1] ** 2 / (self._variances[:-1] + self.shot_variances / shots)

    def commit(self, index: int | np.intp, shots: float) -> None:
        """Count on shots at one power, so that later gains are those on top of them."""
        column = self._weighted @ self._values[index]
        for earlier in self._committed:
            column -= earlier[index] * earlier
        column /= math.sqrt(max(column[index], 0.0) + self.shot_variances[index] / shots)
        self._committed.append(column)
        self._variances -= column**2
        self._with_target -= column[-1] * column
