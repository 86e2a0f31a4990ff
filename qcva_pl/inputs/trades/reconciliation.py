"""Comparing each trade's value today with the one that its blotter gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcva_pl.finance import Instrument, Market, State
from qcva_pl.finance.plausibility import first_few, size_in_base_currency
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.text import folded, warn

# Two systems' curves and smiles differ. Values agree within this share of the larger, plus this
# share of the trade's size for each year that it runs, counting two years at least.
_SHARE_OF_VALUE, _SHARE_OF_SIZE = 0.05, 5e-4


class Mark(NamedTuple):
    """A blotter's value of a trade, the column that holds it, and its currency if that is said."""

    column: str
    value: float
    currency: str | None


class Booking(NamedTuple):
    """A trade, what warnings call it, and its own system's value of it."""

    trade: Instrument
    name: str
    mark: Mark | None = None


def reconcile(bookings: Sequence[Booking], market: Market, sources: Sources) -> None:
    """Name the trades whose marks differ from our values, column by column."""
    columns: dict[str, list[tuple[Booking, Mark]]] = {}
    for booking in bookings:
        if booking.mark:
            columns.setdefault(booking.mark.column, []).append((booking, booking.mark))
    for column, marked in columns.items():
        sources.note("reconciliation", _compare(column, marked, market))


def _compare(column: str, marked: Sequence[tuple[Booking, Mark]], market: Market) -> str:
    spots = {folded(each.name): each.spot for each in market.currencies}
    spots[folded(market.currency)] = 1.0
    if market.currency:
        marked = [
            (b, mark) for b, mark in marked if folded(mark.currency or market.currency) in spots
        ]
    if not marked:
        warn(f"{column} is in a currency that the case lacks, so it was not compared.")
        return f"{column}: not compared"
    today, trades = State.today(market), [booking.trade for booking, _ in marked]
    ours = np.array([trade.value(today).item() for trade in trades])
    sizes = [(size_in_base_currency(t, market) or 0.0) * max(t.maturity, 2) for t in trades]

    def in_base_currency(mark: Mark, default: object) -> float:
        return mark.value * spots.get(folded(mark.currency or default), 1.0)

    in_base = np.array([in_base_currency(mark, market.currency) for _, mark in marked])
    in_own = np.array([in_base_currency(mark, _currency(b.trade)) for b, mark in marked])

    def differ(theirs: np.ndarray) -> np.ndarray:
        larger = np.maximum(np.abs(ours), np.abs(theirs))
        return np.abs(ours - theirs) > _SHARE_OF_VALUE * larger + _SHARE_OF_SIZE * np.array(sizes)

    # One convention serves the whole column: the first that explains the most trades.
    conventions = {
        "as it stands": in_base,
        "in each trade's own currency": in_own,
        "with the opposite sign": -in_base,
        "in each trade's own currency, with the opposite sign": -in_own,
    }
    convention, theirs = min(conventions.items(), key=lambda each: differ(each[1]).sum())
    rows = np.flatnonzero(differ(theirs)).tolist()
    rows.sort(key=lambda row: -abs(ours[row] - theirs[row]))
    if rows:
        found = [f"{marked[r][0].name} ({theirs[r]:,.2f} against our {ours[r]:,.2f})" for r in rows]
        warn(
            f"{column}, read {convention}, differs from our value today for {len(rows):,} of "
            f"{len(marked):,} trades: {first_few(found)}. `qcva check` shows how they were read."
        )
    return f"{column}, read {convention}: {len(marked) - len(rows):,} of {len(marked):,} agree"


def _currency(trade: Instrument) -> str | None:
    return getattr(trade, "currency", None) or getattr(trade, "asset", None)
