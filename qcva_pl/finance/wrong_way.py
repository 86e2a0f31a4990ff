"""Default that depends on the market, by a one-factor Gaussian copula."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class WrongWay:
    """A link between the counterparty's default and one market factor.

    With Z the factor standardised on a date, and c = Φ⁻¹(1 − survival), the probability of
    default by then is Φ((c + ρZ) / √(1 − ρ²)). Its average over Z is the credit curve's own.

    Args:
        factor: An asset, a foreign currency, or a rate such as ``"EUR rate"``.
        correlation: ρ. If it is positive, default is likelier when the factor is high.
    """

    factor: str
    correlation: float

    def __post_init__(self) -> None:
        checks.number("wrong_way.correlation", self.correlation, above=-1, below=1)


class DefaultPeriod(NamedTuple):
    """Default falls in the period if a standard normal, of correlation −ρ with Z, is in bounds."""

    correlation: float
    lower: float
    upper: float

    def weight(self, score: Floats) -> Floats:
        """The probability of default in the period given Z, over its average."""
        _, low, high = self._bounds(score, 0.0)
        return _mass(low, high) / _mass(np.array(self.lower), np.array(self.upper))

    def tilt(self, score: Floats, variance: Floats | float) -> tuple[Floats, Floats, Floats]:
        """How default bears on a Z that is normal about ``score``, with ``variance``.

        Returns the mean weight, then a and b: given default, a normal quantity whose covariance
        with Z is c has its mean moved by a c, and its variance by b c².
        """
        deviation, low, high = self._bounds(score, variance)
        mass = _mass(low, high)
        densities = np.exp(-np.square([low, high]) / 2) / np.sqrt(2 * np.pi)
        below, above = np.divide(densities, mass, out=np.zeros_like(densities), where=mass > 1e-200)
        mean, slope = below - above, -self.correlation / deviation
        narrowing = np.clip(low * below - high * above - mean**2, -1.0, 0.0)
        weight = mass / _mass(np.array(self.lower), np.array(self.upper))
        return weight, slope * mean, slope**2 * narrowing

    def _bounds(self, score: Floats, variance: Floats | float) -> tuple[Floats, Floats, Floats]:
        deviation = np.sqrt(1 - self.correlation**2 * (1 - variance))
        centre = self.correlation * score
        low, high = (np.clip((c + centre) / deviation, -40, 40) for c in (self.lower, self.upper))
        return deviation, low, high


def _mass(low: Floats, high: Floats) -> Floats:
    """Φ(high) − Φ(low), taken in whichever tail keeps its digits."""
    side = np.where(low > 0, -1.0, 1.0)
    return side * (ndtr(side * high) - ndtr(side * low))
