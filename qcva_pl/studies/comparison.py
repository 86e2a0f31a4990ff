"""One book on several devices, estimators and ansatzes, over several seeds."""

import uuid
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from os import PathLike
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.settings import NOISY_QUERY_BUDGET, Settings
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import Estimator
from qcva_pl.hardware.devices import AnyDevice
from qcva_pl.inputs import paper_case
from qcva_pl.pipeline.folder.kept_dates import with_dates_for
from qcva_pl.pipeline.options import RunOptions, sorted_options
from qcva_pl.reports import comparison as report
from qcva_pl.reports.wording import Document
from qcva_pl.studies import contenders, trials
from qcva_pl.studies.fingerprints import fingerprint, is_installed
from qcva_pl.studies.parts import Keyed, Part
from qcva_pl.studies.scores import error_curves_of, scores
from qcva_pl.studies.trials import Outcome
from qcva_pl.studies.workers import Failure, Workers
from qcva_pl.support import checks
from qcva_pl.support.files import make_out_folder
from qcva_pl.training import CRCA, QCBM

DEFAULT_RUNS = 10
_MOST_RUNS = 10_000

Thing = TypeVar("Thing")
Several: TypeAlias = Thing | Iterable[Thing] | Mapping[str, Thing] | None


def compare(
    book: AnyBook | None = None,
    *,
    devices: Several[AnyDevice] = None,
    estimators: Several[str | Estimator] = None,
    qcbm: Several[Callable[[int], QCBM]] = None,
    crca: Several[Callable[[int], CRCA]] = None,
    runs: int = DEFAULT_RUNS,
    out: str | PathLike[str] | None = None,
    workers: Workers | None = None,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Estimate a book's CVA many times with each simulator, estimator and ansatz, and score them.

    ``devices``, ``estimators``, ``qcbm`` and ``crca`` each take one thing, a list, or a mapping
    from labels to things. A DVA is left out: to compare on it, pass ``book.mirrored``.

    Args:
        book: A case, scenarios or ready tables. The default is the paper's netting set.
        devices: PennyLane devices or their names, noise models such as ``"fake_fez"``, or
            ``IBMDevice``s of those. One that may cost money is refused. The default is ``run``'s.
        estimators: Estimators or their names. The default is ``run``'s for each device.
        qcbm: Factories of QCBMs, as for ``run``, to compare beside the built-in ansatz.
        crca: The same for CRCAs. One with the label of a ``qcbm`` shares its rows.
        runs: The runs of each row. They share their circuits, and differ in their shots.
        out: A folder for comparison.csv, comparison.json, comparison.html and the finished parts,
            which a later call does not redo.
        workers: Where the runs are made. The default is this process.
        progress: Show progress bars on standard error.
        **options: The arguments of ``run`` that shape circuits and estimators, such as
            ``tolerance``, ``preset`` and ``seed``, for every row. ``max_queries`` is 100,000 by
            default, with noise or without.

    Returns:
        A row for each ``device``, ``ansatz`` and ``estimator``. ``rms_error`` is relative to the
        classical CVA. ``coverage`` is the share of the runs whose interval held the CVA that the
        circuits encode, ``queries`` is their mean, and ``gain`` is over ideal direct sampling.
        A row that could not be run has its reason in ``failure``. The manual's page on comparing
        defines every column.

    Examples:
        >>> table = compare(devices="lightning.qubit", estimators=["iqae", "direct"], runs=2)
        >>> table["estimator"].tolist(), table["max_queries"].tolist()
        (['iqae', 'direct'], [100000, 100000])
    """
    workers = workers or Workers()
    workers = replace(workers, progress=progress or workers.progress)
    document = comparison_document(
        book, devices, estimators, runs, out, workers, options, qcbm=qcbm, crca=crca
    )
    for message in document["warnings"]:
        warnings.warn(message, QcvaWarning, stacklevel=2)
    return report.comparison_table(document)


def comparison_document(
    book: AnyBook | None,
    devices: Any,
    estimators: Any,
    runs: int,
    out: str | PathLike[str] | None,
    workers: Workers,
    options: Mapping[str, Any],
    *,
    qcbm: Any = None,
    crca: Any = None,
) -> Document:
    """What ``qcva compare --json`` prints. With ``out``, the files are written too."""
    asked = as_book(paper_case() if book is None else book)
    runs = checks.whole("runs", runs, 1, _MOST_RUNS)
    shared = _shared_options(options, out)
    asked = as_book(with_dates_for(asked.raw, shared.settings.tolerance, None))
    estimators = contenders.named_estimators(estimators)
    ansatzes = contenders.ansatzes(shared.settings, qcbm, crca)
    devices = contenders.simulators(devices)
    if folder := None if out is None else make_out_folder(out):
        workers = replace(workers, keep=workers.keep or folder / "parts")

    study = _Study(asked.raw, shared, workers)
    reference, outcomes = study.run(devices, ansatzes, estimators, runs)
    rows = [
        _row(device, ansatz, estimator if estimators[estimator] else None, found, reference["cva"])
        for (device, ansatz, estimator), found in outcomes.items()
    ]
    document = {
        "format_version": report.FORMAT_VERSION,
        "name": asked.name,
        "currency": asked.currency,
        "simulated": True,
        "reference": reference["cva"],
        "reference_std_error": reference["std_error"],
        "dva_left_out": asked.mirrored is not None,
        "runs": runs,
        "seed": shared.settings.seed,
        "tolerance": shared.settings.tolerance,
        "rows": rows,
    }
    heard = [[text for each in found for text in each["warnings"]] for found in outcomes.values()]
    document["warnings"] = study.warnings + report.row_warnings(document, heard)
    if folder:
        # Matplotlib is slow to import, and only the page needs it.
        from qcva_pl.reports.comparison_files import write_comparison

        curves = [
            None if row["failure"] else error_curves_of(found[1:], reference["cva"])
            for row, found in zip(rows, outcomes.values(), strict=True)
        ]
        write_comparison(folder, document, curves)
    return document


class _Study:
    """The parts of a comparison, each filed under just what it depends on."""

    def __init__(self, book: AnyBook, shared: RunOptions, workers: Workers) -> None:
        self._shared, self._workers = shared, workers
        self.warnings: list[str] = []
        self._book = self._keyed("The book", book, _book_facts)

    def run(
        self,
        devices: Mapping[str, AnyDevice],
        ansatzes: Mapping[str, Settings],
        estimators: Mapping[str, str | Estimator | None],
        runs: int,
    ) -> tuple[Outcome, dict[tuple[str, str, str], list[Outcome]]]:
        """The reference, and for each row the outcome of its circuits and then of its runs."""
        # All are read before any work, which may leave its traces in them.
        on, made_by, read_by = (
            {label: self._keyed(label, each) for label, each in group.items()}
            for group in (devices, ansatzes, estimators)
        )
        settings, limits = self._shared.settings, self._shared.estimator
        queries = limits.max_queries or NOISY_QUERY_BUDGET
        setups = list(product(devices, ansatzes))
        first = [partial(trials.reference, self._book, settings.tolerance, settings.seed)]
        first += [
            partial(trials.circuits, self._book, on[d], made_by[a], queries) for d, a in setups
        ]
        reference, *built = self._outcomes("Circuits", first)
        if "failure" in reference:
            raise InputError(f"The classical CVA could not be computed: {reference['failure']}")
        self.warnings += reference["warnings"]

        # Simulated paths are too large to send with each run, and their circuits do without them.
        is_large = bool(as_book(self._book.value).arrays)
        book = Keyed(None if is_large else self._book.value, self._book.key)
        outcomes: dict[tuple[str, str, str], list[Outcome]] = {}
        parts = []
        for (device, ansatz), circuits in zip(setups, built, strict=True):
            outcomes |= {(device, ansatz, estimator): [circuits] for estimator in estimators}
            if "failure" in circuits:
                continue
            files = Keyed(circuits["files"], fingerprint(circuits["files"]))
            for estimator, number in product(estimators, range(runs)):
                inputs = book, files, on[device], read_by[estimator], settings, limits
                part = partial(
                    trials.trial, *inputs, self._shared.simulation, settings.seed + number
                )
                parts.append(((device, ansatz, estimator), part))
        finished = self._outcomes("Runs", [part for _, part in parts])
        for (row, _), outcome in zip(parts, finished, strict=True):
            outcomes[row].append(outcome)
        return reference, outcomes

    def _outcomes(self, title: str, parts: Sequence[Part]) -> list[Outcome]:
        return [
            {"failure": each.message, "warnings": []} if isinstance(each, Failure) else each
            for each in self._workers.outcomes(title, parts)
        ]

    def _keyed(
        self, label: str, value: Thing, facts: Callable[[Thing], object] = lambda value: value
    ) -> Keyed[Thing]:
        if self._workers.keep is not None:
            try:
                return Keyed(value, fingerprint(facts(value)))
            except Exception as error:  # a user's object may refuse to be read in any way
                self.warnings.append(
                    f"{label}: its runs will be redone each time, since there is no telling "
                    f"whether it has changed ({error})."
                )
        return Keyed(value, uuid.uuid4().hex)


def _book_facts(book: AnyBook) -> object:
    asked = as_book(book)
    # A document names a user's own trade, but does not hold its code.
    own = [each for each in getattr(book, "trades", ()) if not is_installed(type(each).__module__)]
    return asked.document() | {"name": None}, asked.arrays, list(asked.dates), own


def _shared_options(options: Mapping[str, Any], out: str | PathLike[str] | None) -> RunOptions:
    others = ("simulation", "devices", "estimators")
    settings, limits = sorted_options(options, others, without=("estimator",))
    simulation = options.get("simulation", "auto")
    return RunOptions("default.qubit", settings, limits, out, simulation=simulation)


def _row(
    device: str, ansatz: str, estimator: str | None, outcomes: Sequence[Outcome], reference: float
) -> Document:
    """With no ``estimator``, the row is named after the device's default."""
    circuits, *runs = outcomes
    row = dict.fromkeys(report.COLUMNS) | circuits.get("size", {})
    row |= {"device": device, "ansatz": ansatz, "estimator": estimator or contenders.DEFAULT}
    # The runs that did finish are no fair sample, so a row is scored whole or not at all.
    if failures := [each["failure"] for each in outcomes if "failure" in each]:
        some = f"{len(failures)} of {len(runs)} runs failed: " * (len(failures) < len(runs))
        return row | {"failure": some + failures[0]}
    return row | {"estimator": estimator or runs[0]["estimator"]} | scores(runs, reference)
