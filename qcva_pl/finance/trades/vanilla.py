"""European calls, puts and forwards, on an asset or a foreign currency."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from qcva_pl.finance.market import Market
from qcva_pl.finance.state import State
from qcva_pl.finance.trades.instrument import POSITIONS
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

TYPES = ("call", "put", "forward")


@dataclass(frozen=True)
class Trade:
    """A call, a put or a forward. A subclass of any other ``type`` must define its ``value``.

    Args:
        asset: The name of an asset, or of a foreign currency for an FX trade.
        type: ``"call"``, ``"put"`` or ``"forward"``.
        strike: The price of one unit, in the base currency.
        maturity: When it is settled, in years from today.
        position: ``"long"`` or ``"short"``.
        multiplier: The number of units.

    Examples:
        >>> from qcva_pl import paper_case
        >>> today = State.today(paper_case().market)
        >>> share = Trade("SMI", "forward", strike=0.0, maturity=0.5)
        >>> bool(share.value(today) < today.price("SMI"))  # It earns no dividends.
        True
    """

    asset: str
    type: str
    strike: float
    maturity: float
    position: str = "long"
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        if type(self).value is Trade.value:
            checks.choice("type", self.type, TYPES)
        checks.choice("position", self.position, POSITIONS)
        checks.number("multiplier", self.multiplier, above=0, most=limits.MOST_AMOUNT)
        checks.number("maturity", self.maturity, above=0, most=limits.MOST_YEARS)
        if self.type == "forward":
            checks.number("strike", self.strike, least=0, most=limits.MOST_AMOUNT)
        else:
            checks.number("strike", self.strike, above=0, most=limits.MOST_AMOUNT)

    @property
    def quantity(self) -> float:
        """Units held: negative for a short position."""
        return self.multiplier if self.position == "long" else -self.multiplier

    def payment_times(self) -> list[float]:
        """Its maturity."""
        return [self.maturity]

    def factors(self, market: Market, date: float) -> list[str]:
        """Its asset.

        Args:
            market: Today's market.
            date: The date of the valuation.
        """
        return [self.asset]

    def value(self, state: State) -> Floats:
        """Its value by Black's formula, on the forward price to its maturity.

        Args:
            state: The market on the date of the valuation.
        """
        kind = checks.choice("type", self.type, TYPES)
        forward = state.forward(self.asset, self.maturity)
        if kind == "forward":
            payoff = forward - self.strike
        else:
            deviation = np.sqrt(state.covariance([self.asset], self.maturity).item())
            payoff = black(np.log(forward), self.strike, deviation, 1 if kind == "call" else -1)
        return self.quantity * state.discount(self.maturity) * payoff


def black(log_forward: Floats, strike: float, deviation: float, sign: int) -> Floats:
    """The undiscounted value of a call (``sign`` 1) or put (−1) on a lognormal price.

    ``deviation`` is the standard deviation of the log price at maturity.
    """
    forward = np.exp(log_forward)
    if deviation == 0:
        return np.maximum(sign * (forward - strike), 0.0)
    upper = (log_forward - np.log(strike)) / deviation + deviation / 2
    return sign * (forward * ndtr(sign * upper) - strike * ndtr(sign * (upper - deviation)))
