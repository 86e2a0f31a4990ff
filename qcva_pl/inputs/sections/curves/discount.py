"""A curve of rates in a case file: one rate, discount factors, zero rates or par quotes."""

import math
from dataclasses import replace

from qcva_pl.errors import InputError
from qcva_pl.finance import DiscountCurve
from qcva_pl.inputs.sections.curves.par_quotes import Index, ParQuotes, accrual
from qcva_pl.inputs.sections.curves.quotes import QUOTE_SETTINGS, Build, Quotes, time_headers
from qcva_pl.inputs.sections.curves.rate_kinds import (
    KINDS,
    PAR_KINDS,
    RATE_KINDS_ADVICE,
    stated_kind,
    warn_of_another_kind,
)
from qcva_pl.inputs.sections.curves.rate_terms import COMPOUNDINGS, PERIODS_A_YEAR, RateTerms
from qcva_pl.inputs.sections.curves.statements import unit_beside
from qcva_pl.inputs.sections.fields import Fields
from qcva_pl.inputs.sections.market_words import HEADERS
from qcva_pl.inputs.sections.series import Wanted, find_series
from qcva_pl.inputs.sections.sources import Sources, file_fields
from qcva_pl.inputs.tabular import units
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.dates import Calendar
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import Table
from qcva_pl.inputs.tabular.text import quoted, warn
from qcva_pl.support import checks, limits
from qcva_pl.support.limits import SAME_TIME

_PAR_SETTINGS = ("frequency", "deposit_day_count")
CURVE_FIELDS = (
    *("rate", *KINDS, "kind", "compounding", "day_count", "flat", "extrapolate"),
    *(*_PAR_SETTINGS, *QUOTE_SETTINGS),
)
# Even a century of negative rates stays below this, and a factor in per cent does not.
_LARGEST_FACTOR = 5


def read_discount(
    value: object, sources: Sources, needed: float, currency: str = "", index: Index | None = None
) -> DiscountCurve:
    """One rate, or a curve that reaches ``needed``. ``currency`` names a foreign curve.

    With an ``index``, it is that index's forwarding curve.
    """
    section = f"forwarding.{index.name}" if index else "discount"
    subject = f"{index.name} forwarding" if index else f"{currency} discount".strip()
    spec = file_fields({"rate": value} if readings(value) else value, CURVE_FIELDS, section)
    # Deposits may stand beside the longer quotes, as the short end of their curve.
    longer = "par_yields" in spec or "swap_rates" in spec
    form = spec.one_of("rate", *(k for k in KINDS if not (longer and k == "deposits")), "file")
    extrapolate, flat = spec.flag("extrapolate"), spec.flag("flat")
    compounding = spec.choice("compounding", COMPOUNDINGS, "continuous")
    if form != "file":
        spec.refuse(("kind", *QUOTE_SETTINGS), "without a file")
    if form == "rate":
        spec.refuse(("day_count", *_PAR_SETTINGS), "on one rate")
        rate = spec.number("rate", above=-limits.MOST_RATE, most=limits.MOST_RATE)
        if compounding == "simple":
            raise InputError(f"{section}.compounding = 'simple' needs zero_rates, not one rate.")
        sources.note(subject, f"the case file; one rate, {compounding} compounding")
        return DiscountCurve.flat(_continuous_rate(1.0, rate, compounding))

    with located(section):
        quotes, build, assumption = _quotes(spec, form, sources, currency, index)
        curve = quotes.calibrate(build, 1.0 if flat else needed, sources.calendar)
    if assumption:
        warn(assumption)
    curve = replace(curve, extrapolate=extrapolate)
    sources.note(subject, quotes.origin)
    if not flat:
        return curve
    if curve.end < 1 - SAME_TIME:
        raise InputError(
            f"{section}.flat needs the one-year rate, but the curve ends at {curve.end:g}y. "
            "Add a later quote, or set extrapolate = true."
        )
    sources.note(subject, "replaced by its one-year rate")
    return DiscountCurve.flat(-math.log(curve(1.0)))


def _quotes(
    spec: Fields, form: str, sources: Sources, currency: str, index: Index | None
) -> tuple[Quotes, Build[DiscountCurve], str]:
    """The quotes, how to make a curve of them, and any assumption about their kind."""
    table, kind, evidence = None, spec.choice("kind", KINDS, "zero_rates"), None
    if form == "file":
        table = _table(spec, sources, currency)
        if "kind" in spec:
            warn_of_another_kind(table, kind)
        else:
            has_unit = "unit" in spec or bool(unit_beside(table))
            kind, evidence = stated_kind(table, has_unit=has_unit) or (kind, None)
        quotes = Quotes.in_table(table, spec, () if kind == "factors" else units.RATE_SIZES)
    else:
        kind, quotes = form, Quotes.inline(spec, form, sources, signed=form != "factors")
    terms, assumption = RateTerms(spec, table, currency or sources.base_currency or ""), ""
    terms.warn_of_contradictions(kind)
    if kind in PAR_KINDS:
        par = ParQuotes.from_quotes(quotes, kind, terms, sources, index)
        if table and evidence:
            assumption = (
                f"{table.origin} says {quoted(evidence)}, so its rates were {par.description}. "
                f'Set kind = "{kind}" to settle it.'
            )
        if table and terms.overnight and not any(map(terms.day_count, range(len(table)))):
            day_count, text = terms.overnight
            assumption = (
                f"{assumption} {table.origin} says {quoted(text)}, so its day count was taken as "
                f"{day_count}, as for overnight-indexed swaps. Set day_count to settle it."
            ).strip()
        quotes = replace(par.quotes, origin=f"{quotes.origin}; {par.description}")
        return quotes, par.curve, assumption
    spec.refuse(_PAR_SETTINGS, f"on {kind}")
    if kind == "factors":
        spec.refuse(("day_count",), "on factors")
        _warn_of_another_start(quotes, sources.calendar)
        return quotes, _from_factors, assumption
    if table and not ("kind" in spec or evidence or terms.states_compounding):
        assumption = (
            f"{table.origin} does not say what its rates are, so they were assumed to be zero "
            "rates with continuous compounding. Par yields, which the US Treasury publishes, and "
            f"swap rates would give another curve. {RATE_KINDS_ADVICE}."
        )
    return *_zero_rates(quotes, terms, sources.calendar), assumption


def _table(spec: Fields, sources: Sources, currency: str) -> Table:
    kinds = [spec.choice("kind", KINDS)] if "kind" in spec else ["factors", "zero_rates"]
    names = [name for kind in kinds for name in HEADERS[kind]]
    names += [*(HEADERS["rate"] if kinds != ["factors"] else ()), "value"]
    par = [name for kind in PAR_KINDS for name in HEADERS[kind]]
    fallbacks = (*(par if set(kinds) != {"factors"} else ()), *HEADERS["quote"])
    wanted = Wanted(
        time_headers(sources),
        names,
        curve="discount",
        fallbacks=fallbacks,
        keywords=HEADERS["rate_words"] if kinds != ["factors"] else (),
        any_row=True,
        currency=currency,
    )
    return find_series(sources, spec, wanted)


def _from_factors(times: tuple[float, ...], factors: tuple[float, ...]) -> DiscountCurve:
    checked = (
        checks.number("the discount factor", f, above=0, most=_LARGEST_FACTOR) for f in factors
    )
    rates = (-math.log(factor) / time for time, factor in zip(times, checked, strict=True))
    return DiscountCurve(times, tuple(rates))


def _zero_rates(
    quotes: Quotes, terms: RateTerms, calendar: Calendar
) -> tuple[Quotes, Build[DiscountCurve]]:
    rows = {quotes.times.years(row, calendar): row for row in range(len(quotes.times))}
    styles = {time: (terms.compounding(row), terms.day_count(row)) for time, row in rows.items()}

    def zero_rate(time: float, rate: float) -> float:
        compounding, day_count = styles[time]
        scale = accrual(quotes.times.cells[rows[time]], day_count, calendar) if day_count else 1
        return scale * _continuous_rate(scale * time, rate, compounding)

    def build(times: tuple[float, ...], rates: tuple[float, ...]) -> DiscountCurve:
        return DiscountCurve(times, tuple(map(zero_rate, times, rates)))

    named = (
        f"{name} compounding" + (f", {days}" if days else "") for name, days in styles.values()
    )
    return replace(quotes, origin=f"{quotes.origin}; {' and '.join(dict.fromkeys(named))}"), build


def _continuous_rate(time: float, rate: float, compounding: str) -> float:
    if compounding == "continuous":
        return rate
    period = time if compounding == "simple" else 1 / PERIODS_A_YEAR[compounding]
    return math.log1p(period * checks.number("the rate", rate, above=-1 / period)) / period


def _warn_of_another_start(factors: Quotes, calendar: Calendar) -> None:
    for row in range(len(factors.times)):
        if factors.times.years(row, calendar) == 0 and readings(factors.values.cells[row]):
            factor = factors.values.quantity(row, small=True).as_decimal(factors.unit)
            if not math.isclose(factor, 1):
                message = f"{factors.times.place(row)}: today's discount factor is {factor}, not 1."
                remedy = "Check that the curve starts on valuation_date."
                warn(f"{message} {remedy}")
