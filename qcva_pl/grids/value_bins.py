"""Simulated values as histograms: bins of one width, with zero on an edge.

A bin's exposure is the mean positive part of the values in it, so the histogram has the paths' own
CVA at any number of bins. Dates that share a circuit share its bins, and need no time qubit: the
circuit holds their mixture, weighted by what each adds to the loss.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.grids.date_groups import Rows
from qcva_pl.grids.grid_choice import Grid, GridSettings
from qcva_pl.grids.tables import Tables
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

LEAST_QUBITS, _MOST_QUBITS = 3, 12
# Each outer bin is open, and starts where this share of the values of its sign lie beyond. A bin
# for the very largest would set the ancilla's range, and leave a tiny amplitude.
_TAIL = 0.1
# The edges are placed from about this many values at most. Every value is then counted.
_MOST_SORTED = 2**18


class _Histograms(Grid):
    pooled = True


class ValueBins:
    """The histograms of any group of a book's dates."""

    pools_dates = True

    def __init__(self, scenarios: Scenarios) -> None:
        self._book, self._histogram = scenarios, cache(self._binned)
        self._weights = scenarios.loss_weights
        exposed = (scenarios.values.max(axis=0) > 0) & (self._weights > 0)
        self.rows: Rows = tuple(np.flatnonzero(exposed).tolist())

    @property
    def sketch(self) -> Tables:
        return self._histogram(self.rows, LEAST_QUBITS).tables

    def within_tolerance(self, rows: Rows, settings: GridSettings) -> Grid:
        return self._histogram(rows, value_qubits(settings.qubits, settings.max_qubits))

    def series(self, rows: Rows, settings: GridSettings, max_qubits: int) -> list[Iterator[Grid]]:
        fits = value_qubits(settings.qubits, settings.max_qubits) <= max_qubits
        return [iter([self.within_tolerance(rows, settings)])] if fits else []

    def _binned(self, rows: Rows, qubits: int) -> Grid:
        book, count = self._book, 2**qubits
        width, negative = self._layout(rows, count)
        # A part's tables hold its own dates; those of a whole book hold them all.
        columns = list(range(len(book.dates)) if rows == self.rows else rows)
        shares, exposure = np.zeros((2, len(columns), count))
        for place, column in enumerate(columns):
            values = book.values[:, column]
            bins = (np.ceil(values / width) + negative - 1).clip(0, count - 1).astype(int)
            paths = np.bincount(bins, minlength=count)
            shares[place] = paths / book.paths
            exposure[place] = np.bincount(bins, np.maximum(values, 0), count) / np.maximum(paths, 1)
        centres = width * (np.arange(count) - negative + 0.5)
        tables = Tables(
            np.take(book.dates, columns),
            shares / len(columns),
            exposure,
            book.discount_factors[columns],
            book.default_probabilities[columns],
            book.recovery,
            book.name,
            plain_exposure=exposure,
            node_labels=("Value",),
            nodes=np.broadcast_to(centres[:, None], (*shares.shape, 1)),
        )
        return _Histograms(tables, (qubits,), 0.0)

    def _layout(self, rows: Rows, count: int) -> tuple[float, int]:
        """The bins' width, and how many hold the values up to zero: half of them at most."""
        if not rows:
            return 1.0, count // 2
        reaches = [self._reach(rows, sign) for sign in (1, -1)]
        negative = 0
        if self._book.values[:, rows].min() <= 0:
            negative = int(np.clip(round(count * reaches[1] / sum(reaches)), 1, count // 2))
        return reaches[0] / (count - negative - 1), negative

    def _reach(self, rows: Rows, sign: int) -> float:
        """Where the tail of the values of one sign begins, in the dates' mixture."""
        sizes: list[Floats] = []
        weights: list[Floats] = []
        for row in rows:
            signed = sign * self._book.values[:, row]
            if len(found := signed[signed > 0]):
                sizes.append(found[:: max(len(found) * len(rows) // _MOST_SORTED, 1)])
                share = self._weights[row] * len(found) / len(sizes[-1])
                weights.append(np.full(len(sizes[-1]), share))
        if not sizes:
            return 0.0
        sample, weight = np.concatenate(sizes), np.concatenate(weights)
        return float(np.quantile(sample, 1 - _TAIL, weights=weight, method="inverted_cdf"))


def value_qubits(qubits: int | Sequence[int] | None, max_qubits: int = _MOST_QUBITS) -> int:
    """The qubits that hold the value, given the settings of these names."""
    if isinstance(qubits, Sequence) and len(qubits) == 1:
        qubits = qubits[0]
    count = LEAST_QUBITS if qubits is None else qubits
    count = checks.whole("For scenarios, qubits", count, LEAST_QUBITS, _MOST_QUBITS)
    if qubits is None and max_qubits < count:
        raise InputError(f"max_qubits = {max_qubits} is too few: scenarios take {count} at least.")
    return count
