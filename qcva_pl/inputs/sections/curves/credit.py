"""The credit sections of a case file: a flat hazard rate, or CDS spreads and their recovery."""

import math
import re
from dataclasses import replace
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import CreditQuotes, DiscountCurve
from qcva_pl.finance.credit import CONVENTIONS, MAX_HAZARD, Credit, FlatHazard
from qcva_pl.inputs.sections.curves.quotes import QUOTE_SETTINGS, Quotes, time_headers
from qcva_pl.inputs.sections.curves.statements import column_of, recovery_column
from qcva_pl.inputs.sections.fields import Fields
from qcva_pl.inputs.sections.market_words import HEADERS, is_blank
from qcva_pl.inputs.sections.series import Wanted, find_series
from qcva_pl.inputs.sections.sources import Sources, file_fields
from qcva_pl.inputs.tabular import units
from qcva_pl.inputs.tabular.columns import Column, located
from qcva_pl.inputs.tabular.table import Table, header_key
from qcva_pl.inputs.tabular.text import warn, words
from qcva_pl.support import limits

_FORMS = ("spreads_bp", "spreads", "hazard_rate")
_FIELDS = ("recovery", *_FORMS, "convention", "extrapolate", *QUOTE_SETTINGS)
_RECOVERY_IN_TITLE = re.compile(
    r"\brecovery(?: rate| assumption)?(?: of| is| assumed)?[^\w.]*(\d*[.,]?\d+ ?%?)(?![\w/-])"
    r"|(\d*[.,]?\d+ ?%) recovery|\b(?:rr|rec|r ?=)[^\w.]*(\d*[.,]?\d+ ?%|0?[.,]\d+)"
)


def read_credit(
    value: object,
    sources: Sources,
    discount: DiscountCurve,
    needed: float,
    section: str = "credit",
    default_recovery: float | None = None,
) -> Credit:
    """A flat hazard rate, or CDS quotes that can be repriced up to ``needed`` at least.

    ``default_recovery`` serves a flat hazard rate whose section gives no recovery.
    """
    spec = file_fields(value, _FIELDS, section)
    form = spec.one_of(*_FORMS, "file")
    if form != "file":
        spec.refuse(QUOTE_SETTINGS, "without a file")
    if form == "hazard_rate":
        spec.refuse(("convention",), "on a hazard_rate")
        sources.note(section, "the case file; one hazard rate")
        recovery = spec.number("recovery", default_recovery, least=0, most=1)
        return FlatHazard(spec.number(form, least=0, most=MAX_HAZARD), recovery)
    extrapolate = spec.flag("extrapolate")
    convention = spec.choice("convention", CONVENTIONS, "paper")

    with located(section):
        if form == "file":
            # A CDS is quoted by tenor, whatever roll date stands beside it.
            times = ("tenor", *time_headers(sources))
            wanted = Wanted(
                times,
                HEADERS["spread"],
                curve="credit",
                fallbacks=HEADERS["quote"],
                any_row=True,
                small=False,
            )
            table = _recovery_line_aside(find_series(sources, spec, wanted))
            quotes = Quotes.in_table(table, spec, units.SPREAD_SIZES)
            in_file = _recoveries_in(table)
        else:
            quotes, in_file = Quotes.inline(spec, form, sources), {}
        limits.check_count("CDS quotes", len(quotes.times), limits.MOST_CDS_QUOTES)
    recovery = _recovery(spec, in_file)
    sources.note(section, quotes.origin + ("; the file's recovery" if recovery in in_file else ""))

    def build(tenors: tuple[float, ...], spreads: tuple[float, ...]) -> CreditQuotes:
        credit = CreditQuotes(tenors, spreads, recovery, extrapolate, convention)
        credit.survival(discount)
        return credit

    with located(section):
        return quotes.calibrate(build, needed, sources.calendar)


def credit_document(credit: Credit) -> dict[str, Any]:
    """The section that ``read_credit`` reads back exactly."""
    recovery = {"recovery": float(credit.recovery)}
    if isinstance(credit, FlatHazard):
        return recovery | {"hazard_rate": float(credit.hazard_rate)}
    spreads = [list(quote) for quote in zip(credit.tenors, credit.spreads, strict=True)]
    # Run folders hash this document, so the default convention stays unwritten.
    convention = {} if credit.convention == "paper" else {"convention": credit.convention}
    return {**recovery, "spreads": spreads, "extrapolate": bool(credit.extrapolate), **convention}


def _recovery(spec: Fields, in_file: dict[float, str]) -> float:
    """The recovery that the quotes assume. Their own file knows that best."""
    label = spec.label("recovery")
    if len(in_file) > 1:
        (first, place), (second, _), *_ = in_file.items()
        doubt = f"{place}: the quotes assume both a recovery of {first:g} and one of {second:g}"
        if "recovery" not in spec:
            raise InputError(f"{doubt}. Set {label}.")
        warn(f"{doubt}, so {label} was used for all.")
    if len(in_file) != 1:
        return spec.number("recovery", least=0, below=1)
    ((recovery, place),) = in_file.items()
    if not math.isclose(given := spec.number("recovery", recovery, least=0, below=1), recovery):
        warn(
            f"{place}: the quotes assume a recovery of {recovery:g} ({recovery:.0%}), which was "
            f"used in place of {label} = {given:g}. Remove that setting, or to keep it, list "
            'the file\'s column as in ignore = ["Recovery"].'
        )
    return recovery


def _recovery_line_aside(table: Table) -> Table:
    """The table with a row such as "Recovery, 40%" moved from its quotes to its titles."""
    names, labels = set(map(header_key, HEADERS["recovery"])), table["date"].cells
    asides = [row for row, label in enumerate(labels) if header_key(label) in names]
    quotes = table.take([row for row in range(len(table)) if row not in asides])
    lines = (f"recovery {table['value'].cells[row]}" for row in asides)
    return replace(quotes, titles=(*table.titles, *lines)) if len(quotes) else table


def _recoveries_in(table: Table) -> dict[float, str]:
    """Each recovery that a column or else a title states, and where."""
    column = recovery_column(table)
    losses = None if column else column_of(table, "loss_given_default")
    if (column := column or losses) is None:
        found = (_RECOVERY_IN_TITLE.search(words(line)) for line in table.titles)
        cells = [match[1] or match[2] or match[3] for match in found if match]
        column = Column("the recovery", cells, lambda _: table.origin)
    recoveries: dict[float, str] = {}
    for row in (row for row in range(len(column)) if not is_blank(column.cells[row])):
        number = column.quantity(row, small=True)
        share = number.as_decimal("percent" if number.value > 1 else "decimal")
        recovery = round(1 - share, 12) if losses else share
        if not 0 <= recovery < 1:
            raise column.error(row, "a share that leaves a loss on default")
        recoveries.setdefault(recovery, column.place(row))
    return recoveries
