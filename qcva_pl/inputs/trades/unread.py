"""The one warning for a blotter's columns that were not read, and may change what a trade is."""

import re
from collections.abc import Mapping

from qcva_pl.errors import InputError
from qcva_pl.finance import Instrument, Swaption
from qcva_pl.finance.forwarding import OVERNIGHT
from qcva_pl.finance.trades import LegTrade
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.dates import Calendar, date_readings
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import folded, quoted, warn, words
from qcva_pl.inputs.trades.columns import Layout
from qcva_pl.inputs.trades.indices import split_spread
from qcva_pl.inputs.trades.products import (
    Product,
    hints_at_another_product,
    is_product_name,
    without_asset,
)
from qcva_pl.inputs.trades.rows import Row
from qcva_pl.inputs.trades.selection import READ_APART, name_list
from qcva_pl.inputs.trades.terms import END_FIELDS
from qcva_pl.inputs.trades.unmodelled import has_a_spread, is_absent
from qcva_pl.inputs.trades.vocabulary import (
    is_harmless,
    meaning,
    names_trades,
    split_words,
    status_of,
)

# Currencies have a warning of their own.
_NEVER_MISSED = (*READ_APART, "currency")
# In years. An expiry and its delivery, or a date and its tenor, lie as close as this.
_SAME_END = 0.04
_SCALE_IN_TITLE = re.compile(r"\b(thousand|million|billion|lakh|crore|mm|mn|mio|bn)s?\b|['’]000")


def unread_cells(
    layout: Layout,
    terms: Mapping[int, Row],
    products: Mapping[int, Product],
    trades: Mapping[int, Instrument],
    calendar: Calendar,
) -> dict[str, object]:
    """The first value under each header that its trade has not read, unless it is harmless."""

    def is_missed(field: str, column: Column, row: int) -> bool:
        cell, product, trade = column.cells[row], products[row], trades[row]
        if field in ("description", "comment"):
            return _is_a_term(cell, trade) or _is_doubtful(
                field, column, row, terms[row], product, trade
            )
        if column.header in terms[row].read_headers:
            return False
        if column.header in harmless:
            is_text = isinstance(cell, str) and not (readings(cell) or date_readings(cell))
            is_term = is_text and _is_a_term(cell, trade) and not names_trades(column.header)
            return is_term or (is_text and not field and _says_dead(cell))
        return not _is_redundant(field, column, row, trades[row], calendar)

    columns = [("", column) for column in layout.unknown]
    columns += [(field, column) for field, found in layout.fields.items() for column in found]
    harmless = {column.header for _, column in columns if is_harmless(column.header)}
    unread = {}
    for field, column in columns:
        rows = (
            row for row in terms if field not in _NEVER_MISSED and column.cells[row] is not None
        )
        if (missed := next((r for r in rows if is_missed(field, column, r)), None)) is not None:
            unread[column.header] = column.cells[missed]
    return unread


def warn_of_titles(layout: Layout) -> None:
    """Lines above and below the table are passed over, but some of them give terms."""
    has_scale = any(heading.scale != 1 for heading in layout.headings.values())
    for line in layout.table.titles:
        if has_a_spread(line) or (not has_scale and _SCALE_IN_TITLE.search(folded(line))):
            warn(
                f"{layout.table.origin} says {quoted(line)} outside its table, which was not "
                'applied. A scale belongs in its header, as in "Notional (mm)".'
            )


def warn_of_unread(layout: Layout, unread: Mapping[str, object], option: Row | None) -> None:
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
        f'difference in ignore = ["{next(iter(unread))}"]. They hold values such as '
        f"{name_list(list(unread.values()))}."
    )


def _is_redundant(
    field: str, column: Column, row: int, trade: Instrument, calendar: Calendar
) -> bool:
    """Whether a cell says again what the trade already is, or has no bearing on it."""
    cell, is_swap = column.cells[row], isinstance(trade, LegTrade)
    if field in ("spread", "fixing_lag", "payment_lag", "exchange_notional"):
        return is_absent(column.header, cell)
    if field == "settlement":
        return bool(meaning("settlement", cell))
    if field == "quantity":
        return any(number.value == 1 for number in readings(cell).values())
    if field == "start" and not is_swap:
        return True  # An option's strike is set when it starts.
    if field not in (*END_FIELDS, "start"):
        return False
    try:
        years = column.years(row, calendar)
    except InputError:
        return False
    start = trade.legs[-1].schedule.times[0] if isinstance(trade, LegTrade) else None
    if start is None and field == "tenor":
        return years > trade.maturity - _SAME_END  # It was counted from the trade date.
    times = [trade.maturity] if field != "start" else []
    if start is not None:
        times.append(trade.maturity - start if field == "tenor" else start)
    return any(abs(years - time) < _SAME_END for time in times)


def _is_a_term(text: object, trade: Instrument) -> bool:
    """Whether skipped text gives a spread, or a delivery, that the trade does not have."""
    spread = trade.legs[-1].spread if isinstance(trade, LegTrade) else 0.0
    if has_a_spread(text) and not (spread and split_spread(str(text))[1] == spread):
        return True
    return isinstance(trade, Swaption) and trade.settlement == "cash" and "physical" in folded(text)


def _is_doubtful(
    field: str, column: Column, row: int, terms: Row, product: Product, trade: Instrument
) -> bool:
    """Whether free text may describe another trade than the one that is priced."""
    text = column.cells[row]
    if field == "description" and is_product_name(text):
        return False
    asset = folded(terms.cell("asset").value) if "asset" in terms else ""
    rest = without_asset(text, asset)
    leg = trade.legs[-1] if isinstance(trade, LegTrade) else None
    has_no_index = leg and leg.fixed_rate is None and leg.index is None
    if has_no_index and any(meaning("overnight", word) for word in split_words(rest)):
        return True
    is_overnight = leg is not None and leg.index == OVERNIGHT
    if "digital" not in product.name and hints_at_another_product(rest, is_overnight=is_overnight):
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
