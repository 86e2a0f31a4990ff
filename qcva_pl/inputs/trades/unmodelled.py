"""Refusing by name the features that are not modelled, in case files and in blotters."""

import re
from collections.abc import Mapping

from qcva_pl.errors import InputError
from qcva_pl.finance.trades.instrument import OWN_MODEL
from qcva_pl.inputs.sections.fields import field_key, is_list
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import folded, quoted, words
from qcva_pl.inputs.trades.vocabulary import meaning, unmodelled_feature

# What a field that takes one value stands for when it lists several.
_IF_LISTED = {
    "expiry": "Bermudan exercise",
    "exercise": "Bermudan exercise",
    "fixed_rate": "a step-up coupon",
    "spread": "a step-up coupon",
}
AS_LEGS = 'Write each of its legs as a trade of type = "leg" (docs/swaps.md).'
_MADE_OF_LEGS = ("an amortising notional", "a step-up coupon", "a cross-currency swap")
_FIGURE = r"\d*[.,]?\d+"
# Such as "+ 120bp", "-0.15%" and "SOFR+120", but not "T+2" or "5Y - 3.5%".
_SPREAD = re.compile(
    rf"(?<![a-z\d]){_FIGURE} ?(bps?|basis points?)\b|(\+ ?|[-−]|plus |minus |less ){_FIGURE} ?%"
    rf"|(?!\bt\b)\b\w+ ?(\+|\bplus) ?{_FIGURE}(?![\d:]| ?[dwmy]\b)"
)


def has_a_spread(text: object) -> bool:
    """Whether text adds a margin to a rate."""
    return bool(_SPREAD.search(folded(text)))


def not_modelled(subject: object, feature: str, remedy: str = "") -> InputError:
    """The refusal of a value that stands for ``feature``."""
    verdict = f"is not modelled. {OWN_MODEL}"
    if feature in _MADE_OF_LEGS:
        verdict = f"is no single swap. {AS_LEGS}"
    return InputError(f"{subject} means {feature}, which {verdict} {remedy}".strip())


def is_absent(header: str, value: object) -> bool:
    """Whether the value under a feature's header says that the trade does not have it."""
    if any(number.value == 0 for number in readings(value).values()):
        # A barrier of 0 is none, but a floor of 0 is a floor.
        return "floor" not in words(header)
    return value is None or (isinstance(value, str | bool) and bool(meaning("feature", value)))


def without_unmodelled(mapping: object, section: str = "") -> object:
    """A section less any feature that it turns off. One that it turns on is refused.

    "Not a known field" would only send the user looking for another spelling.
    """
    if not isinstance(mapping, Mapping):
        return mapping
    kept = {}
    for key, value in mapping.items():
        feature = unmodelled_feature(str(key))
        feature = feature or (_IF_LISTED.get(field_key(key)) if is_list(value) else None)
        if feature is None:
            kept[key] = value
        elif not is_absent(str(key), value):
            label = f"{section}.{key}" if section else key
            raise not_modelled(f"{label} = {quoted(value)}", feature)
    return kept
