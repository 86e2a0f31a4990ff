"""Which folder a command keeps its run in, if any."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, filterfalse
from pathlib import Path
from typing import Any

from qcva_pl.books import AnyBook
from qcva_pl.errors import QcvaWarning
from qcva_pl.finance.case import Case
from qcva_pl.hardware import IBMDevice, Plan
from qcva_pl.hardware.devices import AnyDevice, is_qiskit_device, is_real
from qcva_pl.hardware.simulators.transforms import untransformed
from qcva_pl.pipeline.folder.changes import changed_settings
from qcva_pl.pipeline.folder.fresh_start import start_afresh
from qcva_pl.pipeline.folder.kept_dates import with_dates_for
from qcva_pl.pipeline.folder.limits import (
    asked_of_a_paid_device,
    goes_further,
    is_same_but_for_limits,
)
from qcva_pl.pipeline.folder.names import (
    AWAITED,
    JOURNAL,
    Facts,
    begun_folders,
    case_digest,
    digest,
    is_finished,
    locked_folder,
    plain,
)
from qcva_pl.pipeline.folder.run_folder import RunFolder
from qcva_pl.pipeline.options import RunOptions

_NOISE_OPTIONS = ("qctrl", "dynamical_decoupling", "twirling", "layout")
# Names must stay as the first release made them, or its unfinished runs would be bought again.
_FIRST_SETTINGS = {
    *("preset", "loss", "tolerance", "qubits", "terms", "max_qubits", "seed", "estimator"),
    *("epsilon", "alpha", "shots", "max_queries", "max_power", "max_shots", "powers"),
    *("readout_shots", "backend", *_NOISE_OPTIONS),
}


@contextmanager
def run_folder(
    command: str, book: AnyBook | None, options: RunOptions, sampling: Facts | None = None
) -> Iterator[RunFolder | None]:
    """Hold the folder. ``sampling`` is what a command with no estimator asks for in its place."""
    path, unnamed = _path(command, book, options, sampling), options.out is None
    if path and unnamed and not sampling:
        warn_of_runs_to_continue(command, book, options, path)
    if path is None or (options.dry_run and (options.fresh or (unnamed and not path.exists()))):
        yield None
        return
    if options.fresh:
        start_afresh([(path, book)], options, sampling)
    with locked_folder(path):
        folder = RunFolder(path, command, book, options.settings.facts)
        if unnamed and not options.dry_run:
            _warn(f"No run folder was named, so job ids and counts are kept in {path}.")
            if not folder.has_jobs():
                _warn_of_unfinished_runs(command, book)
        yield folder
        if unnamed and not options.dry_run:
            (path / AWAITED).unlink(missing_ok=True)


def with_run_dates(
    command: str, book: AnyBook, options: RunOptions, sampling: Facts | None = None
) -> AnyBook:
    """The book on the dates that this command will price, if they are automatic."""
    is_automatic = isinstance(book, Case) and book.has_automatic_dates
    path = _path(command, book, options, sampling) if is_automatic and not options.fresh else None
    return with_dates_for(book, options.settings.tolerance, path)


def naming_journal(
    plan: Plan,
    command: str,
    book: AnyBook | None,
    options: RunOptions,
    sampling: Facts | None = None,
) -> Plan:
    """A dry run's plan, naming the journal that the run would keep even if none exists yet."""
    path = _path(command, book, options, sampling)
    return replace(plan, journal=str(path / JOURNAL)) if path else plan


def needs_default_folder(options: RunOptions) -> bool:
    """Whether shots are paid for, and no folder was named for them."""
    if options.out is not None or not options.paid:
        return False
    # An unattended script on a plugin's device must run even where no folder can be made.
    if is_real(options.device) or os.access(".", os.W_OK):
        return True
    _warn(f"No run folder can be made in {Path.cwd()}, so no counts are kept. Name one by out.")
    return False


def default_folders(
    command: str, book: AnyBook | None, options: RunOptions, sampling: Facts | None = None
) -> Iterator[Path]:
    """Where paid shots go if no folder is named. A run takes the first that is not finished."""
    facts = {
        **options.settings.facts,
        **(sampling or vars(options.estimator)),
        **_device_facts(options.device),
    }
    # Newer settings count only if they are set.
    naming = plain({k: v for k, v in facts.items() if v is not None or k in _FIRST_SETTINGS})
    stem = f"qcva-{command}-{digest([case_digest(book), naming])[:8]}"
    return (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))


def warn_of_runs_to_continue(
    command: str, book: AnyBook | None, options: RunOptions, chosen: Path
) -> None:
    """A command that eases a finished run's limits, but names no folder, would pay for it again."""
    if chosen in (begun := begun_folders(command, book)):
        return
    for path, stored in begun.items():
        if (
            is_finished(path)
            and not changed_settings(stored["oracle"], plain(options.settings.facts))
            and is_same_but_for_limits(stored["sampling"], options, None)
            and goes_further(stored["sampling"], asked_of_a_paid_device(options))
        ):
            _warn(
                f"{path} holds a finished run of this book with a smaller budget or a larger "
                "epsilon, whose counts this run will not use. To go on from them, run the "
                f"book with --out {path}."
            )


def _path(
    command: str, book: AnyBook | None, options: RunOptions, sampling: Facts | None
) -> Path | None:
    if needs_default_folder(options):
        folders = default_folders(command, book, options, sampling)
        return next(folder for folder in folders if not is_finished(folder))
    return None if options.out is None else Path(options.out).expanduser()


def _device_facts(device: AnyDevice) -> dict[str, Any]:
    """What tells this device from others in the name of a folder."""
    if isinstance(device, IBMDevice):
        options = {name: getattr(device, name) for name in _NOISE_OPTIONS}
        # In the first release, twirling that was not asked for was False.
        return {"backend": device.name, **options, "twirling": bool(device.twirling)}
    if is_qiskit_device(device):
        return {"backend": untransformed(device).backend.name}
    return {"device": device if isinstance(device, str) else device.name}


def _warn_of_unfinished_runs(command: str, book: AnyBook | None) -> None:
    """A repeated command that differs in one flag gets a new folder, and would pay again."""
    for path in filterfalse(is_finished, begun_folders(command, book)):
        _warn(
            f"{path} holds an unfinished run of this book with other settings, whose jobs this run "
            f"will not use. To resume that one, repeat its command, or give --out {path} if only "
            "the budget has risen or epsilon has fallen."
        )


def _warn(message: str) -> None:
    warnings.warn(message, QcvaWarning, stacklevel=3)
