"""From one trade's terms to the trade."""

from collections.abc import Mapping

from qcva_pl.errors import InputError
from qcva_pl.finance import Instrument
from qcva_pl.finance.trades.instrument import OWN_MODEL
from qcva_pl.inputs.own_trades import refuse_own_trade
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.trades.options import read_option
from qcva_pl.inputs.trades.products import RATE_PRODUCTS, Product, read_product
from qcva_pl.inputs.trades.swaps import read_leg, read_swap
from qcva_pl.inputs.trades.terms import Entry, Terms
from qcva_pl.inputs.trades.underlyings import Underlyings


def read_trade(
    terms: Terms, product: Product, underlyings: Underlyings, sources: Sources
) -> Instrument:
    """The trade that ``terms`` describe."""
    if product.name == "leg":
        return read_leg(terms, product, underlyings, sources)
    if product.name in RATE_PRODUCTS:
        return read_swap(terms, product, underlyings, sources)
    return read_option(terms, product.name, underlyings, sources)


def read_entry(entry: object, underlyings: Underlyings, sources: Sources) -> Instrument:
    """A [[trades]] table, in which every field must count, or a trade that was built in Python."""
    if not isinstance(entry, Mapping) and isinstance(entry, Instrument):
        return entry
    refuse_own_trade(entry)
    terms = Entry(entry, sources)
    product = read_product(terms)
    trade = read_trade(terms, product, underlyings, sources)
    if underlyings.is_on_an_asset(trade):
        for cell in terms.cells("notional"):
            raise InputError(f"{cell} has no effect on an asset. Give a multiplier.")
        for cell in terms.cells("currency"):
            if underlyings.currency(cell.label, cell.text()) != underlyings.base_currency:
                raise InputError(
                    f"{cell} is not modelled: assets are priced in the base currency. {OWN_MODEL}"
                )
    terms.refuse_unread(f"on this {product.name}")
    return trade
