"""What the package needs to know of a trade."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from qcva_pl.finance.factors import AnyFactor
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import State
from qcva_pl.support.arrays import Floats

POSITIONS = ("long", "short")
# The way forward from every refusal of a product or a term.
OWN_MODEL = (
    "To price it, give [scenarios] from your own engine (docs/scenarios.md), or write a trade "
    "(docs/models.md)."
)


@runtime_checkable
class Instrument(Protocol):
    """A trade: any object with a ``maturity`` and these two methods. It need not inherit them.

    It may also have a method ``payment_times()``, which lists the times at which its value can
    jump. Automatic dates then need not search for them.

    Attributes:
        maturity: The time of its last payment, in years from today. It is not valued after that.

    Examples:
        >>> from qcva_pl import paper_case
        >>> class OneShare:
        ...     maturity = 1.0
        ...
        ...     def factors(self, market, date):
        ...         return ["SMI"]
        ...
        ...     def value(self, state):
        ...         return state.discount(self.maturity) * state.forward("SMI", self.maturity)
        >>> isinstance(OneShare(), Instrument)
        True
    """

    @property
    def maturity(self) -> float: ...

    def factors(self, market: Market, date: float) -> Iterable[str | AnyFactor]:
        """The factors that its value on a date depends on.

        A name stands for that factor on the date itself, and a ``Factor`` for an earlier fixing.
        The base currency's rate is always supplied, and a foreign currency brings its own.

        Args:
            market: Today's market.
            date: The date, in years from today.
        """
        ...

    def value(self, state: State) -> Floats:
        """Its value to us in each scenario, in the base currency and in that date's money.

        Args:
            state: The market on the date.
        """
        ...


@dataclass(frozen=True)
class Opposite:
    """The other side of any trade."""

    trade: Instrument

    @property
    def maturity(self) -> float:
        return self.trade.maturity

    def factors(self, market: Market, date: float) -> Iterable[str | AnyFactor]:
        return self.trade.factors(market, date)

    def value(self, state: State) -> Floats:
        return np.negative(self.trade.value(state))

    def payment_times(self) -> list[float]:
        return payment_times(self.trade)


def payment_times(trade: Instrument) -> list[float]:
    """The times at which a trade's value can jump, or none if it does not say."""
    method = getattr(trade, "payment_times", None)
    return list(method()) if callable(method) else []


def other(choice: str, pair: tuple[str, str]) -> str:
    """The one of two sides or positions that ``choice`` is not."""
    return pair[1 - pair.index(choice)]
