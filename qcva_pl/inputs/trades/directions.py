"""Long or short, and payer or receiver, from every column that may say so."""

import re

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.table import header_key
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.inputs.trades.terms import Cell, Terms, agreed
from qcva_pl.inputs.trades.vocabulary import meaning


def says_long_or_short(terms: Terms) -> bool:
    """Whether the position is in those words, which describe a holding and not a deal."""
    return any(
        folded(cell.value) in ("long", "short", "l")
        or (folded(cell.value) == "s" and re.search("long|^ls$|position", header_key(cell.label)))
        for cell in terms.cells("position")
    )


def read_direction(
    terms: Terms, pair: tuple[str, str], *, others: tuple[str, ...] = ()
) -> str | None:
    """The one of ``pair`` that the trade is, if it says. Words for ``others`` are passed over.

    "Side" is long or short in one system and payer or receiver in the next, so the words decide.
    """
    found: dict[str, Cell] = {}
    for field in ("position", "side"):
        for cell in terms.cells(field):
            word = meaning("direction", cell.value)
            if word in pair:
                found[word] = cell
            elif word not in others:
                choices = ", ".join((*pair, *others))
                raise InputError(
                    f"{cell.label} must be one of {choices}, not {quoted(cell.value)}."
                )
    return agreed(found)
