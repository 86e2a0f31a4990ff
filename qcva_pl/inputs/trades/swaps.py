"""Swaps and swaptions."""

from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import Swap, Swaption
from qcva_pl.finance.trades import POSITIONS, SIDES
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.trades.directions import read_direction, says_long_or_short
from qcva_pl.inputs.trades.legs import read_legs
from qcva_pl.inputs.trades.products import Product
from qcva_pl.inputs.trades.terms import Terms
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import has_a_spread, not_modelled
from qcva_pl.inputs.trades.vocabulary import meaning
from qcva_pl.support.limits import SAME_TIME


def read_swap(
    terms: Terms, product: Product, underlyings: Underlyings, sources: Sources
) -> Swap | Swaption:
    """A swap or a swaption, on times in years or on real dates."""
    is_option = product.name == "swaption"
    # A blotter often has the fixed rate in the column of its options' strikes.
    rate = "strike" if "strike" in terms and "fixed_rate" not in terms else "fixed_rate"
    _check_index(terms)
    fields: dict[str, Any] = {
        "side": _side(terms, product),
        "notional": terms.amount("notional"),
        "fixed_rate": terms.rate(rate),
        "currency": _currency(terms, underlyings),
        **read_legs(terms, sources.calendar, is_option=is_option),
    }
    position = read_direction(terms, POSITIONS, others=SIDES)
    if is_option:
        _check_settlement(terms)
        if position is None and fields["notional"] < 0:
            fields["notional"], position = -fields["notional"], "short"
        return Swaption(**fields, position=position or "long")
    _check_position(terms, position, fields["side"])
    if "current_fixing" in terms and fields["start"] <= SAME_TIME:
        fields["current_fixing"] = terms.rate("current_fixing")
    return Swap(**fields)


def _check_index(terms: Terms) -> None:
    """The floating leg pays the simple rate of the discount curve, with no spread."""
    for cell in terms.cells("index"):
        if has_a_spread(cell.value):
            raise not_modelled(cell, "a spread over the floating rate")
        terms.doubt(
            f"{cell} is not applied: the floating leg pays the simple rate of its currency's "
            f'discount curve. If that will do, set ignore = ["{cell.label}"].'
        )


def _check_settlement(terms: Terms) -> None:
    """A swaption pays cash, and leaves no swap behind."""
    for cell in terms.cells("settlement"):
        if (settlement := meaning("settlement", cell.value)) == "physical":
            raise not_modelled(cell, "physical settlement, with exposure after the expiry")
        if settlement is None:
            terms.doubt(f"{cell} is neither cash nor physical, and was taken as cash settlement.")


def _check_position(terms: Terms, position: str | None, side: str) -> None:
    """To buy a swap is to pay its fixed rate. Some systems book every swap as bought, or long."""
    is_holding = says_long_or_short(terms)
    if position == "short" and (is_holding or side == "payer"):
        raise InputError(
            f"{terms.cell('position', 'side')} is at odds with a {side} swap: a swap is not sold, "
            "except in the sense of receiving its fixed rate."
        )
    if position == "long" and side == "receiver" and not is_holding:
        cell = terms.cell("position", "side")
        terms.doubt(
            f"{cell} usually means paying the fixed rate, but the swap's side says receiver, which "
            f'was followed. Set ignore = ["{cell.label}"] to settle it.'
        )


def _side(terms: Terms, product: Product) -> str:
    side = read_direction(terms, SIDES, others=POSITIONS)
    if side and product.side not in (side, None):
        raise InputError(f"side is {side}, but the type says {product.side}.")
    if found := side or product.side:
        return found
    raise InputError(
        f"side is missing: the type {product.name} needs payer or receiver (of the fixed rate)."
    )


def _currency(terms: Terms, underlyings: Underlyings) -> str | None:
    cells = (*terms.cells("currency"), *underlyings.size_currencies(terms))
    found = {underlyings.currency(cell.label, cell.text()): cell for cell in cells}
    if len(found) > 1:
        raise not_modelled(" with ".join(map(str, found.values())), "a cross-currency swap")
    return next(iter(found), None)
