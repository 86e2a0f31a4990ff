"""A netting set with its market and counterparty: all that a CVA depends on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance.collateral import Collateral
from qcva_pl.finance.credit import Credit, SurvivalCurve
from qcva_pl.finance.dates import AutomaticDates, errors_of_given_dates
from qcva_pl.finance.factors import Factor
from qcva_pl.finance.market import Market
from qcva_pl.finance.netting_set import NettingSet, opposite
from qcva_pl.finance.periods import Periods
from qcva_pl.finance.plausibility import derived_cases, warn_of_doubts
from qcva_pl.finance.steps import check_reach, increasing_times
from qcva_pl.finance.trades import Instrument, Trade
from qcva_pl.finance.wrong_way import WrongWay
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

FLOWS_ON_DATE = ("included", "excluded")
# Trades and factors are checked on the first date, or on this one if the dates are automatic.
_TOMORROW = 1 / 365


@dataclass(frozen=True)
class Case:
    """A calibrated netting set: the trades with one counterparty, whose values offset on default.

    Args:
        market: Today's curves, prices, volatilities and correlations.
        trades: Built-in trades, or any of your own that follow ``Instrument``.
        credit: The counterparty's credit curve.
        recovery: The share of the exposure that is recovered on the counterparty's default.
        dates: The exposure dates, in years from today, each of which stands for default since the
            one before. ``"auto"`` chooses dates for the CVA in continuous time, up to the last
            maturity, and ``AutomaticDates(horizon)`` up to another time.
        name: What reports call the book.
        flows_on_date: Whether a payment that falls on an exposure date is ``"included"`` in that
            date's value, or ``"excluded"``.
        collateral: The collateral agreement, if there is one.
        wrong_way: How the counterparty's default depends on the market, if it does.
        own_credit: Our own credit curve, for the DVA. Its recovery is also the DVA's.

    Examples:
        >>> from qcva_pl.finance import CreditQuotes, DiscountCurve, HullWhite, Swap
        >>> market = Market((), (), DiscountCurve.flat(0.03), "EUR", HullWhite(0.03, 0.01))
        >>> swap = Swap("payer", 1e6, 0.03, start=0, maturity=2, fixed_period=1, float_period=0.5)
        >>> credit = CreditQuotes(tenors=(5.0,), spreads=(0.012,), recovery=0.4)
        >>> case = Case(market, [swap], credit, 0.4, dates=[0.5, 1, 1.5, 2], own_credit=credit)
        >>> case.mirrored.trades[0].side
        'receiver'
    """

    market: Market
    trades: tuple[Instrument, ...]
    credit: Credit
    recovery: float
    dates: Sequence[Any] = "auto"
    name: str = field(default="netting set", compare=False)
    flows_on_date: str = "included"
    collateral: Collateral | None = None
    wrong_way: WrongWay | None = None
    own_credit: Credit | None = None
    survival: SurvivalCurve = field(init=False, compare=False, repr=False)
    netting_set: NettingSet = field(init=False, compare=False, repr=False)
    _mirror_of: "Case | None" = field(default=None, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        checks.number("recovery", self.recovery, least=0, most=1)
        checks.choice("flows_on_date", self.flows_on_date, FLOWS_ON_DATE)
        object.__setattr__(self, "trades", tuple(self.trades))
        object.__setattr__(self, "dates", self._checked_dates())
        limits.check_count("trades", len(self.trades), limits.MOST_TRADES)
        if not self.trades:
            raise InputError("trades is empty: a netting set needs at least one.")
        first = _TOMORROW if self.has_automatic_dates else self.dates[0]
        object.__setattr__(self, "netting_set", NettingSet(self.market, self.trades, first))
        self._check_wrong_way(first)
        self._check_curves_reach_far_enough()
        object.__setattr__(self, "survival", self.credit.survival(self.market.discount))
        if self.own_credit is not None:
            self.own_credit.survival(self.market.discount)  # Refuses quotes that no curve fits.
        warn_of_doubts(self)

    @cached_property
    def trades_by_asset(self) -> dict[str, list[Trade]]:
        """The options and forwards on each asset and foreign currency, in the market's order."""
        grouped: dict[str, list[Trade]] = {name: [] for name in self.market.underlyings}
        for trade in self.trades:
            if isinstance(trade, Trade):
                grouped[trade.asset].append(trade)
        return grouped

    @property
    def has_automatic_dates(self) -> bool:
        """Whether the dates are chosen for the CVA in continuous time, or were given."""
        return isinstance(self.dates, AutomaticDates)

    @property
    def horizon(self) -> float:
        """The last time of default that counts, in years from today."""
        if isinstance(self.dates, AutomaticDates):
            return self.dates.horizon or max(trade.maturity for trade in self.trades)
        return self.dates[-1]

    @property
    def periods(self) -> Periods:
        """The dates, with the period of default time that each stands for."""
        if isinstance(self.dates, AutomaticDates):
            return self.dates.periods
        return Periods(tuple(self.dates), tuple(self.dates))

    @property
    def default_probabilities(self) -> Floats:
        """The probability that the counterparty defaults in each date's period: Δq(t)."""
        return self.periods.default_probabilities(self.survival)

    @property
    def dates_error(self) -> float | None:
        """The estimated relative gap from the CVA on these dates to that in continuous time.

        It is None if a trade of your own has a value only on the dates that you gave.
        """
        errors = (self._mirror_of or self)._dates_errors
        return None if errors is None else float(errors[1 if self._mirror_of else 0])

    @cached_property
    def loss_weights(self) -> Floats:
        """What a unit of expected exposure at each date adds to the CVA: (1 − R) D(t) Δq(t)."""
        default = self.default_probabilities
        weights = (1 - self.recovery) * self.market.discount(self.dates) * default
        weights.flags.writeable = False
        return weights

    @property
    def margin_period(self) -> float:
        """The years from each exposure date to its close-out."""
        return self.collateral.margin_period if self.collateral else 0.0

    @cached_property
    @derived_cases()
    def mirrored(self) -> "Case | None":
        """The book as the counterparty sees it, whose CVA is our DVA. None without own credit.

        Wrong-way risk describes the counterparty's default, so the mirrored book has none.
        """
        if self.own_credit is None:
            return None
        terms = self.collateral
        mirrored = replace(
            self,
            dates=self._fixed_dates(),
            trades=tuple(map(opposite, self.trades)),
            credit=self.own_credit,
            recovery=self.own_credit.recovery,
            collateral=terms
            and Collateral(terms.own_threshold, terms.threshold, terms.margin_period),
            wrong_way=None,
            own_credit=None,
        )
        object.__setattr__(mirrored, "_mirror_of", self)
        return mirrored

    @derived_cases()
    def with_fixed_dates(self) -> "Case":
        """The same case, whose dates no change of market or credit will alter."""
        return replace(self, dates=self._fixed_dates()) if self.has_automatic_dates else self

    def _fixed_dates(self) -> Sequence[float]:
        dates = self.dates
        return dates.fixed(dates.periods) if isinstance(dates, AutomaticDates) else dates

    @cached_property
    def _dates_errors(self) -> Floats | None:
        dates = self.dates
        return dates.errors if isinstance(dates, AutomaticDates) else errors_of_given_dates(self)

    def _checked_dates(self) -> Sequence[float]:
        dates = self.dates
        if isinstance(dates, str):
            if dates != "auto":
                raise InputError(f"dates must be 'auto' or a list of times, not {dates!r}.")
            dates = AutomaticDates()
        if isinstance(dates, AutomaticDates):
            return dates.of(self)
        limits.check_count("dates", len(dates), limits.MOST_DATES)
        return increasing_times("exposure date", dates)

    def _check_wrong_way(self, date: float) -> None:
        if self.wrong_way is None:
            return
        market = self.market
        name = checks.choice("wrong_way.factor", self.wrong_way.factor, market.factors)
        if not market.dynamics.law([Factor(name, date)], date)[1].item():
            raise InputError(f"wrong_way.factor is {name!r}, which has no volatility.")

    def _check_curves_reach_far_enough(self) -> None:
        market, horizon = self.market, self.horizon
        check_reach("credit", self.credit.end, horizon)
        if self.own_credit is not None:
            check_reach("own_credit", self.own_credit.end, horizon)
        last_maturity = max(trade.maturity for trade in self.trades)
        needed = self.netting_set.last_payments
        # The factors move together for as long as any trade is exposed.
        simulated = min(horizon + self.margin_period, last_maturity)
        check_reach("discount", market.discount.end, max(horizon, simulated, needed[None]))
        for currency in market.currencies:
            reach = max(simulated, needed[currency.name])
            check_reach(f"{currency.name} discount", currency.discount.end, reach)
        for each in market.forwarding:
            reach = self.netting_set.last_forecasts[each.name]
            check_reach(f"{each.name} forwarding", each.curve.end, reach)
        for name, underlying in market.underlyings.items():
            reach = max(simulated, self.netting_set.last_expiries[name])
            check_reach(f"{name} volatility", underlying.volatility.end, reach)
