"""The posterior of the angle θ under known noise, evaluated exactly on a grid that follows it."""

import math

import numpy as np

from qcva_pl.estimators.contrast import Contrast, good_rate
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.result import Interval, Round, pool, reaching_the_ends
from qcva_pl.support.arrays import Floats, Ints

# A cell is dropped once its likelihood is e⁻²⁵, about 1e-11, of the best cell's.
_NEGLIGIBLE = 25.0


class AngleGrid:
    """Equal cells of [0, π/2], of which only those that the counts still allow are kept.

    A sample of 1,000 particles forgets a rival peak that holds less than 0.1% of the posterior,
    and cannot find it again when later counts favour it. The grid keeps such peaks.

    Attributes:
        angles: The middles of the cells, ascending.
        weights: Their posterior probabilities, from a uniform prior on θ.
    """

    def __init__(self, contrast: Contrast, size: int) -> None:
        self._contrast, self._size = contrast, size
        self._seen: tuple[Round, ...] = ()
        self._cells: Ints = np.arange(size)
        self._divisions = size
        self.weights = np.full(size, 1 / size)

    @property
    def angles(self) -> Floats:
        return (self._cells + 0.5) * self._width

    @property
    def amplitudes(self) -> Floats:
        return np.sin(self.angles) ** 2

    def rates(self, powers: Ints) -> Floats:
        """The chance of a good shot, with a row for each power and a column for each cell."""
        return good_rate(self._contrast, self.angles, powers.reshape(-1, 1))

    def interval(self, alpha: float) -> Interval:
        """The equal-tailed credible interval for the amplitude."""
        low, high = (math.sin(self._tail_end(alpha / 2, direction)) ** 2 for direction in (1, -1))
        return reaching_the_ends(low, high)

    def absorb(self, rounds: list[Round]) -> None:
        """Take in new counts, and halve the cells until they resolve the posterior."""
        self._seen = pool([*self._seen, *rounds])
        counts = Counts.of(self._seen)
        # No peak is narrower than the Fisher information allows.
        contrasts = np.minimum(self._contrast.at(counts.powers), 1.0)
        information = 4 * np.sum(counts.shots * contrasts * (2.0 * counts.powers + 1) ** 2)
        while True:
            # Cells too wide for the peaks judge by a flattened likelihood, so as to lose none.
            coarseness = max(information * self._width**2, 1.0)
            self._follow(counts, coarseness)
            is_resolved = coarseness == 1 and 2 * len(self._cells) > self._size
            if is_resolved or self._divisions > 2**51:
                return
            self._cells = np.column_stack([2 * self._cells, 2 * self._cells + 1]).ravel()
            self._divisions *= 2

    @property
    def _width(self) -> float:
        return math.pi / 2 / self._divisions

    def _follow(self, counts: Counts, coarseness: float) -> None:
        """Weigh the cells, and add more wherever the posterior has moved to their edge."""
        reach = 8
        while True:
            fit = counts.log_likelihood(self.rates(counts.powers))
            fit = (fit - fit.max()) / coarseness
            is_last = np.diff(self._cells, append=self._divisions) > 1
            is_first = np.diff(self._cells, prepend=-1) > 1
            edges = self._cells[(is_first | is_last) & (fit > -_NEGLIGIBLE / 2)]
            if not len(edges):
                break
            around = edges[:, None] + np.arange(-reach, reach + 1)
            self._cells = np.union1d(self._cells, around.clip(0, self._divisions - 1))
            reach *= 2
        kept = fit > -_NEGLIGIBLE
        self._cells, weights = self._cells[kept], np.exp(fit[kept])
        self.weights = weights / weights.sum()

    def _tail_end(self, mass: float, direction: int) -> float:
        """The angle that has so much mass below it, or with a direction of −1, above it."""
        angles, weights = self.angles[::direction], self.weights[::direction]
        beyond = np.cumsum(weights) - mass
        cell = np.searchsorted(beyond, 0.0)
        return float(angles[cell] + direction * self._width * (0.5 - beyond[cell] / weights[cell]))
