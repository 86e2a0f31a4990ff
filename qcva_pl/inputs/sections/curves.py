"""The discount, credit and volatility sections of a case file."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance import CreditQuotes, DiscountCurve, VolatilityCurve
from qcva_pl.finance.credit import CONVENTIONS, MAX_HAZARD, Credit, FlatHazard
from qcva_pl.finance.steps import SAME_TIME
from qcva_pl.inputs.sections.fields import Fields, decimal, is_file, is_list
from qcva_pl.inputs.sections.quotes import Quotes
from qcva_pl.inputs.sections.sources import SERIES_SETTINGS, Sources, file_fields
from qcva_pl.inputs.tabular import units
from qcva_pl.inputs.tabular.columns import Column, located
from qcva_pl.inputs.tabular.dates import Calendar, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import UNNAMED, Headers, header_key
from qcva_pl.inputs.tabular.text import words
from qcva_pl.support import checks, limits

_QUOTE_SETTINGS = (*SERIES_SETTINGS, "row", "unit")

_DATE_HEADERS = ("maturity date", "expiry date", "expiration date", "end date", "pillar date")
_TENOR_HEADERS = (
    *("tenor", "maturity", "expiry", "date", "term", "expiration", "pillar", "years"),
    *("year fraction", "time to maturity", "time to expiry", "time", "t", "ttm"),
    *("years to maturity", "years to expiry", "days to maturity", "days to expiry"),
    *("months", "days", "period", "tenors"),
)
_FACTOR_HEADERS = ("discount factor", "df", "discount factors", "disc factor", "discount", "factor")
_RATE_HEADERS = (
    *("zero rate", "zero", "zero rates", "zero coupon rate", "zero coupon", "zc rate"),
    *("zero yield", "spot rate", "rate", "yield"),
)
_SPREAD_HEADERS = (
    *("spread", "par spread", "cds spread", "mid spread", "spread mid", "spreads", "cds", "mid"),
    *("par cds spread", "cds par spread", "par spread mid", "mid par spread", "cds mid"),
    *("premium", "quote", "bp", "bps", "value"),
)
_VOLATILITY_HEADERS = (
    *("atm", "atm vol", "atm volatility", "atm implied vol", "atm implied volatility", "atmf"),
    *("atm iv", "vol atm", "implied vol atm", "atmf vol", "at the money", "100%"),
    *("volatility", "vol", "implied volatility", "implied vol", "iv", "sigma", "value"),
)
_PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
_COMPOUNDINGS = ("continuous", "simple", *_PERIODS_A_YEAR)
_KINDS = ("factors", "zero_rates")
# Even a century of negative rates stays below this, and a factor in per cent does not.
_HIGHEST_FACTOR = 5


def read_discount(
    value: object, sources: Sources, needed: float, currency: str = ""
) -> DiscountCurve:
    """One rate, or a curve that reaches ``needed``. ``currency`` names a foreign curve."""
    subject = f"{currency} discount".strip()
    known = ("rate", *_KINDS, "kind", "compounding", "flat", "extrapolate", *_QUOTE_SETTINGS)
    spec = file_fields({"rate": value} if readings(value) else value, known, "discount")
    form = spec.one_of("rate", *_KINDS, "file")
    compounding = spec.choice("compounding", _COMPOUNDINGS, "continuous")
    extrapolate, flat = spec.flag("extrapolate"), spec.flag("flat")
    if form != "file":
        spec.refuse(("kind", *_QUOTE_SETTINGS), "without a file")
    if form == "rate":
        rate = spec.number("rate", above=-limits.MOST_RATE, most=limits.MOST_RATE)
        if compounding == "simple":
            raise InputError("discount.compounding = 'simple' needs zero_rates, not one rate.")
        sources.note(subject, f"the case file; one rate, {compounding} compounding")
        return DiscountCurve.flat(_zero_rate(1.0, rate, compounding))

    def build(times: tuple[float, ...], values: tuple[float, ...]) -> DiscountCurve:
        rates = map(partial(_zero_rate, style=style), times, values)
        return DiscountCurve(times, tuple(rates), extrapolate)

    with located("discount"):
        quotes, kind = _discount_quotes(spec, form, sources)
        if kind == "factors":
            style = kind
        else:
            style = compounding if "compounding" in spec else _compounding_in(quotes.values)
        curve = quotes.calibrate(build, 1.0 if flat else needed, sources.calendar)
    if kind == "factors":
        _warn_of_another_start(quotes, sources.calendar)
    remark = "" if kind == "factors" else f"; {style} compounding"
    sources.note(subject, quotes.origin + remark)
    if not flat:
        return curve
    if curve.end < 1 - SAME_TIME:
        raise InputError(
            f"discount.flat needs the one-year rate, but the curve ends at {curve.end:g}y. "
            "Add a later quote, or set extrapolate = true."
        )
    sources.note(subject, "replaced by its one-year rate")
    return DiscountCurve.flat(-math.log(curve(1.0)))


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
    forms = ("spreads_bp", "spreads", "hazard_rate")
    known = ("recovery", *forms, "convention", "extrapolate", *_QUOTE_SETTINGS)
    spec = file_fields(value, known, section)
    form = spec.one_of(*forms, "file")
    if form != "file":
        spec.refuse(_QUOTE_SETTINGS, "without a file")
    if form == "hazard_rate":
        spec.refuse(("convention",), "on a hazard_rate")
        sources.note(section, "the case file; one hazard rate")
        recovery = spec.number("recovery", default_recovery, least=0, most=1)
        return FlatHazard(spec.number(form, least=0, most=MAX_HAZARD), recovery)
    recovery, extrapolate = spec.number("recovery", least=0, below=1), spec.flag("extrapolate")
    convention = spec.choice("convention", CONVENTIONS, "paper")

    def build(tenors: tuple[float, ...], spreads: tuple[float, ...]) -> CreditQuotes:
        credit = CreditQuotes(tenors, spreads, recovery, extrapolate, convention)
        credit.survival(discount)
        return credit

    with located(section):
        if form == "file":
            # A CDS is quoted by tenor, whatever roll date stands beside it.
            headers = {"date": ("tenor", *_times(sources)), "value": _SPREAD_HEADERS}
            table = sources.series(spec, headers, any_label=True)
            quotes = Quotes.in_table(table, spec, units.SPREAD_SIZES)
        else:
            quotes = Quotes.inline(spec, form, sources)
        limits.check_count("CDS quotes", len(quotes.times), limits.MOST_CDS_QUOTES)
        sources.note(section, quotes.origin)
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


def read_volatility(value: object, asset: str, sources: Sources, needed: float) -> VolatilityCurve:
    """One volatility, or implied volatilities by expiry, up to ``needed`` where they exist."""
    if not (
        is_list(value) or isinstance(value, Mapping) or (is_file(value) and not readings(value))
    ):
        sources.note(f"{asset} volatility", "the case file; one number")
        return VolatilityCurve.flat(decimal("volatility", value))
    if is_list(value) or (isinstance(value, Mapping) and any(map(_is_expiry, value))):
        value = {"implied": value}
    spec = file_fields(value, ("implied", "extrapolate", *_QUOTE_SETTINGS), "volatility")
    form = spec.one_of("implied", "file")
    build = partial(VolatilityCurve, extrapolate=spec.flag("extrapolate"))
    if form == "implied":
        spec.refuse(_QUOTE_SETTINGS, "without a file")
    with located("volatility"):
        if form == "file":
            headers = {"date": _times(sources), "value": _VOLATILITY_HEADERS}
            table = sources.series(spec, headers, asset)
            quotes = Quotes.in_table(table, spec, units.VOLATILITY_SIZES)
        else:
            quotes = Quotes.inline(spec, form, sources)
        sources.note(f"{asset} volatility", quotes.origin)
        return quotes.calibrate(build, needed, sources.calendar)


def _is_expiry(key: object) -> bool:
    return bool(tenor_parts(key)) or str(key)[:1].isdigit()


def _times(sources: Sources) -> Sequence[str]:
    """Headers for times. Dates are more exact than tenors, but need a valuation date."""
    if sources.calendar.valuation_date:
        return (*_DATE_HEADERS, *_TENOR_HEADERS, UNNAMED)
    return (*_TENOR_HEADERS, *_DATE_HEADERS, UNNAMED)


def _discount_quotes(spec: Fields, form: str, sources: Sources) -> tuple[Quotes, str]:
    """The quotes, and which of the two kinds they are."""
    if form != "file":
        return Quotes.inline(spec, form, sources, signed=form == "zero_rates"), form
    names: Headers = {"factors": _FACTOR_HEADERS, "zero_rates": _RATE_HEADERS}
    kinds = [spec.choice("kind", _KINDS)] if "kind" in spec else list(_KINDS)
    values = [name for kind in kinds for name in names[kind]]
    headers = {"date": _times(sources), "value": (*values, "value")}
    table = sources.series(spec, headers, any_label="kind" in spec)
    header = table["value"].header
    if "kind" not in spec:
        kinds = [kind for kind in kinds if header_key(header) in map(header_key, names[kind])]
    if not kinds and "unit" not in spec:
        raise InputError(
            f"{table.origin}: {header!r} could hold factors or rates. "
            'Set kind = "factors" or "zero_rates".'
        )
    kind = kinds[0] if kinds else "zero_rates"
    return Quotes.in_table(table, spec, () if kind == "factors" else units.RATE_SIZES), kind


def _warn_of_another_start(factors: Quotes, calendar: Calendar) -> None:
    for row in range(len(factors.times)):
        if factors.times.years(row, calendar) == 0 and readings(factors.values.cells[row]):
            factor = factors.values.quantity(row, small=True).as_decimal(factors.unit)
            if not math.isclose(factor, 1):
                message = f"{factors.times.place(row)}: today's discount factor is {factor}, not 1."
                remedy = "Check that the curve starts on valuation_date."
                warnings.warn(f"{message} {remedy}", QcvaWarning, stacklevel=2)


def _compounding_in(rates: Column) -> str:
    """The compounding that the header names, if it names one."""
    header = re.sub(r"semi\W*", "semi", words(rates.header))
    named = re.search(rf"\b({'|'.join(_COMPOUNDINGS[1:])})(ly)?\b", header)
    if not named or re.search(r"\bcont", header):
        return "continuous"
    if "comp" not in header:
        message = f"{rates.place(0)}: {rates.header!r} was read with {named[1]} compounding."
        warnings.warn(f"{message} Set compounding to settle it.", QcvaWarning, stacklevel=2)
    return named[1]


def _zero_rate(time: float, value: float, style: str) -> float:
    """The continuously compounded rate, from a discount factor or a rate in any compounding."""
    if style == "factors":
        factor = checks.number("the discount factor", value, above=0, most=_HIGHEST_FACTOR)
        return -math.log(factor) / time
    if style == "continuous":
        return value
    period = time if style == "simple" else 1 / _PERIODS_A_YEAR[style]
    return math.log1p(period * checks.number("the rate", value, above=-1 / period)) / period
