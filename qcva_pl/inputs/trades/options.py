"""Calls, puts, forwards and digitals, on an asset or a foreign currency."""

import math

from qcva_pl.errors import InputError
from qcva_pl.finance import Digital, Trade
from qcva_pl.finance.trades import DIGITAL_TYPES, POSITIONS
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.trades import fx
from qcva_pl.inputs.trades.directions import read_direction
from qcva_pl.inputs.trades.terms import END_FIELDS, Terms
from qcva_pl.inputs.trades.underlyings import Underlying, Underlyings
from qcva_pl.inputs.trades.unmodelled import not_modelled

# A quantity that is this many times smaller than the notional beside it counts deals, not units.
_DEAL_RATIO = 1000


def read_option(terms: Terms, kind: str, underlyings: Underlyings, sources: Sources) -> Trade:
    """The trade of one ``kind``, with an FX trade restated as one on the foreign currency."""
    if kind == "forward" and (sides := fx.exchanged_sides(terms)):
        maturity = terms.cell(*END_FIELDS).future(sources.calendar)
        return fx.read_exchange(terms, sides, maturity, underlyings)
    asset = terms.cell("asset")
    underlying = underlyings.underlying(asset.text())
    # An FX desk calls its strike the rate.
    is_rate = underlying.is_currency and "strike" not in terms and "fixed_rate" in terms
    strike = terms.amount("fixed_rate" if is_rate else "strike")
    maturity = terms.cell(*END_FIELDS).future(sources.calendar)
    size_fields = _size_fields(terms, kind, strike, underlying)
    size, position = _size_and_position(terms, size_fields)
    if not underlying.is_currency:
        _doubt_other_currencies(terms, ["strike", *size_fields], underlyings.base_currency)
    if kind in DIGITAL_TYPES:
        if underlying.is_inverted:
            raise not_modelled(asset, "a digital that may pay in a foreign currency")
        if underlying.is_currency:
            _check_payout_currency(terms, size_fields, underlyings)
        return Digital(underlying.name, kind, strike, maturity, position, size)
    trade = Trade(underlying.name, kind, strike, maturity, position, size)
    if underlying.is_currency:
        return fx.on_the_foreign_currency(trade, terms, size_fields, underlying, underlyings)
    return trade


def _size_fields(terms: Terms, kind: str, strike: float, underlying: Underlying) -> list[str]:
    """The fields whose product is the size. A notional beside a quantity counts, or must agree."""
    fields = [field for field in ("multiplier", "quantity") if terms.expects(field)]
    # In a blotter of several products, a digital or an FX trade leaves the others' sizes blank.
    given = [field for field in fields if field in terms]
    if kind in DIGITAL_TYPES and "payout" in terms:
        return [*given, "payout"]
    if not (given and "notional" in terms):
        if not underlying.is_currency:
            return fields
        return given or (["notional"] if terms.expects("notional") else fields)
    units = abs(math.prod(map(terms.amount, given)))
    try:
        notional = abs(terms.amount("notional"))
    except InputError:
        if underlying.is_currency:
            raise
        terms.doubt("the notional was not used, and is not a figure that could be checked.")
        return fields
    both = " and ".join(terms.cell(field).label for field in (*given, "notional"))
    prices = (1, strike, 1 / strike) if strike else (1,)
    agree = any(math.isclose(notional, units * price, rel_tol=0.01) for price in prices)
    if not underlying.is_currency:
        given = fields
    elif agree and (
        "notional_currency" in terms or terms.heading(terms.cell("notional")).currencies
    ):
        if notional != units and any(terms.amount(field) < 0 for field in given):
            raise InputError(f"{both} are in different currencies, and a sign could be either's.")
        return given if notional == units else ["notional"]
    elif units == 1 or (not agree and 0 < units * _DEAL_RATIO < notional):
        if units != 1:
            terms.doubt(f"{both} were multiplied. If the notional is the total, ignore the other.")
        return [*given, "notional"]
    if not agree:
        label = terms.cell("notional").label
        terms.doubt(
            f"{both} do not give the same size, and {label} was not used. List the one that is "
            f'not the size, as in ignore = ["{label}"].'
        )
    return given


def _size_and_position(terms: Terms, fields: list[str]) -> tuple[float, str]:
    """The size is the product of its fields, and a negative quantity or notional is short."""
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


def _doubt_other_currencies(terms: Terms, fields: list[str], base: str | None) -> None:
    for cell in map(terms.cell, fields):
        if base and (named := terms.heading(cell).currencies) and base.upper() not in named:
            terms.doubt(f"{cell.label} is in {named[0]}, but was not converted to {base}.")


def _check_payout_currency(terms: Terms, size_fields: list[str], underlyings: Underlyings) -> None:
    for cell in (*terms.cells("currency"), *underlyings.size_currencies(terms, size_fields)):
        if underlyings.currency(cell.label, cell.text()) != underlyings.base_currency:
            raise not_modelled(cell, "a digital that pays in a foreign currency")
