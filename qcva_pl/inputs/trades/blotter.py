"""A table of trades: its live rows, and a warning for whatever in it may change their meaning."""

from collections.abc import Sequence

from qcva_pl.finance import Instrument
from qcva_pl.inputs.sections.sources import FILE_SETTINGS, Sources, file_fields
from qcva_pl.inputs.tabular.numerals import UNITS
from qcva_pl.inputs.tabular.text import folded
from qcva_pl.inputs.trades import selection
from qcva_pl.inputs.trades.columns import Layout, read_layout
from qcva_pl.inputs.trades.contracts import read_trade
from qcva_pl.inputs.trades.products import RATE_PRODUCTS, Product, read_product
from qcva_pl.inputs.trades.rows import RateUnits, Row, at_row
from qcva_pl.inputs.trades.selection import PARTY_FIELDS, distinct, name_list, warn
from qcva_pl.inputs.trades.terms import Cell, Entry
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import is_absent, not_modelled
from qcva_pl.inputs.trades.unread import unread_headers, warn_of_unread
from qcva_pl.inputs.trades.vocabulary import meaning
from qcva_pl.support import limits

_SETTINGS = (*FILE_SETTINGS, *PARTY_FIELDS, "columns", "ignore", "aliases", "defaults", "unit")


class Blotter:
    """The live rows of a file or a DataFrame, within the counterparty or netting set chosen."""

    def __init__(self, value: object, sources: Sources) -> None:
        self._spec, self._sources = file_fields(value, _SETTINGS, "trades"), sources
        self._defaults = Entry(self._spec.get("defaults", {}), sources, "defaults")
        self.layout = read_layout(self._spec, sources)
        limits.check_count("trades", len(self.layout.table), limits.MOST_TRADES)
        chosen = selection.chosen_rows(self.layout, self._spec)
        self.rows, self._left_out = selection.live_rows(self.layout, chosen, sources.calendar)

    def trades(self, rows: Sequence[int], underlyings: Underlyings) -> list[Instrument]:
        """The trades in ``rows``, which are priced as one netting set."""
        layout, rate_rows = self.layout, list[int]()
        unit = self._spec.choice("unit", UNITS) if "unit" in self._spec else None
        rate_units = RateUnits(unit, rate_rows)
        terms = {row: Row(layout, row, self._defaults, rate_units) for row in rows}
        products: dict[int, Product] = {}
        for row in rows:
            with at_row(layout, row):
                products[row] = read_product(terms[row], in_blotter=True)
                _refuse_features(layout, row)
        rate_rows += [row for row in rows if products[row].name in RATE_PRODUCTS]
        trades = {}
        for row in rows:
            with at_row(layout, row):
                trades[row] = read_trade(terms[row], products[row], underlyings, self._sources)

        on_assets = [row for row in rows if underlyings.is_on_an_asset(trades[row])]
        selection.warn_of_several_parties(layout, rows)
        _warn_of_currencies(layout, on_assets, underlyings.base_currency)
        _warn_of_american_exercise(layout, rows)
        if any(product.is_assumed for product in products.values()):
            warn(
                f"{layout.table.origin} names no product, so rows with a fixed rate are priced as "
                'swaps. Add a Product column, or set defaults = { type = "swap" }.'
            )
        if unread := unread_headers(layout, terms, products):
            # An empty table of columns is the user's word that there is no size or side to read.
            is_settled = "columns" in self._spec and not self._spec["columns"]
            warn_of_unread(
                layout, unread, terms[on_assets[0]] if on_assets and not is_settled else None
            )
        self._note(terms, unread, rate_units)
        return list(trades.values())

    def _note(self, terms: dict[int, Row], unread: Sequence[str], rate_units: RateUnits) -> None:
        read = set().union(*(row.read_headers for row in terms.values()))
        used = [
            f"{field} from {column.header!r}"
            for field, columns in self.layout.fields.items()
            for column in columns
            if column.header in read
        ]
        parts = [self.layout.table.origin, f"{len(terms):,} in all"]
        parts += [
            f"{field} {self._spec.text(field)}" for field in PARTY_FIELDS if field in self._spec
        ]
        parts += [f"left out: {self._left_out}"] if self._left_out else []
        parts += [", ".join(used)]
        parts += [
            f"{header!r} in {unit} ({how})" for header, (unit, how) in rate_units.by_header.items()
        ]
        parts += [f"not read: {', '.join(map(repr, unread))}"] if unread else []
        self._sources.note("trades", "; ".join(parts))


def _refuse_features(layout: Layout, row: int) -> None:
    for feature, column in layout.features:
        if not is_absent(column.header, column.cells[row]):
            remedy = f'If it does not, set ignore = ["{column.header}"].'
            raise not_modelled(Cell(column, row), feature, remedy)


def _warn_of_currencies(layout: Layout, rows: Sequence[int], base: str | None) -> None:
    """Assets are priced in the base currency, whatever their rows say."""
    mixtures = []
    for column in layout.fields.get("currency", ()):
        found = distinct(column, rows)
        if len({*map(folded, found), *([folded(base)] if base else [])}) > 1:
            mixtures.append(f"{column.header} has {name_list(found)}")
    if mixtures:
        warn(
            f"{layout.table.origin}: {' and '.join(mixtures)}, but all trades on assets are "
            f"priced in one currency{f', {base}' if base else ''}. Nothing is converted."
        )


def _warn_of_american_exercise(layout: Layout, rows: Sequence[int]) -> None:
    for column in layout.fields.get("exercise", ()):
        if early := [c for c in distinct(column, rows) if meaning("exercise", c) == "american"]:
            warn(
                f"{layout.table.origin}: {column.header} has {name_list(early)}, but all options "
                "are priced as European."
            )
