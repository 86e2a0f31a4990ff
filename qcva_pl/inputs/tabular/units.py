"""Whether a column is in decimals, per cent or basis points."""

import math
import re
import warnings
from typing import NamedTuple

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import words

_IN_HEADER = {
    "bp": r"(?<![a-z])(bps?|basis points?)\b",
    "percent": r"(?<!\d)(?<!\d )%|(?<![a-z])(pct|per ?cent)",
    "decimal": r"(?<![a-z])decimals?\b",
}


class Size(NamedTuple):
    """Bare numbers from ``low`` to ``high`` are in ``unit``: surely, or only very probably."""

    low: float
    high: float
    unit: str
    sure: bool


# Sizes that no line covers, such as a rate of 0.5, are ambiguous.
RATE_SIZES = (Size(0, 0.09, "decimal", False), Size(1, 20, "percent", False))
SPREAD_SIZES = (
    Size(0, 0.09, "decimal", False),
    Size(100, math.inf, "bp", True),
    Size(8, 100, "bp", False),
)
VOLATILITY_SIZES = (Size(0, 1, "decimal", False), Size(5, math.inf, "percent", True))


def find_unit(
    column: Column, stated: str | None, sizes: tuple[Size, ...], in_title: str | None = None
) -> tuple[str, str]:
    """The unit of the column's bare numbers, and how it is known. Factors have no ``sizes``."""
    if stated:
        return stated, "as set"
    for unit, pattern in _IN_HEADER.items():
        if re.search(pattern, words(column.header)):
            return unit, "from the header"
    if not sizes:
        return "decimal", "factors"
    if in_title:
        return in_title, "from the title"
    numbers = [
        min(options.values(), key=lambda number: abs(number.value))
        for options in map(readings, column.cells)
        if options
    ]
    bare = sorted(abs(value) for value, unit in numbers if unit is None)
    if not any(bare):
        return next((unit for _, unit in numbers if unit), "decimal"), "marked in the cells"
    return _unit_by_size(column, bare, sizes), "from the size of the values"


def _unit_by_size(column: Column, ascending: list[float], sizes: tuple[Size, ...]) -> str:
    # The upper quartile: neither a stray value nor a curve's low short end should decide.
    typical, least = ascending[3 * len(ascending) // 4], next(filter(None, ascending))
    subject = f"{column.place(0)}: {column.header} has no unit"
    remedy = 'Set unit = "decimal", "percent" or "bp"'
    for low, high, unit, sure in sizes:
        if low <= typical <= high:
            # A 0.25 among values such as 25 may well be in another unit than they are.
            if not sure or least < 1:
                doubtful = least if sure else typical
                message = f"{subject}. Values such as {doubtful:g} were read as {unit}."
                warnings.warn(f"{message} {remedy} to settle it.", QcvaWarning, stacklevel=2)
            return unit
    raise InputError(f"{subject}, and values such as {typical:g} are ambiguous. {remedy}.")
