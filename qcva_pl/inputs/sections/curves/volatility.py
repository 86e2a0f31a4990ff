"""An asset's volatility in a case file: one number, or implied volatilities by expiry."""

from collections.abc import Mapping
from functools import partial

from qcva_pl.finance import VolatilityCurve
from qcva_pl.inputs.sections.curves.quotes import QUOTE_SETTINGS, Quotes, time_headers
from qcva_pl.inputs.sections.curves.smiles import at_the_money
from qcva_pl.inputs.sections.fields import decimal, is_file, is_list
from qcva_pl.inputs.sections.market_words import HEADERS
from qcva_pl.inputs.sections.series import Wanted, find_series
from qcva_pl.inputs.sections.sources import Sources, file_fields
from qcva_pl.inputs.tabular import units
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.dates import tenor_parts
from qcva_pl.inputs.tabular.numerals import readings


def read_volatility(
    value: object, asset: str, sources: Sources, needed: float, spot: float | None = None
) -> VolatilityCurve:
    """One volatility, or implied volatilities by expiry, up to ``needed`` where they exist.

    ``spot`` tells which strike is at the money, in a surface that has a row for each strike.
    """
    if not (
        is_list(value) or isinstance(value, Mapping) or (is_file(value) and not readings(value))
    ):
        sources.note(f"{asset} volatility", "the case file; one number")
        return VolatilityCurve.flat(decimal("volatility", value))
    if is_list(value) or (isinstance(value, Mapping) and any(map(_is_expiry, value))):
        value = {"implied": value}
    spec = file_fields(value, ("implied", "extrapolate", *QUOTE_SETTINGS), "volatility")
    form = spec.one_of("implied", "file")
    build = partial(VolatilityCurve, extrapolate=spec.flag("extrapolate"))
    if form == "implied":
        spec.refuse(QUOTE_SETTINGS, "without a file")
    with located("volatility"):
        if form == "file":
            wanted = Wanted(time_headers(sources), HEADERS["volatility"], asset, curve="volatility")
            table = at_the_money(find_series(sources, spec, wanted), spot)
            quotes = Quotes.in_table(table, spec, units.VOLATILITY_SIZES)
        else:
            quotes = Quotes.inline(spec, form, sources)
        sources.note(f"{asset} volatility", quotes.origin)
        return quotes.calibrate(build, needed, sources.calendar)


def _is_expiry(key: object) -> bool:
    return bool(tenor_parts(key)) or str(key)[:1].isdigit()
