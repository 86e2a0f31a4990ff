"""A collateral agreement."""

from dataclasses import dataclass

import numpy as np

from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

# A margin period is some ten days. More than a year is a number of days written as years.
_MAX_MARGIN_PERIOD = 1.0


@dataclass(frozen=True)
class Collateral:
    """Cash that each party posts for what it owes beyond its threshold.

    On a default at t, the collateral stays as it was called on V(t), while the trades are closed
    out at V(t + ``margin_period``). Payments that fall within the period are made.

    Args:
        threshold: What the counterparty may owe before it posts, in the base currency.
        own_threshold: What we may owe before we post. For a party that never posts, give a
            threshold that no value reaches.
        margin_period: The years from the last margin call to the close-out.

    Examples:
        >>> Collateral(threshold=100, own_threshold=50).balance(np.array([-80.0, 30.0, 250.0]))
        array([-30.,   0., 150.])
    """

    threshold: float = 0.0
    own_threshold: float = 0.0
    margin_period: float = 0.0

    def __post_init__(self) -> None:
        checks.number("threshold", self.threshold, least=0, most=limits.MOST_AMOUNT)
        checks.number("own_threshold", self.own_threshold, least=0, most=limits.MOST_AMOUNT)
        checks.number(
            "margin_period (in years)", self.margin_period, least=0, most=_MAX_MARGIN_PERIOD
        )

    def balance(self, value: Floats) -> Floats:
        """The collateral that we hold. It is negative where we have posted.

        Args:
            value: The netting set's value at the margin call.
        """
        return value - np.clip(value, -self.own_threshold, self.threshold)
