"""How noise washes out the Grover oscillation as circuits deepen."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError
from qcva_pl.support.arrays import Floats
from qcva_pl.support.checks import number


@dataclass(frozen=True)
class Contrast:
    """The chance of a good shot is ``floor + c0·exp(−K/tau)·(sin²(Kθ) − floor)``.

    K = 2k + 1 at Grover power k, and the amplitude is sin²θ. ``Contrast()`` is a noiseless device.

    Args:
        c0: The contrast extrapolated to K = 0. A fit may put it above 1.
        tau: The decay length, in units of K.
        floor: The rate of good shots once all contrast is gone.

    Examples:
        >>> from qcva_pl.estimators import Contrast
        >>> Contrast(tau=10).probability(0.25, power=[0, 1, 2]).round(3).tolist()
        [0.274, 0.87, 0.348]
    """

    c0: float = 1.0
    tau: float = math.inf
    floor: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "c0", number("c0", self.c0, above=0))
        object.__setattr__(self, "floor", number("floor", self.floor, least=0, most=1))
        if self.tau != math.inf:
            object.__setattr__(self, "tau", number("tau", self.tau, above=0))
        if self.at(0) < 1e-9:
            raise InputError(f"c0={self.c0:g} and tau={self.tau:g} leave no contrast at any power.")

    def at(self, power: ArrayLike) -> Floats:
        """The contrast that is left at a Grover power.

        Args:
            power: One or more powers k.
        """
        return self.c0 * np.exp(-(2 * np.asarray(power) + 1) / self.tau)

    def probability(self, amplitude: ArrayLike, power: ArrayLike) -> Floats:
        """The chance of a good shot, held within [0, 1]. The arguments broadcast.

        Args:
            amplitude: The chance of a good shot from A alone, without noise.
            power: The Grover power k.
        """
        amplitude = np.asarray(amplitude, dtype=float)
        if not np.all((amplitude >= 0) & (amplitude <= 1)):
            raise InputError(f"amplitude must be from 0 to 1, not {amplitude}.")
        return good_rate(self, np.arcsin(np.sqrt(amplitude)), power)


NOISELESS = Contrast()


def good_rate(contrast: Contrast, angle: ArrayLike, power: ArrayLike) -> Floats:
    """``Contrast.probability`` as a function of the angle θ."""
    ideal = np.sin((2 * np.asarray(power) + 1) * np.asarray(angle)) ** 2
    rate = contrast.floor + contrast.at(power) * (ideal - contrast.floor)
    return np.minimum(np.maximum(rate, 0.0), 1.0)


def information(contrast: Contrast, angle: ArrayLike, power: ArrayLike) -> Floats:
    """The Fisher information about θ in one shot."""
    depth = 2 * np.asarray(power) + 1
    rate = good_rate(contrast, angle, power)
    slope = contrast.at(power) * depth * np.sin(2 * depth * np.asarray(angle))
    # Where c0 > 1 pushes the rate against 0 or 1, the linear model's slope is not to be had.
    return np.minimum(slope**2 / np.maximum(rate * (1 - rate), 1e-12), 4.0 * depth**2)
