"""The periods of one leg of a swap."""

import math
from dataclasses import dataclass

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.support import checks, limits

# Less than half a day is what rounding leaves of a period such as 0.08333, and no stub.
_SHORTEST_STUB = 1e-3


@dataclass(frozen=True)
class Schedule:
    """Consecutive periods, each paid at its end.

    Args:
        times: The first period's start and every period's end, in years from today. Times in
            the past are negative.
        accruals: Each period's fraction of a year by the leg's day count. By default it is the
            period's length.

    Examples:
        >>> Schedule.regular(start=0.0, maturity=1.25, period=0.5).times
        (0.0, 0.25, 0.75, 1.25)
    """

    times: tuple[float, ...]
    accruals: tuple[float, ...] = ()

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
