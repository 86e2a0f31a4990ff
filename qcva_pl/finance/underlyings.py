"""What has a price in the base currency: assets and foreign currencies."""

from dataclasses import dataclass

from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.hull_white import HullWhite
from qcva_pl.finance.volatility import VolatilityCurve
from qcva_pl.support import checks, limits


@dataclass(frozen=True)
class Asset:
    """A share or an index, with a lognormal price in the base currency.

    Args:
        name: What trades and correlations call it.
        spot: Its price today.
        volatility: The volatility of that price.
        dividend_yield: A continuous yield, as a decimal.
    """

    name: str
    spot: float
    volatility: VolatilityCurve
    dividend_yield: float = 0.0

    def __post_init__(self) -> None:
        checks.number("spot", self.spot, above=0, most=limits.MOST_AMOUNT)
        most = limits.MOST_RATE
        checks.number("dividend_yield", self.dividend_yield, least=-most, most=most)


@dataclass(frozen=True)
class Currency:
    """A foreign currency, with a lognormal exchange rate.

    Args:
        name: What trades and correlations call it. Its rates are the factor ``"NAME rate"``.
        spot: Units of the base currency for one unit of this one.
        volatility: The volatility of that exchange rate.
        discount: Its own risk-free curve.
        rates: How that curve moves. With None it is deterministic.
    """

    name: str
    spot: float
    volatility: VolatilityCurve
    discount: DiscountCurve
    rates: HullWhite | None = None

    def __post_init__(self) -> None:
        checks.number("spot", self.spot, above=0, most=limits.MOST_AMOUNT)
