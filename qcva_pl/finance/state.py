"""The market on a future date, as a trade sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.dynamics import Dynamics
from qcva_pl.finance.factors import AnyFactor, Factor, last_time
from qcva_pl.finance.market import Market
from qcva_pl.finance.underlyings import Asset
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME


@dataclass(frozen=True, eq=False)
class State:
    """The market on one date, in many scenarios at once. Each array has one entry a scenario.

    Args:
        market: Today's market.
        time: The date, in years from today.
        values: The factors' values: those that the trade named, and the rates that go with them.
        flows_on_date: Whether a payment on this very date is ``"included"`` or ``"excluded"``.

    Examples:
        >>> import qcva_pl
        >>> state = State.today(qcva_pl.paper_case().market)
        >>> state.discount(0.0)
        array([1.])
    """

    market: Market
    time: float
    values: Mapping[AnyFactor, Floats]
    flows_on_date: str = "included"

    @classmethod
    def today(cls, market: Market) -> "State":
        """The one scenario that holds now, in which ``trade.value`` is the trade's price.

        Args:
            market: Today's market.
        """
        spots = {name: np.log(each.spot) for name, each in market.underlyings.items()}
        return cls(
            market, 0.0, {Factor(n, 0.0): np.full(1, spots.get(n, 0.0)) for n in market.factors}
        )

    def __getitem__(self, factor: str | AnyFactor) -> Floats:
        key = observation(factor, self.time)
        if key not in self.values:
            raise InputError(
                f"A trade reads the factor {key.name!r} at {last_time(key):g}y, which its factors "
                f"method does not return for the date {self.time:g}y."
            )
        return self.values[key]

    @property
    def size(self) -> int:
        """The number of scenarios."""
        return len(next(iter(self.values.values()), [0.0]))

    def price(self, name: str, time: float | None = None) -> Floats:
        """The price of an asset or a foreign currency, in the base currency.

        Args:
            name: The asset or currency.
            time: An earlier time, for a price that was fixed then. The default is this date.
        """
        return np.exp(self[name if time is None else Factor(name, time)])

    def exchange_rate(self, currency: str | None) -> Floats:
        """The value of one unit of any currency, in the base currency.

        Args:
            currency: Its name. None is the base currency.
        """
        foreign = self.market.foreign(currency)
        return np.ones(self.size) if foreign is None else self.price(foreign.name)

    def discount(
        self, maturity: float, currency: str | None = None, time: float | None = None
    ) -> Floats:
        """The price of a zero-coupon bond that pays 1, in its own currency.

        Args:
            maturity: When it pays, in years from today.
            currency: The currency. The default is the base currency.
            time: An earlier time, for a price that was fixed then. The default is this date.
        """
        market, time = self.market, self.time if time is None else time
        level, duration = market.rate_model(currency).bond(market.curve(currency), time, maturity)
        name = market.rate_factor(currency)
        if name is None or time <= SAME_TIME:
            return np.full(self.size, level)
        return level * np.exp(-duration * self[Factor(name, time)])

    def forward(self, name: str, maturity: float) -> Floats:
        """The forward price of an asset or a foreign currency.

        Args:
            name: The asset or currency.
            maturity: When it is delivered, in years from today.
        """
        price, underlying = self.price(name), self.market.underlyings[name]
        if isinstance(underlying, Asset):
            price *= np.exp(-underlying.dividend_yield * (maturity - self.time))
        else:
            price *= self.discount(maturity, name)
        return price / self.discount(maturity)

    def covariance(self, names: Sequence[str], maturity: float) -> Floats:
        """The covariance that log prices still have to accumulate, with that due to rates.

        It is the same in every scenario, and zero on the maturity itself.

        Args:
            names: Assets and foreign currencies.
            maturity: When their prices are observed, in years from today.
        """
        end = maturity if maturity > self.time + SAME_TIME else self.time
        return _covariance(self.market.dynamics, tuple(names), self.time, end).copy()

    def is_due(self, time: float) -> bool:
        """Whether a payment still counts in the value on this date.

        Args:
            time: When it is paid, in years from today.
        """
        return time >= first_due(self.time, self.flows_on_date)


def first_due(date: float, flows_on_date: str) -> float:
    """The earliest time of a payment that counts in the value on ``date``."""
    return date - SAME_TIME if flows_on_date == "included" else date + SAME_TIME


def observation(factor: str | AnyFactor, date: float) -> AnyFactor:
    """A factor with its time. A bare name, or a time within rounding of ``date``, means then."""
    if isinstance(factor, str):
        return Factor(factor, date)
    is_now = isinstance(factor, Factor) and abs(factor.time - date) <= SAME_TIME
    return Factor(factor.name, date) if is_now else factor


# A trade is valued on many blocks of scenarios, and asks the same each time.
@lru_cache(maxsize=4096)
def _covariance(dynamics: Dynamics, names: tuple[str, ...], start: float, end: float) -> Floats:
    return dynamics.price_covariance(names, start, end)
