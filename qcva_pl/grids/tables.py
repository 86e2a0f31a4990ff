"""The finite tables that an oracle encodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.finance.steps import increasing_times
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import MOST_REGISTER_QUBITS


@dataclass(frozen=True, eq=False)
class Tables:
    """A CVA on a finite grid: the paper's P, v, p and q.

    ``plain_exposure`` and ``nodes`` only describe the cells, and play no part in the CVA. They
    are dropped if their shape is not that of the grid, as after ``dataclasses.replace``.

    Args:
        dates: The exposure dates, in years.
        probability: Indexed [date, bin, bin, ...]. It sums to 1, and each of the M dates has 1/M.
        exposure: What each cell is weighed at, with the same shape: its mean under
            ``probability`` is the date's expected exposure given default. On the paper's grid it
            is the positive exposure itself. The default grid moves its cells toward the exposure,
            and holds that exposure times the importance weight that undoes the move, and times
            any wrong-way weight.
        discount: Each date's discount factor.
        default: The probability of default in the period that each date stands for.
        recovery: The share of the exposure that is recovered on default.
        name: What reports call the book.
        plain_exposure: The positive exposure in each cell, with no weight, for tables that were
            built from a case. It is None for tables from arrays, or from a version 1 run folder.
        node_labels: The market levels that ``nodes`` holds, such as ``"SX5E price"``.
        nodes: Those levels at each cell's node, indexed [date, bin, bin, ..., level], for plots
            and reports. It is None where ``plain_exposure`` is, and for the whole of a split book.
    """

    dates: Floats
    probability: Floats
    exposure: Floats
    discount: Floats
    default: Floats
    recovery: float
    name: str = field(default="tables")
    plain_exposure: Floats | None = None
    node_labels: tuple[str, ...] = ()
    nodes: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("dates", "probability", "exposure", "discount", "default"):
            object.__setattr__(self, name, _non_negative(name, getattr(self, name)))
        if self.plain_exposure is not None:
            plain = _non_negative("plain_exposure", self.plain_exposure)
            object.__setattr__(self, "plain_exposure", plain)
        object.__setattr__(self, "node_labels", tuple(self.node_labels))
        if self.nodes is not None:
            object.__setattr__(self, "nodes", np.array(self.nodes, dtype=float))
        checks.number("recovery", self.recovery, least=0, most=1)
        self._check_shapes()
        self._drop_descriptions_of_other_cells()
        increasing_times("dates", self.dates)
        for name in ("probability", "default"):
            total = getattr(self, name).sum()
            if total > 1 + 1e-6:
                raise InputError(f"{name} sums to {total:.8g}, which is more than 1.")
        count = len(self.dates)
        for date, share in zip(self.dates, self.probability.reshape(count, -1).sum(1), strict=True):
            if abs(share * count - 1) > 1e-5:
                raise InputError(
                    f"probability sums to {share:.8g} at date {date:g}. It must sum to 1 over all "
                    f"cells, with 1/{count} at each date."
                )

    @classmethod
    def of(
        cls,
        case: Case,
        probability: Floats,
        exposure: Floats,
        plain_exposure: Floats | None = None,
        nodes: Mapping[str, Floats] | None = None,
    ) -> "Tables":
        """Tables with a case's dates, discounting and default probabilities.

        Args:
            case: The book.
            probability: The probability of each cell.
            exposure: The weighted exposure in each cell.
            plain_exposure: The same with no weight.
            nodes: Market levels at each cell's node, by label, with the shape of ``exposure``.
        """
        dates = np.array(case.dates)
        discount, default = case.market.discount(dates), case.default_probabilities
        return cls(
            dates,
            probability,
            exposure,
            discount,
            default,
            case.recovery,
            case.name,
            plain_exposure,
            tuple(nodes or ()),
            np.stack(list(nodes.values()), axis=-1) if nodes else None,
        )

    @property
    def contributions(self) -> Floats:
        """What each cell adds to the CVA, indexed [date, cell]."""
        count = len(self.dates)
        per_date = count * (1 - self.recovery) * self.discount * self.default
        return per_date[:, None] * (self.probability * self.exposure).reshape(count, -1)

    @property
    def cva(self) -> float:
        """The tables' exact CVA."""
        return float(self.contributions.sum())

    def _check_shapes(self) -> None:
        if self.dates.ndim != 1:
            raise InputError(f"dates must be a list of times, not {self.dates.tolist()}.")
        count, shape = len(self.dates), self.probability.shape
        if len(shape) < 2 or shape[0] != count or 0 in shape:
            raise InputError(
                f"probability must be indexed [date][bin]... for {count} dates, "
                f"but its shape is {shape}."
            )
        shapes = {"exposure": shape, "discount": (count,), "default": (count,)}
        for name, wanted in shapes.items():
            found = getattr(self, name).shape
            if found != wanted:
                raise InputError(f"{name} must have the shape {wanted}, not {found}.")

    def _drop_descriptions_of_other_cells(self) -> None:
        """``dataclasses.replace`` carries them over to a new grid, where they would mislead."""
        shape = self.probability.shape
        if self.plain_exposure is not None and self.plain_exposure.shape != shape:
            object.__setattr__(self, "plain_exposure", None)
        if self.nodes is not None and self.nodes.shape != (*shape, len(self.node_labels)):
            object.__setattr__(self, "nodes", None)
            object.__setattr__(self, "node_labels", ())


def on_dates(tables: Tables, rows: Sequence[int]) -> Tables:
    """The tables of some of the dates, whose contributions are as they were."""
    kept: dict[str, Any] = {
        name: table[list(rows)]
        for name, table in vars(tables).items()
        if isinstance(table, np.ndarray)
    }
    kept["probability"] *= len(tables.dates) / len(rows)
    return replace(tables, **kept)


def pooled(tables: Tables) -> Tables:
    """The mixture of the dates that have a loss, as one date with the same CVA in each cell."""
    live = tables.contributions.any(axis=1)
    weights = (tables.discount * tables.default)[live]
    shares = weights[:, None] * tables.probability[live] * len(tables.dates) / weights.sum()
    probability = shares.sum(axis=0, keepdims=True)
    exposure = (shares * tables.exposure[live]).sum(axis=0) / np.where(probability, probability, 1)
    default = tables.default[live].sum(keepdims=True)
    return replace(
        tables,
        dates=tables.dates[live][-1:],
        probability=probability,
        exposure=exposure,
        discount=weights.sum() / default,
        default=default,
        plain_exposure=exposure,
        nodes=None if tables.nodes is None else tables.nodes[:1],
    )


def qubits_for(count: int) -> int:
    """The fewest qubits that can index ``count`` things."""
    return (count - 1).bit_length()


def checked_allocation(
    qubits: int | Sequence[int], axes: int, time_qubits: int, least: int
) -> tuple[int, ...]:
    """The qubits of each market axis, from one number for all or one for each."""
    each = list(qubits) if isinstance(qubits, Sequence) else [qubits] * axes
    if len(each) != axes:
        raise InputError(f"qubits must be one number, or {axes} (one an asset), not {each}.")
    allocation = tuple(checks.whole("qubits", count, least) for count in each)
    if not 0 < sum(allocation) <= MOST_REGISTER_QUBITS - time_qubits:
        raise InputError(
            f"qubits = {qubits} gives {sum(allocation)} market qubits beside {time_qubits} for "
            f"time. A register needs one market qubit, and holds {MOST_REGISTER_QUBITS} in all."
        )
    return allocation


def padded(table: Floats, mode: Any = "constant") -> Floats:
    """``table`` with zeros, or its "edge", appended until each axis fills a register of qubits."""
    return np.pad(table, [(0, 2 ** qubits_for(size) - size) for size in table.shape], mode)


def _non_negative(name: str, values: object) -> Floats:
    try:
        array = np.array(values)
    except ValueError:
        raise InputError(f"{name} must be a table whose rows have equal lengths.") from None
    if array.dtype.kind not in "iuf":
        suspects = np.ndenumerate(np.array(values, dtype=object))
    else:
        bad = np.argwhere(~(np.isfinite(array) & (array >= 0)))
        suspects = ((tuple(index), array[tuple(index)]) for index in bad)  # type: ignore[assignment]
    for index, value in suspects:
        checks.number(name + "".join(f"[{i}]" for i in index), value, least=0)
    return array.astype(float)
