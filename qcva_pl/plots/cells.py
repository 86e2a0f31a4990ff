"""One circuit of a run, and what its basis states stand for."""

from dataclasses import dataclass

import numpy as np

from qcva_pl.constructions.encode import construction_named
from qcva_pl.constructions.encoding import Encoding, largest_part
from qcva_pl.estimators import Estimate
from qcva_pl.grids.tables import Tables, pooled, qubits_for
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats, Ints


def chosen_part(result: PricedBook, part: int | None = None) -> tuple[Encoding, Estimate]:
    """A circuit and its estimate: by default, the largest, which ``result.circuit`` describes."""
    parts = result.encoding.parts
    if part is None:
        part = parts.index(largest_part(parts))
    part = checks.whole("part", part, most=len(parts) - 1)
    return parts[part], (result.part_estimates or (result.estimate,))[part]


def years_of(part: Encoding) -> str:
    """The dates that a circuit covers, by which a reader tells it from the others."""
    dates = part.grid.dates[part.grid.contributions > 0]
    return f"{dates[0]:.4g}" + (f" to {dates[-1]:.4g}" if len(dates) > 1 else "")


@dataclass(frozen=True, eq=False)
class RegisterCells:
    """The cells of a circuit's tables. Arrays other than ``rows`` are indexed [date, cell].

    Attributes:
        rows: The places, among the tables' dates, of those that the register holds.
        states: Each cell's basis state. Padding lies between them.
    """

    tables: Tables
    rows: Ints
    states: Ints

    @classmethod
    def of(cls, part: Encoding) -> "RegisterCells":
        tables = part.tables
        assert tables is not None, "trained circuits have tables"
        if part.choices.pooled:
            tables = pooled(tables)
        rows = np.flatnonzero(
            tables.contributions.any(axis=1)
            | construction_named(part.choices.preset).holds_empty_cells
        )
        shape = (len(rows), *tables.probability.shape[1:])
        full = [2 ** qubits_for(size) for size in shape]
        states = np.ravel_multi_index(tuple(np.indices(shape)), full)
        return cls(tables, rows, states.reshape(len(rows), -1))

    @property
    def dates(self) -> Floats:
        return self.tables.dates[self.rows]

    @property
    def nodes(self) -> dict[str, Floats]:
        """Where each cell lies in the market, if the tables know."""
        if (nodes := self.tables.nodes) is None:
            return {}
        return {name: self.cut(nodes[..., n]) for n, name in enumerate(self.tables.node_labels)}

    def cut(self, table: Floats) -> Floats:
        """One of the tables, for these cells."""
        return table[self.rows].reshape(self.states.shape)
