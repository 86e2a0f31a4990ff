"""CDS quotes, and the survival curve bootstrapped from them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from qcva_pl.errors import CalibrationError
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.steps import SAME_TIME, Steps, increasing_times, one_each
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

PREMIUM_PERIOD = 0.25
# At this hazard rate, default within one premium period is certain to ten digits.
_HIGHEST_HAZARD = 100.0
# A hazard rate of exactly zero can miss its quote by this share, to either side, and by
# the tolerance to which the earlier ones were found.
_ROUNDING, _TOLERANCE = 1e-13, 1e-15


@dataclass(frozen=True)
class CreditQuotes:
    """Par CDS spreads (decimals a year) by tenor (years), and the recovery that they assume.

    With ``extrapolate``, the last hazard rate continues past the last tenor.
    """

    tenors: tuple[float, ...]
    spreads: tuple[float, ...]
    recovery: float
    extrapolate: bool = False

    def __post_init__(self) -> None:
        tenors = increasing_times("CDS tenor", self.tenors)
        spreads = tuple(
            checks.number(f"the {tenor:g}y CDS spread", spread, least=0)
            for tenor, spread in one_each("spreads", self.spreads, tenors)
        )
        checks.number("credit.recovery", self.recovery, least=0, below=1)
        object.__setattr__(self, "tenors", tenors)
        object.__setattr__(self, "spreads", spreads)

    @property
    def end(self) -> float:
        """The last time that the quotes may be used for."""
        return math.inf if self.extrapolate else self.tenors[-1]


@dataclass(frozen=True)
class SurvivalCurve:
    """The probability of no default up to a time, under a piecewise-constant hazard rate."""

    hazard_rate: Steps

    @classmethod
    def from_cds(cls, quotes: CreditQuotes, discount: DiscountCurve) -> "SurvivalCurve":
        """Bootstrap one hazard rate per quote, so that each is repriced exactly."""
        hazards: tuple[float, ...] = ()
        for _ in quotes.tenors:
            hazards += (_next_hazard(hazards, quotes, discount),)
        return cls(Steps(quotes.tenors, hazards))

    def __call__(self, time: ArrayLike) -> Floats:
        return np.exp(-self.hazard_rate.integral(time))

    def default_probabilities(self, dates: ArrayLike) -> Floats:
        """The probability of default between each date and the one before it (or today)."""
        integrated = np.concatenate(([0.0], self.hazard_rate.integral(dates)))
        return -np.exp(-integrated[:-1]) * np.expm1(-np.diff(integrated))


def par_spread(
    tenor: float, survival: SurvivalCurve, discount: DiscountCurve, recovery: float
) -> float:
    """The spread at which a CDS is worth nothing.

    Premiums fall quarterly from today, with a short last period and no accrual on default.
    Protection is paid at the end of the period of default.
    """
    payments = np.append(np.arange(PREMIUM_PERIOD, tenor - SAME_TIME, PREMIUM_PERIOD), tenor)
    factors = discount(payments)
    annuity = factors @ (np.diff(payments, prepend=0.0) * survival(payments))
    protection = (1 - recovery) * factors @ survival.default_probabilities(payments)
    return float(protection / annuity)


def _next_hazard(known: tuple[float, ...], quotes: CreditQuotes, discount: DiscountCurve) -> float:
    tenors, spread = quotes.tenors[: len(known) + 1], quotes.spreads[len(known)]

    def excess(hazard: float) -> float:
        trial = SurvivalCurve(Steps(tenors, (*known, hazard)))
        return par_spread(tenors[-1], trial, discount, quotes.recovery) - spread

    quote = f"The {tenors[-1]:g}y CDS spread of {spread * 1e4:g} bp"
    lowest = excess(0.0)
    if abs(lowest) <= _ROUNDING * spread + 2 * _TOLERANCE:
        return 0.0
    if lowest > 0:
        raise CalibrationError(
            f"{quote} implies a negative hazard rate: the shorter quotes need at least "
            f"{(spread + lowest) * 1e4:.4g} bp there. Check or remove that quote."
        )
    if excess(_HIGHEST_HAZARD) < 0:
        raise CalibrationError(
            f"{quote} is more than even certain default can explain. Check or remove that quote."
        )
    return float(brentq(excess, 0.0, _HIGHEST_HAZARD, xtol=_TOLERANCE, rtol=1e-14))
