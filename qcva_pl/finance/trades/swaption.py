"""European options on swaps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from qcva_pl.errors import InputError
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.hull_white import HullWhite
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import State
from qcva_pl.finance.steps import SAME_TIME
from qcva_pl.finance.trades.instrument import POSITIONS
from qcva_pl.finance.trades.swap import SwapTerms
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

# The short rate at which the swap is worth nothing is sought this far from the forward rate.
_FURTHEST_RATE = 3.0


@dataclass(frozen=True)
class Swaption(SwapTerms):
    """The right to a swap's value, paid in cash on the swap's start. Nothing is left after that.

    Args:
        side: ``"payer"`` or ``"receiver"`` of the fixed rate, for the holder of the option.
        notional: The swap's notional, in its currency.
        fixed_rate: The strike, as a decimal.
        start: When the option expires and the swap would start, in years from today.
        maturity: When the swap would end.
        fixed_period: The years between fixed coupons.
        float_period: The years between floating coupons.
        currency: The default is the base currency.
        fixed_schedule: The fixed leg's periods one by one, in place of ``fixed_period``.
        float_schedule: The same for the floating leg.
        position: ``"long"`` if we hold the option, ``"short"`` if we wrote it.

    Examples:
        >>> market = Market((), (), DiscountCurve.flat(0.03), "EUR", HullWhite(0.03, 0.01))
        >>> option = Swaption("payer", 1e6, 0.03, 2, 7, fixed_period=1, float_period=0.5)
        >>> option.value(State.today(market)).round()
        array([23598.])
    """

    type: ClassVar[str] = "swaption"
    position: str = "long"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("position", self.position, POSITIONS)
        if self.start <= 0:
            raise InputError(f"A swaption expires at its start, and {self.start:g}y has passed.")

    def payment_times(self) -> list[float]:
        """Its expiry."""
        return [self.start]

    def factors(self, market: Market, date: float) -> list[str]:
        """Its currency.

        Args:
            market: Today's market.
            date: The date of the valuation.
        """
        foreign = market.foreign(self.currency)
        return [foreign.name] if foreign else []

    def value(self, state: State) -> Floats:
        """Its value by Jamshidian's decomposition into options on zero-coupon bonds.

        Args:
            state: The market on the date of the valuation.
        """
        if not state.is_due(self.start):
            return np.zeros(state.size)
        name = state.market.rate_factor(self.currency)
        rate = state[name] if name else np.zeros(state.size)
        return self.pricer(state.market, state.time)(rate) * state.exchange_rate(self.currency)

    def pricer(self, market: Market, date: float) -> Callable[[Floats], Floats]:
        """Its value in its own currency, as a function of that currency's rate factor.

        Args:
            market: Today's market.
            date: The date of the valuation, up to the expiry.
        """
        model, curve = market.rate_model(self.currency), market.curve(self.currency)
        amounts, payments, critical = _exercise(self, model, curve)
        levels, durations = model.bond(curve, date, payments)
        term = self.start - date if self.start > date + SAME_TIME else 0.0
        variance, decay = model.variance(term), np.exp(-model.mean_reversion * term)
        # Under each bond's own forward measure, the factor at expiry has mean decay * x + drift.
        drifts = decay * model.duration(term) * model.variance(date)
        drifts = drifts - model.duration(payments - self.start) * variance
        size = self.signed_notional * (1 if self.position == "long" else -1)
        outward = 1 if self.side == "payer" else -1

        def price(rate: Floats) -> Floats:
            margin = outward * (decay * rate + drifts[:, None] - critical)
            exercised = ndtr(margin / np.sqrt(variance)) if variance else margin > 0
            return size * (amounts * levels) @ (np.exp(-durations[:, None] * rate) * exercised)

        return price


@lru_cache(maxsize=1024)
def _exercise(
    option: Swaption, model: HullWhite, curve: DiscountCurve
) -> tuple[Floats, Floats, float]:
    """A unit payer swap as amounts and times, and the rate factor above which it is exercised."""
    floating = option.float_leg.times
    payments = np.array([floating[0], *option.fixed_leg.times[1:], floating[-1]])
    amounts = np.array([1.0, *(-option.fixed_rate * np.array(option.fixed_leg.accruals)), -1.0])
    levels, durations = model.bond(curve, option.start, payments)

    def swap(rate: float) -> float:
        return float(amounts * levels @ np.exp(-durations * rate))

    if swap(-_FURTHEST_RATE) >= 0:
        return amounts, payments, -np.inf
    if swap(_FURTHEST_RATE) <= 0:
        return amounts, payments, np.inf
    return amounts, payments, brentq(swap, -_FURTHEST_RATE, _FURTHEST_RATE, xtol=1e-14)
