"""At-the-money implied volatilities, and the forward volatility that reproduces them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import CalibrationError
from qcva_pl.finance.steps import Steps, increasing_times, one_each
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class VolatilityCurve:
    """Implied volatilities (decimals) by expiry (years), with constant forward volatility between.

    Under stochastic rates these are the volatilities of the spot price itself. An option's own
    volatility then also includes that of the bonds to its expiry.

    Args:
        expiries: Increasing times, in years.
        implied: The volatility up to each.
        extrapolate: Continue the last forward volatility past the last expiry.

    Examples:
        >>> VolatilityCurve((1.0, 2.0), (0.1, 0.05**0.5)).forward([0.5, 1.5])
        array([0.1, 0.3])
    """

    expiries: tuple[float, ...]
    implied: tuple[float, ...]
    extrapolate: bool = False

    def __post_init__(self) -> None:
        expiries = increasing_times("volatility expiry", self.expiries)
        implied = tuple(
            _checked_volatility(f"the volatility at {expiry:g}y", volatility)
            for expiry, volatility in one_each("volatility", self.implied, expiries)
        )
        object.__setattr__(self, "expiries", expiries)
        object.__setattr__(self, "implied", implied)

        previous = 0.0
        for expiry, volatility in zip(expiries, implied, strict=True):
            variance = volatility**2 * expiry
            if variance < previous and not math.isclose(variance, previous):
                raise CalibrationError(
                    f"The volatility {volatility:g} at {expiry:g}y makes total variance fall from "
                    f"{previous:.4g} to {variance:.4g}, which implies a negative forward "
                    "variance. Check or remove that quote."
                )
            previous = variance

    @classmethod
    def flat(cls, volatility: float) -> "VolatilityCurve":
        """One volatility for all expiries.

        Args:
            volatility: As a decimal.
        """
        return cls((1.0,), (_checked_volatility("volatility", volatility),), extrapolate=True)

    @property
    def end(self) -> float:
        """The last time that the curve may be used for."""
        return math.inf if self.extrapolate else self.expiries[-1]

    def forward(self, time: ArrayLike) -> Floats:
        """The instantaneous volatility just before a time.

        Args:
            time: In years from today.
        """
        return np.sqrt(self._forward_variance(time))

    def total_variance(self, time: ArrayLike) -> Floats:
        """The variance of the log price, under deterministic rates.

        Args:
            time: When the price is observed, in years from today.
        """
        return self._forward_variance.integral(time)

    def scaled(self, factor: float) -> "VolatilityCurve":
        """The curve with every volatility multiplied.

        Args:
            factor: By how much.
        """
        return replace(self, implied=tuple(factor * volatility for volatility in self.implied))

    def shifted(self, shift: float) -> "VolatilityCurve":
        """The curve with every volatility moved.

        Args:
            shift: What is added to each.
        """
        return replace(self, implied=tuple(volatility + shift for volatility in self.implied))

    @cached_property
    def _forward_variance(self) -> Steps:
        # Equal total variances can differ in their last bit; real falls were refused above.
        totals = np.maximum.accumulate(np.square(self.implied) * self.expiries)
        return Steps.from_integrals(self.expiries, totals)


def _checked_volatility(name: str, volatility: float) -> float:
    return checks.number(f"{name} (a decimal)", volatility, least=0, most=limits.MOST_VOLATILITY)
