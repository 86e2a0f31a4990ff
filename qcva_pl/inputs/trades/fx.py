"""FX trades as desks book them, restated as trades on the foreign currency."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qcva_pl.errors import InputError
from qcva_pl.finance import Trade
from qcva_pl.finance.trades import POSITIONS
from qcva_pl.finance.trades.instrument import other
from qcva_pl.inputs.tabular.text import folded
from qcva_pl.inputs.trades.directions import read_direction, says_long_or_short
from qcva_pl.inputs.trades.terms import EXCHANGES, Cell, Terms, agreed
from qcva_pl.inputs.trades.underlyings import Underlying, Underlyings
from qcva_pl.inputs.trades.unmodelled import not_modelled
from qcva_pl.inputs.trades.vocabulary import split_words

# A header of these words alone may give the currency that is dealt, or that of the settlement.
_BARE_CURRENCY = {"currency", "ccy", "curr", "cur", "crncy", "code", "deal", "trade"}
# A rate that is rounded to four digits still agrees with its two amounts.
_ROUNDING = 1e-3


def on_the_foreign_currency(
    trade: Trade,
    terms: Terms,
    size_fields: Sequence[str],
    underlying: Underlying,
    underlyings: Underlyings,
) -> Trade:
    """A call on N of one currency at a strike K is a put on N K of the other at 1 / K."""
    pair = (underlying.name, str(underlyings.base_currency))
    first, second = pair[::-1] if underlying.is_inverted else pair
    others, of_notional = terms.cells("currency"), underlyings.size_currencies(terms, size_fields)
    named = {cell: underlyings.currency(cell.label, cell.text()) for cell in others + of_notional}
    for cell, currency in named.items():
        if currency not in pair:
            raise not_modelled(cell, f"a trade in {underlying.name} against {currency}")
    # Buy and Sell are said of the currency that is dealt, but long and short of the pair.
    is_deal = trade.type == "forward" and underlying.is_pair and not says_long_or_short(terms)
    in_second = bool(of_notional) and named[of_notional[-1]] == second
    for cell in others if underlying.is_pair and not of_notional else ():
        if named[cell] == second and _BARE_CURRENCY.issuperset(split_words(cell.label)):
            in_second = is_deal and "position" in terms and "notional" in size_fields
            terms.doubt(
                f"{cell} was taken for the currency that is dealt, and so bought or sold. Set "
                f'columns = {{ notional_currency = "{cell.label}" }} if it is, and otherwise '
                f'ignore = ["{cell.label}"].'
                if in_second
                else f"an FX trade has {cell}, but its size was counted in {first}, the first of "
                f'its pair. Otherwise, set columns = {{ notional_currency = "{cell.label}" }}.'
            )
    if not (in_second or underlying.is_inverted):
        return trade
    if not trade.strike:
        raise InputError(f"strike must be above 0 for a trade in {first} against {second}.")
    kind, strike, position = trade.type, trade.strike, trade.position
    size = trade.multiplier / strike if in_second else trade.multiplier
    if in_second and kind == "forward":
        position = other(position, POSITIONS) if is_deal else position
        if of_notional and not (is_deal and "notional_currency" in terms):
            terms.doubt(
                f"the notional is in {second}, and the side was taken to be that of "
                f"{second if is_deal else first}. `qcva check` shows what each trade buys."
            )
    if underlying.is_inverted:
        size, strike = size * strike, 1 / strike
        if kind == "forward":
            position = other(position, POSITIONS)
        else:
            kind = other(kind, ("call", "put"))
    return Trade(trade.asset, kind, strike, trade.maturity, position, size)


def exchanged_sides(terms: Terms) -> tuple[str, str] | None:
    """The names of the two sides of a forward that is given by its amounts, and not by a size."""
    if "asset" in terms and "notional" in terms and ("strike" in terms or "fixed_rate" in terms):
        return None
    return next((pair for pair in EXCHANGES if any(f"{s}_amount" in terms for s in pair)), None)


def read_exchange(
    terms: Terms, sides: tuple[str, str], maturity: float, underlyings: Underlyings
) -> Trade:
    """The forward that exchanges two amounts. Any pair, side or rate beside them must agree."""
    cells = [_currency_of(side, terms) for side in sides]
    currencies = [underlyings.currency(cell.label, cell.text()) for cell in cells]
    both = " with ".join(map(str, cells))
    if currencies[0] == currencies[1]:
        raise InputError(f"{both} is no exchange of two currencies.")
    if underlyings.base_currency not in currencies:
        raise not_modelled(both, "a pair of two foreign currencies")
    amounts = [terms.amount(f"{side}_amount") for side in sides]
    given = " with ".join(str(terms.cell(f"{side}_amount")) for side in sides)
    if not all(amounts) or (sides[0] == "buy" and amounts[0] < 0):
        raise InputError(f"{given} must be an amount that is received and one that is paid.")
    foreign = 1 - currencies.index(str(underlyings.base_currency))
    size, cost = abs(amounts[foreign]), abs(amounts[1 - foreign])
    buys_first = sides[0] == "buy" or _buys_first(terms, amounts, given)
    position = "long" if buys_first == (foreign == 0) else "short"
    trade = Trade(currencies[foreign], "forward", cost / size, maturity, position, size)
    for cell in terms.cells("asset"):
        underlying = underlyings.underlying(cell.text())
        if underlying.name != trade.asset:
            raise InputError(f"{cell} contradicts {both}.")
    for field in filter(terms.__contains__, ("strike", "fixed_rate")):
        rate = terms.amount(field)
        if not any(math.isclose(rate, r, rel_tol=_ROUNDING) for r in (cost / size, size / cost)):
            raise InputError(f"{terms.cell(field)} contradicts {given}.")
    return trade


def _currency_of(side: str, terms: Terms) -> Cell:
    """A side's currency: in a column of its own, or in the header of its amount."""
    amount = terms.cell(f"{side}_amount")
    found = terms.cells(f"{side}_currency")
    # "Pay Ccy" serves a swap too, so it is not listed as the currency that is sold.
    found += [c for c in terms.cells("currency") if folded(c.label)[:3] == folded(amount.label)[:3]]
    found += [Cell(replace(amount.column, cells=[c])) for c in terms.heading(amount).currencies]
    agreed({folded(cell.value): cell for cell in found})
    return found[0] if found else terms.cell(f"{side}_currency")


def _buys_first(terms: Terms, amounts: list[float], given: str) -> bool:
    """Whether the first of two amounts is received, by their signs or by the trade's side."""
    said = {position == "long" for position in [read_direction(terms, POSITIONS)] if position}
    said |= {amounts[0] > 0} if amounts[0] * amounts[1] < 0 else set()
    if len(said) != 1:
        raise InputError(
            f"{given} need opposite signs, or a Buy/Sell column that agrees with them."
        )
    return said.pop()
