"""What vendors' headers and words mean, as headers.toml and words.toml list them."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.table import header_key
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.support import checks


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text(encoding="utf-8"))


def _by_header(groups: Mapping[str, Iterable[str]]) -> dict[str, tuple[str, int]]:
    return {
        header_key(header): (group, rank)
        for group, headers in groups.items()
        for rank, header in enumerate(headers)
    }


_HEADERS, _WORDS = _load("headers.toml"), _load("words.toml")
HEADERS: Mapping[str, list[str]] = _HEADERS["fields"]
DOUBTFUL_TYPES = frozenset(map(header_key, _HEADERS["doubtful_types"]))
_DESCRIPTIONS = [f"{a} {b}" for a in _HEADERS["subjects"] for b in _HEADERS["aspects"]]
_FIELDS = _by_header({"description": _DESCRIPTIONS}) | _by_header(
    {**HEADERS, "position": HEADERS["position"] + _HEADERS["doubtful_positions"]}
)
_UNMODELLED = _by_header(_HEADERS["unmodelled"])
_HARMLESS = frozenset(map(header_key, _HEADERS["harmless"]))
_IDENTIFIERS = _HEADERS["identifiers"]
_QUALIFIERS = re.compile(rf"\b({'|'.join(_HEADERS['qualifiers'] + _IDENTIFIERS)})\b")
_BLANK = frozenset(_WORDS["blank"])
NEUTRAL_WORDS = frozenset(_HEADERS["neutral"])


def field_of(header: str) -> tuple[str, int] | None:
    """The field that a column holds, and its rank among that field's headers."""
    if re.fullmatch(r"(fixing|reset) days", " ".join(split_words(header))):
        return "fixing_lag", 0  # Its key, which drops units, would be that of a fixing.
    if found := _FIELDS.get(header_key(header)):
        return found
    found = _FIELDS.get(_without_qualifiers(header))
    return found if found and found[0] in _HEADERS["qualified"] else None


def unmodelled_feature(header: str) -> str | None:
    """The feature that a column or a field stands for, if it is one that is not modelled."""
    return _UNMODELLED.get(header_key(header), (None,))[0]


def is_harmless(header: str) -> bool:
    """Whether a column is known not to change what a trade is."""
    if header_key(header) in _HARMLESS:
        return True
    if rest := _without_qualifiers(header):
        return rest in _HARMLESS
    return header.endswith("#") or any(word in _IDENTIFIERS for word in split_words(header)[-1:])


def names_trades(header: str) -> bool:
    """Whether a column holds each trade's own reference."""
    subject = r"(trade|deal|ticket|contract|transaction)?"
    return bool(re.fullmatch(rf"{subject}(id|ref|reference|no|number|ticket)", header_key(header)))


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, or says so."""
    return cell is None or (isinstance(cell, str) and cell.casefold() in _BLANK)


def meaning(topic: str, cell: object) -> str | None:
    """What a cell means among the words on one ``topic`` of words.toml."""
    return meanings(topic).get(_word_key(str(cell)))


def required_meaning(topic: str, label: str, cell: object) -> str:
    """As ``meaning``, with an error that calls the cell ``label`` and lists the choices."""
    if found := meaning(topic, cell):
        return found
    choices = list(_WORDS[topic])
    raise InputError(
        f"{label} must be one of {', '.join(choices)}, not {quoted(cell)}."
        + checks.suggestion(cell, choices)
    )


@cache
def meanings(topic: str) -> dict[str, str]:
    """The meaning of each spelling on a ``topic``, without spaces or punctuation."""
    groups = _WORDS[topic].items()
    return {_word_key(word): group for group, words in groups for word in (group, *words)}


def status_of(cell: object) -> str | None:
    """The status, which a remark may follow: "Cancelled by user", but not "Cancel pending"."""
    first = next(iter(split_words(str(cell))), "")
    return meaning("status", cell) or (meaning("status", first) if first.endswith("ed") else None)


def split_words(text: str) -> list[str]:
    """The words in lower case, with FXForward and BUY_TO_OPEN taken apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    return re.findall(r"[^\W_]+", folded(spaced))


@lru_cache(maxsize=2**12)
def _word_key(text: str) -> str:
    # A sign is all that tells a position of -1 from one of 1.
    return re.sub(r"(?!^-\d)[\W_]", "", folded(text).removesuffix(".0"))


def _without_qualifiers(header: str) -> str:
    return _QUALIFIERS.sub("", " ".join(split_words(header))).replace(" ", "")
