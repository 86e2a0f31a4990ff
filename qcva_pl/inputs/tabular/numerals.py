"""Numbers as people write them: 1,234.5, 1.234,5, 1'234.5, (12), 24.7% and 9.5 bp."""

import math
import re
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from qcva_pl.inputs.tabular.text import tidy

# Each unit's power of ten.
UNITS = {"decimal": 0, "percent": -2, "bp": -4}

_NUMERAL = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<exponent>e[-+]?\d+)?"
    r" ?(?P<unit>%|bps?)?",
    re.IGNORECASE,
)
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "€": "", "$": "", "£": "", "¥": ""})
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})([{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}


class Quantity(NamedTuple):
    """A number, with the unit that was written beside it, if any."""

    value: float
    unit: str | None = None

    def __str__(self) -> str:
        return f"{self.value:g}"

    def as_decimal(self, unit: str = "decimal") -> float:
        """The plain value. ``unit`` applies if the number has none of its own."""
        power = UNITS[self.unit or unit]
        # Moving the decimal point makes 24.72% the very same float as 0.2472.
        return float(Decimal(repr(self.value)).scaleb(power)) if power else self.value


def readings(cell: object) -> dict[str, Quantity]:
    """A cell's finite value under each decimal mark, "." or ",", that makes sense of it."""
    if isinstance(cell, str):
        found = _text_readings(cell)
    elif isinstance(cell, Quantity):
        found = dict.fromkeys(".,", cell)
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        try:
            found = dict.fromkeys(".,", Quantity(float(cell)))
        except (OverflowError, ValueError):
            return {}
    else:
        return {}
    return {mark: number for mark, number in found.items() if math.isfinite(number.value)}


@lru_cache(maxsize=2**15)
def _text_readings(text: str) -> dict[str, Quantity]:
    text = tidy(text).translate(_PLAIN_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if not (parts := _NUMERAL.fullmatch(text)):
        return {}
    unit = parts["unit"] and ("percent" if parts["unit"] == "%" else "bp")
    found = {}
    for mark, pattern in _DIGITS.items():
        if pattern.fullmatch(parts["digits"]):
            digits = re.sub(rf"[^\d{mark}]", "", parts["digits"]).replace(",", ".")
            found[mark] = Quantity(float(parts["sign"] + digits + (parts["exponent"] or "")), unit)
    return found
