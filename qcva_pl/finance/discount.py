"""A curve of zero rates, which discounts payments or forecasts an index."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.finance.steps import Steps, increasing_times, one_each
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class DiscountCurve:
    """Continuously compounded zero rates, with a constant forward rate between pillars.

    Calling the curve with times in years gives today's value of one unit paid at each.

    Args:
        times: The pillars in years, increasing.
        zero_rates: The rate to each pillar, as a decimal a year.
        extrapolate: Whether the last forward rate continues past the last pillar.

    Examples:
        >>> curve = DiscountCurve((1.0, 2.0), (0.02, 0.03))
        >>> print(f"{curve(2.0):.4f}, {curve.forward_rate(1.5):.4f}")
        0.9418, 0.0400
    """

    times: tuple[float, ...]
    zero_rates: tuple[float, ...]
    extrapolate: bool = False

    def __post_init__(self) -> None:
        times = increasing_times("discount time", self.times)
        most = limits.MOST_RATE
        rates = tuple(
            checks.number(f"the zero rate at {time:g}y", rate, least=-most, most=most)
            for time, rate in one_each("zero_rates", self.zero_rates, times)
        )
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "zero_rates", rates)

    @classmethod
    def flat(cls, rate: float) -> "DiscountCurve":
        """One continuously compounded rate for all maturities.

        Args:
            rate: The rate, as a decimal a year.
        """
        return cls((1.0,), (rate,), extrapolate=True)

    @property
    def end(self) -> float:
        """The last time that the curve may be used for."""
        return math.inf if self.extrapolate else self.times[-1]

    def __call__(self, time: ArrayLike) -> Floats:
        """Today's value of one unit paid at ``time``."""
        return np.exp(-self.forward_rate.integral(time))

    def shifted(self, shift: float) -> "DiscountCurve":
        """The curve with every zero rate moved.

        Args:
            shift: What is added to each rate: 1e-4 is one basis point.
        """
        return replace(self, zero_rates=tuple(rate + shift for rate in self.zero_rates))

    @cached_property
    def forward_rate(self) -> Steps:
        """The instantaneous forward rate, as a function of time."""
        return Steps.from_integrals(self.times, np.multiply(self.times, self.zero_rates))
