"""The periods of one leg of a swap."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.support import checks, limits
from qcva_pl.support.formats import FORMAT_3

# Less than half a day is what rounding leaves of a period such as 0.08333, and no stub.
_SHORTEST_STUB = 1e-3
_BUSINESS_DAYS_A_YEAR = 260
MOST_LAG = 30
SHORTEST_PERIOD = 1 / 366


@dataclass(frozen=True)
class Schedule:
    """Consecutive periods, each fixed at its start and paid at its end unless it has lags.

    Args:
        times: The first period's start and every period's end, in years from today. Times in
            the past are negative.
        accruals: Each period's fraction of a year by the leg's day count. By default it is the
            period's length.
        fixings: When each period's floating rate is set, if that is before its start.
        payments: When each period is paid, if that is after its end.

    Examples:
        >>> Schedule.regular(start=0.0, maturity=1.25, period=0.5).times
        (0.0, 0.25, 0.75, 1.25)
    """

    times: tuple[float, ...]
    accruals: tuple[float, ...] = ()
    fixings: tuple[float, ...] = field(default=(), metadata=FORMAT_3)
    payments: tuple[float, ...] = field(default=(), metadata=FORMAT_3)

    def __post_init__(self) -> None:
        times: list[float] = []
        for time in self.times:
            previous = times[-1] if times else -limits.MOST_YEARS
            times.append(
                checks.number("a schedule's time", time, above=previous, most=limits.MOST_YEARS)
            )
        if len(times) < 2:
            raise InputError(f"A schedule needs a start and an end, not the times {times}.")
        accruals = self.accruals if len(self.accruals) else np.diff(times).tolist()
        if len(accruals) != len(times) - 1:
            raise InputError(f"accruals has {len(accruals)} values for {len(times) - 1} periods.")
        fractions = tuple(checks.number("an accrual", each, least=0) for each in accruals)
        object.__setattr__(self, "times", tuple(times))
        object.__setattr__(self, "accruals", fractions)
        self._check_lagged("fixings", times[:-1], "most")
        self._check_lagged("payments", times[1:], "least")

    @property
    def last_payment(self) -> float:
        """When the last period is paid."""
        return max(self.payments or self.times)

    def lagged(self, fixing_lag: int = 0, payment_lag: int = 0) -> "Schedule":
        """The same periods with lags in business days, of which a year here has 260.

        Args:
            fixing_lag: How long before each period starts its floating rate is set.
            payment_lag: How long after it ends it is paid.
        """
        early = checks.whole("fixing_lag", fixing_lag, most=MOST_LAG) / _BUSINESS_DAYS_A_YEAR
        late = checks.whole("payment_lag", payment_lag, most=MOST_LAG) / _BUSINESS_DAYS_A_YEAR
        return replace(
            self,
            fixings=tuple(time - early for time in self.times[:-1]) if early else self.fixings,
            payments=tuple(time + late for time in self.times[1:]) if late else self.payments,
        )

    def _check_lagged(self, name: str, unlagged: list[float], side: str) -> None:
        given = getattr(self, name)
        if len(given) not in (0, len(unlagged)):
            raise InputError(f"{name} has {len(given)} values for {len(unlagged)} periods.")
        bounds = {"least": -limits.MOST_YEARS, "most": limits.MOST_YEARS}
        times = [
            checks.number(
                f"period {row + 1}'s time in {name}", time, **bounds | {side: unlagged[row]}
            )
            for row, time in enumerate(given)
        ]
        object.__setattr__(self, name, () if times == unlagged else tuple(times))

    @classmethod
    def regular(cls, start: float, maturity: float, period: float) -> "Schedule":
        """Equal periods counted back from the maturity, so that any short period comes first.

        Args:
            start: When the first period starts.
            maturity: When the last one ends.
            period: Their length in years.
        """
        count = max(math.ceil((maturity - start - _SHORTEST_STUB) / period), 1)
        # Rounded, so that swaps on the same dates share their fixings exactly.
        ends = np.round(maturity - period * np.arange(count - 1, 0, -1), 12)
        return cls((start, *ends.tolist(), maturity))
