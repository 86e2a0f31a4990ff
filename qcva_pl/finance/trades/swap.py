"""Interest-rate swaps of a fixed rate for a floating one."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import Factor
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import State, first_due
from qcva_pl.finance.steps import SAME_TIME
from qcva_pl.finance.trades.schedule import Schedule
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

SIDES = ("payer", "receiver")
_SHORTEST_PERIOD = 1 / 366


class CashFlows(NamedTuple):
    """Payments in one currency, each of an amount that grows from a start to its payment.

    A fixed amount has no growth: its start is its payment time. Any other grows at the simple
    rate set on its start, so that a floating coupon is a growing notional less a fixed one.
    """

    amounts: Floats
    starts: Floats
    payments: Floats

    def due_from(self, time: float) -> "CashFlows | None":
        """Those that are paid at or after ``time``, if there are any."""
        due = self.payments >= time
        return CashFlows(*(column[due] for column in self)) if due.any() else None


@dataclass(frozen=True)
class SwapTerms:
    """What a swap and an option on a swap have in common. ``Swap`` describes the fields."""

    side: str
    notional: float
    fixed_rate: float
    start: float
    maturity: float
    fixed_period: float | None = None
    float_period: float | None = None
    currency: str | None = None
    fixed_schedule: Schedule | None = field(default=None, kw_only=True)
    float_schedule: Schedule | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        years, rate = limits.MOST_YEARS, limits.MOST_RATE
        checks.choice("side", self.side, SIDES)
        checks.number("notional", self.notional, above=0, most=limits.MOST_AMOUNT)
        checks.number("fixed_rate (a decimal)", self.fixed_rate, least=-rate, most=rate)
        checks.number("start", self.start, above=-years, most=years)
        checks.number("maturity", self.maturity, above=max(self.start, 0), most=years)
        self._check_leg("fixed", self.fixed_period, self.fixed_schedule)
        self._check_leg("float", self.float_period, self.float_schedule)

    @classmethod
    def from_schedules(
        cls,
        side: str,
        notional: float,
        fixed_rate: float,
        fixed_schedule: Schedule,
        float_schedule: Schedule,
        **terms: Any,
    ) -> Self:
        """The trade whose start and maturity are those of its two schedules.

        Args:
            side: ``"payer"`` or ``"receiver"`` of the fixed rate.
            notional: The amount on which both legs accrue.
            fixed_rate: The fixed leg's rate, as a decimal.
            fixed_schedule: The fixed leg's periods.
            float_schedule: The floating leg's periods.
            **terms: Any other field, such as ``currency``.
        """
        start = min(fixed_schedule.times[0], float_schedule.times[0])
        maturity = max(fixed_schedule.times[-1], float_schedule.times[-1])
        terms |= {"fixed_schedule": fixed_schedule, "float_schedule": float_schedule}
        return cls(side, notional, fixed_rate, start, maturity, **terms)

    @cached_property
    def fixed_leg(self) -> Schedule:
        """The fixed leg's periods, however they were given."""
        return self.fixed_schedule or self._regular(self.fixed_period)

    @cached_property
    def float_leg(self) -> Schedule:
        """The floating leg's periods, however they were given."""
        return self.float_schedule or self._regular(self.float_period)

    @property
    def signed_notional(self) -> float:
        """The notional on which we receive the floating rate: negative for a receiver swap."""
        return self.notional if self.side == "payer" else -self.notional

    def _regular(self, period: float | None) -> Schedule:
        assert period is not None
        return Schedule.regular(self.start, self.maturity, period)

    def _check_leg(self, leg: str, period: float | None, schedule: Schedule | None) -> None:
        if (period is None) == (schedule is None):
            raise InputError(f"A swap needs either {leg}_period or {leg}_schedule, and not both.")
        if schedule is None:
            checks.number(f"{leg}_period", period, least=_SHORTEST_PERIOD, most=limits.MOST_YEARS)
        elif not isinstance(schedule, Schedule):
            raise InputError(f"{leg}_schedule must be a Schedule, not {schedule!r}.")
        elif schedule.times[0] < self.start or schedule.times[-1] > self.maturity:
            raise InputError(
                f"{leg}_schedule runs from {schedule.times[0]:g}y to {schedule.times[-1]:g}y, "
                f"outside the swap's {self.start:g}y to {self.maturity:g}y."
            )


@dataclass(frozen=True)
class Swap(SwapTerms):
    """Fixed coupons against floating ones, on a constant notional in one currency.

    A floating coupon is the simple rate that is set at its period's start, and is paid at its
    end. The currency's one curve both discounts and forecasts.

    Args:
        side: ``"payer"`` or ``"receiver"`` of the fixed rate.
        notional: The amount on which both legs accrue, in the swap's currency.
        fixed_rate: The fixed leg's rate, as a decimal.
        start: When the first periods start, in years from today. It is negative for a swap that
            is already running.
        maturity: When the last periods end.
        fixed_period: The years between fixed coupons.
        float_period: The years between floating coupons.
        currency: The default is the base currency.
        fixed_schedule: The fixed leg's periods one by one, in place of ``fixed_period``.
        float_schedule: The same for the floating leg.
        current_fixing: The rate of the floating period that is running today. It is needed if
            that period began before today.

    Examples:
        >>> from qcva_pl.finance import DiscountCurve
        >>> swap = Swap("payer", 1e6, 0.03, start=0, maturity=5, fixed_period=1, float_period=0.5)
        >>> swap.value(State.today(Market((), (), DiscountCurve.flat(0.03)))).round()
        array([2079.])
    """

    type: ClassVar[str] = "swap"
    current_fixing: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        times, most = self.float_leg.times, limits.MOST_RATE
        began = max((time for time in times[:-1] if time <= SAME_TIME), default=None)
        if self.current_fixing is None:
            if began is not None and began < -SAME_TIME:
                raise InputError(
                    f"current_fixing is missing: the swap's floating period began {-began:g}y ago, "
                    "and today's curve cannot tell the rate that was set then."
                )
            return
        checks.number("current_fixing (a decimal)", self.current_fixing, least=-most, most=most)
        if began is None:
            raise InputError(
                f"current_fixing is {self.current_fixing:g}, but no floating period is running: "
                f"the first starts in {times[0]:g}y."
            )

    @cached_property
    def cash_flows(self) -> CashFlows:
        """All that is paid after today."""
        fixed_ends, times = np.array(self.fixed_leg.times[1:]), np.array(self.float_leg.times)
        starts, ends = times[:-1], times[1:]
        growing, repaid = np.ones(len(ends)), -np.ones(len(ends))
        if self.current_fixing is not None:
            known = starts <= SAME_TIME
            growing[known] = 0.0
            repaid[known] = self.current_fixing * np.array(self.float_leg.accruals)[known]
        coupons = -self.fixed_rate * np.array(self.fixed_leg.accruals)
        amounts = self.signed_notional * np.concatenate([coupons, repaid, growing])
        payments = np.concatenate([fixed_ends, ends, ends])
        live = (payments > SAME_TIME) & (amounts != 0)
        starts = np.concatenate([fixed_ends, ends, np.maximum(starts, 0.0)])
        return CashFlows(amounts[live], starts[live], payments[live])

    def payment_times(self) -> list[float]:
        """When its remaining coupons are paid."""
        return np.unique(self.cash_flows.payments).tolist()

    def factors(self, market: Market, date: float) -> list[str | Factor]:
        """Its currency, and that currency's rate at the fixings that are still to be paid.

        Args:
            market: Today's market.
            date: The date of the valuation.
        """
        foreign, rate = market.foreign(self.currency), market.rate_factor(self.currency)
        factors: list[str | Factor] = [foreign.name] if foreign else []
        _, starts, payments = self.cash_flows
        fixed = (starts > SAME_TIME) & (starts < np.minimum(date, payments))
        unpaid = starts[fixed & (payments >= date - SAME_TIME)].tolist()
        return factors + ([Factor(rate, start) for start in unpaid] if rate else [])

    def value(self, state: State) -> Floats:
        """The sum of its discounted cash flows.

        Args:
            state: The market on the date of the valuation.
        """
        total, currency = np.zeros(state.size), self.currency
        due = self.cash_flows.payments >= first_due(state.time, state.flows_on_date)
        for amount, start, payment in np.transpose(self.cash_flows)[due].tolist():
            if start >= state.time - SAME_TIME:
                total += amount * state.discount(start, currency)
            else:
                growth = 1 / state.discount(payment, currency, time=start)
                total += amount * growth * state.discount(payment, currency)
        return total * state.exchange_rate(currency)
