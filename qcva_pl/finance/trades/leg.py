"""A list of coupons in one currency, of which every swap is made."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor
from qcva_pl.finance.flows import Flows
from qcva_pl.finance.forwarding import OVERNIGHT
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import State, first_due
from qcva_pl.finance.trades.instrument import OWN_MODEL
from qcva_pl.finance.trades.schedule import Schedule
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats
from qcva_pl.support.formats import FORMAT_3
from qcva_pl.support.limits import SAME_TIME

LEG_SIDES = ("pay", "receive")


class LegTrade:
    """A trade that is made of legs in one currency, and is worth what they pay."""

    currency: str | None

    @property
    def legs(self) -> tuple["Leg", ...]:
        """Its legs, with any floating one last."""
        raise NotImplementedError

    def flows(self, market: Market) -> Flows:
        """All that is paid after today.

        Args:
            market: Today's market, which has the curve of any index.
        """
        return Flows.joined(leg.flows(market) for leg in self.legs)

    def payment_times(self) -> list[float]:
        """When its remaining payments are made."""
        return np.unique(np.hstack([leg.single_curve_flows.payments for leg in self.legs])).tolist()

    def factors(self, market: Market, date: float) -> list[str | AnyFactor]:
        """Its currency, and the past of that currency's rate in the coupons that are unpaid.

        Args:
            market: Today's market.
            date: The date of the valuation.
        """
        currency = self.currency
        foreign, rate = market.foreign(currency), market.rate_factor(currency)
        unpaid = self.flows(market).due_from(date - SAME_TIME)
        _, running = unpaid.on(date, market.rate_model(currency), market.curve(currency))
        return [*([foreign.name] if foreign else []), *running.factors(str(rate))]

    def value(self, state: State) -> Floats:
        """The sum of its discounted payments.

        Args:
            state: The market on the date of the valuation.
        """
        market, currency = state.market, self.currency
        flows = self.flows(market).due_from(first_due(state.time, state.flows_on_date))
        curve, name = market.curve(currency), market.rate_factor(currency)
        if state.time <= SAME_TIME:
            return flows.values_today(curve).sum() * state.exchange_rate(currency)
        bonds, running = flows.on(state.time, market.rate_model(currency), curve)
        rate = state[name] if name else np.zeros(state.size)
        total = bonds.value(rate)
        for amount, duration, weight, past in zip(
            *running[:3], running.factors(str(name)), strict=True
        ):
            total += amount * np.exp(weight * state[past] - duration * rate)
        return total * state.exchange_rate(currency)


@dataclass(frozen=True)
class Leg(LegTrade):
    """Fixed or floating coupons. Two legs make an amortising, a basis or a cross-currency swap.

    Args:
        side: Whether we ``"pay"`` or ``"receive"`` the coupons.
        notional: The amount on which they accrue: one for all periods, or one for each.
        schedule: The periods, with any lags of their fixings and payments.
        fixed_rate: The coupons' rate, as a decimal. Without it they float.
        currency: The default is the base currency.
        index: The name of a forwarding curve, or ``"overnight"`` for the short rate compounded
            over each period. The default is the simple rate of the discount curve.
        spread: What is added to the floating rate. It is not compounded.
        current_fixing: The index's rate for the period that is running today, or for
            ``"overnight"`` the rate compounded so far, as a simple rate. Where a lag leaves two
            unpaid periods with a rate, list both, the earlier first.
        exchange_notional: Whether whoever pays the coupons receives the notional at the start,
            and repays it as it falls and at the end.

    Examples:
        >>> from qcva_pl.finance import DiscountCurve
        >>> loan = Leg("receive", (2e6, 1e6), Schedule((1, 2, 3)), exchange_notional=True)
        >>> abs(loan.value(State.today(Market((), (), DiscountCurve.flat(0.03))))).round()
        array([0.])
    """

    type: ClassVar[str] = "leg"
    side: str
    notional: float | tuple[float, ...]
    schedule: Schedule
    fixed_rate: float | None = None
    currency: str | None = None
    index: str | None = None
    spread: float = field(default=0.0, metadata=FORMAT_3)
    current_fixing: float | tuple[float, ...] | None = None
    exchange_notional: bool = field(default=False, metadata=FORMAT_3)

    def __post_init__(self) -> None:
        checks.choice("side", self.side, LEG_SIDES)
        if not isinstance(self.schedule, Schedule):
            raise InputError(f"schedule must be a Schedule, not {self.schedule!r}.")
        if not isinstance(self.exchange_notional, bool):
            raise InputError(f"exchange_notional is {self.exchange_notional!r}, not True or False.")
        self._check_notional()
        if self.fixed_rate is None:
            self._check_floating_rate()
        elif self.index is None and self.current_fixing is None and not self.spread:
            _check_rate("fixed_rate", self.fixed_rate)
        else:
            raise InputError("A leg with a fixed_rate has no index, spread or current_fixing.")

    @property
    def legs(self) -> tuple["Leg", ...]:
        """Itself."""
        return (self,)

    @property
    def maturity(self) -> float:
        """The time of its last payment."""
        return self.schedule.last_payment

    @property
    def largest_notional(self) -> float:
        """The most that any period accrues on."""
        return max(self.notional) if isinstance(self.notional, tuple) else self.notional

    def flows(self, market: Market) -> Flows:
        """All that is paid after today.

        Args:
            market: Today's market, which has the curve of any index.
        """
        flows = self.single_curve_flows
        if self.index in (None, OVERNIGHT):
            return flows
        times = (flows.starts, flows.ends)
        ratios = market.forecast(self.index, self.currency)(times)
        ratios /= market.curve(self.currency)(times)
        return flows._replace(amounts=flows.amounts * (ratios[0] / ratios[1]))

    @cached_property
    def single_curve_flows(self) -> Flows:
        """Its flows if the index had the discount curve's rates."""
        times, accruals = np.array(self.schedule.times), np.array(self.schedule.accruals)
        payments = np.array(self.schedule.payments or times[1:])
        sign = 1.0 if self.side == "receive" else -1.0
        notionals = sign * np.full(len(accruals), self.notional)
        if self.fixed_rate is None:
            growing, fixed = self._floating_coupons(times, accruals)
            fixings = times[1:] if self.index == OVERNIGHT else self._known_from
            starts, ends, fixings = np.maximum([times[:-1], times[1:], fixings], 0.0)
            parts = [Flows.fixed(notionals * fixed, payments)]
            parts.append(Flows(notionals * growing, starts, payments, ends, fixings))
        else:
            parts = [Flows.fixed(notionals * (self.fixed_rate * accruals), payments)]
        if self.exchange_notional:
            repaid = -np.diff(notionals, prepend=0.0, append=0.0)
            parts.append(Flows.fixed(repaid, np.append(times[0], payments)))
        flows = Flows.joined(parts)
        return flows.where((flows.payments > SAME_TIME) & (flows.amounts != 0))

    @property
    def lacks_a_fixing(self) -> bool:
        """Whether an unpaid period has a rate from before today, which had to be assumed."""
        if self.fixed_rate is not None or isinstance(self.current_fixing, tuple):
            return False
        past = np.count_nonzero(self._known_from[self._fixed_periods] < -SAME_TIME)
        return bool(past > (self.current_fixing is not None))

    @cached_property
    def _known_from(self) -> Floats:
        """When each period's rate begins to be known."""
        return np.array(self.schedule.fixings or self.schedule.times[:-1])

    @cached_property
    def _fixed_periods(self) -> np.ndarray:
        """The unpaid periods of whose rate anything is known today."""
        today = -SAME_TIME if self.index == OVERNIGHT else SAME_TIME
        unpaid = np.array(self.schedule.payments or self.schedule.times[1:]) > SAME_TIME
        return np.flatnonzero(unpaid & (self._known_from <= today))

    def _floating_coupons(self, times: Floats, accruals: Floats) -> tuple[Floats, Floats]:
        """For a unit of notional, each period's amount that grows and the one that does not."""
        growing, fixed = np.ones(len(accruals)), -np.ones(len(accruals))
        periods = self._fixed_periods
        if not isinstance(self.current_fixing, tuple):
            # One rate is the running period's. The curve forecasts the next, fixed a day ago.
            begun = periods[times[periods] <= SAME_TIME]
            periods = begun if len(begun) else periods[:1]
        if self.current_fixing is not None:
            earned = np.multiply(self.current_fixing, accruals[periods])
            starts, ends = times[periods], times[periods + 1]
            compounding = (ends > SAME_TIME) & (self.index == OVERNIGHT)
            growing[periods] = compounding * (1 + earned * starts / (starts - ends))
            fixed[periods] = np.where(compounding, -1.0, earned)
        return growing, fixed + self.spread * accruals

    def _check_notional(self) -> None:
        most, periods = limits.MOST_AMOUNT, len(self.schedule.accruals)
        if _is_listed(self.notional):
            each = np.ravel(np.array(self.notional, object))
            amounts = tuple(checks.number("a notional", n, least=0, most=most) for n in each)
            if len(amounts) != periods:
                raise InputError(
                    f"notional has {len(amounts)} values for {periods} periods. Give one for "
                    "each period from the start, including any that have been paid."
                )
            object.__setattr__(self, "notional", amounts)
        checks.number("notional", self.largest_notional, above=0, most=most)

    def _check_floating_rate(self) -> None:
        _check_rate("spread", self.spread)
        if not isinstance(self.index, str | None):
            raise InputError(f"index must be a name, not {self.index!r}.")
        if self.index == OVERNIGHT and self.schedule.fixings:
            raise InputError(
                "A fixing lag on the overnight index means a lookback, which is not modelled. "
                + OWN_MODEL
            )
        given, periods = self.current_fixing, self._fixed_periods
        if given is None:
            if len(periods) and (began := self.schedule.times[periods[0]]) < -SAME_TIME:
                raise InputError(
                    f"current_fixing is missing: the swap's floating period began {-began:g}y ago, "
                    "and today's curve cannot tell the rate that was set then."
                )
        elif _is_listed(given):
            rates = tuple(_check_rate("current_fixing", r) for r in np.array(given, object).flat)
            if len(rates) != len(periods):
                raise InputError(
                    f"current_fixing has {len(rates)} values, but {len(periods)} unpaid periods "
                    "have a rate by today."
                )
            object.__setattr__(self, "current_fixing", rates)
        else:
            rate = _check_rate("current_fixing", given)
            if self._known_from[0] > SAME_TIME:
                raise InputError(
                    f"current_fixing is {rate:g}, but no floating period is running: "
                    f"the first starts in {self.schedule.times[0]:g}y."
                )


def _is_listed(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _check_rate(name: str, rate: object) -> float:
    most = limits.MOST_RATE
    return checks.number(f"{name} (a decimal)", rate, least=-most, most=most)
