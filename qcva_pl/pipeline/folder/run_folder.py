"""A run folder: all that a run needs to resume, and all that it has paid for."""

import json
import platform
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from qcva_pl import __version__
from qcva_pl.books import AnyBook, Book, as_book
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.jobs.journal import Journal, same_device
from qcva_pl.inputs import load_case
from qcva_pl.pipeline.folder.changes import changed_fields, changed_settings
from qcva_pl.pipeline.folder.kept_dates import CHOSEN, chosen_dates
from qcva_pl.pipeline.folder.limits import goes_further, limits_in
from qcva_pl.pipeline.folder.names import (
    CAPPED,
    CASE,
    JOURNAL,
    MANIFEST,
    RESULT,
    Facts,
    case_digest,
    digest,
    has_circuits,
    own_files,
    plain,
)
from qcva_pl.reports.wording import sides
from qcva_pl.support.files import reading_json, write_atomically, write_json

FORMAT_VERSION = 1
_LIBRARIES = (
    *("numpy", "scipy", "torch", "pennylane", "pennylane-lightning", "pennylane-qiskit"),
    *("qiskit", "qiskit-aer", "qiskit-ibm-runtime", "qiskit-ibm-catalog"),
)
_WAYS_OUT = (
    "To start afresh and have the old run set aside, add --fresh (fresh=True in Python); or choose "
    "another folder."
)


class RunFolder:
    """A folder that this process holds, for one command on one case.

    The case is fixed when the folder is made, and the oracle once trained. How it is sampled may
    change until the first job, so that a dry run can be followed by a run with another budget.

    Attributes:
        goes_further: Whether the limits allow more than those under which the last job was bought.
    """

    def __init__(self, path: Path, command: str, book: AnyBook | None, oracle: Facts) -> None:
        self.path, self.journal = path, path / JOURNAL
        self.goes_further = False
        self._manifest: dict[str, Any] = {
            "command": command,
            "case": {"name": book and book.name, "sha256": case_digest(book)},
            "oracle": plain(oracle),
            "sampling": {},
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": library_versions(),
        }
        if chosen := chosen_dates(book):
            self._manifest[CHOSEN] = chosen
        if (path / MANIFEST).exists():
            self._resume(book)
        else:
            self._begin()
        if book is not None and not (path / CASE).exists():
            self._keep(as_book(book), chosen)

    @property
    def sampling(self) -> Facts:
        """How the folder's jobs were asked for, if it has any."""
        return self._manifest["sampling"] if self.has_jobs() else {}

    def circuits(self, name: str) -> Path:
        """The folder for the circuits of one of the run's sums."""
        return self.path / {"CVA": "", "DVA": "dva"}.get(name, name)

    def settle(self, sampling: Facts) -> None:
        """Say how the circuits will be sampled. Once there is a job, only its limits may ease."""
        now, manifest = plain(sampling), self._manifest
        if not self.has_jobs():
            manifest["sampling"] = now
            manifest.pop("earlier_limits", None)
            write_json(self.path / MANIFEST, FORMAT_VERSION, manifest)
            return
        jobs = len(list(Journal(self.journal)))
        before, history = dict(manifest["sampling"]), list(manifest.get("earlier_limits", []))
        # A raise that has bought nothing, such as a dry run's, binds the folder to nothing.
        while history and history[-1]["jobs"] == jobs:
            before |= limits_in(history[-1])
            history.pop()
        self.goes_further = goes_further(before, now)
        if self.goes_further:
            history.append({name: before.get(name) for name in limits_in(now)} | {"jobs": jobs})
            before |= limits_in(now)
        if same_device(before.get("device"), now.get("device")):
            now.pop("device", None)
        self._refuse_changes(before, now)
        if before != manifest["sampling"]:
            manifest |= {"sampling": before, "earlier_limits": history}
            write_json(self.path / MANIFEST, FORMAT_VERSION, manifest)

    def finished_result(self) -> dict[str, Any] | None:
        """The stored result, unless more has been bought since, or the limits may allow more."""
        if self.goes_further or (self.path / CAPPED).exists():
            return None
        if not self.has_jobs() or not (self.path / RESULT).exists():
            return None
        asked = sum(each.queries for call in Journal(self.journal).calls() for each in call)
        with reading_json(self.path / RESULT, FORMAT_VERSION) as result:
            spenders = [result]
            if "estimator" in result:
                spenders = [side["estimator"] for side in sides(result).values()]
            return result if sum(each["queries"] for each in spenders) == asked else None

    def finish(self, result: Facts, capped: bool) -> None:
        """Keep the result, which states its own format version.

        A run that was ``capped`` by its seconds stays open, for the same command with a higher cap.
        """
        if capped:
            (self.path / CAPPED).touch()
        self._write(RESULT, result)
        if not capped:
            (self.path / CAPPED).unlink(missing_ok=True)

    def has_jobs(self) -> bool:
        """Whether any job has been sent, which fixes the circuits and how they are sampled."""
        return Journal(self.journal).has_jobs

    def _keep(self, book: Book, chosen_dates: Facts | None) -> None:
        for name, array in book.arrays.items():
            np.save(content := BytesIO(), array, allow_pickle=False)
            write_atomically(self.path / name, content.getvalue())
        document = book.document()
        if chosen_dates:
            document["exposure"]["chosen"] = chosen_dates
        self._write(CASE, document, indent=book.indent)

    def _write(self, name: str, document: Facts, indent: int | None = 2) -> None:
        text = json.dumps(document, indent=indent, allow_nan=False)
        write_atomically(self.path / name, text + "\n")

    def _begin(self) -> None:
        for file in own_files(self.path):
            raise InputError(
                f"{self.path} has no {MANIFEST}, so it is not a run folder, and its {file.name} "
                "would be overwritten. Choose another folder."
            )
        write_json(self.path / MANIFEST, FORMAT_VERSION, self._manifest)

    def _saved_manifest(self) -> dict[str, Any]:
        with reading_json(self.path / MANIFEST, FORMAT_VERSION) as saved:
            history = [
                limits_in(limits) | {"jobs": limits["jobs"]}
                for limits in saved.get("earlier_limits", [])
            ]
            return {
                **saved,
                **{field: dict(saved[field]) for field in ("oracle", "sampling", "versions")},
                **({"earlier_limits": history} if history else {}),
                "case": {field: saved["case"][field] for field in ("name", "sha256")},
                "command": saved["command"],
            }

    def _resume(self, book: AnyBook | None) -> None:
        before, now = self._saved_manifest(), self._manifest
        if before["command"] != now["command"]:
            raise InputError(f"{self.path} belongs to `qcva {before['command']}`. {_WAYS_OUT}")
        if before["case"]["sha256"] != now["case"]["sha256"]:
            self._refuse_another_case(before["case"], book)
        if not has_circuits(self.path):
            write_json(self.path / MANIFEST, FORMAT_VERSION, now)
            if before.get(CHOSEN) != now.get(CHOSEN):
                (self.path / CASE).unlink(missing_ok=True)
            return
        self._refuse_changes(before["oracle"], now["oracle"])
        if before.get(CHOSEN) != now.get(CHOSEN):
            raise InputError(f"{self.path} holds circuits for other automatic dates. {_WAYS_OUT}")
        if changes := changed_settings(before["versions"], now["versions"]):
            warnings.warn(
                f"{self.path} was begun with {changes}. Its oracle and counts are kept.",
                QcvaWarning,
                stacklevel=2,
            )
        self._manifest = before

    def _refuse_another_case(self, case: Facts, book: AnyBook | None) -> None:
        """Return only if the book is the stored one after all, which a release wrote otherwise."""
        whose, changes = "the validation circuit", ""
        if case["sha256"]:
            whose = f"{case['name']!r} as kept in {self.path / CASE}"
        if book is not None and (kept := self._kept_case(case["sha256"])):
            changes = changed_fields(
                kept | {"name": None}, plain(as_book(book).document()) | {"name": None}
            )
            if not changes:
                return
        since = f" Since then, {changes}." if changes else ""
        raise InputError(f"{self.path} belongs to another case: {whose}.{since} {_WAYS_OUT}")

    def _kept_case(self, sha256: str | None) -> dict[str, Any] | None:
        """The stored case as this release would write it, unless its file is lost or edited."""
        kept = None
        with suppress(AttributeError, OSError, TypeError, ValueError):
            document = json.loads((self.path / CASE).read_bytes())
            if isinstance(exposure := document.get("exposure"), dict):  # in tables, it is a list
                exposure.pop("chosen", None)
            if digest(document | {"name": None}) == sha256:
                kept = document  # which must do if it holds a trade of the user's own
                kept = plain(as_book(load_case(self.path / CASE)).document())
        return kept

    def _refuse_changes(self, before: Facts, now: Facts) -> None:
        if changes := changed_settings(before, now):
            raise InputError(
                f"{self.path} holds a run with {changes}. Repeat its settings to resume it: of "
                f"these, only max_queries and max_shots may rise, and epsilon may fall. {_WAYS_OUT}"
            )


def library_versions() -> dict[str, str]:
    """The versions of all that a result depends on, read without importing any of it."""
    versions = {"python": platform.python_version(), "qcva-pl": __version__}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
