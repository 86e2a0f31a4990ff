"""The plain records that describe an encoding."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qcva_pl.grids.tables import Tables
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class BlockFit:
    """One trained circuit.

    Attributes:
        target: What it should give for each basis state.
        fitted: What it gives.
        history: Its loss at each step of training. Empty for a module that was trained elsewhere.
    """

    target: Floats
    fitted: Floats
    history: Floats


@dataclass(frozen=True)
class Choices:
    """How an oracle was built. A choice that its construction does not have is None.

    Attributes:
        preset: The construction.
        loss: What its circuits were trained on.
        qubits: The qubits of each market axis: an asset on the paper's grid, and a direction of
            the random drivers otherwise.
        time_qubits: The qubits that tell its dates apart.
        terms: The rotations in its multiplexer.
        grid_error_estimate: The grid's relative error, judged by finer grids and never by the
            Monte Carlo reference.
        own_blocks: The blocks whose circuits are the user's own.
        pooled: Whether it holds one histogram of simulated values for all its dates.
        layers: The entangling layers of the QCBM that learnt such a histogram, if it is ours.
    """

    preset: str
    loss: str
    qubits: tuple[int, ...]
    time_qubits: int
    terms: int | None = None
    grid_error_estimate: float | None = None
    own_blocks: tuple[str, ...] = ()
    pooled: bool = False
    layers: int | None = None


@dataclass(frozen=True, eq=False)
class GridProfile:
    """The CVA that an oracle is meant to hold, date by date.

    Attributes:
        name: The book's name.
        dates: The exposure dates, in years.
        contributions: Each date's part of the CVA, on the construction's grid.
        loss_weights: What a unit of expected exposure on each date adds to the CVA.
    """

    name: str
    dates: Floats
    contributions: Floats
    loss_weights: Floats

    @classmethod
    def of(cls, tables: Tables) -> "GridProfile":
        weights = (1 - tables.recovery) * tables.discount * tables.default
        return cls(tables.name, tables.dates, tables.contributions.sum(axis=1), weights)

    @property
    def cva(self) -> float:
        return float(self.contributions.sum())


@dataclass(frozen=True)
class ErrorForecast:
    """The errors that the planner expects on a noisy device, as fractions of the CVA.

    Attributes:
        device: What it planned against.
        queries: The budget that it planned for.
        grid, cellwise: The errors of the chosen grids and terms.
        noise: One standard deviation of the estimate, from shots and from faulty gates.
        shares: The share of the queries that it expects each part to need.
    """

    device: str
    queries: int
    grid: float
    cellwise: float
    noise: float
    shares: tuple[float, ...]

    @property
    def total(self) -> float:
        """The three together. Their signs are unrelated, so they add in quadrature."""
        return float(np.linalg.norm([self.grid, self.cellwise, self.noise]))


def as_lists(record: Tables | BlockFit) -> dict[str, Any]:
    """A record of arrays as plain values for JSON."""
    return {name: np.asarray(value).tolist() for name, value in vars(record).items()}
