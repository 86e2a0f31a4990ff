"""What a run's counts added: its error beside those of two plainer ways to spend its queries."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qcva_pl.constructions.blocks import DISTRIBUTION, cell_values
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.estimators.result import Interval
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class Baselines:
    """A run beside two ways to sample the same circuits' targets, at one draw for each query.

    Ideal direct sampling measures A with no noise and no Grover step. Classical sampling draws
    cells from the table and averages their values. Both share their draws among the parts at best.
    A figure with no meaning, such as one that needs a missing table, is None.

    Attributes:
        direct_std_error: The standard error of ideal direct sampling, in the book's currency.
        classical_std_error: The same for classical sampling.
        gain_over_direct: The queries that ideal direct sampling needs to match the run's standard
            error, as a multiple of the run's own. Below 1, the run did worse.
        gain_over_classical: The same for classical sampling.
        cells: The cells that can occur, in all parts: what an exact classical sum costs.
        no_shot_interval: Where the least and the greatest of those cells put the value.
    """

    direct_std_error: float | None = None
    classical_std_error: float | None = None
    gain_over_direct: float | None = None
    gain_over_classical: float | None = None
    cells: int | None = None
    no_shot_interval: Interval | None = None

    @classmethod
    def of(cls, encoding: Encoding, queries: int | None, std_error: float | None) -> "Baselines":
        """The baselines of a run that reaches ``std_error``, in currency, with so many queries."""
        parts = [part for part in encoding.parts if part.scale]
        if not parts:
            return cls()
        direct = sum(math.sqrt(max(p.grid.cva * (p.scale - p.grid.cva), 0.0)) for p in parts)
        classical = cells = known = None
        if encoding.blocks:
            tables = [_live_cells(part) for part in parts]
            classical = sum(math.sqrt(p @ (values - p @ values) ** 2) for p, values in tables)
            cells = sum(len(values) for _, values in tables)
            low, high = np.sum([(values.min(), values.max()) for _, values in tables], axis=0)
            known = float(low), float(high)
        errors = [
            spread / math.sqrt(queries) if queries and spread is not None else None
            for spread in (direct, classical)
        ]
        gains = [(e / std_error) ** 2 if std_error and e is not None else None for e in errors]
        return cls(errors[0], errors[1], gains[0], gains[1], cells, known)

    @classmethod
    def expected(cls, encoding: Encoding, queries: int | None) -> "Baselines":
        """Before any shot: from the planner's forecast, or failing that with no gains."""
        if (forecast := encoding.forecast) is None:
            return cls.of(encoding, queries, None)
        return cls.of(encoding, forecast.queries, forecast.noise * encoding.grid.cva)


def normal_quantile(alpha: float) -> float:
    """The half-width, in standard errors, of a normal interval that misses with this chance."""
    return -float(ndtri(alpha / 2))


def _live_cells(part: Encoding) -> tuple[Floats, Floats]:
    """The chance of each cell that can occur, and the value in currency that drawing it gives."""
    targets = {name: block.target for name, block in part.blocks.items()}
    chances = targets[DISTRIBUTION]
    values = part.scale * cell_values(targets | {DISTRIBUTION: np.ones_like(chances)})
    return chances[chances > 0], values[chances > 0]
