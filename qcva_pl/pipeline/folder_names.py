"""The files of a run folder, and the names of folders that the user did not choose."""

import hashlib
import json
import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables
from qcva_pl.inputs.documents import to_document

MANIFEST, CASE, JOURNAL = "run.json", "case.json", "journal.jsonl"
ORACLE, ENCODING = "oracle.json", "encoding.json"
RESULT, REPORT, RECORDING = "result.json", "report.html", "recording.csv"
_OWN_FILES = (RESULT, REPORT, RECORDING, JOURNAL, ENCODING, ORACLE, "oracle-[0-9]*.json", CASE)
_DVA_FOLDER = "dva"
# Names must stay as the first release made them, or its unfinished runs would be bought again.
_FIRST_SETTINGS = {
    *("preset", "loss", "tolerance", "qubits", "terms", "max_qubits", "seed", "estimator"),
    *("epsilon", "alpha", "shots", "max_queries", "max_power", "max_shots", "powers"),
    *("readout_shots", "backend", "qctrl", "dynamical_decoupling", "twirling", "layout"),
}

Facts = Mapping[str, Any]


def own_files(folder: Path) -> list[Path]:
    """What a run has written in a folder, its manifest apart."""
    files = [file for pattern in _OWN_FILES for file in sorted(folder.glob(pattern))]
    return files + [file for name in _OWN_FILES for file in (folder / _DVA_FOLDER).glob(name)]


def is_finished(folder: Path) -> bool:
    """Whether a folder holds the outcome of its run or campaign."""
    return (folder / RESULT).exists() or (folder / RECORDING).exists()


def set_aside(folder: Path) -> Path:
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


def default_folder(command: str, book: Case | Tables | None, settings: Facts) -> Path:
    """Where paid shots go if no folder is named: the same run finds its unfinished folder again."""
    stem = f"qcva-{command}-{digest([case_digest(book), naming_settings(settings)])[:8]}"
    folders = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(folder for folder in folders if not is_finished(folder))


def naming_settings(settings: Facts) -> dict[str, Any]:
    """The settings that tell unnamed runs apart. Newer ones count only if they are set."""
    return plain({k: v for k, v in settings.items() if v is not None or k in _FIRST_SETTINGS})


def plain(facts: Facts) -> dict[str, Any]:
    """The facts as they will read back from JSON."""
    return json.loads(
        json.dumps(facts, default=lambda v: v.tolist() if hasattr(v, "tolist") else repr(v))
    )


def case_digest(book: Case | Tables | None) -> str | None:
    """What identifies a book. A renamed one is still the same."""
    return None if book is None else digest(to_document(book) | {"name": None})


def digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
