"""The forwarding section of a case file: a curve for each index, written as a discount curve is."""

import re
from collections.abc import Mapping

from qcva_pl.errors import InputError
from qcva_pl.finance import ForwardingCurve, Market
from qcva_pl.inputs.sections.curves.discount import CURVE_FIELDS, read_discount
from qcva_pl.inputs.sections.curves.par_quotes import Index
from qcva_pl.inputs.sections.fields import Fields, field_key
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.support import checks, limits

_OWN_FIELDS = ("currency", "float_period")


def forwarding_sections(case: Fields) -> Mapping[str, object]:
    """Each index's section, by its name."""
    sections = case.get("forwarding", {})
    if not isinstance(sections, Mapping) or any(
        not isinstance(name, str) or field_key(name) in ("file", *CURVE_FIELDS, *_OWN_FIELDS)
        for name in sections
    ):
        raise InputError(
            'forwarding must have a table for each index, such as [forwarding."EURIBOR 6M"], '
            f"not {quoted(sections)}."
        )
    limits.check_count("forwarding curves", len(sections), limits.MOST_ASSETS)
    return sections


def read_forwarding(
    name: str, value: object, market: Market, sources: Sources, needed: float
) -> ForwardingCurve:
    """An index's curve, in a ``market`` that has the discount curves."""
    label, own = f"forwarding.{name}", {}
    if isinstance(value, Mapping):
        own = {key: each for key, each in value.items() if field_key(key) in _OWN_FIELDS}
        value = {key: each for key, each in value.items() if key not in own}
    fields, currency = Fields(own, _OWN_FIELDS, label), None
    if "currency" in fields:
        names = [*filter(None, [market.currency]), *(each.name for each in market.currencies)]
        currency = fields.choice("currency", names) if names else fields.text("currency")
    with located(label):
        foreign = market.foreign(currency)
    index = Index(name, market.curve(currency), _float_period(name, fields, sources))
    curve = read_discount(value, sources, needed, foreign.name if foreign else "", index)
    return ForwardingCurve(name, curve, currency)


def _float_period(name: str, fields: Fields, sources: Sources) -> float | None:
    """The years between the floating coupons of quoted swaps: as set, or as the name says."""
    if "float_period" in fields:
        years = fields.cell("float_period", sources.conventions).future(0, sources.calendar)
        return checks.number(fields.label("float_period"), years, least=1 / 53, most=1)
    months = re.search(r"(?<!\d)(1|3|6|12) ?m", folded(name))
    return int(months[1]) / 12 if months else None
