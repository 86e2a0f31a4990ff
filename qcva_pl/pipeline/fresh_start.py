"""Starting afresh in a folder that holds a run, which is set aside and never deleted."""

import json
import shutil
import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from qcva_pl.books import AnyBook
from qcva_pl.errors import QcvaWarning
from qcva_pl.hardware.executor import JobError
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.pipeline.changes import changed_settings
from qcva_pl.pipeline.folder_names import (
    JOURNAL,
    MANIFEST,
    Facts,
    case_digest,
    locked_folder,
    own_files,
    plain,
)


def start_afresh(folders: Sequence[tuple[Path, AnyBook | None]], oracle: Facts) -> None:
    """Set aside the run in each folder, given the book and the settings that will replace it."""
    used = [(folder, book) for folder, book in folders if (folder / MANIFEST).exists()]
    # A command that timed out says to run it again, and that must not pay for all of it again.
    for folder, book in used:
        if job := _awaited_job(folder, book, oracle):
            raise JobError(
                f"{folder} holds this same run, which is waiting for the job {job}. Leave out "
                "--fresh (fresh=True in Python) to fetch it, or choose another folder to pay again."
            )
    for folder, _ in used:
        with locked_folder(folder):
            message = f"The earlier run in {folder} was moved to {_set_aside(folder)}."
        warnings.warn(message, QcvaWarning, stacklevel=2)


def _awaited_job(folder: Path, book: AnyBook | None, oracle: Facts) -> str | None:
    # A folder that is too damaged to resume is set aside like any other.
    with suppress(OSError, KeyError, TypeError, ValueError):
        saved = json.loads((folder / MANIFEST).read_bytes())
        same_book = saved["case"]["sha256"] == case_digest(book)
        if same_book and not changed_settings(saved["oracle"], plain(oracle)):
            jobs = Journal(folder / JOURNAL)
            return next((job.job_id or job.tag for job in jobs if job.open), None)
    return None


def _set_aside(folder: Path) -> Path:
    """Move a run to a new folder beside its own, where any files of the user's stay."""
    home = folder.resolve()
    names = (home.with_name(f"{home.name}.old-{number}") for number in count(1))
    aside = next(name for name in names if not name.exists())
    files = [*own_files(home), home / MANIFEST]
    # All is copied before anything goes, so that a crash leaves the run whole in one place.
    for file in files:
        (copy := aside / file.relative_to(home)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, copy)
    for file in files:
        file.unlink()
    return aside
