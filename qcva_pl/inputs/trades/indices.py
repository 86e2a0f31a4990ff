"""What a floating leg pays: its index and its spread, from every cell that may say so."""

import re
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance.forwarding import OVERNIGHT, unknown_index
from qcva_pl.inputs.sections.market_words import CELLS
from qcva_pl.inputs.tabular.numerals import Quantity
from qcva_pl.inputs.tabular.text import folded
from qcva_pl.inputs.trades.terms import Cell, Terms, agreed
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import has_a_spread, is_absent, not_modelled
from qcva_pl.inputs.trades.vocabulary import meaning

_NAME_AND_SPREAD = re.compile(
    r"(?P<name>.*?) ?(?P<sign>[-+−–]|\bplus|\bminus|\bless) ?(?P<figure>\d*[.,]?\d+)"
    r" ?(?P<unit>%|bps?|basis points?)"
)


def split_spread(text: str) -> tuple[str, float | None]:
    """Text such as "EURIBOR 6M + 120bp" as its name, and its spread if it ends in one."""
    if not (parts := _NAME_AND_SPREAD.fullmatch(folded(text))):
        return text, None
    size = Quantity(float(parts["figure"].replace(",", ".")))
    spread = size.as_decimal("percent" if parts["unit"] == "%" else "bp")
    return parts["name"], spread if parts["sign"] in ("+", "plus") else -spread


def read_floating_rate(
    terms: Terms, underlyings: Underlyings, currency: str | None, *, is_overnight: bool
) -> dict[str, Any]:
    """A leg's ``index`` and ``spread``. Its product's name may say that it ``is_overnight``."""
    indices: dict[str, object] = {OVERNIGHT: "the product"} if is_overnight else {}
    spreads: dict[float, Cell] = {}
    if "spread" in terms and not is_absent("spread", (cell := terms.cell("spread")).value):
        spreads[terms.rate("spread")] = cell
    unknown = []
    for cell in terms.cells("index"):
        text = str(cell.value)
        name, spread = (text, None) if text in underlyings.indices else split_spread(text)
        if spread:
            spreads[spread] = cell
        if name not in underlyings.indices and has_a_spread(name):
            raise InputError(f'{cell} has a spread. Write it last and with its unit, as "+ 120bp".')
        if index := _index(name, cell, terms, underlyings, currency):
            indices[index] = cell
        elif _words(name) or not terms.is_exported(cell):
            unknown.append(cell)
    index = agreed(indices)
    for cell in unknown:
        _pass_over(cell, terms, underlyings, index)
    return {"index": index, "spread": agreed(spreads) or 0.0}


def _index(
    name: str, cell: Cell, terms: Terms, underlyings: Underlyings, currency: str | None
) -> str | None:
    """The forwarding curve of that name, however it is spelt, or else the overnight index.

    A blotter calls that by its market's name, such as SOFR. A case file must say overnight.
    """
    words = _words(name)
    kinds = {meaning("index", word) for word in words} - {None}
    markets = {meaning("overnight", word) for word in words} - {None}
    is_overnight = bool(markets) and "simple" not in kinds
    if not terms.is_exported(cell):
        is_overnight = folded(name) == OVERNIGHT
    alike = (
        [each for each in underlyings.indices if each == name]
        or [each for each in underlyings.indices if folded(each) == folded(name)]
        or [each for each in underlyings.indices if words and _words(each) == words]
    )
    if len(alike) == 1:
        if is_overnight:
            terms.doubt(
                f"{cell} names a forwarding curve, so its rate is set at each period's start. "
                "Without that curve it would be compounded overnight, on the discount curve."
            )
        return alike[0]
    for feature in kinds - {"simple", "compounded"}:
        raise not_modelled(cell, str(feature))
    currency = currency or underlyings.base_currency
    if is_overnight and currency and not markets <= {"any", currency.upper()}:
        terms.doubt(
            f"{cell} is no {currency} index, but the overnight rate of {currency} was used."
        )
    rest = sorted(w for w in words if not (meaning("overnight", w) or meaning("index", w)))
    if is_overnight and rest:
        terms.doubt(
            f"{cell} was read as the compounded overnight rate, and {' '.join(rest)!r} in it was "
            'not applied. Write a spread as "+ 120bp", or else reword it with aliases.'
        )
    return OVERNIGHT if is_overnight else None


def _pass_over(cell: Cell, terms: Terms, underlyings: Underlyings, index: str | None) -> None:
    """A blotter may name any index in a market with one curve, or beside one that is known."""
    remedy = f'set ignore = ["{cell.label}"]'
    if not terms.is_exported(cell):
        raise unknown_index(str(cell), underlyings.indices)
    if underlyings.indices and not index:
        raise unknown_index(str(cell), underlyings.indices, f", or to do without one, {remedy}")
    paid = f"the index {index!r}" if index else "the simple rate of its currency's discount curve"
    subject = str(cell)
    if split_spread(str(cell.value))[1]:
        subject, remedy = f"The index in {cell}", "give its spread a column"
    terms.doubt(
        f"{subject} is not applied, as the market has no such forwarding curve: the floating leg "
        f"pays {paid}. Add the curve, or if that will do, {remedy}."
    )


def _words(name: str) -> frozenset[str]:
    """What tells one index from another: "EUR-EURIBOR-Reuters 6M" and "6m Euribor" are alike."""
    text = re.sub(r"fed(eral)?\W*funds(\W*h\W?15)?", "fedfunds", folded(name).replace("€", "e"))
    text = re.sub(r"(?<=\d)\W*m(onth|th|o)?s?", "m ", text)
    words = re.findall(r"\d+[dwmy]?|[^\W\d_]+", text)
    return frozenset(w for w in words if meaning("index", w) != "implied") - CELLS["currencies"]
