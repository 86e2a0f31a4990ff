"""The at-the-money volatilities of a surface in long form, with a row for each strike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.curves.statements import column_of
from qcva_pl.inputs.sections.market_words import CELLS, is_blank
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import Quantity, readings
from qcva_pl.inputs.tabular.table import Table
from qcva_pl.inputs.tabular.text import folded, warn

# A delta as dealers write it: 25C, 25DP, "10 delta put", 50D.
_DELTA = re.compile(r"(\d+) ?(?:d|delta|δ)? ?(c|call|p|put)?")


@dataclass(frozen=True)
class _Axis:
    """How far each row's strike lies above the money, or None for a row that is no option."""

    distances: Sequence[float | None]
    description: str


def at_the_money(table: Table, spot: float | None) -> Table:
    """One row for each expiry, interpolated between the nearest strikes. Other tables pass."""
    expiries: dict[Any, list[int]] = {}
    for row, expiry in enumerate(table["date"].cells):
        expiries.setdefault(expiry, []).append(row)
    if len(expiries) == len(table) or not (axis := _axis(table, spot)):
        return table
    smiles = {rows[0]: _volatility(table, rows, axis) for rows in expiries.values()}
    found = {row: volatility for row, volatility in smiles.items() if volatility is not None}
    if not found:
        raise InputError(f"{table.origin}: no expiry has quotes at or around {axis.description}.")
    if lacking := [str(table["date"].cells[row]) for row in smiles if row not in found]:
        message = f"{table.origin} has no quotes at or around {axis.description} for"
        warn(f"{message} {', '.join(lacking[:8])}: left out.")
    table = table.take(list(found))
    columns = {**table.columns, "value": replace(table["value"], cells=list(found.values()))}
    return replace(table, columns=columns, origin=f"{table.origin}; at {axis.description}")


def _volatility(table: Table, rows: list[int], axis: _Axis) -> Quantity | None:
    """The quote at the money, or the line between its neighbours on both sides."""
    by_distance: dict[float, list[int]] = {}
    for row in rows:
        distance = axis.distances[row]
        if distance is not None and not is_blank(table["value"].cells[row]):
            by_distance.setdefault(round(distance, 9), []).append(row)
    below = max((distance for distance in by_distance if distance <= 0), default=None)
    above = min((distance for distance in by_distance if distance >= 0), default=None)
    if below is None or above is None:
        return None
    low, high = (_quote_at_strike(table, by_distance[distance]) for distance in (below, above))
    if low.unit != high.unit:
        raise table["value"].error(by_distance[above][0], "in the unit of the strike below it")
    weight = below / (below - above) if below else 0.0
    return Quantity(low.value + weight * (high.value - low.value), low.unit)


def _quote_at_strike(table: Table, rows: list[int]) -> Quantity:
    """The one quote at a strike, or the mean of a call's and a put's."""
    quotes = [table["value"].quantity(row, small=True) for row in rows]
    sides = ({folded(column.cells[row]) for row in rows} for column in table.others)
    call_and_put = any(len(side) == len(rows) and side <= CELLS["call_or_put"] for side in sides)
    if len(set(quotes)) > 1 and not (call_and_put and len({q.unit for q in quotes}) == 1):
        raise InputError(
            f"{table.place(rows[0])} is {quotes[0]}, but its duplicate {table.place(rows[-1])} is "
            f"{quotes[-1]}. Remove one, or set row to the label of those that are meant."
        )
    return Quantity(fmean(quote.value for quote in quotes), quotes[0].unit)


def _axis(table: Table, spot: float | None) -> _Axis | None:
    strikes, prices = column_of(table, "strike"), column_of(table, "underlying_price")
    for column in table.others:
        rows = [0.0 if folded(cell) in CELLS["at_the_money"] else None for cell in column.cells]
        expiries = [time for time, row in zip(table["date"].cells, rows, strict=True) if row == 0]
        # In a chain of options, "ATM" may mark a whole band of strikes.
        if expiries and (len(set(expiries)) == len(expiries) or strikes in (None, column)):
            return _Axis(rows, f"{column.header} ATM")
    if moneyness := column_of(table, "moneyness"):
        return _relative(moneyness)
    deltas = column_of(table, "delta")
    if deltas and (strikes is None or len(set(deltas.cells)) < len(set(strikes.cells))):
        return _Axis([_delta(deltas, row) for row in range(len(table))], f"{deltas.header} 50")
    return _by_strike(strikes, prices, spot) if strikes else None


def _relative(column: Column) -> _Axis:
    """Strikes over the spot, as 0.9, 90 or 90%, or their distance from it, as -10%."""
    numbers = [column.quantity(row, small=True) for row in range(len(column))]
    values = [number.as_decimal() for number in numbers]
    money = 0 if min(values) <= 0 else 100 if max(values) > 10 else 1
    return _Axis([value - money for value in values], f"{column.header} {money}")


def _by_strike(strikes: Column, prices: Column | None, spot: float | None) -> _Axis:
    marked = any(number.unit for cell in strikes.cells for number in readings(cell).values())
    if marked or re.search(r"%|pct|percent", folded(strikes.header)):
        return _relative(strikes)
    values = [strikes.number(row) for row in range(len(strikes))]
    if prices:
        distances = [strike - prices.number(row) for row, strike in enumerate(values)]
        if min(distances) <= 0 <= max(distances):
            return _Axis(distances, f"{strikes.header} = {prices.header}")
    if spot is None or not min(values) <= spot <= max(values):
        if {1, 100}.isdisjoint(values) or (spot and min(values) / 2 < spot < 2 * max(values)):
            raise InputError(
                f"{strikes.place(0)}: {strikes.header} runs from {min(values):g} to "
                f"{max(values):g}, and the spot of {spot} is not among them. Check the spot, or "
                'head the column "Moneyness" if that is what it holds.'
            )
        message = f"{strikes.place(0)}: {strikes.header} is far from the spot, and was read as"
        remedy = 'Head it "Moneyness" to settle it.'
        warn(f"{message} a share of it. {remedy}")
        return _relative(strikes)
    return _Axis([strike - spot for strike in values], f"{strikes.header} {spot:g}")


def _delta(column: Column, row: int) -> float | None:
    """How far a call's delta, or that of the call at a put's strike, is below one half."""
    cell = column.cells[row]
    if readings(cell):
        delta = column.quantity(row, small=True).as_decimal()
        delta = delta / 100 if abs(delta) > 1 else delta
        return 0.5 - (delta if delta >= 0 else 1 + delta)
    if not (parts := _DELTA.fullmatch(folded(cell))):
        return None  # A risk reversal or a butterfly.
    distance = 0.5 - int(parts[1]) / 100
    return -distance if parts[2] in ("p", "put") else distance
