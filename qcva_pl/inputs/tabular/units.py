"""Whether a column is in decimals, per cent or basis points."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.columns import Column, warn_of_contradiction
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import warn, words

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
    in_header = unit_in_header(column.header)
    if stated:
        if (said := in_header or (in_title if sizes else None)) not in (stated, None):
            warn_of_contradiction(column.place(0), "unit", stated, f"{said} of {column.header!r}")
        return stated, "as set"
    if in_header:
        return in_header, "from the header"
    if not sizes:
        return "decimal", "factors"
    if in_title:
        return in_title, "from the title"
    if not any(bare := bare_sizes(column)):
        marked = (number.unit for cell in column.cells for number in readings(cell).values())
        return next(filter(None, marked), "decimal"), "marked in the cells"
    return _unit_by_size(column, bare, sizes), "from the size of the values"


@lru_cache(maxsize=2**12)
def unit_in_header(header: str) -> str | None:
    return next((unit for unit, form in _IN_HEADER.items() if re.search(form, words(header))), None)


def bare_sizes(column: Column) -> list[float]:
    """The sizes of the numbers that have no unit of their own, smallest first."""
    bare = ([abs(v) for v, unit in readings(cell).values() if not unit] for cell in column.cells)
    return sorted(min(options) for options in bare if options)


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
                warn(f"{message} {remedy} to settle it.")
            return unit
    raise InputError(f"{subject}, and values such as {typical:g} are ambiguous. {remedy}.")
