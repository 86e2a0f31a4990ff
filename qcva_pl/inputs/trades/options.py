"""Calls, puts, forwards and digitals, on an asset or a foreign currency."""

import math
from contextlib import suppress

from qcva_pl.errors import InputError
from qcva_pl.finance import Digital, Trade
from qcva_pl.finance.trades import DIGITAL_TYPES, POSITIONS
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.trades import fx
from qcva_pl.inputs.trades.directions import read_direction
from qcva_pl.inputs.trades.terms import END_FIELDS, Terms
from qcva_pl.inputs.trades.underlyings import Underlying, Underlyings
from qcva_pl.inputs.trades.unmodelled import not_modelled

# A quantity below this, beside a notional of so many times more, counts deals and not units.
_MOST_DEALS = 1000


def read_option(terms: Terms, kind: str, underlyings: Underlyings, sources: Sources) -> Trade:
    """The trade of one ``kind``, with an FX trade restated as one on the foreign currency."""
    if kind == "forward" and (sides := fx.exchanged_sides(terms)):
        maturity = terms.cell(*END_FIELDS).future(sources.calendar)
        return fx.read_exchange(terms, sides, maturity, underlyings)
    asset = terms.cell("asset")
    underlying = underlyings.underlying(asset.text())
    # An FX desk calls its strike the rate.
    has_rate = "fixed_rate" in terms or (
        terms.expects("fixed_rate") and not terms.expects("strike")
    )
    is_rate = underlying.is_currency and "strike" not in terms and has_rate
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
    """The fields whose product is the size."""
    fields = [field for field in ("multiplier", "quantity") if terms.expects(field)]
    # In a blotter of several products, a digital or an FX trade leaves the others' sizes blank.
    given = [field for field in fields if field in terms]
    if kind in DIGITAL_TYPES and "payout" in terms:
        return [*given, "payout"]
    if not underlying.is_currency:
        if given and "notional" in terms:
            # It is only a check, so one that cannot be read stops nothing.
            with suppress(InputError):
                if _agrees(terms.amount("notional"), math.prod(map(terms.amount, given)), strike):
                    return fields
            _doubt_notional(terms, given)
        return fields
    if given and "notional" in terms:
        return _quantity_or_notional(terms, given, strike)
    return given or (["notional"] if terms.expects("notional") else fields)


def _quantity_or_notional(terms: Terms, given: list[str], strike: float) -> list[str]:
    """The size of an FX trade that has both: the quantity counts deals, or else is the amount."""
    units, notional = math.prod(map(terms.amount, given)), terms.amount("notional")
    both = " and ".join(terms.cell(field).label for field in (*given, "notional"))
    if units == notional:
        return ["notional"]
    if _agrees(notional, units, strike):
        if "notional_currency" not in terms or units == -notional:
            return given
        if units * notional < 0:
            raise InputError(f"{both} differ in sign, and either may be the amount that is dealt.")
        terms.doubt(f"{both} are in different currencies, and the last was taken to be dealt.")
        return ["notional"]
    if not 0 < abs(units) < _MOST_DEALS < abs(notional / units):
        _doubt_notional(terms, given)
        return given
    if abs(units) != 1:
        terms.doubt(f"{both} were multiplied. If the notional is the total, ignore the other.")
    return [*given, "notional"]


def _agrees(notional: float, units: float, strike: float) -> bool:
    """Whether a notional is the same units again, or what they cost."""
    prices = (1, strike, 1 / strike) if strike else (1,)
    return any(math.isclose(abs(notional), abs(units) * price, rel_tol=0.01) for price in prices)


def _doubt_notional(terms: Terms, given: list[str]) -> None:
    labels = " and ".join(terms.cell(field).label for field in given)
    terms.doubt(
        f"the size is from {labels}, and the notional beside it was not used, though it differs. "
        "List the column that is not the size in ignore."
    )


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
