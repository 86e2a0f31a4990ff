"""Whether a discount table holds factors, zero rates or par quotes."""

import re

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.curves.statements import column_of, first_stated, remarks
from qcva_pl.inputs.sections.market_words import stated
from qcva_pl.inputs.tabular.columns import Column, warn_of_contradiction
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import Table
from qcva_pl.inputs.tabular.text import quoted, words

PAR_KINDS = ("par_yields", "swap_rates", "deposits")
KINDS = ("factors", "zero_rates", *PAR_KINDS)
RATE_KINDS_ADVICE = 'Set kind = "zero_rates", "par_yields", "swap_rates" or "deposits"'


def stated_kind(table: Table, *, has_unit: bool) -> tuple[str, str] | None:
    """The kind that a table of rates or factors says it is, and the words that say so.

    The header comes first, then a column of instruments, and then the titles.
    """
    values, instruments = table["value"], column_of(table, "instrument")
    found = first_stated("kind", [values.header])
    if instruments and (not found or found[0] in PAR_KINDS):
        named = {stated("kind", cell): str(cell) for cell in dict.fromkeys(instruments.cells)}
        found = next(((kind, named[kind]) for kind in PAR_KINDS if kind in named), found)
    if not found and not has_unit and _could_be_factors(values):
        found = first_stated("kind", remarks(table))
        # A "zero curve" may be written either way.
        if not found or (found[0] == "zero_rates" and not _says_rates(found[1])):
            raise InputError(
                f"{table.origin}: {values.header!r} could hold factors or rates. "
                'Set kind = "factors" or "zero_rates", or to the par quotes that they are.'
            )
    texts = [text for text in remarks(table) if stated("kind", text) != "factors"]
    found = found or first_stated("kind", texts)
    if found and found[0] not in KINDS:
        raise InputError(
            f"{table.origin} says {quoted(found[1])}, and {found[0]} are no discount curve. "
            f"{RATE_KINDS_ADVICE} if it holds those."
        )
    return found


def warn_of_another_kind(table: Table, kind: str) -> None:
    """Point out a ``kind`` that was set against the header, or else against all other words."""
    header, instruments = table["value"].header, column_of(table, "instrument")
    texts = [*map(str, dict.fromkeys(instruments.cells if instruments else ()))]
    # A "zero curve" may be written as factors, and a title may promise both.
    texts += [t for t in remarks(table) if "factors" not in (kind, stated("kind", t))]
    said = {stated("kind", text): text for text in ([header] if stated("kind", header) else texts)}
    said.pop(None, None)
    is_any_par = any(re.search(r"\bpar\b(?! yield)", words(text)) for text in said.values())
    if said and kind not in said and not (kind in PAR_KINDS and is_any_par):
        warn_of_contradiction(table.origin, "kind", kind, quoted(next(iter(said.values()))))


def _says_rates(text: str) -> bool:
    return bool(re.search(r"rate|yield|spot|%|per ?cent|\bbps?\b", words(text)))


def _could_be_factors(values: Column) -> bool:
    if _says_rates(values.header):
        return False
    rows = [row for row, cell in enumerate(values.cells) if readings(cell)]
    numbers = [values.quantity(row, small=True) for row in rows]
    largest = max((number.value for number in numbers), default=0)
    return 0.5 <= largest <= 1.2 and not any(number.unit for number in numbers)
