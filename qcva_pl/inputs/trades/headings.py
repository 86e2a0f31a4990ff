"""The words that a header has besides its field's name. Each is applied, or is left unknown."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, lru_cache

from qcva_pl.inputs.sections.market_words import CELLS
from qcva_pl.inputs.tabular.columns import PERIOD_IN_HEADER
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import UNIT_WORDS
from qcva_pl.inputs.tabular.text import folded, words
from qcva_pl.inputs.trades.vocabulary import (
    HEADERS,
    NEUTRAL_WORDS,
    field_of,
    meaning,
    split_words,
)

AMOUNTS = (
    *("notional", "quantity", "multiplier", "payout", "mtm"),
    *("buy_amount", "sell_amount", "first_amount", "second_amount"),
)
PERIODS = ("fixed_period", "float_period", "period")
TIMES = ("maturity", "expiry", "end", "delivery", "tenor", "start", *PERIODS)
_RATES = ("fixed_rate", "strike", "current_fixing", "spread")
_DIRECTIONS = ("position", "side")

_PER_YEAR = re.compile(r"(\b(per|a|each) |/ ?)(year|yr|y|annum)\b|\bp\.? ?a\b")
_RATE_UNIT = re.compile(
    r"\b(bps?|basis points?|pct|per ?cent(age)?|decimals?|ann(ual(i[sz]ed)?)?|strike|k)\b"
)
_YEARS = re.compile(r"\b(y|yrs?|years?|decimal|t)\b")
# The base currency is meant if it has the sign, and otherwise the first.
_SIGNS = {"€": ["eur"], "£": ["gbp"], "¥": ["jpy", "cny"], "₹": ["inr"]} | {
    "$": ["usd", "cad", "aud", "nzd", "sgd", "hkd", "mxn"]
}


@dataclass(frozen=True)
class Heading:
    """What a header says of its figures: "Notional (EURm)" has a scale and a currency."""

    scale: float = 1.0
    currencies: tuple[str, ...] = ()
    is_per_year: bool = False
    unknown: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = [f", in {currency}" for currency in self.currencies]
        parts += [f", times {self.scale:,.0f}"] * (self.scale != 1)
        return "".join(parts) + ", in payments a year" * self.is_per_year


def field_with_remark(header: str, currencies: tuple[str, ...]) -> tuple[str, int] | None:
    """As ``field_of``, also for a header such as "Notional EURm", whose other words are known."""
    if found := field_of(header):
        return found
    for name, remark in _cuts(header):
        if (found := field_of(name)) and found[0] in (*AMOUNTS, *PERIODS):
            heading = _heading(found[0], remark, currencies)
            if not heading.unknown and (heading != Heading() or found[0] == "mtm"):
                return found[0], len(HEADERS[found[0]])
    return None


@lru_cache(maxsize=2**12)
def read_heading(field: str, header: str, currencies: tuple[str, ...]) -> Heading:
    """The heading of a column that holds ``field``. The case's base currency comes first."""
    if field not in (*AMOUNTS, *TIMES, *_RATES, *_DIRECTIONS):
        return Heading()  # Names and words speak for themselves.
    text = words(header.replace("GBp", "pence"))
    if field in (*AMOUNTS, *PERIODS) and " " in text and not field_of(header):
        return _heading(field, text, currencies)  # Its remark need not be in brackets.
    remarks = [match[0] for match in UNIT_WORDS.finditer(text)]
    signs = [sign for sign in (*_SIGNS, "%") if sign in UNIT_WORDS.sub("", text)]
    return _heading(field, " ".join([*remarks, *signs]), currencies)


def split_amount(cell: object) -> tuple[object, float | None]:
    """An amount such as 15MM as its figure and its scale. Any other cell has no scale."""
    parts = re.fullmatch(r"(\(?[^a-z]*\d) ?([a-z]+)\.?(\)?)", folded(cell))
    if parts and (scale := meaning("scale", parts[2])) and readings(parts[1] + parts[3]):
        return parts[1] + parts[3], float(scale)
    return cell, None


def _cuts(header: str) -> list[tuple[str, str]]:
    """Each way to take words off the end or the start of a header, as what is left and those."""
    parts = UNIT_WORDS.sub("", words(header)).split()
    halves = [(" ".join(parts[:cut]), " ".join(parts[cut:])) for cut in range(1, len(parts))]
    return [*halves[::-1], *(pair[::-1] for pair in halves)]


def _heading(field: str, remark: str, currencies: tuple[str, ...]) -> Heading:
    is_per_year = field in PERIODS and bool(_PER_YEAR.search(remark))
    if field in _RATES:
        remark = _RATE_UNIT.sub(" ", _PER_YEAR.sub(" ", remark))
    elif is_per_year:
        remark = re.sub(r"\b(times|coupons|payments|resets)\b", " ", _PER_YEAR.sub(" ", remark))
    elif field in TIMES:
        remark = _YEARS.sub(" ", PERIOD_IN_HEADER.sub(" ", remark))
    elif field in AMOUNTS and "%" in remark:
        return Heading(unknown=("%",))
    codes = CELLS["currencies"].union(map(folded, currencies))
    for sign, options in _SIGNS.items():
        code = next(
            (folded(base) for base in currencies[:1] if folded(base) in options), options[0]
        )
        remark = re.sub(rf"(\bus)?{re.escape(sign)}", code, remark)
    scales, named, unknown = set[float](), list[str](), list[str]()
    for word in re.findall(r"[^\W_]+", re.sub(r"(?<=\d)[,.' ](?=000)", "", remark)):
        if word in NEUTRAL_WORDS or word in _own_words(field):
            continue
        if field in _DIRECTIONS and meaning("direction", word):
            continue
        found, rest = (
            _without_currencies(word, codes) if field in (*AMOUNTS, *_RATES) else ([], word)
        )
        # TEUR is a thousand euros, but a T alone may be a trillion.
        rest = "k" if found and word[0] == rest == "t" else rest
        if scale := _scale(rest) if field in AMOUNTS else None:
            scales.add(scale)
        elif rest:
            unknown.append(word)
        named += found
    if len(scales) > 1:
        return Heading(unknown=(remark.strip("()[] "),))
    return Heading(max(scales, default=1.0), tuple(dict.fromkeys(named)), is_per_year, (*unknown,))


def _without_currencies(word: str, codes: Collection[str]) -> tuple[list[str], str]:
    found = [code for code in dict.fromkeys((word[:3], word[-3:], word)) if code in codes]
    rest = word.removeprefix(found[0]).removesuffix(found[-1]) if found else word
    return [code.upper() for code in found], rest


def _scale(word: str) -> float | None:
    """A scale in words, or in figures such as x1000, 000s and 1e6."""
    if figure := re.fullmatch(r"x?(?:1?((?:000)+)|1(00)|1e0?(\d))s?", word):
        return 10.0 ** (int(figure[3]) if figure[3] else len(figure[1] or figure[2]))
    return float(meaning("scale", word) or 0) or None


@cache
def _own_words(field: str) -> frozenset[str]:
    """Words that say again what a field is, as in "Quantity (contracts)"."""
    own = {word for header in HEADERS[field] for word in split_words(header)}
    return frozenset(own | ({"fixed", "leg", "rate"} if field in _DIRECTIONS else set()))
