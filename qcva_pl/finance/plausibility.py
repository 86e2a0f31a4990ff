"""Warnings about a finished case that can be priced, but is unlikely to be what was meant."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from statistics import median_high
from typing import NamedTuple

import numpy as np

from qcva_pl.errors import QcvaWarning
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import first_due
from qcva_pl.finance.terms import CaseTerms
from qcva_pl.finance.trades import Digital, Instrument, Leg, LegTrade, Swaption, Trade

_MAJOR_CURRENCIES = frozenset({"USD", "EUR", "GBP", "JPY", "CHF"})
# Distances between an FX strike and the market, in logarithms. Old trades lie within the first.
_USUAL_DISTANCE, _ABSURD_DISTANCE = 0.15, math.log(10)
# In years. Rolled dates stretch an annual period a little, and a long stub is under two.
_LONGEST_PERIOD, _LONGEST_STUB = 1.1, 1.95
# A swap of some months keeps its market's annual fixed leg, and has one stub. So a period is
# doubted once it is this many times the swap's length.
_MOST_LENGTHS = {"fixed": 2.5, "float": 1.25}
# How far a rate may lie from the curve, or by half the curve's own level if that is more.
_MOST_FIXING_GAP, _MOST_FIXED_RATE_GAP = 0.02, 0.15
_MOST_SPREAD = 0.1
# Swaps and FX trades are not dealt in so few units, unless each is worth much, as gold is.
_FEWEST_UNITS, _SMALL_SIZE, _LARGEST_SIZE = 500, 1e5, 1e13
# A size that is a million times out still shows among trades that differ fivefold.
_MOST_SIZE_RATIO = 2e5


class _Origin(NamedTuple):
    name: str = ""
    trades: Sequence[str] = ()


# None stands for a case that was derived from another.
_ORIGIN: ContextVar[_Origin | None] = ContextVar("origin", default=_Origin())  # noqa: B039


@contextmanager
def derived_cases() -> Iterator[None]:
    """Cases made in the block come from one that was checked, and do not repeat its warnings."""
    yield from _coming_from(None)


@contextmanager
def read_from(name: str, trades: Sequence[str]) -> Iterator[None]:
    """Warnings about a case made in the block name its file, and call its trades by these names."""
    yield from _coming_from(_ORIGIN.get() and _Origin(name, trades))


def _coming_from(origin: _Origin | None) -> Iterator[None]:
    token = _ORIGIN.set(origin)
    try:
        yield
    finally:
        _ORIGIN.reset(token)


def warn_of_doubts(case: CaseTerms) -> None:
    """Give one warning for each kind of doubt, which names the first few trades."""
    if (origin := _ORIGIN.get()) is None:
        return
    doubts = list(_pairs_as_currencies(case.market))
    for guard, doubt in _GUARDS.items():
        found = [
            f"{origin.trades[index] if origin.trades else f'trade {index + 1}'} ({detail})"
            for index, detail in guard(case)
        ]
        doubts += [doubt.format(first_few(found))] if found else []
    for doubt in doubts:
        warnings.warn(
            f"{origin.name}: {doubt}" if origin.name else doubt, QcvaWarning, stacklevel=4
        )


def first_few(names: Sequence[str], most: int = 3, separator: str = "; ") -> str:
    """The first few names, and the count of the rest."""
    rest = len(names) - most
    return separator.join(names[:most]) + f" and {rest:,} more" * (rest > 0)


def size_in_base_currency(trade: Instrument, market: Market) -> float | None:
    """A built-in trade's notional, its payout, or the worth of what it delivers."""
    if isinstance(trade, LegTrade):
        foreign = market.underlyings.get(trade.currency or "")
        return trade.legs[0].largest_notional * (foreign.spot if foreign else 1.0)
    if type(trade) is Trade:
        return trade.multiplier * market.underlyings[trade.asset].spot
    return trade.multiplier if type(trade) is Digital else None


# The index of each trade in doubt, and the figures that show why.
Findings = Iterator[tuple[int, str]]


def _pairs_as_currencies(market: Market) -> Iterator[str]:
    base = (market.currency or "").upper()

    def halves(name: str) -> Sequence[str]:
        pair = re.fullmatch(r"([A-Z]{3})[\W_]?([A-Z]{3})(?:\W.*)?", name.upper())
        return pair.groups() if pair else ()

    names = [base, *(currency.name for currency in market.currencies)]
    pairs = [name for name in names if not {base, *_MAJOR_CURRENCIES}.isdisjoint(halves(name))]
    # An asset serves for an exchange rate, unless it is priced in the other currency.
    inverted = {(base, other) for other in _MAJOR_CURRENCIES}
    if pairs := pairs + [each.name for each in market.assets if halves(each.name) in inverted]:
        yield (
            f"A currency is named like a pair: {first_few(pairs)}. List the foreign currency "
            f"alone under currencies, with the price of one unit in {base or 'the base currency'} "
            "as its spot. Trades may then name the pair."
        )


def _swaps(case: CaseTerms) -> Iterator[tuple[int, LegTrade]]:
    return ((i, trade) for i, trade in enumerate(case.trades) if isinstance(trade, LegTrade))


def _still_rates(case: CaseTerms) -> Findings:
    market = case.market
    currencies = {swap.currency for _, swap in _swaps(case)}
    still = {name for name in currencies if not market.rate_model(name).volatility}
    for index, swap in _swaps(case):
        if swap.currency in still:
            yield index, f"in {swap.currency or market.currency or 'the base currency'}"


def _strikes_off_the_market(case: CaseTerms) -> Findings:
    for currency in case.market.currencies:
        name, spot = currency.name, currency.spot
        trades = {
            index: trade
            for index, trade in enumerate(case.trades)
            if isinstance(trade, Trade) and trade.asset == name and trade.strike
        }
        if not trades:
            continue
        strikes, times, is_option = np.transpose(
            [(each.strike, each.maturity, each.type != "forward") for each in trades.values()]
        )
        logs, level = np.log(strikes), math.log(spot)
        carry = np.log(case.market.forward(name, times)) - level
        distance = np.min(np.abs([logs - level, logs - level - carry]), axis=0)
        # The forward of an inverted spot, and the inverse of the forward, lie either side.
        inverse = np.min([np.abs(logs + level + sign * carry) for sign in (-1, 0, 1)], axis=0)
        room = 2 * is_option * np.sqrt(currency.volatility.total_variance(times))
        is_inverse = (distance > np.maximum(room, _USUAL_DISTANCE)) & (inverse < distance / 4)
        is_absurd = distance > np.maximum(2 * room, _ABSURD_DISTANCE)
        for (index, trade), near, far in zip(trades.items(), is_inverse, is_absurd, strict=True):
            if near or far:
                relation = "near the inverse of" if near else "far from"
                yield index, f"strike {trade.strike:.6g}, {relation} the {name} spot of {spot:.6g}"


def _long_periods(case: CaseTerms) -> Findings:
    for index, swap in _swaps(case):
        for leg in swap.legs:
            kind, times = "float" if leg.fixed_rate is None else "fixed", leg.schedule.times
            length, period = times[-1] - times[0], getattr(swap, f"{kind}_period", None)
            longest = min(_LONGEST_PERIOD, _MOST_LENGTHS[kind] * length)
            if period is None:
                years = [b - a for a, b in pairwise(times) if b - a > _LONGEST_PERIOD]
                period = max(years, default=0.0)
                longest = _LONGEST_PERIOD if len(years) > 1 else _LONGEST_STUB
            if period > longest:
                yield index, f"a {kind} period of {period:.3g}y in a swap of {length:.3g}y"
                break


def _rates_off_the_curve(case: CaseTerms) -> Findings:
    market = case.market
    forecasts: dict[str | None, DiscountCurve] = {f.name: f.curve for f in market.forwarding}

    @cache
    def level(currency: str | None, index: str | None, months: int) -> float:
        curve = forecasts.get(index) or market.curve(currency)
        return -math.log(curve(months / 12)) * 12 / months

    def doubts(leg: Leg) -> Iterator[str]:
        name, given, months, most = "fixing", leg.current_fixing, 3, _MOST_FIXING_GAP
        if leg.fixed_rate is not None:
            name, given, most = "fixed rate", leg.fixed_rate, _MOST_FIXED_RATE_GAP
            months = math.ceil(12 * leg.maturity)
        usual = level(leg.currency, leg.index, max(months, 1))
        for rate in given if isinstance(given, tuple) else [given]:
            if rate is not None and abs(rate - usual) > max(most, abs(usual) / 2):
                yield f"a {name} of {100 * rate:.4g}% where the curve has {usual:.2%}"
        if abs(leg.spread) >= _MOST_SPREAD:
            yield f"a spread of {100 * leg.spread:.4g}%"

    for index, swap in _swaps(case):
        if found := [doubt for leg in reversed(swap.legs) for doubt in doubts(leg)]:
            yield index, found[0]


def _assumed_fixings(case: CaseTerms) -> Findings:
    for index, swap in _swaps(case):
        if (leg := swap.legs[-1]).lacks_a_fixing and not isinstance(swap, Swaption):
            yield index, f"on {leg.index or 'the discount curve'}"


def _absurd_sizes(case: CaseTerms) -> Findings:
    sizes = [size_in_base_currency(trade, case.market) for trade in case.trades]
    typical = median_high([size for size in sizes if size] or [0.0])
    foreign = {currency.name for currency in case.market.currencies}
    for index, (trade, size) in enumerate(zip(case.trades, sizes, strict=True)):
        if not size:
            continue
        units = trade.legs[0].largest_notional if isinstance(trade, LegTrade) else None
        if type(trade) is Trade and trade.asset in foreign:
            units = trade.multiplier
        is_small = units and min(units, size) < _FEWEST_UNITS and size < _SMALL_SIZE
        if is_small or (units and size > _LARGEST_SIZE):
            yield index, f"a notional of {units:,.6g}"
        elif max(size / typical, typical / size) > _MOST_SIZE_RATIO:
            yield index, f"{size:,.6g} in the base currency, beside a typical {typical:,.0f}"


def _missed_by_the_dates(case: CaseTerms) -> Findings:
    if case.has_automatic_dates:
        return
    first = case.periods.dates[0]
    for index, trade in enumerate(case.trades):
        end = trade.maturity
        if isinstance(trade, Swaption) and trade.settlement == "cash":
            end = trade.start
        if end < first_due(first, case.flows_on_date):
            yield index, f"it ends at {end:.3g}y, and the first date is {first:.3g}y"


_GUARDS: dict[Callable[[CaseTerms], Findings], str] = {
    _still_rates: (
        "A swap or swaption is in a currency whose rates do not move, so its exposure to them is "
        "missing from the CVA: {}. Give that currency rates, with a mean_reversion and a "
        "volatility."
    ),
    _strikes_off_the_market: (
        "An FX strike and its spot seem to be quoted differently: {}. A spot is the price of one "
        "foreign unit in the base currency, and so is a strike, unless its trade names a pair."
    ),
    _long_periods: (
        "A coupon period is over a year, or longer than its swap: {}. A bare number is in years, "
        'so write a period such as "6M".'
    ),
    _rates_off_the_curve: "A swap's rate is far from its currency's curve: {}. Check its unit.",
    _assumed_fixings: (
        "A lag leaves an unpaid coupon whose rate was set before today, and is not given: {}. A "
        "period that has yet to start took the curve's rate, and one that has ended took "
        "current_fixing. List each such period's rate in current_fixing, the earliest first."
    ),
    _absurd_sizes: (
        "A trade's size is out of proportion: {}. Check that it is given, and whether it is "
        "counted in thousands or millions."
    ),
    _missed_by_the_dates: (
        "A trade adds to no exposure date, and so nothing to the CVA: {}. Add an earlier date, or "
        'set dates = "auto".'
    ),
}
