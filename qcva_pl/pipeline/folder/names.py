"""The files and the lock of a run folder, and what they show without opening the run."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qcva_pl.books import AnyBook, as_book
from qcva_pl.errors import InputError
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.inputs.documents import KEPT_VALUES
from qcva_pl.support.files import make_out_folder

MANIFEST, CASE, JOURNAL = "run.json", "case.json", "journal.jsonl"
ORACLE, ENCODING = "oracle.json", "encoding.json"
RESULT, REPORT, RECORDING = "result.json", "report.html", "recording.csv"
# Marks a result for which the cap on processor time left out some jobs.
CAPPED = ".capped"
_OWN_FILES = (
    *(RESULT, CAPPED, REPORT, RECORDING, JOURNAL),
    *(ENCODING, ORACLE, "oracle-[0-9]*.json", CASE, KEPT_VALUES),
)
# Marks a book that is priced together with others, until all of them have been.
AWAITED = ".awaited"

Facts = Mapping[str, Any]


def own_files(folder: Path) -> list[Path]:
    """What a run has written in a folder, its manifest apart."""
    # Further circuits, such as the DVA's, are in subfolders. One with a manifest is another run.
    sides = [file.parent for file in folder.glob(f"*/{ENCODING}")]
    homes = [folder, *(side for side in sides if not (side / MANIFEST).exists())]
    return [file for home in homes for name in _OWN_FILES for file in sorted(home.glob(name))]


def has_circuits(folder: Path) -> bool:
    """Whether the run has anything to keep to. An attempt that failed before its oracle has not."""
    has_oracle = any(file.name == ORACLE for file in own_files(folder))
    return has_oracle or Journal(folder / JOURNAL).has_jobs


def is_finished(folder: Path) -> bool:
    """Whether a folder holds the outcome of its run or campaign, and nothing waits for it."""
    has_outcome = (folder / RESULT).exists() or (folder / RECORDING).exists()
    return has_outcome and not any((folder / mark).exists() for mark in (AWAITED, CAPPED))


@contextmanager
def locked_folder(path: Path) -> Iterator[None]:
    """Make a run folder if need be, and keep other runs out. A process that dies lets go."""
    try:
        make_out_folder(path)
        held = FileLock(path / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path} is in use by another run.") from None
    except OSError as error:
        raise InputError(f"Cannot write the run folder {path}: {error.strerror}.") from None
    with held:
        yield


def begun_folders(command: str, book: AnyBook | None) -> dict[Path, Facts]:
    """The default folders here that have sent jobs for this book, with their manifests."""
    found, sha256 = dict[Path, Facts](), case_digest(book)
    for folder in sorted(Path().glob(f"qcva-{command}-*")):
        # A damaged folder is reported when it is run.
        with suppress(OSError, KeyError, TypeError, ValueError):
            manifest = json.loads((folder / MANIFEST).read_bytes())
            if manifest["case"]["sha256"] == sha256 and Journal(folder / JOURNAL).has_jobs:
                found[folder] = {field: dict(manifest[field]) for field in ("oracle", "sampling")}
    return found


def plain(facts: Facts) -> dict[str, Any]:
    """The facts as they will read back from JSON."""
    return json.loads(
        json.dumps(facts, default=lambda v: v.tolist() if hasattr(v, "tolist") else repr(v))
    )


def case_digest(book: AnyBook | None) -> str | None:
    """What identifies a book. A renamed one is still the same."""
    return None if book is None else digest(as_book(book).document() | {"name": None})


def digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
