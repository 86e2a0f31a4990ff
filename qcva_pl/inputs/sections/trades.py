"""Trades, from a case file's [[trades]] or from a table."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance import Trade
from qcva_pl.finance.trades import POSITIONS, TYPES
from qcva_pl.inputs.sections.fields import Fields, is_file, is_list
from qcva_pl.inputs.sections.sources import ASSET_HEADERS, FILE_SETTINGS, Sources, file_fields
from qcva_pl.inputs.tabular.columns import Column, located
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.table import Table
from qcva_pl.inputs.tabular.text import folded, quoted, words
from qcva_pl.support import checks, limits

_FIELDS = ("asset", "type", "position", "multiplier", "strike", "maturity")
_REQUIRED = {
    "asset": ASSET_HEADERS,
    "type": (
        *("type", "option type", "call put", "put call", "c p", "p c", "payoff", "kind"),
        *("trade type", "product type", "instrument type", "product", "instrument"),
    ),
    "maturity": (
        *("maturity", "maturity date", "expiry", "expiry date", "expiration", "expiration date"),
        *("end date", "time to maturity", "tenor"),
    ),
    "strike": ("strike", "strike price"),
}
_OPTIONAL = {
    # For a table whose type says only "Option" or "Forward".
    "call or put": ("call put", "put call", "c p", "p c", "option type"),
    "position": ("position", "side", "direction", "long short", "buy sell", "l s", "b s"),
    "multiplier": ("multiplier", "contract size", "contract multiplier", "lot size", "point value"),
    "quantity": ("quantity", "qty", "units", "contracts", "number of contracts", "lots"),
}
# Columns that a netting set of European trades in one currency has no use for, unless they differ.
_ALIKE = {
    "counterparty": ("counterparty", "cpty", "counterparty name"),
    "netting set": ("netting set", "netting set id"),
    "currency": ("currency", "ccy"),
    "exercise": ("exercise", "exercise style", "exercise type", "option style", "style"),
}
_SIZE_WORDS = re.compile(r"\b(notional|nominal|size|amount|volume|shares|qty|quantity|lots?)\b")
_MULTIPLIER_WORDS = re.compile(r"\b(mult\w*|size|point)\b")
_IMPLIED_WORDS = ("european", "vanilla", "equity", "index", "option")
_SYNONYMS = {
    "c": "call",
    "p": "put",
    **dict.fromkeys(("f", "fwd"), "forward"),
    **dict.fromkeys(("l", "b", "buy", "bought", "1", "+1"), "long"),
    **dict.fromkeys(("s", "sell", "sold", "-1"), "short"),
}


def read_trades(value: Any, assets: Sequence[str], sources: Sources) -> tuple[Trade, ...]:
    """The netting set's trades, each on one of ``assets``."""
    names = {folded(name): name for name in assets} | {name: name for name in assets}
    if is_file(value) or isinstance(value, Mapping):
        return _from_file(value, names, sources)
    if not is_list(value) or not len(value):
        raise InputError(f"trades must be [[trades]] tables or a file, not {quoted(value)}.")
    limits.check_count("trades", len(value), limits.MOST_TRADES)
    trades = []
    for number, entry in enumerate(value, start=1):
        with located(f"trade {number}"):
            trades.append(_from_fields(Fields(entry, _FIELDS), names, sources))
    sources.note("trades", f"the case file; {len(trades):,} in all")
    return tuple(trades)


def _from_fields(fields: Fields, names: Mapping[str, str], sources: Sources) -> Trade:
    return Trade(
        asset=_asset(fields.text("asset"), names),
        type=_word("type", fields.text("type"), TYPES),
        strike=fields.amount("strike", sources.conventions),
        maturity=fields.cell("maturity", sources.conventions).future(0, sources.calendar),
        position=_word("position", fields.text("position", "long"), POSITIONS),
        multiplier=fields.amount("multiplier", sources.conventions, 1.0),
    )


def _from_file(value: object, names: Mapping[str, str], sources: Sources) -> tuple[Trade, ...]:
    spec = file_fields(value, (*FILE_SETTINGS, "columns"), "trades")
    named = Fields(spec.get("columns", {}), (*_FIELDS, "quantity"), "trades.columns")
    chosen = {role: (named.text(role),) for role in (*_REQUIRED, *_OPTIONAL) if role in named}
    optional = {role: headers for role, headers in _OPTIONAL.items() if role not in chosen}
    with located("trades"):
        remedy = 'Name it with, for example, columns = { strike = "K" }.'
        table = sources.table(spec, {**_REQUIRED, **chosen}, optional | _ALIKE, remedy)
        limits.check_count("trades", len(table), limits.MOST_TRADES)
        table = _with_signed_positions(table)
        _warn_of_mixtures(table)
        if chosen or "columns" not in spec:
            _warn_of_defaults(table)
        roles = [role for role in table.columns if role not in _ALIKE]
        used = ", ".join(f"{role} from {table[role].header!r}" for role in roles)
        unread = f"; not read: {', '.join(map(repr, table.unread))}" if table.unread else ""
        sources.note("trades", f"{table.origin}; {len(table):,} in all; {used}{unread}")
        return tuple(_from_row(table, row, names, sources) for row in range(len(table)))


def _from_row(table: Table, row: int, names: Mapping[str, str], sources: Sources) -> Trade:
    asset, kind = table["asset"].text(row), table["type"].text(row)
    if "call or put" in table and not _bare(kind):
        kind = table["call or put"].text(row)
    strike, maturity = table["strike"].number(row), table["maturity"].future(row, sources.calendar)
    multiplier, quantity = (
        table[role].number(row) if role in table else 1.0 for role in ("multiplier", "quantity")
    )
    by_sign = "short" if quantity < 0 else "long"
    position = table["position"].text(row) if "position" in table else by_sign
    with located(table.place(row)):
        kind, position = _word("type", kind, TYPES), _word("position", position, POSITIONS)
        if not quantity or (quantity < 0 and position == "long"):
            header = table["quantity"].header
            raise InputError(f"{header} cannot be {quantity:g} in a {position} position.")
        size = multiplier * abs(quantity)
        return Trade(_asset(asset, names), kind, strike, maturity, position, size)


def _with_signed_positions(table: Table) -> Table:
    """A position that is given in numbers, such as -200, is the quantity."""
    if "quantity" in table or "position" not in table:
        return table
    if not all(map(readings, table["position"].cells)):
        return table
    columns = dict(table.columns)
    columns["quantity"] = columns.pop("position")
    return replace(table, columns=columns)


def _warn_of_mixtures(table: Table) -> None:
    """A blotter may hold trades that do not net, or that the model does not cover."""
    for role in filter(table.__contains__, _ALIKE):
        found = {folded(cell): cell for cell in table[role].cells if cell is not None}
        if role == "exercise":
            odd = [cell for key, cell in found.items() if not key.startswith("e")]
        else:
            odd = list(found.values()) if len(found) > 1 else []
        if odd:
            warnings.warn(
                f"{table.origin}: {table[role].header} has {', '.join(map(quoted, odd[:4]))}, but "
                "all rows are priced as European trades of one netting set, in one currency.",
                QcvaWarning,
                stacklevel=2,
            )


def _warn_of_defaults(table: Table) -> None:
    """A size or side under a header that we do not know would change the CVA unnoticed."""

    def warn(role: str, default: str, headers: Sequence[str]) -> None:
        if headers:
            warnings.warn(
                f"{table.origin} has no {role} column, so every trade is {default}. "
                f"Not read: {', '.join(map(repr, headers))}. "
                f'Set columns = {{ {role} = "..." }} to use one, or columns = {{}} for none.',
                QcvaWarning,
                stacklevel=2,
            )

    if "position" not in table and not ("quantity" in table and _is_signed(table["quantity"])):
        warn("position", "long", table.unread)
    if "quantity" not in table and "multiplier" in table:
        warn("quantity", "one contract", [h for h in table.unread if _SIZE_WORDS.search(words(h))])
    elif "quantity" not in table:
        warn("multiplier", "of one unit", table.unread)
    elif "multiplier" not in table:
        suspects = [header for header in table.unread if _MULTIPLIER_WORDS.search(words(header))]
        warn("multiplier", "of one unit a contract", suspects)


def _is_signed(quantity: Column) -> bool:
    negatives = (quantity.number(row) < 0 for row in range(len(quantity)))
    return "position" in words(quantity.header) or any(negatives)


def _asset(written: str, names: Mapping[str, str]) -> str:
    name = names.get(written) or names.get(folded(written))
    return name or checks.choice("asset", written, dict.fromkeys(names.values()))


def _word(field: str, written: str, options: Sequence[str]) -> str:
    word = _SYNONYMS.get(_bare(written), _bare(written))
    return checks.choice(field, word if word in options else written, options)


def _bare(written: str) -> str:
    """Without the words that go without saying, as in "European call option"."""
    return " ".join(word for word in folded(written).split() if word not in _IMPLIED_WORDS)
