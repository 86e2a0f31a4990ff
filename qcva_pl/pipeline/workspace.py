"""What a run and a campaign share: a device, a folder if there is one, and the oracle in it."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from qcva_pl.books import AnyBook
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware import IBMDevice, Plan
from qcva_pl.hardware.devices import AnyDevice, is_paid, is_qiskit_device, is_real
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.hardware.simulators.shortcut import METHODS
from qcva_pl.hardware.simulators.transforms import untransformed
from qcva_pl.pipeline.folder import RunFolder, open_folder
from qcva_pl.pipeline.folder_names import (
    AWAITED,
    JOURNAL,
    Facts,
    default_folders,
    is_finished,
    unfinished_folders,
)
from qcva_pl.support import checks

_NOISE_OPTIONS = ("qctrl", "dynamical_decoupling", "twirling", "layout")


@dataclass(frozen=True)
class Workspace:
    """Where shots are taken and kept.

    Attributes:
        device: From ``checked_device``.
        out: The run folder. Jobs on a paid device get one even if none is named.
        yes: Send jobs to a paid device without asking.
        fresh: Set aside the run that the folder holds, and start anew.
        simulation: How a noiseless simulator reaches a Grover power, as for ``DeviceSampler``.
    """

    device: AnyDevice
    out: str | PathLike[str] | None = None
    yes: bool = False
    fresh: bool = False
    simulation: str = "auto"

    def __post_init__(self) -> None:
        if not isinstance(self.out, str | PathLike | None) or self.out == "":
            raise InputError(f"out must be the path of a folder, not {self.out!r}.")
        for name in ("yes", "fresh"):
            if not isinstance(flag := getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {flag!r}.")
        checks.choice("simulation", self.simulation, METHODS)

    @property
    def paid(self) -> bool:
        """Whether shots may cost money."""
        return is_paid(self.device)

    def default_folders(
        self, command: str, book: AnyBook | None, settings: Facts
    ) -> Iterator[Path]:
        """The folders for paid shots if none is named, told from other runs' by ``settings``."""
        return default_folders(command, book, {**settings, **self._device_facts()})

    def _device_facts(self) -> dict[str, Any]:
        """What tells this device from others in the name of a folder."""
        device = self.device
        if isinstance(device, IBMDevice):
            options = {name: getattr(device, name) for name in _NOISE_OPTIONS}
            # In the first release, twirling that was not asked for was False.
            return {"backend": device.name, **options, "twirling": bool(device.twirling)}
        if is_qiskit_device(device):
            return {"backend": untransformed(device).backend.name}
        return {"device": device if isinstance(device, str) else device.name}

    @contextmanager
    def folder(
        self, command: str, book: AnyBook | None, oracle: Facts, asked: Facts, dry_run: bool
    ) -> Iterator[RunFolder | None]:
        """Hold the folder. ``asked`` tells this run from others that name no folder either."""
        path = self._path(command, book, {**oracle, **asked})
        # A dry run neither makes a folder that was not asked for, nor sets a run aside.
        if path is None or (dry_run and (self.fresh or (self.out is None and not path.exists()))):
            yield None
            return
        with open_folder(path, command, book, oracle, self.fresh) as folder:
            if self.out is None and not dry_run:
                _warn(f"No run folder was named, so job ids and counts are kept in {path}.")
                if not folder.has_jobs():
                    _warn_of_unfinished_runs(command, book)
            yield folder
            if self.out is None and not dry_run:
                (path / AWAITED).unlink(missing_ok=True)

    def with_journal(
        self, plan: Plan, command: str, book: AnyBook | None, oracle: Facts, asked: Facts
    ) -> Plan:
        """A dry run's plan, naming the journal that the run would keep even if none exists yet."""
        path = self._path(command, book, {**oracle, **asked})
        return replace(plan, journal=str(path / JOURNAL)) if path else plan

    def _path(self, command: str, book: AnyBook | None, settings: Facts) -> Path | None:
        if self.needs_default_folder():
            folders = self.default_folders(command, book, settings)
            return next(folder for folder in folders if not is_finished(folder))
        return None if self.out is None else Path(self.out).expanduser()

    def needs_default_folder(self) -> bool:
        """Whether shots are paid for, and no folder was named for them."""
        if self.out is not None or not self.paid:
            return False
        # An unattended script on a plugin's device must run even where no folder can be made.
        if is_real(self.device) or os.access(".", os.W_OK):
            return True
        _warn(f"No run folder can be made in {Path.cwd()}, so no counts are kept. Name one by out.")
        return False

    def sampler(
        self, oracles: Sequence[Oracle], seed: int, folder: RunFolder | None
    ) -> PartsSampler:
        """The sampler for the parts of a run, with the folder's journal."""
        journal = folder.journal if folder else None
        return PartsSampler(
            oracles,
            self.device,
            seed,
            journal=journal,
            yes=self.yes,
            simulation=self.simulation,
            spare_qubits=True,
        )


def _warn_of_unfinished_runs(command: str, book: AnyBook | None) -> None:
    """A repeated command that differs in one flag gets a new folder, and would pay again."""
    for path in unfinished_folders(command, book):
        _warn(
            f"{path} holds an unfinished run of this book with other settings, whose jobs this run "
            f"will not use. To resume that one, repeat its command, or give --out {path} if only "
            "the budget has risen."
        )


def _warn(message: str) -> None:
    warnings.warn(message, QcvaWarning, stacklevel=3)
