"""A run folder: all that a run needs to resume, and all that it has paid for."""

import hashlib
import json
import platform
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qcva_pl import __version__
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.inputs.documents import to_document
from qcva_pl.support.files import make_out_folder, reading_json, write_atomically, write_json

FORMAT_VERSION = 1
MANIFEST, CASE, JOURNAL = "run.json", "case.json", "journal.jsonl"
ORACLE, ENCODING = "oracle.json", "encoding.json"
RESULT, REPORT, RECORDING = "result.json", "report.html", "recording.csv"
_LIBRARIES = (
    *("numpy", "scipy", "torch", "pennylane", "pennylane-lightning", "pennylane-qiskit"),
    *("qiskit", "qiskit-aer", "qiskit-ibm-runtime", "qiskit-ibm-catalog"),
)

Facts = Mapping[str, Any]


class RunFolder:
    """A folder that this process holds, for one command on one case.

    The case is fixed when the folder is made, and the oracle once trained. How it is sampled may
    change until the first job, so that a dry run can be followed by a run with another budget.
    """

    def __init__(self, path: Path, command: str, book: Case | Tables | None, oracle: Facts) -> None:
        self.path, self.journal = path, path / JOURNAL
        self._manifest: dict[str, Any] = {
            "command": command,
            "case": {"name": book and book.name, "sha256": _case_digest(book)},
            "oracle": _plain(oracle),
            "sampling": {},
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": library_versions(),
        }
        if (path / MANIFEST).exists():
            self._resume()
        else:
            self._begin()
        if book is not None and not (path / CASE).exists():
            # A line for each cell would take large tables past the size that can be read back.
            self.write(CASE, to_document(book), indent=None if isinstance(book, Tables) else 2)

    def encoding(self, train: Callable[[], Encoding]) -> Encoding:
        """The folder's trained oracle. ``train`` is called only if it has none."""
        if (self.path / ENCODING).exists() or self.has_jobs():
            return Encoding.load(self.path)
        encoding = train()
        encoding.save(self.path)
        return encoding

    def settle(self, sampling: Facts) -> None:
        """Say how the oracle will be sampled, which must be as before if any job was made."""
        if self.has_jobs():
            self._refuse_changes(self._manifest["sampling"], _plain(sampling))
        else:
            self._manifest["sampling"] = _plain(sampling)
            write_json(self.path / MANIFEST, FORMAT_VERSION, self._manifest)

    def write(self, name: str, document: Facts, indent: int | None = 2) -> None:
        """Add a document that states its own format version."""
        text = json.dumps(document, indent=indent, allow_nan=False)
        write_atomically(self.path / name, text + "\n")

    def has_jobs(self) -> bool:
        """Whether any job has been sent, which fixes the oracle and how it is sampled."""
        return any(Journal(self.journal))

    def _begin(self) -> None:
        for name in (CASE, ORACLE, ENCODING, JOURNAL, RESULT, REPORT, RECORDING):
            if (self.path / name).exists():
                raise InputError(
                    f"{self.path} has no {MANIFEST}, so it is not a run folder, and its {name} "
                    "would be overwritten. Choose another folder."
                )
        write_json(self.path / MANIFEST, FORMAT_VERSION, self._manifest)

    def _resume(self) -> None:
        now = self._manifest
        with reading_json(self.path / MANIFEST, FORMAT_VERSION) as saved:
            name, digest = saved["case"]["name"], saved["case"]["sha256"]
            tables = {field: dict(saved[field]) for field in ("oracle", "sampling", "versions")}
            before = {**saved, **tables, "command": saved["command"]}
        if before["command"] != now["command"]:
            raise InputError(
                f"{self.path} belongs to `qcva {before['command']}`. Choose another folder."
            )
        if digest != now["case"]["sha256"]:
            whose = (
                f"{name!r} as kept in {self.path / CASE}" if digest else "the validation circuit"
            )
            raise InputError(
                f"{self.path} belongs to another case: {whose}. Choose another folder."
            )
        if not (self.path / ORACLE).exists() and not self.has_jobs():
            # An attempt that failed before it had an oracle leaves nothing to keep to.
            write_json(self.path / MANIFEST, FORMAT_VERSION, now)
            return
        self._refuse_changes(before["oracle"], now["oracle"])
        if changes := _changes(before["versions"], now["versions"]):
            warnings.warn(
                f"{self.path} was begun with {changes}. Its oracle and counts are kept.",
                QcvaWarning,
                stacklevel=2,
            )
        self._manifest = before

    def _refuse_changes(self, before: Facts, now: Facts) -> None:
        if changes := _changes(before, now):
            raise InputError(
                f"{self.path} holds a run with {changes}. Repeat its settings to resume it, or "
                "choose another folder."
            )


@contextmanager
def open_folder(
    path: Path, command: str, book: Case | Tables | None, oracle: Facts
) -> Iterator[RunFolder]:
    """Make or reopen a run folder, and keep other runs out. A process that dies lets go."""
    try:
        make_out_folder(path)
        held = FileLock(path / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path} is in use by another run.") from None
    except OSError as error:
        raise InputError(f"Cannot write the run folder {path}: {error.strerror}.") from None
    with held:
        yield RunFolder(path, command, book, oracle)


def default_folder(command: str, book: Case | Tables | None, settings: Facts) -> Path:
    """Where paid shots go if no folder is named: the same run finds its unfinished folder again."""
    stem = f"qcva-{command}-{_digest([_case_digest(book), _plain(settings)])[:8]}"
    folders = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    ends = (RESULT, RECORDING)
    return next(path for path in folders if not any((path / name).exists() for name in ends))


def library_versions() -> dict[str, str]:
    """The versions of all that a result depends on, read without importing any of it."""
    versions = {"python": platform.python_version(), "qcva-pl": __version__}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _changes(before: Facts, now: Facts) -> str:
    """In words. A setting that only one side knows comes from another release, and is no change."""
    changed = [name for name in before if name in now and before[name] != now[name]]
    return ", ".join(f"{name} = {before[name]!r} (now {now[name]!r})" for name in changed)


def _plain(facts: Facts) -> dict[str, Any]:
    """The facts as they will read back from JSON."""
    return json.loads(
        json.dumps(facts, default=lambda v: v.tolist() if hasattr(v, "tolist") else repr(v))
    )


def _case_digest(book: Case | Tables | None) -> str | None:
    # A renamed book is still the same case.
    return None if book is None else _digest(to_document(book) | {"name": None})


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
