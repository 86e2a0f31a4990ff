"""What real gates add to the contrast law, which takes every fault to erase the state.

Some faults undo one of a Grover step's reflections, and the state then turns backwards. Summed
over the step at which that happens, they take lag·sin(4kθ)/(τ·sin 2θ) from the ideal rate, which
holds the oscillation back by a fixed phase.

Qubits also relax toward 0, which lowers the floor. In a long circuit most of that happens during
the last A and the readout, so it lowers the rate at every power and not only once the contrast is
gone. A share 1 − exp(−relaxation·loss) of the floor's offset is taken to be of that kind.

The law includes both terms for circuits that are routed on a processor, which are those with a
calibration. Of other devices too little is known.

What the law leaves out moves the estimate by an amount that more shots do not remove, so the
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
REFERENCE_TAU = 20.0


@dataclass(frozen=True)
class GateNoise:
    """The weight of the lag term, and the allowance for the rest.

    The allowance is a standard deviation for the shift of θ times the decay length τ, which
    ``steady`` and ``lopsided`` state at ``REFERENCE_TAU``.

    Args:
        lag: The weight of the lag term.
        steady: The part of the allowance that is the same at every amplitude.
        lopsided: The part in proportion to 1 − 2a.
        steepness: At shorter decay lengths, that goes as τ to the power of minus this. It is not
            taken to shrink at longer ones, where first-order terms keep it constant.
        correlation: That between the shifts of two circuits of one run.
        relaxation: The rate at which the floor's offset sets in with the loss at power 0.
    """

    lag: float
    steady: float
    lopsided: float
    steepness: float
    correlation: float
    relaxation: float = 0.0

    def angle_std(self, amplitude: float, tau: float) -> float:
        """The allowance for one circuit, on θ."""
        shift = math.hypot(self.steady, self.lopsided * (1 - 2 * amplitude))
        return shift * max(REFERENCE_TAU / tau, 1) ** self.steepness / tau

    def sum_std(self, weights: Floats, amplitudes: Floats, taus: Floats) -> float:
        """The allowance for a weighted sum of amplitudes."""
        slopes = weights * 2 * np.sqrt(amplitudes * (1 - amplitudes)) / taus
        slopes *= np.maximum(REFERENCE_TAU / taus, 1) ** self.steepness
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


WITH_CALIBRATION = GateNoise(
    lag=0.22, steady=0.0062, lopsided=0.0125, steepness=0.71, correlation=0.39, relaxation=5
)
WITHOUT_CALIBRATION = GateNoise(
    lag=0, steady=0.015, lopsided=0.022, steepness=1.3, correlation=0.66
)
