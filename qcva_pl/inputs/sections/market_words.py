"""The vendors' words in market_words.toml, and how to look a text up in them."""

import re
import tomllib
from collections.abc import Collection, Iterable
from functools import lru_cache
from pathlib import Path

from qcva_pl.inputs.tabular.text import folded, words

_WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))

HEADERS: dict[str, tuple[str, ...]] = {k: tuple(v) for k, v in _WORDS["headers"].items()}
CELLS: dict[str, frozenset[str]] = {k: frozenset(v) for k, v in _WORDS["cells"].items()}
SERIES_QUOTES = tuple(quote for _, quote in _WORDS["series"].values())


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, or holds a publisher's sign for no quote."""
    return cell is None or folded(cell) in CELLS["no_quote"]


def has_word(text: str, wanted: Collection[str]) -> bool:
    """Whether any word of a text is among the ``wanted``."""
    return not set(wanted).isdisjoint(re.findall(r"[a-z]+", words(text)))


def stated(topic: str, text: object) -> str | None:
    """What a text says on a topic such as ``kind`` or ``day_count``, if anything."""
    plain, patterns = words(text), _WORDS["statements"][topic]
    return next((meaning for meaning in patterns if re.search(patterns[meaning], plain)), None)


def unknown_words(text: str, topic: str, known: Iterable[str]) -> list[str]:
    """A header's words that are neither in the ``known`` texts nor remarks on its ``topic``."""
    remarks = "|".join(_WORDS["remarks"][topic] + _WORDS["remarks"]["any"])
    rest = re.sub(rf"(?<!\w)({remarks})(?!\w)", " ", words(text).replace("€", "e"))
    allowed = CELLS["currencies"].union(re.findall(r"\w+", words(" ".join(known))))
    return [word for word in re.findall(r"\w+", rest) if word not in allowed]


@lru_cache(maxsize=2**12)
def series_code(text: str) -> tuple[str, str] | None:
    """The tenor of a publisher's series such as DGS10, and what it quotes."""
    for pattern, (tenor, quote) in _WORDS["series"].items():
        if code := re.search(pattern, folded(text)):
            return code.expand(tenor).upper(), quote
    return None
