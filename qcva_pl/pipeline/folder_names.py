"""The files and the lock of a run folder, and the names of folders that the user did not choose."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qcva_pl.books import AnyBook, as_book
from qcva_pl.errors import InputError
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.support.files import make_out_folder

MANIFEST, CASE, JOURNAL = "run.json", "case.json", "journal.jsonl"
ORACLE, ENCODING = "oracle.json", "encoding.json"
RESULT, REPORT, RECORDING = "result.json", "report.html", "recording.csv"
_OWN_FILES = (RESULT, REPORT, RECORDING, JOURNAL, ENCODING, ORACLE, "oracle-[0-9]*.json", CASE)
# Marks a book that is priced together with others, until all of them have been.
AWAITED = ".awaited"
# Names must stay as the first release made them, or its unfinished runs would be bought again.
_FIRST_SETTINGS = {
    *("preset", "loss", "tolerance", "qubits", "terms", "max_qubits", "seed", "estimator"),
    *("epsilon", "alpha", "shots", "max_queries", "max_power", "max_shots", "powers"),
    *("readout_shots", "backend", "qctrl", "dynamical_decoupling", "twirling", "layout"),
}

Facts = Mapping[str, Any]


def own_files(folder: Path) -> list[Path]:
    """What a run has written in a folder, its manifest apart."""
    # Further circuits, such as the DVA's, are in subfolders. One with a manifest is another run.
    sides = [file.parent for file in folder.glob(f"*/{ENCODING}")]
    homes = [folder, *(side for side in sides if not (side / MANIFEST).exists())]
    return [file for home in homes for name in _OWN_FILES for file in sorted(home.glob(name))]


def is_finished(folder: Path) -> bool:
    """Whether a folder holds the outcome of its run or campaign, and nothing waits for it."""
    has_outcome = (folder / RESULT).exists() or (folder / RECORDING).exists()
    return has_outcome and not (folder / AWAITED).exists()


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


def default_folders(command: str, book: AnyBook | None, settings: Facts) -> Iterator[Path]:
    """Where paid shots go if no folder is named. A run takes the first that is not finished."""
    stem = f"qcva-{command}-{digest([case_digest(book), _naming_settings(settings)])[:8]}"
    return (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))


def unfinished_folders(command: str, book: AnyBook | None) -> list[Path]:
    """The default folders here that have sent jobs for this book, and have no outcome yet."""
    found, sha256 = [], case_digest(book)
    for folder in sorted(Path().glob(f"qcva-{command}-*")):
        # A damaged folder is reported when it is run.
        with suppress(OSError, KeyError, TypeError, ValueError):
            same_book = json.loads((folder / MANIFEST).read_bytes())["case"]["sha256"] == sha256
            if same_book and not is_finished(folder) and Journal(folder / JOURNAL).has_jobs:
                found.append(folder)
    return found


def _naming_settings(settings: Facts) -> dict[str, Any]:
    """The settings that tell unnamed runs apart. Newer ones count only if they are set."""
    return plain({k: v for k, v in settings.items() if v is not None or k in _FIRST_SETTINGS})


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
