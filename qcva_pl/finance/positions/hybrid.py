"""Calls and puts on one price, when interest rates move too."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor, Factor
from qcva_pl.finance.market import Market
from qcva_pl.finance.netting_set import with_rates
from qcva_pl.finance.positions.position import PRICES_AT_ONCE, Term
from qcva_pl.finance.trades import Trade
from qcva_pl.finance.underlyings import Asset
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME


class HybridPosition:
    """Each option exchanges what it delivers for its strike, and both are lognormal.

    The logs of their values on the date are affine in the factors: the price, then the rates.
    """

    def __init__(self, market: Market, name: str, live: Sequence[Trade], date: float) -> None:
        names, underlying = with_rates(market, [name]), market.underlyings[name]
        self.label = f"the options on {name}"
        self.factors: tuple[AnyFactor, ...] = tuple(Factor(each, date) for each in names)
        self.notional = underlying.spot * sum(t.multiplier for t in live if t.position == "short")
        self.signs = {1 if trade.position == "long" else -1 for trade in live}
        self._first = live[0]

        netted: dict[tuple[int, float, float], float] = defaultdict(float)
        for trade in live:
            maturity = trade.maturity if trade.maturity > date + SAME_TIME else date
            netted[1 if trade.type == "call" else -1, trade.strike, maturity] += trade.quantity
        self._kinds, strikes, maturities = np.transpose(list(netted))
        self._quantities = np.array(list(netted.values()))
        variances = [market.dynamics.price_covariance([name], date, end) for end in maturities]
        self._deviations = np.sqrt(np.maximum(np.ravel(variances), 1e-200))

        def log_bond(currency: str | None) -> Floats:
            """A constant, then a weight for each factor, as [option, 1 + factor]."""
            model, curve = market.rate_model(currency), market.curve(currency)
            levels, durations = model.bond(curve, date, maturities)
            reads = [each == market.rate_factor(currency) for each in names]
            return np.column_stack([np.log(levels), -np.outer(durations, reads)])

        self._paid = log_bond(None)
        self._paid[:, 0] += np.log(strikes)
        if isinstance(underlying, Asset):
            self._delivered = np.zeros_like(self._paid)
            self._delivered[:, 0] = -underlying.dividend_yield * (maturities - date)
        else:
            self._delivered = log_bond(name)
        self._delivered[:, 1] = 1.0

    def __call__(self, values: Floats) -> Floats:
        value = np.zeros(values.shape[1])
        step = max(PRICES_AT_ONCE // len(value), 1)
        for first in range(0, len(self._kinds), step):
            some = slice(first, first + step)
            delivered, paid = (
                forms[some, :1] + forms[some, 1:] @ values
                for forms in (self._delivered, self._paid)
            )
            sign, deviation = self._kinds[some, None], self._deviations[some, None]
            upper = sign * ((delivered - paid) / deviation + deviation / 2)
            prices = np.exp(delivered) * ndtr(upper) - np.exp(paid) * ndtr(upper - sign * deviation)
            value += (self._quantities * self._kinds)[some] @ prices
        return value

    def terms(self) -> list[Term]:
        """There are none."""
        trade = self._first
        raise InputError(
            f"the {trade.type} on {trade.asset} that matures at {trade.maturity:g}y depends on "
            "both its price and stochastic rates"
        )
