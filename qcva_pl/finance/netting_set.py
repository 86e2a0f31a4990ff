"""A book's trades, checked against their market and sorted by how they are best valued."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor, Factor, last_time
from qcva_pl.finance.flows import Flows
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import observation
from qcva_pl.finance.trades import (
    LEG_SIDES,
    POSITIONS,
    SIDES,
    TYPES,
    Digital,
    Instrument,
    Leg,
    LegTrade,
    Swap,
    Swaption,
    Trade,
)
from qcva_pl.finance.trades.instrument import Opposite, other
from qcva_pl.finance.trades.swaption import Exercise
from qcva_pl.finance.underlyings import Currency
from qcva_pl.support import checks, limits
from qcva_pl.support.limits import SAME_TIME


class NettingSet:
    """Any trade can be valued alone, through its protocol. Built-in ones are quicker in bulk.

    Attributes:
        vanillas: Calls, puts and forwards whose value depends on one price alone, by its name.
        hybrids: Calls and puts whose value also depends on rates, likewise.
        swaptions: By foreign currency, or under None for the base currency.
        others: All the rest.
        last_payments: How far each currency's curve must reach.
        last_forecasts: How far each index's curve must reach.
        last_expiries: How far each asset's and foreign currency's volatility must reach.
    """

    def __init__(self, market: Market, trades: Sequence[Instrument], first_date: float) -> None:
        self._market = market
        self.vanillas: dict[str, list[Trade]] = defaultdict(list)
        self.hybrids: dict[str, list[Trade]] = defaultdict(list)
        self._flows: dict[tuple[str | None, str | None], list[Flows]] = defaultdict(list)
        self.swaptions: dict[str | None, list[Exercise]] = defaultdict(list)
        self.others: list[Instrument] = []
        self.last_payments: dict[str | None, float] = defaultdict(float)
        self.last_forecasts: dict[str | None, float] = defaultdict(float)
        self.last_expiries: dict[str, float] = defaultdict(float)
        for number, trade in enumerate(trades, start=1):
            if isinstance(trade, Trade):
                checks.choice(f"the asset of trade {number}", trade.asset, market.underlyings)
            try:
                self._note_reach(trade, first_date)
                self._sort(trade)
            except InputError as error:
                raise InputError(f"Trade {number}: {error}") from None

    @cached_property
    def flows(self) -> dict[str | None, Flows]:
        """Each currency's payments, netted where they share their times.

        Indices stay apart, so that no move of one curve changes which factors a date has.
        """
        netted = defaultdict(list)
        for (currency, _), flows in self._flows.items():
            netted[currency].append(Flows.joined(flows).netted())
        return {currency: Flows.joined(flows) for currency, flows in netted.items()}

    def _sort(self, trade: Instrument) -> None:
        market = self._market
        if isinstance(trade, LegTrade) and type(trade).value is LegTrade.value:
            self._flows[self._currency(trade), trade.legs[-1].index].append(trade.flows(market))
        elif isinstance(trade, Swaption) and type(trade).value is Swaption.value:
            self.swaptions[self._currency(trade)].append(Exercise(trade, market))
        elif isinstance(trade, Trade) and type(trade).value is Trade.value:
            if trade.type not in TYPES:
                raise InputError(
                    f"its type is {trade.type!r}, which is none of {', '.join(TYPES)}. "
                    f"Give {type(trade).__name__} a value method of its own."
                )
            if len(with_rates(market, [trade.asset])) == 1:
                self.vanillas[trade.asset].append(trade)
            elif trade.type == "forward":
                self._split_forward(trade)
            else:
                self.hybrids[trade.asset].append(trade)
        else:
            self.others.append(trade)

    def _split_forward(self, trade: Trade) -> None:
        """Under stochastic rates, what a forward delivers and what it costs are valued apart."""
        when = np.array([float(trade.maturity)])
        self._flows[None, None].append(
            Flows.fixed(np.array([-trade.quantity * trade.strike]), when)
        )
        if isinstance(self._market.underlyings[trade.asset], Currency):
            self._flows[trade.asset, None].append(Flows.fixed(np.array([trade.quantity]), when))
        else:
            shares = Trade(trade.asset, "forward", 0, when.item(), trade.position, trade.multiplier)
            self.vanillas[trade.asset].append(shares)

    def _currency(self, trade: LegTrade) -> str | None:
        foreign = self._market.foreign(trade.currency)
        return foreign.name if foreign else None

    def _note_reach(self, trade: Instrument, date: float) -> None:
        if isinstance(trade, LegTrade):
            checks.number("maturity", trade.maturity, above=0, most=limits.MOST_YEARS)
            currencies, prices = [self._currency(trade)], []
            index, end = trade.legs[-1].index, trade.legs[-1].schedule.times[-1]
            self.last_forecasts[index] = max(self.last_forecasts[index], end)
        else:
            prices = [trade.asset] if type(trade) is Trade else self._own_factors(trade, date)
            currencies = [None, *prices]
        for currency in currencies:
            self.last_payments[currency] = max(self.last_payments[currency], trade.maturity)
        for name in prices:
            self.last_expiries[name] = max(self.last_expiries[name], trade.maturity)

    def _own_factors(self, trade: Instrument, date: float) -> list[str]:
        if not isinstance(trade, Instrument):
            raise InputError(f"{trade!r} is no trade: it needs maturity, factors and value.")
        checks.number("maturity", trade.maturity, above=0, most=limits.MOST_YEARS)
        return [each.name for each in factors_read(trade, self._market, min(date, trade.maturity))]


def factors_read(trade: Instrument, market: Market, date: float) -> list[AnyFactor]:
    """The factors that a trade names on a date, checked, and the rates that go with them."""
    named = trade.factors(market, date)
    if isinstance(named, str | Factor):
        raise InputError(f"factors must return a list of factors, not {named!r} alone.")
    factors = [observation(each, date) for each in named]
    for name, time in ((each.name, last_time(each)) for each in factors):
        if name not in market.underlyings:
            checks.choice("a factor that it reads", name, market.factors)
        if not -SAME_TIME <= time <= date:
            raise InputError(
                f"{type(trade).__name__} reads {name!r} at {time:g}y for its value at {date:g}y. "
                "A fixing must lie between today and that date; keep past fixings in the trade."
            )
    rates = with_rates(market, [each.name for each in factors])
    factors += [Factor(name, date) for name in rates if name in market.rate_factors]
    return list(dict.fromkeys(factors))


def with_rates(market: Market, names: Sequence[str]) -> list[str]:
    """``names``, with the base currency's rate and those of the currencies among them."""
    rates = (rate for rate, of in market.rate_factors.items() if of is None or of in names)
    return [*names, *rates]


def opposite(trade: Instrument) -> Instrument:
    """The same trade, as the counterparty holds it."""
    if type(trade) is Leg:
        return replace(trade, side=other(trade.side, LEG_SIDES))
    if type(trade) is Swap:
        return replace(trade, side=other(trade.side, SIDES))
    if isinstance(trade, Trade | Swaption) and type(trade) in (Trade, Digital, Swaption):
        return replace(trade, position=other(trade.position, POSITIONS))
    return Opposite(trade)
