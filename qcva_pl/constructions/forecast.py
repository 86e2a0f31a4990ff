"""The error to expect of circuits on a noisy device, from their gates and their fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qcva_pl.circuits.gates import count_cnots
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.records import ErrorForecast
from qcva_pl.estimators.forecast import amplitude_deviations
from qcva_pl.hardware.noise import NoiseProfile


class Cnots(NamedTuple):
    """The CNOTs that a Grover step runs twice, and those that its echo runs once."""

    twice: int
    once: int

    @classmethod
    def of(cls, oracle: Oracle) -> "Cnots":
        return cls(count_cnots(oracle.loader), count_cnots(oracle.marking))


class PartErrors(NamedTuple):
    """One circuit's CVA and the errors to expect in it, all in the book's currency."""

    cva: float
    grid: float
    cellwise: float
    shot_noise: float
    gate_noise: float


@dataclass(frozen=True)
class DeviceBudget:
    """A noisy device, and the queries that may be spent on it."""

    noise: NoiseProfile
    queries: int

    def deviations(
        self, scale: float, amplitude: float, wires: int, cnots: Cnots, parts: int
    ) -> tuple[float, float]:
        """What shots and faulty gates add to the error, for one of ``parts`` circuits."""
        shots, gates = amplitude_deviations(
            amplitude,
            self.noise.initial_loss(wires, cnots.once + cnots.twice),
            self.noise.step_loss(wires, cnots.once + 2 * cnots.twice),
            self.queries / parts,
        )
        return scale * shots / math.sqrt(parts), scale * gates

    def forecast(self, parts: Sequence[PartErrors]) -> ErrorForecast:
        """The errors of the parts' sum."""
        cva, grid, cellwise, shots, gates = map(sum, zip(*parts, strict=True))
        return ErrorForecast(
            device=self.noise.name,
            queries=self.queries,
            grid=grid / cva,
            cellwise=cellwise / cva,
            noise=math.hypot(shots, gates) / cva,
            shares=tuple(part.shot_noise / shots for part in parts),
        )
