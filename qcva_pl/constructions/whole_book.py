"""The tables, fits and oracle of a whole book, put together from those of its parts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from pennylane.operation import Operator

from qcva_pl.circuits.multiplexers import (
    FactorLoader,
    WalshRotation,
    full_multiplexer_weights,
    gray_code,
)
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.blocks import DISTRIBUTION, composed
from qcva_pl.constructions.records import BlockFit
from qcva_pl.grids.tables import Tables, padded, qubits_for
from qcva_pl.support.arrays import Floats


class WholeBookOracle(Oracle):
    """One circuit that picks a part in proportion to its scale, and then does as that part does.

    A split run never executes it, so its gates are made only when they are asked for.
    """

    def __init__(self, blocks: dict[str, BlockFit]) -> None:
        self._probability, self._output = (block.fitted for block in blocks.values())
        register = qubits_for(len(self._output))
        self.name_wires(register + 1, [register], work_wire=True, echo=True)

    @cached_property
    def preparation(self) -> tuple[Operator, ...]:  # type: ignore[override]
        register = len(self.wires) - 1
        loader, rotation = (
            FactorLoader((register,)),
            WalshRotation(register + 1, gray_code(register)),
        )
        angles = 2 * np.arctan2(np.sqrt(self._output), np.sqrt(np.abs(1 - self._output)))
        blocks = [
            partial(loader, loader.weights_for(self._probability).tolist()),
            partial(rotation, full_multiplexer_weights(angles).tolist()),
        ]
        return composed(blocks, [loader.width, rotation.width], echo=True).preparation


def joined_blocks(parts: Sequence[dict[str, BlockFit]], scales: Floats) -> dict[str, BlockFit]:
    """The parts' fits end to end, each in a run of basis states as long as the widest."""
    joined = {}
    for name in parts[0]:
        weights = scales / scales.sum() if name == DISTRIBUTION else np.ones(len(parts))
        fits = [part[name] for part in parts]
        targets, outputs = (
            padded(weights[:, None] * _stacked(rows)).ravel()
            for rows in ([fit.target for fit in fits], [fit.fitted for fit in fits])
        )
        joined[name] = BlockFit(targets, outputs, np.concatenate([fit.history for fit in fits]))
    return joined


def joined_tables(book: Tables, parts: Sequence[Tables]) -> Tables:
    """``book`` on its parts' grids, indexed [date, cell]. A date in no part has no exposure."""
    count = len(book.dates)

    def joined(tables: Sequence[Floats], elsewhere: float) -> Floats:
        rows = [np.array([elsewhere])] * count
        for part, table in zip(parts, tables, strict=True):
            for row, cells in zip(np.searchsorted(book.dates, part.dates), table, strict=True):
                rows[row] = cells.ravel()
        return _stacked(rows)

    plain = [part.plain_exposure for part in parts if part.plain_exposure is not None]
    return replace(
        book,
        probability=joined([len(part.dates) * part.probability for part in parts], 1.0) / count,
        exposure=joined([part.exposure for part in parts], 0.0),
        plain_exposure=joined(plain, 0.0) if plain else None,
        node_labels=(),
        nodes=None,
    )


def _stacked(rows: Sequence[Floats]) -> Floats:
    longest = max(map(len, rows))
    return np.array([np.pad(row, (0, longest - len(row))) for row in rows])
