"""What a file says of its quotes besides their figures, in its titles and its other columns."""

import re
from collections.abc import Sequence

from qcva_pl.inputs.sections.market_words import HEADERS, has_word, is_blank, stated
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import Table, column_by_header


def column_of(table: Table | None, topic: str) -> Column | None:
    """The column beside the quotes that has one of a topic's headers, unless it is empty."""
    return column_by_header(_filled_columns(table), HEADERS[topic])


def recovery_column(table: Table) -> Column | None:
    """The column of recoveries: under a known header, or figures under one that has the word."""
    by_word = (
        column
        for column in _filled_columns(table)
        if has_word(column.header, HEADERS["recovery_words"])
        and all(is_blank(cell) or readings(cell) for cell in column.cells)
    )
    return column_of(table, "recovery") or next(by_word, None)


def compounding_column(table: Table | None) -> Column | None:
    """The column of compoundings: under a known header, or one that can hold nothing else."""

    def holds_compoundings(column: Column) -> bool:
        named = {stated("compounding", cell) for cell in set(column.cells) if not is_blank(cell)}
        # "Annual" may be how often a coupon is paid, but not where it stands beside "Simple".
        is_mixed = len(named) > 1 and not named.isdisjoint({"simple", "continuous"})
        return None not in named and (
            is_mixed or has_word(column.header, HEADERS["compounding_words"])
        )

    by_cells = filter(holds_compoundings, _filled_columns(table))
    return column_of(table, "compounding") or next(by_cells, None)


def remarks(table: Table | None) -> list[str]:
    """The texts that speak for the whole table: columns that repeat one, and then the titles."""
    if table is None:
        return []
    repeated = [
        column.cells[0]
        for column in table.others
        if isinstance(column.cells[0], str) and set(column.cells) <= {column.cells[0], None}
    ]
    return [*repeated, *table.titles]


def first_stated(topic: str, texts: Sequence[str]) -> tuple[str, str] | None:
    """The first statement on a topic, and the text that makes it."""
    return next(((meaning, text) for text in texts if (meaning := stated(topic, text))), None)


def unit_beside(table: Table) -> str | None:
    """The unit that a column of units or a title gives."""
    units = column_of(table, "unit")
    texts = [str(units.cells[0])] if units and len(set(units.cells)) == 1 else []
    # In a line such as "Recovery (%) 40", the unit is that figure's own.
    texts += [line for line in table.titles if not re.search(r"[%)\]]:? [\d.,]+$", line)]
    found = first_stated("unit", texts)
    return found[0] if found else None


def _filled_columns(table: Table | None) -> list[Column]:
    return [c for c in (table.others if table else ()) if not all(map(is_blank, c.cells))]
