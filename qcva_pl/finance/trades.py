"""European calls, puts and forwards."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

TYPES = ("call", "put", "forward")
POSITIONS = ("long", "short")


@dataclass(frozen=True)
class Trade:
    """One contract on the asset named ``asset``, maturing in ``maturity`` years."""

    asset: str
    type: str
    strike: float
    maturity: float
    position: str = "long"
    multiplier: float = 1.0

    def __post_init__(self) -> None:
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


def black(log_forward: Floats, strike: float, deviation: float, sign: int) -> Floats:
    """The undiscounted value of a call (``sign`` 1) or put (−1) on a lognormal price.

    ``deviation`` is the standard deviation of the log price at maturity.
    """
    forward = np.exp(log_forward)
    if deviation == 0:
        return np.maximum(sign * (forward - strike), 0.0)
    upper = (log_forward - np.log(strike)) / deviation + deviation / 2
    return sign * (forward * ndtr(sign * upper) - strike * ndtr(sign * (upper - deviation)))
