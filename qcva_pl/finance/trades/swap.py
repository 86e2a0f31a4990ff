"""Interest-rate swaps of a fixed rate for a floating one."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from qcva_pl.errors import InputError
from qcva_pl.finance.flows import Flows
from qcva_pl.finance.market import Market
from qcva_pl.finance.trades.leg import LEG_SIDES, Leg, LegTrade
from qcva_pl.finance.trades.schedule import SHORTEST_PERIOD, Schedule
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats
from qcva_pl.support.formats import FORMAT_3

SIDES = ("payer", "receiver")


class CashFlows(NamedTuple):
    """The first columns of ``Flows``, which say all there is with no index and no lags."""

    amounts: Floats
    starts: Floats
    payments: Floats


@dataclass(frozen=True)
class SwapTerms(LegTrade):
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
    index: str | None = field(default=None, kw_only=True, metadata=FORMAT_3)
    spread: float = field(default=0.0, kw_only=True, metadata=FORMAT_3)

    def __post_init__(self) -> None:
        years, rate = limits.MOST_YEARS, limits.MOST_RATE
        checks.choice("side", self.side, SIDES)
        if isinstance(self.notional, list | tuple):
            raise InputError(f"A swap has one notional, not {self.notional!r}. Use two Legs.")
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
        maturity = max(fixed_schedule.last_payment, float_schedule.last_payment)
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

    def _legs(self, current_fixing: float | tuple[float, ...] | None) -> tuple[Leg, Leg]:
        fixed, floating = LEG_SIDES if self.side == "payer" else LEG_SIDES[::-1]
        terms = (self.currency, self.index, self.spread, current_fixing)
        return (
            Leg(fixed, self.notional, self.fixed_leg, self.fixed_rate, self.currency),
            Leg(floating, self.notional, self.float_leg, None, *terms),
        )

    def _regular(self, period: float | None) -> Schedule:
        assert period is not None
        return Schedule.regular(self.start, self.maturity, period)

    def _check_leg(self, leg: str, period: float | None, schedule: Schedule | None) -> None:
        if (period is None) == (schedule is None):
            raise InputError(f"A swap needs either {leg}_period or {leg}_schedule, and not both.")
        if schedule is None:
            checks.number(f"{leg}_period", period, least=SHORTEST_PERIOD, most=limits.MOST_YEARS)
        elif not isinstance(schedule, Schedule):
            raise InputError(f"{leg}_schedule must be a Schedule, not {schedule!r}.")
        elif schedule.times[0] < self.start or schedule.last_payment > self.maturity:
            raise InputError(
                f"{leg}_schedule runs from {schedule.times[0]:g}y to {schedule.last_payment:g}y, "
                f"outside the swap's {self.start:g}y to {self.maturity:g}y."
            )


@dataclass(frozen=True)
class Swap(SwapTerms):
    """Fixed coupons against floating ones, on a constant notional in one currency.

    It is two of ``Leg``. Lags of fixings and payments belong to their schedules.

    Args:
        side: ``"payer"`` or ``"receiver"`` of the fixed rate.
        notional: The amount on which both legs accrue, in the swap's currency.
        fixed_rate: The fixed leg's rate, as a decimal.
        start: When the first periods start, in years from today. It is negative for a swap that
            is already running.
        maturity: When the last periods end, or with a payment lag when they are paid.
        fixed_period: The years between fixed coupons.
        float_period: The years between floating coupons.
        currency: The default is the base currency.
        fixed_schedule: The fixed leg's periods one by one, in place of ``fixed_period``.
        float_schedule: The same for the floating leg.
        current_fixing: The rate of the floating period that is running today, as for ``Leg``. It
            is needed if that period began before today.
        index: The name of a forwarding curve, or ``"overnight"`` for the short rate compounded
            over each period. The default is the simple rate of the discount curve.
        spread: What is added to the floating rate. It is not compounded.

    Examples:
        >>> from qcva_pl.finance import DiscountCurve, State
        >>> swap = Swap("payer", 1e6, 0.03, start=0, maturity=5, fixed_period=1, float_period=0.5)
        >>> swap.value(State.today(Market((), (), DiscountCurve.flat(0.03)))).round()
        array([2079.])
    """

    type: ClassVar[str] = "swap"
    current_fixing: float | tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "current_fixing", self.legs[1].current_fixing)

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The fixed leg and the floating one."""
        return self._legs(self.current_fixing)

    @cached_property
    def cash_flows(self) -> CashFlows:
        """All that is paid after today, by a swap with no index and no lags."""
        if self.index or self.float_leg.fixings or self.float_leg.payments:
            raise InputError("A swap with an index or a lag has flows(market), not cash_flows.")
        return CashFlows(*Flows.joined(leg.single_curve_flows for leg in self.legs)[:3])

    def flows(self, market: Market) -> Flows:
        """All that is paid after today.

        Args:
            market: Today's market, which has the curve of any index.
        """
        if type(self).cash_flows is Swap.cash_flows:
            return super().flows(market)
        # A subclass that has its own cash flows is worth those.
        amounts, starts, payments = self.cash_flows
        return Flows(amounts, starts, payments, payments, starts)
