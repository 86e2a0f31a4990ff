"""Calls, puts, forwards and digitals, on an asset or a foreign currency."""

import warnings
from collections.abc import Sequence

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance import Digital, Trade
from qcva_pl.finance.trades import DIGITAL_TYPES, POSITIONS
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.table import header_key
from qcva_pl.inputs.trades.directions import read_direction
from qcva_pl.inputs.trades.terms import END_FIELDS, Cell, Terms
from qcva_pl.inputs.trades.underlyings import Underlying, Underlyings
from qcva_pl.inputs.trades.unmodelled import not_modelled

_INVERSE = {"call": "put", "put": "call", "long": "short", "short": "long"}


def read_option(terms: Terms, kind: str, underlyings: Underlyings, sources: Sources) -> Trade:
    """The trade of one ``kind``, with an FX trade restated as one on the foreign currency."""
    asset = terms.cell("asset")
    underlying = underlyings.underlying(asset.text())
    # An FX desk calls its strike the rate.
    is_rate = underlying.is_currency and "strike" not in terms and "fixed_rate" in terms
    strike = terms.amount("fixed_rate" if is_rate else "strike")
    maturity = terms.cell(*END_FIELDS).future(sources.calendar)
    size, position = _size_and_position(terms, kind, underlying)
    if kind in DIGITAL_TYPES:
        if underlying.is_inverted:
            raise not_modelled(asset, "a digital that may pay in a foreign currency")
        if underlying.is_currency:
            _check_payout_currency(terms, underlyings)
        return Digital(underlying.name, kind, strike, maturity, position, size)
    trade = Trade(underlying.name, kind, strike, maturity, position, size)
    return (
        _on_the_foreign_currency(trade, terms, underlying, underlyings)
        if underlying.is_currency
        else trade
    )


def _size_and_position(terms: Terms, kind: str, underlying: Underlying) -> tuple[float, str]:
    """The size is the product of its fields, and a negative quantity or notional is short."""
    fields = [field for field in ("multiplier", "quantity") if terms.expects(field)]
    has_payout = kind in DIGITAL_TYPES and "payout" in terms
    if underlying.is_currency or has_payout:
        # In a blotter of several products, these rows leave the others' sizes blank.
        given = [field for field in fields if field in terms]
        if has_payout:
            fields = [*given, "payout"]
        else:
            fields = given or (["notional"] if terms.expects("notional") else fields)
    position = read_direction(terms, POSITIONS)
    if position is None and terms.expects("position"):
        terms.cell("position")  # Says that it is missing.
    size = 1.0
    for field in fields:
        amount = terms.amount(field)
        if amount < 0 and field in ("quantity", "notional"):
            if position == "long":
                label = terms.cell(field).label
                raise InputError(f"{label} cannot be {amount:g} in a long position.")
            amount, position = -amount, "short"
        size *= amount
    return size, position or "long"


def _on_the_foreign_currency(
    trade: Trade, terms: Terms, underlying: Underlying, underlyings: Underlyings
) -> Trade:
    """A call on N of one currency at a strike K is a put on N K of the other at 1 / K."""
    pair = (underlying.name, underlyings.base_currency)
    bought, paid = pair[::-1] if underlying.is_inverted else pair
    others, of_notional = terms.cells("currency"), underlyings.notional_currencies(terms)
    named = {cell: underlyings.currency(cell.label, cell.text()) for cell in others + of_notional}
    for cell, currency in named.items():
        if currency not in pair:
            raise not_modelled(cell, f"a trade in {underlying.name} against {currency}")
    counted_in = named[of_notional[-1]] if of_notional else bought
    if underlying.is_inverted and not of_notional:
        _warn_of_a_bare_currency([cell for cell in others if named[cell] == paid], bought)
    if not underlying.is_inverted and counted_in == bought:
        return trade
    if not trade.strike:
        raise InputError(f"strike must be above 0 for a trade in {bought} against {paid}.")
    size = trade.multiplier / trade.strike if counted_in == paid else trade.multiplier
    kind, strike, position = trade.type, trade.strike, trade.position
    if underlying.is_inverted:
        size, strike = size * strike, 1 / strike
        kind, position = (
            (kind, _INVERSE[position]) if kind == "forward" else (_INVERSE[kind], position)
        )
    return Trade(trade.asset, kind, strike, trade.maturity, position, size)


def _warn_of_a_bare_currency(cells: Sequence[Cell], counted_in: str | None) -> None:
    """A column headed only Currency may be that of the notional, or that of the settlement."""
    for cell in cells:
        if header_key(cell.label) in ("currency", "ccy"):
            warnings.warn(
                f"An FX trade has {cell}, but its size was counted in {counted_in}, the first of "
                f'its pair. Otherwise, set columns = {{ notional_currency = "{cell.label}" }}.',
                QcvaWarning,
                stacklevel=2,
            )


def _check_payout_currency(terms: Terms, underlyings: Underlyings) -> None:
    for cell in (*terms.cells("currency"), *terms.cells("notional_currency")):
        if underlyings.currency(cell.label, cell.text()) != underlyings.base_currency:
            raise not_modelled(cell, "a digital that pays in a foreign currency")
