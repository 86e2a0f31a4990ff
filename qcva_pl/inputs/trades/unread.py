"""The one warning for a blotter's columns that were not read, and may change what a trade is."""

from collections.abc import Mapping, Sequence

from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import folded, words
from qcva_pl.inputs.trades.columns import Layout
from qcva_pl.inputs.trades.products import (
    RATE_PRODUCTS,
    Product,
    hints_at_another_product,
    is_product_name,
    without_asset,
)
from qcva_pl.inputs.trades.rows import Row
from qcva_pl.inputs.trades.selection import PARTY_FIELDS, distinct, warn
from qcva_pl.inputs.trades.terms import END_FIELDS
from qcva_pl.inputs.trades.vocabulary import is_harmless, split_words, status_of

# These choose the rows or have warnings of their own, and an option's strike is set when it starts.
_NEVER_MISSED = (*PARTY_FIELDS, "status", "live", "dead", "currency", "start")


def unread_headers(
    layout: Layout, terms: Mapping[int, Row], products: Mapping[int, Product]
) -> list[str]:
    """The headers over values that their trades have not read, unless they are harmless."""
    columns = [("", column) for column in layout.unknown]
    columns += [(field, column) for field, found in layout.fields.items() for column in found]
    unread = []
    for field, column in columns:
        rows = (row for row in terms if column.cells[row] is not None)
        if field in ("description", "comment"):
            is_missed = any(_is_doubtful(field, column, r, terms[r], products[r]) for r in rows)
        elif field in _NEVER_MISSED:
            is_missed = False
        elif is_harmless(column.header):
            is_missed = not field and any(map(_says_dead, distinct(column, list(rows))))
        else:
            is_missed = any(
                column.header not in terms[row].read_headers
                and not _is_redundant(field, terms[row], products[row])
                for row in rows
            )
        unread += [column.header] if is_missed else []
    return unread


def warn_of_unread(layout: Layout, unread: Sequence[str], option: Row | None) -> None:
    """Name the ``unread`` columns, with the defaults that they may stand for in an ``option``."""
    defaults = {}
    if option and not option.expects("quantity"):
        has_multiplier = option.expects("multiplier")
        defaults = {"quantity": "one contract"} if has_multiplier else {"multiplier": "of one unit"}
    if option and not option.expects("position") and not _is_signed(layout):
        defaults["position"] = "long"
    lead = ", and ".join(
        f"no {field} column, so every trade is {v}" for field, v in defaults.items()
    )
    warn(
        f"{layout.table.origin} has {lead or 'columns that may change what a trade is'}. "
        f"Not read: {', '.join(map(repr, unread))}. Read one with columns = "
        f'{{ {next(iter(defaults), "FIELD")} = "..." }}, and list those that make no '
        f'difference in ignore = ["{unread[0]}"].'
    )


def _is_redundant(field: str, terms: Row, product: Product) -> bool:
    """Whether a field says again what another has said."""
    if product.name in RATE_PRODUCTS:
        return field in ("tenor", "delivery")
    return field in END_FIELDS or (field == "notional" and "quantity" in terms)


def _is_doubtful(field: str, column: Column, row: int, terms: Row, product: Product) -> bool:
    """Whether free text may describe another trade than the one that is priced."""
    text = column.cells[row]
    if field == "description" and is_product_name(text):
        return False
    asset = folded(terms.cell("asset").value) if "asset" in terms else ""
    rest = without_asset(text, asset)
    if "digital" not in product.name and hints_at_another_product(rest):
        return True
    if _says_dead(text) or _says_sold(rest, terms):
        return True
    # A contract's name, such as "SX5E Dec26 4500 C", repeats the other columns.
    return not is_harmless(column.header) and rest == folded(text)


def _says_dead(cell: object) -> bool:
    return status_of(cell) not in ("live", None)


def _says_sold(text: str, terms: Row) -> bool:
    """Whether free text tells of a sale, in a row that has no other way to."""
    if "position" in terms or {"sell", "sold", "short"}.isdisjoint(split_words(text)):
        return False
    return "quantity" not in terms or terms.amount("quantity") > 0


def _is_signed(layout: Layout) -> bool:
    """Whether the quantities show by their signs which trades are short."""
    return any(
        "position" in words(column.header)
        or any(number.value < 0 for cell in column.cells for number in readings(cell).values())
        for column in layout.fields.get("quantity", ())
    )
