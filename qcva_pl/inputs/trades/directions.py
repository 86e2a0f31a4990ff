"""Long or short, and payer or receiver, from every column that may say so."""

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.text import quoted
from qcva_pl.inputs.trades.terms import Cell, Terms
from qcva_pl.inputs.trades.vocabulary import meaning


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
    if len(found) > 1:
        raise InputError(f"{' contradicts '.join(map(str, found.values()))}.")
    return next(iter(found), None)
