"""Giving each of many books its run folder and its share of the shots and seconds."""

import json
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from qcva_pl.books import AnyBook
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.meter import seconds_spent
from qcva_pl.pipeline.folder.location import default_folders, warn_of_runs_to_continue
from qcva_pl.pipeline.folder.names import AWAITED, JOURNAL, MANIFEST, is_finished
from qcva_pl.pipeline.options import RunOptions


def folder_names(labels: Sequence[str]) -> list[str]:
    """Safe and distinct names, even where letter case does not tell folders apart."""
    seen: Counter[str] = Counter()
    names = []
    for label in labels:
        stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in label[:60]) or "book"
        seen[stem.casefold()] += 1
        names.append(stem if (count := seen[stem.casefold()]) == 1 else f"{stem}.{count}")
    return names


def unnamed_folders(books: Mapping[int, AnyBook], options: RunOptions) -> dict[int, Path]:
    """Each book's folder for paid shots, marked so that it is used again until all are priced."""
    folders: dict[int, Path] = {}
    finished: dict[int, Path] = {}
    for place, book in books.items():
        for folder in default_folders("run", book, options):
            if is_finished(folder):
                finished[place] = folder
            elif folder not in folders.values():
                folders[place] = folder
                break
    # The first release left no marks. A run of its that was cut short is a sign of the others.
    if any(_is_from_first_release(folder) for folder in folders.values()):
        folders |= {place: last for place, last in finished.items() if not folders[place].exists()}
    for place, folder in folders.items():
        warn_of_runs_to_continue("run", books[place], options, folder)
    for folder in folders.values():
        folder.mkdir(exist_ok=True)
        (folder / AWAITED).touch()
    warnings.warn(
        "No run folder was named, so job ids and counts are kept in "
        f"{', '.join(map(str, folders.values()))}.",
        QcvaWarning,
        stacklevel=2,
    )
    # Workers may have another working directory.
    return {place: folder.resolve() for place, folder in folders.items()}


def shot_shares(max_shots: int, count: int, folders: Mapping[int, Path]) -> list[int]:
    """Equal shares of ``max_shots``, but for books that have begun to spend a larger one."""
    if max_shots < count:
        raise InputError(f"max_shots = {max_shots} cannot be shared among {count} books.")
    begun = {place: shots for place, path in folders.items() if (shots := _stored_limit(path))}
    larger: dict[int, int] = {}
    share = max_shots // count
    while more := {p: shots for p, shots in begun.items() if shots > share and p not in larger}:
        larger |= more
        share = (max_shots - sum(larger.values())) // max(count - len(larger), 1)
    if share < (0 if len(larger) == count else 1):
        if not any(begun[p] == max_shots and _is_from_first_release(folders[p]) for p in begun):
            raise InputError(
                f"max_shots = {max_shots:,} leaves too little: the books' folders have begun runs "
                f"of up to {sum(begun.values()):,} shots in all. Raise it above that."
            )
        warnings.warn(
            f"Books that an earlier release began keep the limit of {max_shots:,} shots each.",
            QcvaWarning,
            stacklevel=2,
        )
        larger, share = begun, max_shots // count
    return [larger.get(place, share) for place in range(count)]


def second_shares(max_seconds: float, folders: Mapping[int, Path]) -> dict[int, float]:
    """For each book, what it has spent and an equal share of the rest, if it may need more."""
    spent = {place: _seconds_spent(folder) for place, folder in folders.items()}
    wanting = [place for place, folder in folders.items() if not is_finished(folder)] or [*folders]
    share = max(max_seconds - sum(spent.values()), 0) / len(wanting)
    return {place: seconds + share * (place in wanting) for place, seconds in spent.items()}


def _seconds_spent(folder: Path) -> float:
    with suppress(InputError):  # a damaged folder is reported when it is run, and buys nothing
        return sum(map(seconds_spent, Journal(folder / JOURNAL)))
    return 0.0


def _stored_limit(folder: Path) -> int | None:
    """The limit on shots of a run that has jobs. A damaged folder is reported when it is run."""
    with suppress(OSError, KeyError, TypeError, ValueError):
        if Journal(folder / JOURNAL).has_jobs:
            return int(json.loads((folder / MANIFEST).read_bytes())["sampling"]["max_shots"])
    return None


def _is_from_first_release(folder: Path) -> bool:
    with suppress(InputError):
        return Journal(folder / JOURNAL).header.get("format_version") == 1
    return False
