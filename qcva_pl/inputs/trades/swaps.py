"""Swaps, swaptions and single legs."""

from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import Leg, Schedule, Swap, Swaption
from qcva_pl.finance.trades import LEG_SIDES, POSITIONS, SIDES
from qcva_pl.inputs.sections.fields import decimal, is_list
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.text import folded
from qcva_pl.inputs.trades.directions import read_direction, says_long_or_short
from qcva_pl.inputs.trades.indices import read_floating_rate
from qcva_pl.inputs.trades.legs import read_legs, read_schedule
from qcva_pl.inputs.trades.products import Product
from qcva_pl.inputs.trades.terms import Terms, agreed
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import not_modelled
from qcva_pl.inputs.trades.vocabulary import meaning, required_meaning
from qcva_pl.support.limits import SAME_TIME


def read_swap(
    terms: Terms, product: Product, underlyings: Underlyings, sources: Sources
) -> Swap | Swaption:
    """A swap or a swaption, on times in years or on real dates."""
    is_option = product.name == "swaption"
    if _listed(terms, "notional") is not None:
        raise not_modelled(terms.cell("notional"), "an amortising notional")
    fields: dict[str, Any] = {
        "side": _side(terms, product),
        "notional": terms.amount("notional"),
        "fixed_rate": terms.rate(_rate_field(terms)),
        "currency": (currency := _currency(terms, underlyings)),
        **read_floating_rate(terms, underlyings, currency, is_overnight=product.is_overnight),
        **read_legs(terms, sources.calendar, is_option=is_option),
    }
    position = read_direction(terms, POSITIONS, others=SIDES)
    if is_option:
        if position is None and fields["notional"] < 0:
            fields["notional"], position = -fields["notional"], "short"
        return Swaption(**fields, position=position or "long", settlement=_settlement(terms))
    _check_position(terms, position, fields["side"])
    fixing = _current_fixing(terms, fields["start"], fields.get("float_schedule"))
    return Swap(**fields, current_fixing=fixing)


def read_leg(terms: Terms, product: Product, underlyings: Underlyings, sources: Sources) -> Leg:
    """One leg, which floats unless it has a fixed rate."""
    currency, rate = _currency(terms, underlyings), _rate_field(terms)
    is_fixed = rate in terms and not product.is_overnight
    if is_fixed and terms.is_exported(terms.cell(rate)) and terms.rate(rate) == 0:
        is_fixed = not terms.cells("index")  # Exports fill a floating leg's fixed rate with 0.
    schedule = read_schedule(terms, "fixed" if is_fixed else "float", sources.calendar)
    fields: dict[str, Any]
    if is_fixed:
        fields = {"fixed_rate": terms.rate(rate)}
    else:
        fields = read_floating_rate(terms, underlyings, currency, is_overnight=product.is_overnight)
        fields["current_fixing"] = _current_fixing(terms, schedule.times[0], schedule)
    if "exchange_notional" in terms:
        cell = terms.cell("exchange_notional")
        fields["exchange_notional"] = required_meaning("flag", cell.label, cell.value) == "yes"
    notionals = _listed(terms, "notional")
    notional = terms.amount("notional") if notionals is None else notionals
    return Leg(_leg_side(terms, product), notional, schedule, currency=currency, **fields)


def _rate_field(terms: Terms) -> str:
    """A blotter often has the fixed rate in the column of its options' strikes."""
    return "strike" if "strike" in terms and "fixed_rate" not in terms else "fixed_rate"


def _listed(terms: Terms, field: str) -> tuple[float, ...] | None:
    if field not in terms or not is_list((cell := terms.cell(field)).value):
        return None
    values: Any = cell.value
    return tuple(decimal(cell.label, value, cell.column.conventions.decimal) for value in values)


def _current_fixing(
    terms: Terms, start: float, schedule: Schedule | None
) -> float | tuple[float, ...] | None:
    """It is left unread on a trade whose first rate has yet to be set."""
    if (
        "current_fixing" not in terms
        or min((start, *(schedule.fixings if schedule else ()))) > SAME_TIME
    ):
        return None
    rates = _listed(terms, "current_fixing")
    return terms.rate("current_fixing") if rates is None else rates


def _settlement(terms: Terms) -> str:
    found = {}
    for cell in terms.cells("settlement"):
        if meaning("settlement", cell.value) or not terms.is_exported(cell):
            found[required_meaning("settlement", cell.label, cell.value)] = cell
        else:
            terms.doubt(f"{cell} is neither cash, which is the default, nor physical.")
    return agreed(found) or "cash"


def _leg_side(terms: Terms, product: Product) -> str:
    if not (side := read_direction(terms, SIDES) or product.side):
        raise InputError("side is missing: a leg needs pay or receive.")
    # "Pay float" is a receiver swap, but a leg that we pay.
    cells = (*terms.cells("side"), *terms.cells("position"))
    is_reversed = any("float" in folded(cell.value) for cell in cells)
    return LEG_SIDES[SIDES.index(side) ^ is_reversed]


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
