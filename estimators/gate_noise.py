"""What real gates add to the contrast law, which takes every fault to erase the state.

Some faults undo one of a Grover step's reflections, and the state then turns backwards. Summed
over the step at which that happens, they take lag·sin(4kθ)/(τ·sin 2θ) from the ideal rate, which
holds the oscillation back by a fixed phase. The law includes that term.

What is still left out moves the estimate by an amount that more shots do not remove, so the
interval has to allow for it. benchmarks/gate_noise.py fits the constants.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qcva_pl.estimators.result import Interval
from qcva_pl.support.arrays import Floats

# Once shot noise is this small beside the allowance, no budget narrows the interval by 5%.
NEGLIGIBLE = 0.3


@dataclass(frozen=True)
class GateNoise:
    """The weight of the lag term, and the allowance for the rest.

    The allowance is a standard deviation for the shift of θ, times the decay length τ.

    Args:
        lag: The weight of the lag term.
        steady: The part of the allowance that is the same at every amplitude.
        lopsided: The part in proportion to 1 − 2a.
        correlation: That between the shifts of two circuits of one run.
    """

    lag: float
    steady: float
    lopsided: float
    correlation: float

    def angle_std(self, amplitude: float, tau: float) -> float:
        """The allowance for one circuit, on θ."""
        return math.hypot(self.steady, self.lopsided * (1 - 2 * amplitude)) / tau

    def sum_std(self, weights: Floats, amplitudes: Floats, taus: Floats) -> float:
        """The allowance for a weighted sum of amplitudes."""
        slopes = weights * 2 * np.sqrt(amplitudes * (1 - amplitudes)) / taus
        shifts = np.array([self.steady * slopes, self.lopsided * (1 - 2 * amplitudes) * slopes])
        together, apart = np.sum(shifts.sum(axis=1) ** 2), np.sum(shifts**2)
        return math.sqrt(self.correlation * together + (1 - self.correlation) * apart)

    def widen(
        self, amplitude: float, interval: Interval, tau: float, alpha: float
    ) -> tuple[Interval, bool]:
        """The interval with the allowance, and whether further shots are of no use."""
        allowance = -ndtri(alpha / 2) * self.angle_std(amplitude, tau)
        angle, low, high = np.arcsin(np.sqrt([amplitude, *interval]))
        ends = angle + np.hypot([angle - low, high - angle], allowance) * [-1, 1]
        least, most = np.sin(np.clip(ends, 0, math.pi / 2)) ** 2
        return (float(least), float(most)), bool(high - low < 2 * NEGLIGIBLE * allowance)


# By the estimator's revision.
GATE_NOISE = {
    1: GateNoise(lag=0.0, steady=0.01, lopsided=0.05, correlation=1.0),
    2: GateNoise(lag=0.08, steady=0.01, lopsided=0.025, correlation=0.5),
}
