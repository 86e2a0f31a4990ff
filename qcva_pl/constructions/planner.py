"""Choosing a noisy run's circuits: how to group the dates, and each group's grid and terms.

A finer grid and a longer multiplexer hold the CVA better, but lose more of it to noise. The plan
has the least sum of three errors: the grid's estimated one, the cellwise one, and the one expected
from noise. Neither the Monte Carlo reference nor the signed encoding error plays any part, since
on either of those a single rotation that holds the answer would win.

With the queries shared at best, each part's shot noise adds to the total as if that part had
the whole budget. So the sum has a term for each part, and each part is chosen alone.

Where only training can tell a circuit's error, the search hopes for a small one, trains the
circuit that then looks best, and searches again, until the best is one whose error is known.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from qcva_pl.constructions.drafts import Draft, Families
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.forecast import Cnots, DeviceBudget
from qcva_pl.constructions.register import Register
from qcva_pl.constructions.settings import Settings
from qcva_pl.grids.date_groups import GridSource, Rows, groups_of
from qcva_pl.grids.grid_choice import Grid
from qcva_pl.grids.tables import qubits_for
from qcva_pl.support.lazy import LazyList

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
# The most candidates that are trained for one part.
_MAX_TRAINED = 6


class _Option(NamedTuple):
    """A register and its loader, with the ever longer rotations that could follow."""

    register: Register
    loader: Draft
    rotations: Iterable[Draft]


@dataclass(frozen=True)
class _Candidate:
    """One circuit that could be built. Its errors are in the book's currency."""

    register: Register
    loader: Draft
    rotation: Draft
    grid_error: float
    loading_error: float
    turning_error: float
    noise: float
    good_enough: float

    @property
    def cost(self) -> float:
        return self._with_noise(self.grid_error + self.loading_error + self.turning_error)

    @property
    def least_cost_with_more_terms(self) -> float:
        return self._with_noise(self.grid_error + self.loading_error)

    @property
    def least_cost_on_a_wider_grid(self) -> float:
        return self._with_noise(0.0)

    def _with_noise(self, error: float) -> float:
        return max(error, self.good_enough) + self.noise


class _Record:
    """The errors that training has reached for one block of one part, by the register's width."""

    def __init__(self) -> None:
        self._errors: dict[int, list[float]] = defaultdict(list)
        self.is_closed = False

    def train(self, draft: Draft, width: int) -> None:
        if draft.error is None:
            self._errors[width].append(draft.measured_error())

    def error(self, draft: Draft, width: int) -> float:
        """The draft's error, or the hope that it is half of what has been reached so far."""
        if draft.error is not None:
            return draft.error
        if self.is_closed:
            return math.inf
        if not self._errors:
            return 0.0
        nearest = min(sorted(self._errors), key=lambda each: abs(each - width))
        # Each further qubit doubles the cells that the ansatz must hold.
        return min(self._errors[nearest]) / 2 * 2.0 ** (width - nearest)


def plan(source: GridSource, settings: Settings, budget: DeviceBudget) -> list[Encoding]:
    """The parts with the least expected error, or none if no circuit is narrow enough to plan."""
    plans, cva, families = [], source.sketch.cva, Families(settings)
    for groups in _groupings(source, settings, budget.queries):
        if source.pools_dates:
            families.expect(source.within_tolerance(rows, settings.grid) for rows in groups)
        search = _Search(settings, families, budget, len(groups), cva / len(groups))
        parts = [search.best_part(source, rows) for rows in groups]
        if all(parts):
            plans.append([part for part in parts if part])
    best = min(plans, key=lambda parts: sum(part.cost for part in parts), default=[])
    return [families.encode(part.register, part.loader, part.rotation) for part in best]


def _groupings(source: GridSource, settings: Settings, queries: int) -> list[list[Rows]]:
    """The ways to group the dates that are worth comparing: as finely as affordable, or not."""
    rows = source.rows
    if settings.split:
        return [groups_of(rows, 1)]
    # Terms given by hand are those of one circuit for the book. Pooled dates cost no gate.
    if settings.split is False or settings.terms is not None or source.pools_dates:
        return [[rows]]
    affordable = min(max(queries // _LEAST_QUERIES_A_PART, 1), _MAX_PARTS)
    finest = groups_of(rows, 2 ** qubits_for(math.ceil(len(rows) / affordable)))
    # Beyond two time qubits more, one circuit has too few left for the market.
    return [[rows], finest] if 1 < len(finest) <= 4 else [finest]


@dataclass(frozen=True)
class _Search:
    """The search for each of a plan's ``parts`` circuits, which hold ``mean_cva`` on average."""

    settings: Settings
    families: Families
    budget: DeviceBudget
    parts: int
    mean_cva: float

    def best_part(self, source: GridSource, rows: Rows) -> _Candidate | None:
        widest = min(self.budget.noise.max_wires - 1, _WIDEST_REGISTER)
        every_series = [
            LazyList(map(self._options, series))
            for series in source.series(rows, self.settings.grid, widest)
        ]
        loading, turning, trained = _Record(), _Record(), count(1)
        while best := self._cheapest(every_series, loading, turning):
            if best.loader.error is not None and best.rotation.error is not None:
                break
            loading.train(best.loader, best.register.width)
            turning.train(best.rotation, best.register.width)
            loading.is_closed = turning.is_closed = next(trained) >= _MAX_TRAINED
        return best

    def _options(self, grid: Grid) -> list[_Option]:
        accuracy = _GOOD_ENOUGH * self.settings.tolerance / 2
        return [
            _Option(register, loader, rotations)
            for register in _registers(grid)
            for rotations in [LazyList(self.families.rotations(register, accuracy))]
            for loader in self.families.loaders(register, accuracy)
        ]

    def _cheapest(
        self, every_series: Iterable[Iterable[list[_Option]]], loading: _Record, turning: _Record
    ) -> _Candidate | None:
        best: _Candidate | None = None
        for series in every_series:
            for options in series:
                floors = []
                for option in options:
                    for part in self._assessed(option, loading, turning):
                        best = part if best is None or part.cost < best.cost else best
                        floors.append(part.least_cost_on_a_wider_grid)
                        if part.least_cost_with_more_terms >= best.cost:
                            break
                if best and min(floors) >= best.cost:
                    break
        return best

    def _assessed(
        self, option: _Option, loading: _Record, turning: _Record
    ) -> Iterator[_Candidate]:
        register, loader, rotations = option
        scale, amplitude, width = register.scale, register.amplitude, register.width
        cva = scale * amplitude
        size = max(cva, _NEGLIGIBLE_PART * self.mean_cva)
        for rotation in rotations:
            cnots = Cnots(loader.cnots.twice + rotation.cnots.twice, rotation.cnots.once)
            deviations = self.budget.deviations(scale, amplitude, width + 1, cnots, self.parts)
            yield _Candidate(
                register,
                loader,
                rotation,
                grid_error=cva * (register.grid.error or 0.0),
                loading_error=cva * loading.error(loader, width),
                turning_error=cva * turning.error(rotation, width),
                noise=math.hypot(*deviations),
                good_enough=_GOOD_ENOUGH * self.settings.tolerance * size,
            )


def _registers(grid: Grid) -> list[Register]:
    """The grid as it is, and the ways to move its amplitude to where noise weighs less."""
    if (plain := Register(grid)).amplitude >= _NEAR_THE_FLOOR[1]:
        return [plain]
    if grid.pooled:
        is_near = plain.amplitude > _NEAR_THE_FLOOR[0]
        return [plain, Register(grid, halved=True)] if is_near else [plain]
    tilted = Register(grid, tilted=True)
    if _NEAR_THE_FLOOR[0] < tilted.amplitude < _NEAR_THE_FLOOR[1]:
        return [tilted, Register(grid, tilted=True, halved=True), plain]
    return [tilted, plain]
