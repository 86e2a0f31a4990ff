"""The correlation field: a matrix, one number for every pair, or a table labelled by asset."""

from collections.abc import Mapping
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.fields import decimal, is_file, is_list
from qcva_pl.inputs.sections.market_words import HEADERS
from qcva_pl.inputs.sections.sources import FILE_SETTINGS, Sources, file_fields
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import UNNAMED
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.support import checks

# No asset's name is empty, so this cannot clash with one.
_LABELS = ""


def read_correlation(value: Any, names: list[str], sources: Sources) -> list[list[float]]:
    """The matrix in the order of ``names``. The market checks its entries."""
    if isinstance(value, Mapping) or (is_file(value) and not readings(value)):
        return _labelled_matrix(value, names, sources)
    sources.note("correlation", "the case file")
    if not is_list(value):
        shared = checks.number("correlation", decimal("correlation", value), least=-1, most=1)
        return [[1.0 if first == second else shared for second in names] for first in names]
    size = len(names)
    if len(value) != size or not all(is_list(row) and len(row) == size for row in value):
        raise InputError(
            f"correlation must have {size} rows of {size} numbers, one for each asset, "
            f"not {quoted(value)}."
        )
    return [
        [decimal(f"correlation of {first} with {names[j]}", cell) for j, cell in enumerate(row)]
        for first, row in zip(names, value, strict=True)
    ]


def _labelled_matrix(value: object, names: list[str], sources: Sources) -> list[list[float]]:
    spec = file_fields(value, FILE_SETTINGS, "correlation")
    headers = {_LABELS: (*HEADERS["asset"], "name", "correlation", UNNAMED)}
    with located("correlation"):
        remedy = "Label the matrix's rows and columns with the assets' names."
        table = sources.table(spec, headers | {name: (name,) for name in names}, {}, remedy)
        labels = [folded(cell) for cell in table[_LABELS].cells]
        for name in names:
            if (count := labels.count(folded(name))) != 1:
                raise InputError(f"{table.origin} must have one row for {name!r}, not {count}.")
        sources.note("correlation", table.origin)
        rows = {name: labels.index(folded(name)) for name in names}

        def entry(first: str, second: str) -> float:
            if table[second].cells[rows[first]] is None:  # One triangle is enough.
                first, second = second, first
            return table[second].quantity(rows[first], small=True).as_decimal()

        return [[entry(first, second) for second in names] for first in names]
