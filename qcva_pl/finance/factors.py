"""The names of the quantities that a date's state is made of."""

from typing import NamedTuple


class Factor(NamedTuple):
    """One of the market's factors, as observed at one time.

    Attributes:
        name: An asset or a currency, for its log price, or ``"EUR rate"`` for that currency's
            short rate less today's forward rate.
        time: When it is observed, in years from today.
    """

    name: str
    time: float


class RateHistory(NamedTuple):
    """A weighted sum over one rate factor's past, which is Gaussian like the factor.

    ``weights`` are those of its values at the times, and ``accruals`` of its integrals up to them.
    """

    name: str
    times: tuple[float, ...]
    weights: tuple[float, ...]
    accruals: tuple[float, ...] = ()


AnyFactor = Factor | RateHistory


def last_time(factor: AnyFactor) -> float:
    """When a factor becomes known."""
    return factor.time if isinstance(factor, Factor) else factor.times[-1]
