"""The curve that reprices deposits, par bond yields and par swap rates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from qcva_pl.errors import CalibrationError
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.steps import increasing_times
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

MAX_QUOTES = 500
# A first period shorter than a week joins the next, as when a maturity rolls over a weekend.
_MIN_PERIOD = 7 / 365
# QuantLib counts whole days, and a case counts years. With this many of its days to a year,
# every month falls on a day, no two real days share one, and a century fits its calendar.
_DAYS_A_YEAR = 1080


@dataclass(frozen=True)
class ParRate:
    """The rate at which a loan from today is worth its principal.

    That describes a deposit and a bond at par. Where one curve discounts and forwards, it also
    describes a par swap, whose floating leg is worth the principal less its repayment.

    Args:
        maturity: When the principal is repaid, in years.
        rate: The interest, as a decimal a year.
        period: The years between payments, counted back from maturity. None pays once.
        accrual: The interest days in a year over the day count's basis: 365/360 for ACT/360.
    """

    maturity: float
    rate: float
    period: float | None = None
    accrual: float = 1.0

    def cash_flows(self) -> tuple[Floats, Floats]:
        """The times and amounts of the payments, for a principal of 1."""
        times = np.array([self.maturity])
        if self.period and self.maturity > self.period:
            times = np.arange(self.maturity, _MIN_PERIOD, -self.period)[::-1]
        amounts = self.rate * self.accrual * np.diff(times, prepend=0.0)
        amounts[-1] += 1
        return times, amounts


def bootstrap(quotes: Sequence[ParRate], extrapolate: bool = False) -> DiscountCurve:
    """The curve with a pillar at each maturity on which every quote is worth its principal.

    Args:
        quotes: The instruments, by increasing maturity.
        extrapolate: Whether the last forward rate continues past the last maturity.

    Examples:
        >>> curve = bootstrap([ParRate(1.0, 0.04, period=1.0), ParRate(2.0, 0.05, period=1.0)])
        >>> print(f"{0.05 * curve(1.0) + 1.05 * curve(2.0):.9f}")
        1.000000000
    """
    import QuantLib as ql  # Most cases need no bootstrap, and the import takes 0.2 s.

    times = _checked_maturities(quotes)
    today = ql.Date.minDate() + 7

    def day(time: float) -> Any:
        return today + max(round(time * _DAYS_A_YEAR), 1)

    def helper(quote: ParRate) -> Any:
        flows = zip(*quote.cash_flows(), strict=True)
        leg = [ql.SimpleCashFlow(100 * amount, day(time)) for time, amount in flows]
        bond = ql.Bond(0, ql.NullCalendar(), 100.0, day(quote.maturity), today, leg)
        return ql.BondHelper(ql.QuoteHandle(ql.SimpleQuote(100.0)), bond)

    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        try:
            curve = ql.PiecewiseLogLinearDiscount(today, [*map(helper, quotes)], ql.Actual360())
            rates = tuple(-math.log(curve.discount(day(time))) / time for time in times)
        except RuntimeError:
            raise CalibrationError(
                f"No discount curve reprices the rates up to {quotes[-1].rate:.4%} at "
                f"{times[-1]:g}y. Check that quote and its unit."
            ) from None
    return DiscountCurve(times, rates, extrapolate)


def bootstrap_index(
    quotes: Sequence[ParRate], discount: DiscountCurve, float_period: float | None
) -> DiscountCurve:
    """The forwarding curve on which each quote's fixed coupons are worth its floating ones.

    Args:
        quotes: Deposits and swaps on the index, by increasing maturity.
        discount: The curve that discounts both legs.
        float_period: The years between a swap's floating coupons. None takes the fixed leg's.
    """
    times, rates = _checked_maturities(quotes), list[float]()

    def surplus(rate: float, quote: ParRate) -> float:
        curve = DiscountCurve(times[: len(rates) + 1], (*rates, rate))
        paid, amounts = quote.cash_flows()
        floating = replace(quote, period=quote.period and (float_period or quote.period))
        ends, _ = floating.cash_flows()
        growth = curve(np.append(0.0, ends[:-1])) / curve(ends)
        return float((growth - 1) @ discount(ends) - amounts @ discount(paid) + discount(paid[-1]))

    for quote in quotes:
        try:
            rates.append(brentq(surplus, -limits.MOST_RATE, limits.MOST_RATE, (quote,), 1e-14))
        except ValueError:
            raise CalibrationError(
                f"No forwarding curve reprices the rate of {quote.rate:.4%} at "
                f"{quote.maturity:g}y. Check that quote and its unit."
            ) from None
    return DiscountCurve(times, tuple(rates))


def _checked_maturities(quotes: Sequence[ParRate]) -> tuple[float, ...]:
    limits.check_count("par quotes", len(quotes), MAX_QUOTES)
    times = increasing_times("maturity", (quote.maturity for quote in quotes))
    for quote in quotes:
        name = f"the {quote.maturity:g}y rate"
        checks.number(name, quote.rate, least=-limits.MOST_RATE, most=limits.MOST_RATE)
    return times
