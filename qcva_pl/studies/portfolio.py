"""Pricing many netting sets, where one that fails does not stop the others."""

import json
import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from qcva_pl.books import AnyBook
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.backends.ibm_device import RESUBMIT
from qcva_pl.hardware.devices import AnyDevice, checked_device, is_real
from qcva_pl.hardware.jobs.plan import someone_can_answer
from qcva_pl.inputs import load_case
from qcva_pl.pipeline.folder.fresh_start import start_afresh
from qcva_pl.pipeline.folder.location import needs_default_folder
from qcva_pl.pipeline.folder.names import AWAITED
from qcva_pl.pipeline.options import RunOptions, sorted_options
from qcva_pl.pipeline.pricing import price
from qcva_pl.reports.portfolio import summary_table
from qcva_pl.reports.tables import write_csv
from qcva_pl.studies.book_folders import folder_names, second_shares, shot_shares, unnamed_folders
from qcva_pl.studies.workers import Failure, Workers
from qcva_pl.support.files import make_out_folder, write_atomically

FORMAT_VERSION = 1
_FLAGS = ("yes", "fresh", "pay_again", "simulation")
BookOrFile = AnyBook | str | PathLike


def price_books(
    books: Iterable[BookOrFile],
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
        **options: The other arguments of ``run``, for every book. ``max_shots`` is the limit on
            all the books together, and is shared equally among them. So is the backend's
            ``max_seconds``.

    Returns:
        A row for each book. ``total_low`` and ``total_high`` are its ``cva.total_interval``, and
        ``low`` and ``high`` its ``cva.interval``.
        One that failed has the reason in ``failure``, and no figures.
    """
    settings, choice = sorted_options(options, ("device", "backend", *_FLAGS))
    device = checked_device(options.get("device"), options.get("backend"))
    flags = {name: options[name] for name in _FLAGS if name in options}
    asked = RunOptions(device, settings, choice, out, **flags)
    return summary_table(portfolio_document(books, asked, workers or Workers()))


def portfolio_document(
    books: Iterable[BookOrFile], options: RunOptions, workers: Workers
) -> dict[str, Any]:
    """What ``qcva run a.toml b.toml --json`` prints: each book's result or failure."""
    if isinstance(books, BookOrFile) or not (books := list(books)):
        raise InputError(f"books must list cases or their files, not {books!r}.")
    _check_workers(workers, options)
    # Workers may have another working directory.
    folder = None if options.out is None else make_out_folder(options.out).resolve()

    loaded = [_load_book(book) for book in books]
    readable = {place: book for place, book in enumerate(loaded) if not isinstance(book, Failure)}
    folders: dict[int, Path] = {}
    if folder:
        names = folder_names([_label(book, short=True) for book in books])
        folders = {place: folder / names[place] for place in readable}
    elif readable and needs_default_folder(options):
        folders = unnamed_folders(readable, options)
    if options.fresh:  # here and once, since a book whose process dies is run a second time
        start_afresh([(path, readable[place]) for place, path in folders.items()], options)
        options = replace(options, fresh=False, pay_again=None)
    choice, parts = options.estimator, {}
    shares = shot_shares(choice.max_shots, len(books), folders) if choice.max_shots else None
    devices = _devices(options.device, folders)
    for place in readable:
        own = replace(choice, max_shots=shares[place]) if shares else choice
        device, out = devices.get(place, options.device), folders.get(place)
        asked = replace(options, device=device, estimator=own, out=out, progress=False)
        parts[place] = partial(_price_book, readable[place], asked)
    outcomes = dict(zip(parts, workers.outcomes("Books", list(parts.values())), strict=True))
    entries = []
    for place, (book, read) in enumerate(zip(books, loaded, strict=True)):
        outcome = outcomes.get(place, read)
        label = {"book": _label(book)}
        if isinstance(outcome, Failure):
            entries.append(label | {"failure": outcome.message, "bad_input": outcome.bad_input})
        else:
            entries.append(label | outcome)
    document = {"format_version": FORMAT_VERSION, "books": entries}
    if folder:
        write_atomically(folder / "summary.json", json.dumps(document, indent=2) + "\n")
        write_csv(folder / "summary.csv", summary_table(document))
    if not any("failure" in entry for entry in entries):
        for path in folders.values():
            (path / AWAITED).unlink(missing_ok=True)
    return document


def _devices(device: AnyDevice, folders: Mapping[int, Path]) -> dict[int, IBMDevice]:
    """For each book, the device with its share of the cap on processor time, if there is one."""
    if not (isinstance(device, IBMDevice) and device.max_seconds and folders):
        return {}
    # A cap must be above 0. One that is under a second allows no job either.
    return {
        place: replace(device, max_seconds=max(seconds, sys.float_info.min))
        for place, seconds in second_shares(device.max_seconds, folders).items()
    }


def _label(book: BookOrFile, short: bool = False) -> str:
    if isinstance(book, AnyBook):
        return book.name
    return Path(str(book)).stem if short else str(book)


def _check_workers(workers: Workers, options: RunOptions) -> None:
    if workers.keep is not None:
        raise InputError(f"keep = {workers.keep!r} does not apply to books: give out instead.")
    device = options.device
    # A cluster reruns a lost part elsewhere, where it might not find the jobs already paid for.
    if workers.scheduler and is_real(device):
        raise InputError("A real processor takes jobs from this machine: leave out the scheduler.")
    # Another process cannot ask. Only a plugin's device may run with nobody there to agree.
    elsewhere = workers.jobs > 1 or workers.scheduler
    if elsewhere and options.paid and not options.yes:
        if is_real(device) or someone_can_answer():
            raise InputError(
                f"With {workers.scheduler or f'jobs = {workers.jobs}'}, no plan can be shown and "
                "accepted. See each book's with --dry-run, then add --yes (yes=True in Python)."
            )
        warnings.warn(f"Shots on {device} may cost money.", QcvaWarning, stacklevel=2)
    if isinstance(device, IBMDevice) and device.qctrl and device.lost_job not in (None, RESUBMIT):
        raise InputError(
            f"Q-CTRL's jobs do not show which book {device.lost_job!r} is for. Run that book alone "
            "with --lost-job, and with --out naming its own run folder."
        )


def _load_book(book: BookOrFile) -> AnyBook | Failure:
    try:
        return book if isinstance(book, AnyBook) else load_case(book)
    except InputError as error:
        return Failure.of(error)


def _price_book(book: AnyBook, options: RunOptions) -> dict[str, Any]:
    return price(book, options).to_dict()
