"""Calls, puts and forwards whose value depends on one price alone."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from qcva_pl.finance.factors import AnyFactor, Factor
from qcva_pl.finance.market import Market
from qcva_pl.finance.positions.position import PRICES_AT_ONCE, Term
from qcva_pl.finance.positions.spline import Spline, sharpest_smooth
from qcva_pl.finance.trades import Trade
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME

# Beyond a few options on one asset, a spline of their sum is quicker than pricing each.
_MAX_OPTIONS_PRICED_SINGLY = 2
_SIGNS = {"call": 1, "put": -1, "forward": 0}


@dataclass(eq=False)
class OptionPosition:
    """The value of such trades on one asset or currency, as a function of its log price.

    ``options`` has a column for each, with the rows: the quantity times the discount factor, the
    log of the forward over the spot, the strike, the variance to expiry, and 1 for a call or −1.
    ``centre`` and ``deviation`` say where the log price is likely to be.
    """

    label: str
    factors: tuple[AnyFactor, ...]
    notional: float
    signs: set[int]
    shares: float
    cash: float
    options: Floats
    centre: float
    deviation: float

    @classmethod
    def of(cls, market: Market, name: str, live: Sequence[Trade], date: float) -> "OptionPosition":
        """The position of the trades on ``name`` that are alive on ``date``."""
        netted: dict[tuple[int, float, float], float] = defaultdict(float)
        signs, owing = set(), 0.0
        for trade in live:
            maturity = trade.maturity if trade.maturity > date + SAME_TIME else date
            netted[_SIGNS[trade.type], trade.strike, maturity] += trade.quantity
            own = {1, -1} if trade.type == "forward" else {1 if trade.position == "long" else -1}
            signs |= own
            owing += trade.multiplier * (-1 in own)

        kinds, strikes, maturities = np.transpose(list(netted))
        times, underlying = np.append(date, maturities), market.underlyings[name]
        discounts, forwards = market.discount(times), market.forward(name, times)
        variances = underlying.volatility.total_variance(times)
        held = np.array(list(netted.values())) * discounts[1:] / discounts[0]
        growths, linear = forwards[1:] / forwards[0], kinds == 0
        columns = np.array([held, np.log(growths), strikes, variances[1:] - variances[0], kinds])
        return cls(
            label=f"the trades on {name}",
            factors=(Factor(name, date),),
            notional=underlying.spot * owing,
            signs=signs,
            shares=float(held[linear] @ growths[linear]),
            cash=-float(held[linear] @ strikes[linear]),
            options=columns[:, ~linear & (held != 0)],
            centre=float(np.log(forwards[0])),
            deviation=float(np.sqrt(variances[0])),
        )

    def __call__(self, values: Floats) -> Floats:
        return self.at(values[0])

    def at(self, log_price: Floats) -> Floats:
        """The value at each log price."""
        value = self.shares * np.exp(log_price) if self.shares else np.zeros_like(log_price)
        for pricer in self._pricers:
            value += pricer(log_price)
        return value + self.cash

    def blurred(self, variance: float) -> "OptionPosition":
        """The value averaged, in closed form, over a further normal move of the log price."""
        options = self.options + np.array([0, variance / 2, 0, variance, 0])[:, None]
        return replace(self, shares=self.shares * np.exp(variance / 2), options=options)

    def terms(self) -> list[Term]:
        """One term, of the log price."""
        return [Term(np.ones(1), self.at)]

    @cached_property
    def _pricers(self) -> list[Callable[[Floats], Floats]]:
        smooth = np.sqrt(self.options[3]) > sharpest_smooth(self.deviation)
        if smooth.sum() <= _MAX_OPTIONS_PRICED_SINGLY:
            return [partial(_price, self.options)]
        spline = Spline(partial(_price, self.options[:, smooth]), self.centre, self.deviation)
        return [partial(_price, self.options[:, ~smooth]), spline]


def _price(options: Floats, log_price: Floats) -> Floats:
    """Black's formula, summed over the options."""
    value = np.zeros_like(log_price)
    step = max(PRICES_AT_ONCE // len(log_price), 1)
    for first in range(0, options.shape[1], step):
        held, log_growth, strike, variance, sign = options[:, first : first + step, None]
        log_forward = log_price + log_growth
        if variance.any():
            deviation = np.sqrt(np.maximum(variance, 1e-200))
            upper = sign * ((log_forward - np.log(strike)) / deviation + deviation / 2)
            prices = np.exp(log_forward) * ndtr(upper) - strike * ndtr(upper - sign * deviation)
            value += (held * sign)[:, 0] @ prices
        else:
            value += held[:, 0] @ np.maximum(sign * (np.exp(log_forward) - strike), 0.0)
    return value
