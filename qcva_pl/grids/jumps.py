"""The jump in value at the rate beyond which a swaption delivered its swap.

No expansion follows a jump, so a cell is split at it, and each piece is averaged on its own.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from qcva_pl.finance.model import DateModel, Holding
from qcva_pl.finance.positions import ExercisedPosition
from qcva_pl.finance.trades.swaption import Exercise
from qcva_pl.grids.positive_parts import normal_density
from qcva_pl.support.arrays import Floats

# A cell is split into at most this many pieces. Any further, smaller jumps are smoothed.
_MAX_PIECES = 16
_NEGLIGIBLE_CHANCE = 1e-8
# No rate factor comes near this, so it stands for an end of the line.
_FARTHEST_RATE = 10.0
# A jump this many deviations away is never met.
_REACH = 8


class Jump(NamedTuple):
    """The holdings of one swap, which count where the factor in ``row`` made it be exercised."""

    holdings: list[Holding]
    exercise: Exercise
    row: int

    def seen_from(self, values: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """Each point's score, and a direction. A move u exercises if score + direction·u > 0."""
        outward = self.exercise.outward / max(float(np.linalg.norm(residual[self.row])), 1e-100)
        scores = outward * (values[self.row] - self.exercise.critical)
        return np.clip(scores, -_REACH, _REACH), outward * residual[self.row]


def split_off_jumps(model: DateModel) -> tuple[list[Holding], list[Jump]]:
    """The holdings that count in every scenario, and the others by their swaption."""
    smooth, jumps = [], dict[Exercise, Jump]()
    for holding in model.holdings:
        position, rows = holding.position, holding.rows
        if isinstance(position, ExercisedPosition) and position.decisive is not None:
            swap = Holding(position.swap, rows[: len(position.swap.factors)], holding.share)
            jump = Jump([], position.exercise, rows[position.decisive])
            jumps.setdefault(position.exercise, jump).holdings.append(swap)
        else:
            smooth.append(holding)
    return smooth, list(jumps.values())


def largest(jumps: Sequence[Jump]) -> list[list[Jump]]:
    """The jumps at which cells are split, in groups that one factor decides, the earliest first."""
    by_row, chosen, count = defaultdict(list), [], 1
    for jump in sorted(jumps, key=lambda jump: -jump.holdings[0].position.notional):
        by_row[jump.row].append(jump)
    for group in by_row.values():
        if kept := group[: _MAX_PIECES // count - 1]:
            chosen.append(kept)
            count *= len(kept) + 1
    return sorted(chosen, key=lambda group: group[0].exercise.option.start)


class Cut(NamedTuple):
    """Moves that are confined along a ``direction`` [driver, point], with their moments there."""

    direction: Floats
    mean: Floats
    deviation: Floats
    third: Floats


class Piece(NamedTuple):
    """The moves from each point that lead to the same exercises. After each cut they are normal."""

    chance: Floats | float = 1.0
    cuts: tuple[Cut, ...] = ()
    exercised: tuple[Exercise, ...] = ()

    def restricted(self, slopes: Floats) -> tuple[Floats | float, Floats]:
        """For a quantity with slopes [..., driver, point]: its mean move, and its slopes here."""
        shift: Floats | float = 0.0
        for cut in self.cuts:
            along = (slopes * cut.direction).sum(axis=-2)
            shift = shift + cut.mean * along
            slopes = slopes + (cut.deviation - 1) * cut.direction * along[..., None, :]
        return shift, slopes

    def third(self, slope: Floats) -> Floats | float:
        """The third moment that the cuts give to a quantity whose slope here is [driver, point]."""
        return sum(
            cut.third * ((slope * cut.direction).sum(axis=0) / cut.deviation) ** 3
            for cut in self.cuts
        )


def pieces(
    groups: Sequence[Sequence[Jump]], values: Floats, residual: Floats, whole: Piece
) -> Iterator[Piece]:
    """``whole``, cut at the critical rates of each group in turn."""
    if not groups:
        yield whole
        return
    row, exercises = groups[0][0].row, [jump.exercise for jump in groups[0]]
    shift, slope = whole.restricted(residual[row, :, None])
    deviation = np.maximum(np.linalg.norm(slope, axis=0), 1e-100)
    rates = np.clip(
        [-np.inf, np.inf, *(each.critical for each in exercises)], -_FARTHEST_RATE, _FARTHEST_RATE
    )
    for ends in pairwise(np.unique(rates)):
        low, high = (
            np.clip((end - values[row] - shift) / deviation, -_REACH, _REACH) for end in ends
        )
        chance, *moments = _between(low, high)
        chance *= whole.chance
        if chance.max() > _NEGLIGIBLE_CHANCE:
            exercised = (each for each in exercises if each.happens(np.mean(ends)))
            cuts = (*whole.cuts, Cut(slope / deviation, *moments))
            piece = Piece(chance, cuts, (*whole.exercised, *exercised))
            yield from pieces(groups[1:], values, residual, piece)


def _between(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The chance that a normal lies in a range, and its mean, deviation and third moment there."""
    chance = ndtr(high) - ndtr(low)
    met = chance > _NEGLIGIBLE_CHANCE
    below, above = met * normal_density(np.array([low, high])) / np.where(met, chance, 1.0)
    mean, square = below - above, 1 + low * below - high * above
    cube = (low**2 + 2) * below - (high**2 + 2) * above
    deviation = np.sqrt(np.clip(square - mean**2, 1e-8, 1.0))
    return met * chance, mean, deviation, cube - 3 * mean * square + 2 * mean**3


def smoothed(
    level: Floats, slopes: Floats, score: Floats, direction: Floats
) -> tuple[Floats, Floats, Floats]:
    """What a jump adds to the moments of a swap that is weighted by its chance of exercise.

    The swap's legs are ``level + slopes·u``. Returns the additions to their mean and their slopes,
    and the covariance that no slope explains.
    """
    chance, density, along = ndtr(score), normal_density(score), direction @ slopes
    at_jump = density * (level - score * along)
    mean = chance * level + density * along
    steeper = direction[:, None] * at_jump[:, None]
    total = chance * slopes + steeper
    products = chance * (_outer(level, level) + np.einsum("ldp,mdp->lmp", slopes, slopes))
    products += density * _outer(level, along) + _outer(along, at_jump)
    unexplained = products - _outer(mean, mean) - np.einsum("ldp,mdp->lmp", total, total)
    return density * along, steeper, unexplained


def _outer(first: Floats, second: Floats) -> Floats:
    return first[:, None] * second
