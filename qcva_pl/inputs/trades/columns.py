"""Finding a blotter's table, and the field that each of its columns holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qcva_pl.errors import InputError
from qcva_pl.finance.trades import POSITIONS, SIDES
from qcva_pl.inputs.sections.fields import Fields, is_list
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import Table, header_key
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.inputs.trades.headings import Heading, field_with_remark, read_heading
from qcva_pl.inputs.trades.products import is_product_name, names_a_product
from qcva_pl.inputs.trades.terms import END_FIELDS
from qcva_pl.inputs.trades.vocabulary import (
    DOUBTFUL_TYPES,
    HEADERS,
    is_blank,
    meaning,
    names_trades,
    unmodelled_feature,
)

_REMEDY = 'Name it with, for example, columns = { strike = "K" }.'


@dataclass(frozen=True)
class Layout:
    """A blotter's columns: by field, best first; by unmodelled feature; and all the others."""

    table: Table
    fields: Mapping[str, Sequence[Column]]
    features: Sequence[tuple[str, Column]]
    unknown: Sequence[Column]
    headings: Mapping[str, Heading]

    def filled(self, field: str, row: int) -> list[Column]:
        """The columns of a field that have a value in this row."""
        return [column for column in self.fields.get(field, ()) if column.cells[row] is not None]

    def trade_name(self, row: int) -> str:
        """What a warning calls a row's trade: its place, after its reference if it has one."""
        place = self.table.place(row)
        references = (c.cells[row] for c in self._references if c.cells[row] is not None)
        return next((f"{quoted(cell).removesuffix('.0')} in {place}" for cell in references), place)

    @cached_property
    def _references(self) -> list[Column]:
        return [column for column in self.unknown if names_trades(column.header)]


def read_layout(spec: Fields, sources: Sources, currencies: tuple[str, ...]) -> Layout:
    """The blotter that ``spec`` names, under its ``columns``, ``ignore`` and ``aliases``."""
    setting = Fields(spec.get("columns", {}), list(HEADERS), "trades.columns")
    named = {field: setting.text(field) for field in HEADERS if field in setting}
    table = sources.table(spec, *_wanted_headers(named), _REMEDY)
    ignored, aliases = _ignored_headers(spec), _aliases(spec)
    named_keys = {folded(table[field].header): field for field in named}

    ranked: dict[str, list[tuple[int, Column]]] = {}
    features, unknown = [], []
    for column in (*table.columns.values(), *table.others):
        field = named_keys.get(folded(column.header))
        if not field and header_key(column.header) in ignored:
            continue
        found = (field, -1) if field else field_with_remark(column.header, currencies)
        column = _in_our_words(column, aliases, found[0] if found else None)
        # Figures under "Index" or "Floating Rate" count the rows, or are rates, and name nothing.
        if found and not field and found[0] == "index" and any(map(readings, _values(column))):
            unknown.append(column)
        elif found:
            ranked.setdefault(found[0], []).append((found[1], column))
        elif feature := unmodelled_feature(column.header):
            features.append((feature, column))
        else:
            unknown.append(column)
    fields = {
        field: [column for _, column in sorted(columns, key=lambda pair: pair[0])]
        for field, columns in ranked.items()
    }
    unknown += _sort_types(fields)
    unknown += _sort_positions(fields, is_named="position" in named)
    # An empty table of columns is the user's word that there is no side to read.
    if not fields["position"] and ("columns" not in spec or named):
        fields["position"] = [column for column in unknown if _says_buy_or_sell(column)]
        unknown = [column for column in unknown if not _says_buy_or_sell(column)]
    headings = {}
    for field, columns in fields.items():
        for column in columns:
            heading = read_heading(field, column.header, currencies)
            # To name a column is to vouch for the words in its header that we do not know.
            is_named = folded(column.header) in named_keys
            headings[column.header] = replace(heading, unknown=()) if is_named else heading
    found_fields = {field: columns for field, columns in fields.items() if columns}
    return Layout(table, found_fields, features, unknown, headings)


def _wanted_headers(
    named: Mapping[str, str],
) -> tuple[dict[str, Sequence[str]], dict[str, Sequence[str]]]:
    """What marks a table as a blotter, and the columns whose cells mark a row as a trade."""
    required: dict[str, Sequence[str]] = {field: (header,) for field, header in named.items()}
    for group in (END_FIELDS, ("strike", "fixed_rate", "buy_amount", "first_amount")):
        if named.keys().isdisjoint(group):
            required[group[0]] = [header for field in group for header in HEADERS[field]]
    others = ("asset", "type", "position", "multiplier", "quantity", "notional")
    return required, {field: HEADERS[field] for field in others if field not in required}


def _ignored_headers(spec: Fields) -> set[str]:
    value = spec.get("ignore", [])
    headers = value if is_list(value) else [value]
    if not all(isinstance(header, str) for header in headers):
        raise InputError(f"ignore must list headers, not {quoted(value)}.")
    return set(map(header_key, headers))


def _aliases(spec: Fields) -> dict[str, str]:
    value = spec.get("aliases", {})
    if not isinstance(value, Mapping) or not all(isinstance(word, str) for word in value.values()):
        raise InputError(
            f'aliases must be a table such as {{ Achat = "buy" }}, not {quoted(value)}.'
        )
    return {folded(theirs): ours for theirs, ours in value.items()}


def _in_our_words(column: Column, aliases: Mapping[str, str], field: str | None) -> Column:
    """With the user's words in place of the blotter's, and N/A as an empty cell."""
    cells = [
        aliases.get(folded(cell), cell) if aliases and isinstance(cell, str) else cell
        for cell in column.cells
    ]
    # NA is a ticker, and None is a convention.
    if field not in ("asset", "business_day_convention"):
        cells = [None if is_blank(cell) else cell for cell in cells]
    return replace(column, cells=cells)


def _sort_types(fields: dict[str, list[Column]]) -> list[Column]:
    """Move a "Trade Type" of buy and sell to the positions, and return one that says neither."""
    columns = fields.get("type", [])
    naming = [column for column in columns if any(map(names_a_product, _values(column)))]
    kept, rejected = [], []
    for column in columns:
        values = _values(column)
        if values and all(meaning("direction", value) in POSITIONS for value in values):
            fields.setdefault("position", []).append(column)
        elif (
            naming
            and header_key(column.header) in DOUBTFUL_TYPES
            and not any(map(names_a_product, values))
            and not all(map(is_product_name, values))
        ):
            rejected.append(column)
        else:
            kept.append(column)
    fields["type"] = kept
    return rejected


def _sort_positions(fields: dict[str, list[Column]], *, is_named: bool) -> list[Column]:
    """Keep as positions the columns that say long or short, and return those that do not."""
    kept: list[Column] = []
    rejected: list[Column] = []
    for place, column in enumerate(fields.get("position", [])):
        filled = _values(column)
        directions = {meaning("direction", cell) for cell in filled} - {None}
        is_plain = header_key(column.header) in map(header_key, HEADERS["position"])
        is_first = not (kept or rejected) and (is_plain or (is_named and not place))
        if filled and "quantity" not in fields and all(map(readings, filled)) and not place:
            # A position that is given in numbers, such as -200, is the quantity.
            fields["quantity"] = [column]
        elif directions and directions <= {*SIDES}:
            fields.setdefault("side", []).append(column)
        elif is_first or directions.intersection(SIDES) or (directions and not is_named):
            kept.append(column)
        else:
            rejected.append(column)
    fields["position"] = kept
    return rejected


def _says_buy_or_sell(column: Column) -> bool:
    """Whether a column of any header holds nothing but words such as Buy and SELL_TO_OPEN.

    Long and short may describe a tenor or a stub, so they are not enough.
    """
    values = _values(column)
    spelt_out = re.search(
        "buy|sell|bought|sold|[bs]t[oc]", folded(" ".join([column.header, *values]))
    )
    directions = {meaning("direction", value) for value in values}
    return (
        bool(values and spelt_out) and directions <= {*POSITIONS} and not any(map(readings, values))
    )


def _values(column: Column) -> set[str]:
    return {str(cell) for cell in column.cells if cell is not None}
