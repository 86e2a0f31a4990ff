"""Swaps and swaptions."""

from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import Swap, Swaption
from qcva_pl.finance.trades import POSITIONS, SIDES
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.trades.directions import read_direction
from qcva_pl.inputs.trades.legs import read_legs
from qcva_pl.inputs.trades.products import Product
from qcva_pl.inputs.trades.terms import Terms
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import not_modelled
from qcva_pl.support.limits import SAME_TIME


def read_swap(
    terms: Terms, product: Product, underlyings: Underlyings, sources: Sources
) -> Swap | Swaption:
    """A swap or a swaption, on times in years or on real dates."""
    is_option = product.name == "swaption"
    # A blotter often has a swaption's fixed rate in the column of the other options' strikes.
    rate = (
        "strike" if is_option and "strike" in terms and "fixed_rate" not in terms else "fixed_rate"
    )
    fields: dict[str, Any] = {
        "side": _side(terms, product),
        "notional": terms.amount("notional"),
        "fixed_rate": terms.rate(rate),
        "currency": _currency(terms, underlyings),
        **read_legs(terms, sources.calendar, is_option=is_option),
    }
    position = read_direction(terms, POSITIONS, others=SIDES)
    if is_option:
        if position is None and fields["notional"] < 0:
            fields["notional"], position = -fields["notional"], "short"
        return Swaption(**fields, position=position or "long")
    if position == "short":
        raise InputError("a swap is not sold: its side, payer or receiver, says all.")
    if "current_fixing" in terms and fields["start"] <= SAME_TIME:
        fields["current_fixing"] = terms.rate("current_fixing")
    return Swap(**fields)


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
    cells = (*terms.cells("currency"), *underlyings.notional_currencies(terms))
    found = {underlyings.currency(cell.label, cell.text()): cell for cell in cells}
    if len(found) > 1:
        raise not_modelled(" with ".join(map(str, found.values())), "a cross-currency swap")
    return next(iter(found), None)
