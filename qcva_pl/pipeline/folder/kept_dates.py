"""Automatic dates in a run folder, whose circuits hold the dates that were chosen at its start."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from qcva_pl.finance import AutomaticDates
from qcva_pl.finance.case import Case
from qcva_pl.finance.plausibility import derived_cases
from qcva_pl.inputs.exposure import CHOSEN_FIELDS, read_chosen
from qcva_pl.pipeline.folder.names import MANIFEST, case_digest, has_circuits

CHOSEN = "chosen_dates"
AnyKind = TypeVar("AnyKind")


def chosen_dates(book: object) -> dict[str, Any] | None:
    """What a folder keeps of a book's automatic dates, if it has such."""
    if not (isinstance(book, Case) and book.has_automatic_dates):
        return None
    fields = {name: getattr(book.periods, name) for name in CHOSEN_FIELDS}
    return {name: list(values) for name, values in fields.items() if values}


@derived_cases()
def with_dates_for(book: AnyKind, tolerance: float | None, folder: Path | None) -> AnyKind:
    """The book with its folder's automatic dates, or else with ones that suit the tolerance."""
    if not (isinstance(book, Case) and isinstance(book.dates, AutomaticDates)):
        return book
    dates = book.dates.for_tolerance(tolerance) if tolerance else book.dates
    # A damaged folder, or another case's, is reported when it is opened.
    with suppress(OSError, KeyError, TypeError, ValueError):
        if folder and has_circuits(folder):
            manifest = json.loads((folder / MANIFEST).read_bytes())
            if manifest["case"]["sha256"] == case_digest(book):
                dates = dates.fixed(read_chosen(manifest[CHOSEN], book.horizon))
    return book if dates is book.dates else replace(book, dates=dates)
