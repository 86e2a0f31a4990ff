"""The one-factor Hull–White model of a currency's interest rates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

_MAX_MEAN_REVERSION = 10.0
# A normal volatility of 1,000 bp a year: more is a percentage written as a decimal.
_MAX_VOLATILITY = 0.1


@dataclass(frozen=True)
class HullWhite:
    """A short rate that follows dr = (θ(t) − a r) dt + σ dW, with θ fitted to today's curve.

    Its factor is the short rate less today's forward rate for the same time.

    Args:
        mean_reversion: a, per year. Zero gives the Ho–Lee model.
        volatility: σ, in absolute terms: 0.01 is 100 bp a year.

    Examples:
        >>> round(float(HullWhite(mean_reversion=0.03, volatility=0.01).duration(10.0)), 4)
        8.6394
    """

    mean_reversion: float
    volatility: float

    def __post_init__(self) -> None:
        checks.number("mean_reversion", self.mean_reversion, least=0, most=_MAX_MEAN_REVERSION)
        checks.number(
            "the rates' volatility (a decimal)", self.volatility, least=0, most=_MAX_VOLATILITY
        )

    def duration(self, term: ArrayLike) -> Floats:
        """How far a zero-coupon bond's log price falls when the short rate rises by 1.

        Args:
            term: The years until the bond pays.
        """
        term = np.asarray(term, dtype=float)
        return term * exprel(-self.mean_reversion * term)

    def variance(self, term: ArrayLike) -> Floats:
        """The variance of the short rate.

        Args:
            term: The years since it was last known.
        """
        term = np.asarray(term, dtype=float)
        return self.volatility**2 * term * exprel(-2 * self.mean_reversion * term)

    def bond(
        self, curve: DiscountCurve, time: ArrayLike, maturity: ArrayLike
    ) -> tuple[Floats, Floats]:
        """A and B, such that a zero-coupon bond is worth A exp(−B x) when the factor is x.

        Args:
            curve: Today's discount curve.
            time: When the bond is valued.
            maturity: When it pays 1.
        """
        duration = self.duration(np.subtract(maturity, time))
        convexity = duration**2 * self.variance(time) / 2
        return curve(maturity) / curve(time) * np.exp(-convexity), duration


# Rates that follow today's curve for certain are the model with no volatility.
DETERMINISTIC = HullWhite(0.0, 0.0)
