"""Branches: the stretches of θ, each π/(2K) wide, on which sin²(Kθ) can be inverted."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcva_pl.estimators.result import Interval
from qcva_pl.estimators.run import Run
from qcva_pl.support.arrays import Floats, Ints

QUARTER_TURN = math.pi / 2


def branch_of(angle: float, power: int) -> int:
    """The number of the branch that holds ``angle``, from 0 to 2k."""
    return min(int((2 * power + 1) * angle / QUARTER_TURN), 2 * power)


def angle_in_branch(ideal_rate: ArrayLike, power: int, branch: int) -> Floats:
    """The θ in a branch at which sin²(Kθ) has the given value."""
    turn = np.arcsin(np.sqrt(np.minimum(np.maximum(ideal_rate, 0.0), 1.0)))
    rising = branch % 2 == 0
    return (branch * QUARTER_TURN + (turn if rising else QUARTER_TURN - turn)) / (2 * power + 1)


def unambiguous_powers(run: Run, angles: Interval, least: float, most: float) -> Ints:
    """The allowed powers in a range that keep all of ``angles`` within one branch."""
    width = max((angles[1] - angles[0]) / QUARTER_TURN, 1e-15)
    powers = run.powers(least, min(most, (1 / width - 1) / 2))
    return powers[in_one_branch(angles, powers)]


def in_one_branch(angles: Interval, powers: Ints | int) -> NDArray[np.bool_]:
    """Whether each power keeps all of ``angles`` within one branch."""
    low, high = np.multiply.outer(np.divide(angles, QUARTER_TURN), 2 * powers + 1)
    return high <= np.floor(low) + 1 + 1e-9


def grown(power: int, growth: float) -> float:
    """The power whose depth K is ``growth`` times that of ``power``."""
    return (growth * (2 * power + 1) - 1) / 2
