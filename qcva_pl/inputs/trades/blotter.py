"""A table of trades: its live rows, and a warning for whatever in it may change their meaning."""

from collections.abc import Collection, Mapping, Sequence

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.sources import FILE_SETTINGS, Sources, file_fields
from qcva_pl.inputs.tabular.numerals import UNITS
from qcva_pl.inputs.tabular.text import folded, warn
from qcva_pl.inputs.trades import selection
from qcva_pl.inputs.trades.columns import Layout, read_layout
from qcva_pl.inputs.trades.contracts import read_trade
from qcva_pl.inputs.trades.figures import Figures
from qcva_pl.inputs.trades.products import RATE_PRODUCTS, Product, read_product
from qcva_pl.inputs.trades.reconciliation import Booking, Mark
from qcva_pl.inputs.trades.rows import Row, at_row
from qcva_pl.inputs.trades.selection import PARTY_FIELDS, READ_APART, distinct, name_list
from qcva_pl.inputs.trades.terms import Cell, Entry
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import is_absent, not_modelled
from qcva_pl.inputs.trades.unread import unread_cells, warn_of_titles, warn_of_unread
from qcva_pl.inputs.trades.vocabulary import meaning
from qcva_pl.support import limits

_SETTINGS = (*FILE_SETTINGS, *PARTY_FIELDS, "columns", "ignore", "aliases", "defaults", "unit")


class Blotter:
    """The live rows of a file or a DataFrame, within the counterparty or netting set chosen."""

    def __init__(self, value: object, sources: Sources, currencies: tuple[str, ...]) -> None:
        self._spec, self._sources = file_fields(value, _SETTINGS, "trades"), sources
        self._defaults = Entry(self._spec.get("defaults", {}), sources, "defaults")
        self.layout = read_layout(self._spec, sources, currencies)
        warn_of_titles(self.layout)
        limits.check_count("trades", len(self.layout.table), limits.MOST_TRADES)
        chosen = selection.chosen_rows(self.layout, self._spec)
        self.rows, self._left_out = selection.live_rows(self.layout, chosen, sources.calendar)

    def bookings(self, rows: Sequence[int], underlyings: Underlyings) -> list[Booking]:
        """The trades in ``rows``, which are priced as one netting set."""
        layout, rate_rows = self.layout, list[int]()
        unit = self._spec.choice("unit", UNITS) if "unit" in self._spec else None
        figures = Figures(layout, unit, rate_rows)
        terms = {row: Row(layout, row, self._defaults, figures) for row in rows}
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
        _warn_of_doubts(layout, terms)
        if assumed := sorted({product.name for product in products.values() if product.is_assumed}):
            warn(
                f"{layout.table.origin} names no product, so rows with a fixed rate are priced as "
                f"{' and '.join(f'{name}s' for name in assumed)}. Add a Product column, or set "
                f'defaults = {{ type = "{assumed[0]}" }}.'
            )
        if unread := unread_cells(layout, terms, products, trades, self._sources.calendar):
            # An empty table of columns is the user's word that there is no size or side to read.
            is_settled = "columns" in self._spec and not self._spec["columns"]
            warn_of_unread(
                layout, unread, terms[on_assets[0]] if on_assets and not is_settled else None
            )
        marks = _marks(layout, rows, figures)
        self._note(terms, unread, figures)
        return [Booking(trades[row], layout.trade_name(row), marks.get(row)) for row in rows]

    def _note(self, terms: Mapping[int, Row], unread: Collection[str], figures: Figures) -> None:
        """Record the rows that were taken, and how each column was read."""
        layout, spec = self.layout, self._spec
        parts = [layout.table.origin, f"{len(terms):,} in all"]
        parts += [f"{field} {spec.text(field)}" for field in PARTY_FIELDS if field in spec]
        parts += [f"left out: {self._left_out}"] if self._left_out else []
        self._sources.note("trades", "; ".join(parts))
        read = set().union(*(row.read_headers for row in terms.values()))
        uses = {column.header: f"checked for {feature}" for feature, column in layout.features}
        for field, columns in layout.fields.items():
            for header in (column.header for column in columns):
                if header in read or field in READ_APART:
                    unit = figures.rate_units.get(header)
                    uses[header] = f"{field}{layout.headings[header]}"
                    uses[header] += f", in {unit[0]} ({unit[1]})" if unit else ""
        for header in (c.header for c in (*layout.table.columns.values(), *layout.table.others)):
            use = uses.get(header, "not read" if header in unread else "not needed")
            is_partly = header in uses and header in unread
            self._sources.note(f"column {header!r}", use + "; not read in some rows" * is_partly)


def _marks(layout: Layout, rows: Sequence[int], figures: Figures) -> dict[int, Mark]:
    """The blotter's own values, from its best column. They are a check, so none is ever refused."""
    marks, faults = {}, []
    for column in layout.fields.get("mtm", ())[:1]:
        label = f"{layout.table.origin}: {column.header}"
        in_header = layout.headings[column.header].currencies
        for row in (row for row in rows if column.cells[row] is not None):
            beside = [each.cells[row] for each in layout.fields.get("mtm_currency", ())]
            currency = next(map(str, filter(None, [*in_header, *beside])), None)
            try:
                marks[row] = Mark(label, figures.amount(column, row), currency)
            except InputError as error:
                faults.append(error)
    if faults:
        warn(f"{faults[0]} {len(faults):,} of the blotter's values were not compared with ours.")
    return marks


def _warn_of_doubts(layout: Layout, terms: Mapping[int, Row]) -> None:
    """Each assumption once, however many rows it was made for."""
    rows: dict[str, list[int]] = {}
    for row, each in terms.items():
        for doubt in each.doubts:
            rows.setdefault(doubt, []).append(row)
    for doubt, (first, *rest) in rows.items():
        warn(f"{layout.table.place(first)}{f' and {len(rest):,} more' * bool(rest)}: {doubt}")


def _refuse_features(layout: Layout, row: int) -> None:
    for feature, column in layout.features:
        if not is_absent(column.header, column.cells[row]):
            remedy = f'If it means no such thing, set ignore = ["{column.header}"].'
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
