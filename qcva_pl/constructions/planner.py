"""Choosing a noisy run's circuits: how to group the dates, and each group's grid and terms.

A finer grid and a longer multiplexer hold the CVA better, but lose more of it to noise. The plan
has the least sum of three errors: the grid's estimated one, the cellwise one, and the one expected
from noise. Neither the Monte Carlo reference nor the signed encoding error plays any part, since
on either of those a single rotation that holds the answer would win.

With the queries shared at best, each part's shot noise adds to the total as if that part had
the whole budget. So the sum has a term for each part, and each part is chosen alone.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from qcva_pl.constructions.construction import DeviceBudget
from qcva_pl.constructions.records import ErrorForecast
from qcva_pl.constructions.register import Register
from qcva_pl.constructions.settings import Settings
from qcva_pl.estimators.forecast import amplitude_deviations
from qcva_pl.grids.date_groups import GridSource, Rows, groups_of
from qcva_pl.grids.grid_choice import Grid
from qcva_pl.grids.tables import qubits_for
from qcva_pl.training.ladder import Rung, ladder
from qcva_pl.training.sparse import choose_terms

# No present processor keeps a signal on a wider register, and its ladder would be slow to fit.
_WIDEST_REGISTER = 8
# Each part must learn its own noise from its counts, and be compiled.
_LEAST_QUERIES_A_PART, _MAX_PARTS = 2_000, 32
# Once grid and terms are within this share of the tolerance, a larger circuit earns nothing.
_GOOD_ENOUGH = 0.2
# A part below this share of the mean one is held to the error of a part of that size.
_NEGLIGIBLE_PART = 0.2
# Noise pulls every rate toward one half, which makes these amplitudes the hardest to tell apart.
_NEAR_THE_FLOOR = 0.35, 0.7


@dataclass(frozen=True)
class PlannedPart:
    """One circuit that could be built. Its errors are in the book's currency."""

    register: Register
    rung: Rung
    cva: float
    shot_noise: float
    gate_noise: float
    good_enough: float

    @property
    def grid_error(self) -> float:
        return self.cva * (self.register.grid.error or 0.0)

    @property
    def cellwise_error(self) -> float:
        return self.cva * self.rung.error

    @property
    def cost(self) -> float:
        return self._with_noise(self.grid_error + self.cellwise_error)

    @property
    def least_cost_with_more_terms(self) -> float:
        return self._with_noise(self.grid_error)

    @property
    def least_cost_on_a_wider_grid(self) -> float:
        return self._with_noise(0.0)

    def _with_noise(self, error: float) -> float:
        return max(error, self.good_enough) + math.hypot(self.shot_noise, self.gate_noise)


def plan(source: GridSource, settings: Settings, budget: DeviceBudget) -> list[PlannedPart] | None:
    """The parts with the least expected error, or None if no circuit is narrow enough to plan."""
    plans, cva = [], source.sketch.cva
    for groups in _groupings(source.rows, settings, budget.queries):
        search = _Search(settings, budget, len(groups), cva / len(groups))
        parts = [search.best_part(source, rows) for rows in groups]
        if all(parts):
            plans.append([part for part in parts if part])
    return min(plans, key=lambda parts: sum(part.cost for part in parts), default=None)


def forecast(parts: list[PlannedPart], budget: DeviceBudget) -> ErrorForecast:
    """What the plan is expected to reach."""
    cva, shot_noise = sum(part.cva for part in parts), sum(part.shot_noise for part in parts)
    return ErrorForecast(
        device=budget.noise.name,
        queries=budget.queries,
        grid=sum(part.grid_error for part in parts) / cva,
        cellwise=sum(part.cellwise_error for part in parts) / cva,
        noise=math.hypot(shot_noise, sum(part.gate_noise for part in parts)) / cva,
        shares=tuple(part.shot_noise / shot_noise for part in parts),
    )


def _groupings(rows: Rows, settings: Settings, queries: int) -> list[list[Rows]]:
    """The ways to group the dates that are worth comparing: as finely as affordable, or not."""
    if settings.split:
        return [groups_of(rows, 1)]
    # Terms given by hand are those of one circuit for the book.
    if settings.split is False or settings.terms is not None:
        return [[rows]]
    affordable = min(max(queries // _LEAST_QUERIES_A_PART, 1), _MAX_PARTS)
    finest = groups_of(rows, 2 ** qubits_for(math.ceil(len(rows) / affordable)))
    # Beyond two time qubits more, one circuit has too few left for the market.
    return [[rows], finest] if 1 < len(finest) <= 4 else [finest]


@dataclass(frozen=True)
class _Search:
    """The search for each of a plan's ``parts`` circuits, which hold ``mean_cva`` on average."""

    settings: Settings
    budget: DeviceBudget
    parts: int
    mean_cva: float

    def best_part(self, source: GridSource, rows: Rows) -> PlannedPart | None:
        best: PlannedPart | None = None
        widest = min(self.budget.noise.max_wires - 1, _WIDEST_REGISTER)
        for series in source.series(rows, self.settings.grid, widest):
            for grid in series:
                floors = []
                for register in _registers(grid):
                    for rung in self._rungs(register):
                        part = self._assessed(register, rung)
                        best = part if best is None or part.cost < best.cost else best
                        floors.append(part.least_cost_on_a_wider_grid)
                        if part.least_cost_with_more_terms >= best.cost:
                            break
                if best and min(floors) >= best.cost:
                    break
        return best

    def _rungs(self, register: Register) -> Iterable[Rung]:
        table = register.target, register.probability
        if self.settings.terms is None:
            return ladder(*table)
        return [Rung.of(*choose_terms(*table, 0.0, self.settings.terms), *table)]

    def _assessed(self, register: Register, rung: Rung) -> PlannedPart:
        noise, wires = self.budget.noise, register.width + 1
        turning, loading = rung.rotation.echo_cnots, register.loader.cnots
        shot_noise, gate_noise = amplitude_deviations(
            register.amplitude,
            noise.initial_loss(wires, turning + loading),
            noise.step_loss(wires, turning + 2 * loading),
            self.budget.queries / self.parts,
        )
        cva = register.scale * register.amplitude
        size = max(cva, _NEGLIGIBLE_PART * self.mean_cva)
        return PlannedPart(
            register,
            rung,
            cva,
            shot_noise=register.scale * shot_noise / math.sqrt(self.parts),
            gate_noise=register.scale * gate_noise,
            good_enough=_GOOD_ENOUGH * self.settings.tolerance * size,
        )


def _registers(grid: Grid) -> list[Register]:
    """The grid as it is, and the ways to move its amplitude to where noise weighs less."""
    if (plain := Register(grid)).amplitude >= _NEAR_THE_FLOOR[1]:
        return [plain]
    tilted = Register(grid, tilted=True)
    if _NEAR_THE_FLOOR[0] < tilted.amplitude < _NEAR_THE_FLOOR[1]:
        return [tilted, Register(grid, tilted=True, halved=True), plain]
    return [tilted, plain]
