"""Pricing many netting sets, where one that fails does not stop the others."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables
from qcva_pl.hardware.devices import checked_device, is_real
from qcva_pl.inputs import load_case
from qcva_pl.pipeline.estimation import EstimatorChoice
from qcva_pl.pipeline.pricing import Pricing
from qcva_pl.pipeline.workspace import Workspace
from qcva_pl.reports.portfolio import summary_table
from qcva_pl.reports.tables import write_csv
from qcva_pl.studies.workers import Failure, Workers
from qcva_pl.support import checks
from qcva_pl.support.files import make_out_folder, write_atomically

FORMAT_VERSION = 1
Book = Case | Tables | str | PathLike


def price_books(
    books: Iterable[Book],
    *,
    out: str | PathLike[str] | None = None,
    workers: Workers | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Price each book as ``run`` would, with the same ``options``.

    Args:
        books: Cases, tables, or the paths of their files.
        out: A folder for summary.csv, summary.json and a run folder for each book, from which a
            second call resumes. A cluster's workers must see it at the same path.
        workers: Where the books are priced.

    Returns:
        A row for each book. One that failed has the reason in ``failure``, and no figures.
    """
    of_oracle, of_estimator = (
        [f.name for f in fields(kind)] for kind in (Settings, EstimatorChoice)
    )
    for name in options:
        checks.choice(
            "Each option", name, sorted({*of_oracle, *of_estimator, "device", "backend", "yes"})
        )
    settings = Settings(**{name: options[name] for name in of_oracle if name in options})
    choice = EstimatorChoice(**{name: options[name] for name in of_estimator if name in options})
    device = checked_device(options.get("device"), options.get("backend"))
    workspace = Workspace(device, out, options.get("yes", False))
    return summary_table(
        portfolio_document(books, settings, choice, workspace, workers or Workers())
    )


def portfolio_document(
    books: Iterable[Book],
    settings: Settings,
    choice: EstimatorChoice,
    workspace: Workspace,
    workers: Workers,
) -> dict[str, Any]:
    """What ``qcva run a.toml b.toml --json`` prints: each book's result or failure."""
    if isinstance(books, Book) or not (books := list(books)):
        raise InputError(f"books must list cases or their files, not {books!r}.")
    _check_workers(workers, workspace)
    folder = None if workspace.out is None else _made(Path(workspace.out))

    loaded = [_loaded(book) for book in books]
    parts = {
        place: partial(
            _priced, book, settings, choice, replace(workspace, out=folder and folder / name)
        )
        for place, (book, name) in enumerate(zip(loaded, _folder_names(books), strict=True))
        if not isinstance(book, Failure)
    }
    outcomes = dict(zip(parts, workers.outcomes("Books", list(parts.values())), strict=True))
    entries = []
    for place, (book, read) in enumerate(zip(books, loaded, strict=True)):
        outcome = outcomes.get(place, read)
        label = {"book": book.name if isinstance(book, Case | Tables) else str(book)}
        if isinstance(outcome, Failure):
            entries.append(label | {"failure": outcome.message, "bad_input": outcome.bad_input})
        else:
            entries.append(label | outcome)
    document = {"format_version": FORMAT_VERSION, "books": entries}
    if folder:
        write_atomically(folder / "summary.json", json.dumps(document, indent=2) + "\n")
        write_csv(folder / "summary.csv", summary_table(document))
    return document


def _check_workers(workers: Workers, workspace: Workspace) -> None:
    if workers.keep is not None:
        raise InputError(f"keep = {workers.keep!r} does not apply to books: give out instead.")
    if is_real(workspace.device):
        # A cluster reruns a lost part elsewhere, where it might not find the jobs already paid for.
        if workers.scheduler:
            raise InputError(
                "A real processor takes jobs from this machine: leave out the scheduler."
            )
        if workers.jobs > 1 and not workspace.yes:
            raise InputError(
                f"With jobs = {workers.jobs}, no plan can be shown and accepted. See each book's "
                "with --dry-run, then add --yes (yes=True in Python)."
            )


def _made(folder: Path) -> Path:
    make_out_folder(folder := folder.expanduser())
    # Workers may have another working directory.
    return folder.resolve()


def _loaded(book: Book) -> Case | Tables | Failure:
    try:
        return book if isinstance(book, Case | Tables) else load_case(book)
    except InputError as error:
        return Failure.of(error)


def _folder_names(books: list[Book]) -> list[str]:
    """Safe and distinct names, even where letter case does not tell folders apart."""
    seen: Counter[str] = Counter()
    names = []
    for book in books:
        label = book.name if isinstance(book, Case | Tables) else Path(str(book)).stem
        stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in label[:60]) or "book"
        seen[stem.casefold()] += 1
        names.append(stem if (count := seen[stem.casefold()]) == 1 else f"{stem}.{count}")
    return names


def _priced(*arguments: Any) -> dict[str, Any]:
    return Pricing(*arguments).result().to_dict()
