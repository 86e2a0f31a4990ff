"""A party's credit, as CDS quotes or a flat hazard rate, and the survival curve that follows."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import exprel, hyp1f1

from qcva_pl.errors import CalibrationError, InputError
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.steps import Steps, increasing_times, one_each
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME

PREMIUM_PERIOD = 0.25
# At this hazard rate, default within one premium period is certain to ten digits.
MAX_HAZARD = 100.0
# A hazard rate of exactly zero can miss its quote by this share, to either side, and by
# the tolerance to which the earlier ones were found.
_ROUNDING, _TOLERANCE = 1e-13, 1e-15


@dataclass(frozen=True)
class SurvivalCurve:
    """The probability of no default up to a time, under a piecewise-constant hazard rate.

    Args:
        hazard_rate: The rate of default a year, given survival so far.
    """

    hazard_rate: Steps

    @classmethod
    def from_cds(cls, quotes: "CreditQuotes", discount: DiscountCurve) -> "SurvivalCurve":
        """Bootstrap one hazard rate per quote, so that each is repriced exactly.

        Args:
            quotes: The par spreads.
            discount: The curve that discounts both legs of each CDS.
        """
        hazards: tuple[float, ...] = ()
        for _ in quotes.tenors:
            hazards += (_next_hazard(hazards, quotes, discount),)
        return cls(Steps(quotes.tenors, hazards))

    def __call__(self, time: ArrayLike) -> Floats:
        return np.exp(-self.hazard_rate.integral(time))

    def default_probabilities(self, dates: ArrayLike) -> Floats:
        """The probability of default between each date and the one before it (or today).

        Args:
            dates: Increasing times, in years.
        """
        integrated = np.concatenate(([0.0], self.hazard_rate.integral(dates)))
        return -np.exp(-integrated[:-1]) * np.expm1(-np.diff(integrated))


@dataclass(frozen=True)
class CreditQuotes:
    """Par spreads of credit default swaps (CDS), whose premiums fall quarterly from today.

    Args:
        tenors: The swaps' lengths in years, increasing.
        spreads: Their par spreads, as decimals a year.
        recovery: The share of notional recovered on default, as the quotes assume it.
        extrapolate: Whether the last hazard rate continues past the last tenor.
        convention: ``"isda"`` for market quotes: premiums accrue ACT/360 up to the default, and
            protection is paid at once. With ``"paper"``, a quarter's premium is a quarter of the
            spread, none is due for the quarter of default, and protection is paid at its end.

    Examples:
        >>> quotes = CreditQuotes((5.0,), (0.012,), recovery=0.4, convention="isda")
        >>> print(f"{quotes.survival(DiscountCurve.flat(0.03))(5.0):.4f}")
        0.9039
    """

    tenors: tuple[float, ...]
    spreads: tuple[float, ...]
    recovery: float
    extrapolate: bool = False
    convention: str = "paper"

    def __post_init__(self) -> None:
        tenors = increasing_times("CDS tenor", self.tenors)
        spreads = tuple(
            checks.number(f"the {tenor:g}y CDS spread", spread, least=0)
            for tenor, spread in one_each("spreads", self.spreads, tenors)
        )
        checks.number("credit.recovery", self.recovery, least=0, below=1)
        checks.choice("credit.convention", self.convention, CONVENTIONS)
        object.__setattr__(self, "tenors", tenors)
        object.__setattr__(self, "spreads", spreads)

    @property
    def end(self) -> float:
        """The last time that the quotes may be used for."""
        return math.inf if self.extrapolate else self.tenors[-1]

    def survival(self, discount: DiscountCurve) -> SurvivalCurve:
        """The survival curve that reprices every quote.

        Args:
            discount: The curve that discounts both legs of each CDS.
        """
        return SurvivalCurve.from_cds(self, discount)

    def shifted(self, shift: float) -> "CreditQuotes":
        """The quotes with every spread moved.

        Args:
            shift: What is added to each spread: 1e-4 is one basis point.
        """
        return replace(self, spreads=tuple(spread + shift for spread in self.spreads))


@dataclass(frozen=True)
class FlatHazard:
    """One hazard rate for all times, in place of CDS quotes.

    Args:
        hazard_rate: The rate of default a year, given survival so far.
        recovery: The share recovered on default. It turns a move in spread into one in the
            hazard rate, and has no effect on survival. For own credit it is the DVA's recovery.

    Examples:
        >>> print(f"{FlatHazard(0.02, recovery=0.4).survival(DiscountCurve.flat(0.03))(5.0):.4f}")
        0.9048
    """

    hazard_rate: float
    recovery: float = 0.4

    def __post_init__(self) -> None:
        checks.number("credit.hazard_rate", self.hazard_rate, least=0, most=MAX_HAZARD)
        checks.number("credit.recovery", self.recovery, least=0, most=1)

    @property
    def end(self) -> float:
        """The last time that the rate may be used for, which is never reached."""
        return math.inf

    def survival(self, discount: DiscountCurve) -> SurvivalCurve:
        """The survival curve exp(−hazard_rate × t).

        Args:
            discount: Not used. It lets a flat hazard stand wherever quotes may.
        """
        return SurvivalCurve(Steps((1.0,), (float(self.hazard_rate),)))

    def shifted(self, shift: float) -> "FlatHazard":
        """The hazard rate after a move in the spread, taken as (1 − recovery) × hazard rate.

        Args:
            shift: What is added to the spread: 1e-4 is one basis point.
        """
        if self.recovery == 1:
            raise InputError("At a recovery of 1, no hazard rate gives a spread to move.")
        return replace(self, hazard_rate=self.hazard_rate + shift / (1 - self.recovery))


Credit: TypeAlias = CreditQuotes | FlatHazard


def par_spread(
    tenor: float,
    survival: SurvivalCurve,
    discount: DiscountCurve,
    recovery: float,
    convention: str = "paper",
) -> float:
    """The spread at which a CDS is worth nothing.

    Args:
        tenor: Its length in years. Premiums fall quarterly from today, with a short last period.
        survival: The reference party's survival curve.
        discount: The curve that discounts both legs.
        recovery: The share of notional recovered on default.
        convention: ``"paper"`` or ``"isda"``, as for ``CreditQuotes``.
    """
    payments = np.append(np.arange(PREMIUM_PERIOD, tenor - SAME_TIME, PREMIUM_PERIOD), tenor)
    annuity, protection = CONVENTIONS[convention](payments, survival, discount, 1 - recovery)
    return float(protection / annuity)


def _paper_legs(
    payments: Floats, survival: SurvivalCurve, discount: DiscountCurve, loss: float
) -> tuple[float, float]:
    """The values of a premium of 1 a year, and of ``loss`` paid for a default."""
    factors = discount(payments)
    annuity = factors @ (np.diff(payments, prepend=0.0) * survival(payments))
    return float(annuity), float(loss * factors @ survival.default_probabilities(payments))


def _isda_legs(
    payments: Floats, survival: SurvivalCurve, discount: DiscountCurve, loss: float
) -> tuple[float, float]:
    """As ``_paper_legs``, integrated exactly between the times at which any rate changes."""
    periods = np.append(0.0, payments)
    knots = np.unique(np.concatenate((periods, survival.hazard_rate.ends, discount.times)))
    knots = knots[knots <= payments[-1]]
    starts, widths = knots[:-1], np.diff(knots)
    hazard = np.diff(survival.hazard_rate.integral(knots))
    decay = hazard - np.diff(np.log(discount(knots)))
    weights = discount(starts) * survival(starts) * hazard
    # With u from 0 to 1 across a piece, these are ∫ exp(−decay·u) du and ∫ u exp(−decay·u) du.
    level, slope = exprel(-decay), hyp1f1(2, 3, -decay) / 2
    elapsed = starts - periods[np.searchsorted(periods, starts, side="right") - 1]
    accrued = weights @ (elapsed * level + widths * slope)
    coupons, _ = _paper_legs(payments, survival, discount, loss)
    return 365 / 360 * (coupons + accrued), loss * weights @ level


CONVENTIONS = {"paper": _paper_legs, "isda": _isda_legs}


def _next_hazard(known: tuple[float, ...], quotes: CreditQuotes, discount: DiscountCurve) -> float:
    tenors, spread = quotes.tenors[: len(known) + 1], quotes.spreads[len(known)]

    def excess(hazard: float) -> float:
        trial = SurvivalCurve(Steps(tenors, (*known, hazard)))
        return par_spread(tenors[-1], trial, discount, quotes.recovery, quotes.convention) - spread

    quote = f"The {tenors[-1]:g}y CDS spread of {spread * 1e4:g} bp"
    lowest = excess(0.0)
    if abs(lowest) <= _ROUNDING * spread + 2 * _TOLERANCE:
        return 0.0
    if lowest > 0:
        raise CalibrationError(
            f"{quote} implies a negative hazard rate: the shorter quotes need at least "
            f"{(spread + lowest) * 1e4:.4g} bp there. Check or remove that quote."
        )
    if excess(MAX_HAZARD) < 0:
        raise CalibrationError(
            f"{quote} is more than even certain default can explain. Check or remove that quote."
        )
    return float(brentq(excess, 0.0, MAX_HAZARD, xtol=_TOLERANCE, rtol=1e-14))
