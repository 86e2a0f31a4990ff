"""Starting afresh in a folder that holds a run, which is set aside and never deleted."""

import json
import shutil
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from qcva_pl.books import AnyBook
from qcva_pl.errors import QcvaWarning
from qcva_pl.hardware.executor import JobError
from qcva_pl.hardware.jobs.job import Job
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.plan import says_yes, someone_can_answer
from qcva_pl.pipeline.folder.changes import changed_settings
from qcva_pl.pipeline.folder.limits import is_same_but_for_limits
from qcva_pl.pipeline.folder.names import (
    JOURNAL,
    MANIFEST,
    Facts,
    case_digest,
    digest,
    is_finished,
    locked_folder,
    own_files,
    plain,
)
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.support.display import counted


def start_afresh(
    folders: Sequence[tuple[Path, AnyBook | None]],
    options: RunOptions,
    sampling: Facts | None = None,
) -> None:
    """Set aside the run in each folder, given the book and the options that will replace it.

    ``sampling`` is what a command with no estimator asks for in its place.
    """
    # A command that stops says to run it again, and that must not pay for all of it again.
    repeated: dict[Path, list[Job]] = {}
    for folder, book in folders:
        stored, jobs = _run_of_the_same_circuits(folder, book, options)
        if job := next((job for job in jobs if job.open), None):
            raise JobError(
                f"{folder} holds this same run, which is waiting for the job "
                f"{job.job_id or job.tag}. Leave out --fresh (fresh=True in Python) to fetch it, "
                "or choose another folder to pay again."
            )
        if jobs and options.paid and is_same_but_for_limits(stored, options, sampling):
            repeated[folder] = jobs
    # One book that is unfinished brings the command back to all of them.
    if repeated and not all(is_finished(folder) for folder, _ in folders):
        _agree_to_pay_again(repeated, options.pay_again)
    for folder, _ in folders:
        if (folder / MANIFEST).exists():
            with locked_folder(folder):
                message = f"The earlier run in {folder} was moved to {_set_aside(folder)}."
            warnings.warn(message, QcvaWarning, stacklevel=2)


def _run_of_the_same_circuits(
    folder: Path, book: AnyBook | None, options: RunOptions
) -> tuple[Facts, list[Job]]:
    """How the folder's run was sampled, and its jobs; or nothing, if it is another run."""
    # A folder that is too damaged to resume is set aside like any other.
    with suppress(OSError, KeyError, TypeError, ValueError):
        saved = json.loads((folder / MANIFEST).read_bytes())
        same_book = saved["case"]["sha256"] == case_digest(book)
        if same_book and not changed_settings(saved["oracle"], plain(options.settings.facts)):
            return dict(saved["sampling"]), list(Journal(folder / JOURNAL))
    return {}, []


def _agree_to_pay_again(runs: Mapping[Path, list[Job]], given: str | None) -> None:
    """Return only on a yes to these very runs, which a repeated command therefore cannot carry."""
    # A plugin's jobs have no ids, so the time of writing tells such runs apart.
    journals = [folder / JOURNAL for folder in runs]
    code = digest([(file.read_text(), file.stat().st_mtime_ns) for file in journals])[:6]
    if given == code:
        return
    jobs = [job for each in runs.values() for job in each]
    said = (
        f"This same run is unfinished in {', '.join(map(str, runs))}, and has paid for "
        f"{sum(job.shots for job in jobs):,} shots in {counted(len(jobs), 'job')}."
    )
    if someone_can_answer() and says_yes(f"{said} Set it aside and pay again?"):
        return
    raise JobError(
        f"{said} Nothing was changed or sent. Leave out --fresh (fresh=True in Python) to go on "
        f"from its counts. To set it aside and pay again, add --pay-again {code} "
        f"(pay_again={code!r})" + (f" in place of {given!r}." if given else ".")
    )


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
