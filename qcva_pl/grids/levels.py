"""The prices and rates at a driver grid's nodes, by which a reader can place its cells."""

from collections.abc import Mapping

import numpy as np

from qcva_pl.finance.case import Case
from qcva_pl.finance.factors import Factor
from qcva_pl.grids.date_grid import Allocation, DateGrid
from qcva_pl.support.arrays import Floats

_MAX_FACTORS = 2
_BASIS_POINTS = 1e4


def market_levels(
    case: Case, dates: Mapping[int, DateGrid], allocation: Allocation, shape: tuple[int, ...]
) -> dict[str, Floats]:
    """Tables of the factors that follow the grid most closely, by label.

    A rate is given as its distance from today's forward rate. Dates outside the grid hold zeros.
    """
    places = {row: _places(case, row, date) for row, date in dates.items()}
    shared = [name for name in case.market.factors if all(name in own for own in places.values())]

    def closeness(name: str) -> float:
        return sum(_closeness(date, places[row][name], allocation) for row, date in dates.items())

    levels = {}
    for name in sorted(shared, key=closeness, reverse=True)[:_MAX_FACTORS]:
        is_rate, table = name in case.market.rate_factors, np.zeros(shape)
        for row, date in dates.items():
            values = date.nodes(allocation, places[row][name]).reshape(shape[1:])
            table[row] = _BASIS_POINTS * values if is_rate else np.exp(values)
        levels[f"{name} above its forward, bp" if is_rate else f"{name} price"] = table
    return levels


def _places(case: Case, row: int, date: DateGrid) -> dict[str, int]:
    """The model's rows for the factors that are observed on the date itself."""
    return {
        factor.name: place
        for place, factor in enumerate(date.model.factors)
        if isinstance(factor, Factor) and factor.time == case.dates[row]
    }


def _closeness(date: DateGrid, place: int, allocation: Allocation) -> float:
    """The shares of a factor's variance along the directions, weighted by their qubits."""
    variances = date.drivers.loadings[place] ** 2
    weighted = sum(qubits * part for qubits, part in zip(allocation, variances, strict=False))
    return float(weighted / (variances.sum() or 1.0))
