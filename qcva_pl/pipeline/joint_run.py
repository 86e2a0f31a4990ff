"""Estimating several books on one device, under one budget, one consent and one journal."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.construction import DeviceBudget
from qcva_pl.constructions.encode import device_budget
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import QcvaWarning
from qcva_pl.pipeline.encodings import EncodingSource, check_room
from qcva_pl.pipeline.estimation import EstimatorChoice
from qcva_pl.pipeline.folder import RunFolder
from qcva_pl.pipeline.measurement import Measurement
from qcva_pl.pipeline.workspace import Workspace
from qcva_pl.reports.forecast import DryRun, out_of_reach


@dataclass(frozen=True)
class JointRun:
    """The checked arguments of a command that takes shots. Making one does no work.

    Attributes:
        command: The command that the run folder belongs to.
        book: What the run folder is about.
        sides: Each book to estimate, by the subfolder for its circuits: "" is the folder itself.
        given: Encodings that are already made, by the same names.
    """

    command: str
    book: AnyBook
    sides: Mapping[str, AnyBook]
    settings: Settings
    choice: EstimatorChoice
    workspace: Workspace
    progress: bool = False
    given: Mapping[str, Encoding] = field(default_factory=dict)

    def __post_init__(self) -> None:
        as_book(self.book)
        for name in self.sides.keys() - self.given.keys():
            check_room(self.sides[name], self.settings, self.workspace.device)

    def plan(self) -> DryRun:
        """Build the circuits, and say what the run may send to the device. No shot is taken."""
        asked = vars(self.settings), vars(self.choice)
        with self.prepared(dry_run=True) as (_, measurement):
            _warn_if_forecast_is_hopeful(measurement)
            plan = measurement.sampler.plan()
        plan = self.workspace.with_journal(plan, self.command, self.book, *asked)
        return DryRun(plan, measurement.encodings, self.settings.tolerance)

    @contextmanager
    def prepared(self, dry_run: bool) -> Iterator[tuple[RunFolder | None, Measurement]]:
        """Hold the folder and the device, with every circuit built and no shot taken."""
        settings, workspace = self.settings, self.workspace
        asked = vars(settings), vars(self.choice)
        with workspace.folder(self.command, self.book, *asked, dry_run) as folder:
            encodings = self._encodings(folder)
            for message in () if dry_run else out_of_reach(encodings, settings.tolerance):
                warnings.warn(message, QcvaWarning, stacklevel=2)
            oracles = [part.oracle for each in encodings.values() for part in each.parts]
            with workspace.sampler(oracles, settings.seed, folder) as sampler:
                estimator = self.choice.for_device(oracles[0], sampler.noisy)
                measurement = Measurement.for_folder(encodings, sampler, estimator, folder)
                if dry_run or workspace.paid:
                    measurement.limit_the_sampler(settings.seed)
                yield folder, measurement

    def _encodings(self, folder: RunFolder | None) -> dict[str, Encoding]:
        source = EncodingSource(self.settings, self.workspace.device, folder, self.progress)
        budget = (
            None if source.is_fixed or self.given.keys() == self.sides.keys() else self._budget()
        )
        return {
            name: source.encoding(side, budget, self.given.get(name), name)
            for name, side in self.sides.items()
        }

    def _budget(self) -> DeviceBudget | None:
        # A contrast given by hand was measured on the circuit that `encode` gives.
        if getattr(self.choice.estimator, "contrast", None) is not None:
            return None
        queries = self.choice.for_floor(0.5, noisy=True).max_queries
        return device_budget(self.workspace.device, max(queries // len(self.sides), 1))


def _warn_if_forecast_is_hopeful(measurement: Measurement) -> None:
    """Circuits are planned for the queries alone, so that they suit a later rise in max_shots."""
    estimator = measurement.estimator
    limits = [f"max_power = {estimator.max_power}"] if estimator.max_power is not None else []
    if estimator.most_shots < estimator.max_queries:
        limits.append(f"max_shots = {estimator.most_shots:,}")
    if limits and any(encoding.forecast for encoding in measurement.encodings.values()):
        warnings.warn(
            f"The expected error is for {estimator.max_queries:,} queries at the best powers. "
            f"With {' and '.join(limits)}, it may be larger.",
            QcvaWarning,
            stacklevel=2,
        )
