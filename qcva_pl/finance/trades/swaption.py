"""European options on swaps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor, Factor
from qcva_pl.finance.flows import Bonds, Flows
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import State, first_due
from qcva_pl.finance.trades.instrument import POSITIONS
from qcva_pl.finance.trades.leg import Leg
from qcva_pl.finance.trades.swap import SwapTerms
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats
from qcva_pl.support.formats import FORMAT_3
from qcva_pl.support.limits import SAME_TIME

SETTLEMENTS = ("cash", "physical")
# The short rate at which the swap is worth nothing is sought this far from the forward rate.
_FURTHEST_RATE = 3.0


@dataclass(frozen=True)
class Swaption(SwapTerms):
    """The right to enter a swap, or to its value in cash. It is exercised if that is positive.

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
        index: The floating rate, as for ``Swap``.
        spread: What is added to it.
        settlement: ``"cash"`` leaves nothing after the expiry. ``"physical"`` leaves the swap, in
            the scenarios where the option was exercised.

    Examples:
        >>> from qcva_pl.finance import DiscountCurve, HullWhite
        >>> market = Market((), (), DiscountCurve.flat(0.03), "EUR", HullWhite(0.03, 0.01))
        >>> option = Swaption("payer", 1e6, 0.03, 2, 7, fixed_period=1, float_period=0.5)
        >>> option.value(State.today(market)).round()
        array([23598.])
    """

    type: ClassVar[str] = "swaption"
    position: str = "long"
    settlement: str = field(default="cash", kw_only=True, metadata=FORMAT_3)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("position", self.position, POSITIONS)
        checks.choice("settlement", self.settlement, SETTLEMENTS)
        if self.start <= 0:
            raise InputError(f"A swaption expires at its start, and {self.start:g}y has passed.")
        _ = self.legs  # They check the floating rate's terms.

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The fixed leg and the floating one, as the holder of the option would have them."""
        return self._legs(None)

    def flows(self, market: Market) -> Flows:
        """What the swap would pay us. No rate of it is set before the expiry.

        Args:
            market: Today's market, which has the curve of any index.
        """
        flows, sign = super().flows(market), 1 if self.position == "long" else -1
        fixings = np.maximum(flows.fixings, self.start)
        return flows._replace(amounts=sign * flows.amounts, fixings=fixings)

    def is_open(self, date: float, flows_on_date: str) -> bool:
        """Whether it still counts as an option. One that delivers pays nothing at its expiry.

        Args:
            date: The date of the valuation.
            flows_on_date: Whether a payment on that date is ``"included"`` or ``"excluded"``.
        """
        return self.start >= first_due(date, "included" if self._delivers else flows_on_date)

    def payment_times(self) -> list[float]:
        """Its expiry, and the payments of a swap that it delivers."""
        return [self.start, *(super().payment_times() if self._delivers else ())]

    def factors(self, market: Market, date: float) -> list[str | AnyFactor]:
        """Its currency, and after a physical exercise the rate then and what the swap reads.

        Args:
            market: Today's market.
            date: The date of the valuation.
        """
        foreign, rate = market.foreign(self.currency), market.rate_factor(self.currency)
        if rate and self._delivers and not self.is_open(date, "included"):
            return [*super().factors(market, date), Factor(rate, self.start)]
        return [foreign.name] if foreign else []

    def value(self, state: State) -> Floats:
        """Its value by Jamshidian's decomposition into options on zero-coupon bonds.

        Args:
            state: The market on the date of the valuation.
        """
        name = state.market.rate_factor(self.currency)

        def rate(time: float) -> Floats:
            return state[Factor(name, time)] if name else np.zeros(state.size)

        if self.is_open(state.time, state.flows_on_date):
            value = self.pricer(state.market, state.time)(rate(state.time))
            return value * state.exchange_rate(self.currency)
        if not self._delivers:
            return np.zeros(state.size)
        return super().value(state) * Exercise(self, state.market).happens(rate(self.start))

    def pricer(self, market: Market, date: float) -> Callable[[Floats], Floats]:
        """Its value in its own currency, as a function of that currency's rate factor.

        Args:
            market: Today's market.
            date: The date of the valuation, up to the expiry.
        """
        return Exercise(self, market).pricer(date)

    @property
    def _delivers(self) -> bool:
        return self.settlement == "physical"


class Exercise:
    """A swaption in a market: the flows of its swap, and the rates at which it is exercised.

    Attributes:
        outward: 1 if it is exercised above the critical rate, as a payer's is, and otherwise −1.
    """

    def __init__(self, option: Swaption, market: Market) -> None:
        self.option, self.flows = option, option.flows(market)
        self.outward = 1 if option.side == "payer" else -1
        self._model, self._curve = market.rate_model(option.currency), market.curve(option.currency)

    @cached_property
    def critical(self) -> float:
        """The rate factor at the expiry for which the swap is worth nothing."""
        sign = self.outward if self.option.position == "long" else -self.outward

        def payer(rate: float) -> float:
            return sign * self._at_expiry.value(np.array([rate])).item()

        if payer(-_FURTHEST_RATE) >= 0:
            return -np.inf
        if payer(_FURTHEST_RATE) <= 0:
            return np.inf
        return brentq(payer, -_FURTHEST_RATE, _FURTHEST_RATE, xtol=1e-14)

    def happens(self, rate: Floats) -> np.ndarray:
        """Whether it is exercised, at each value of the rate factor at the expiry."""
        return self.outward * (rate - self.critical) > 0

    def pricer(self, date: float) -> Callable[[Floats], Floats]:
        """The option's value up to its expiry, as a function of the rate factor."""
        model, expiry, (amounts, later) = self._model, self.option.start, self._at_expiry
        term = expiry - date if expiry > date + SAME_TIME else 0.0
        variance, decay = model.variance(term), np.exp(-model.mean_reversion * term)
        # Under each bond's own forward measure, the factor at expiry has mean decay * x + drift.
        drifts = decay * model.duration(term) * model.variance(date) - later * variance
        durations = model.duration(term) + decay * later
        convexity = (later**2 * model.variance(expiry) - durations**2 * model.variance(date)) / 2
        amounts = amounts * self._curve(expiry) / self._curve(date) * np.exp(convexity)

        def price(rate: Floats) -> Floats:
            margin = self.outward * (decay * rate + drifts[:, None] - self.critical)
            exercised = ndtr(margin / np.sqrt(variance)) if variance else margin > 0
            return amounts @ (np.exp(-durations[:, None] * rate) * exercised)

        return price

    @cached_property
    def _at_expiry(self) -> Bonds:
        return self.flows.on(self.option.start, self._model, self._curve)[0]
