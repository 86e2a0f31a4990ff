"""One run, from checked arguments to its result or its plan."""

from dataclasses import replace

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import REFERENCE_SHARE
from qcva_pl.finance.monte_carlo import ClassicalResult
from qcva_pl.pipeline.encodings import check_room, encodings_for
from qcva_pl.pipeline.estimation import AmplitudeEstimation, planned
from qcva_pl.pipeline.folder.location import run_folder, with_run_dates
from qcva_pl.pipeline.folder.names import REPORT
from qcva_pl.pipeline.folder.stored_result import as_stored
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.pipeline.result import Result
from qcva_pl.reports.forecast import DryRun


def price(book: AnyBook, options: RunOptions, encoding: Encoding | None = None) -> Result:
    """Price a book, resuming from the run folder if there is one.

    Args:
        encoding: The CVA's circuits, if they are already made.
    """
    if not encoding:
        book = with_run_dates("run", book, options)
        check_room(book, options)
    sides = _sides(book)
    with run_folder("run", book, options) as folder:
        encodings = encodings_for(sides, options, folder, {"CVA": encoding} if encoding else {})
        with AmplitudeEstimation(encodings, options, folder) as estimation:
            # Before the shots, so that nothing that can fail is left for after they are paid for.
            references = {name: _reference(side, options) for name, side in sides.items()}
            estimates = estimation.estimates()
            billed_seconds = estimation.billed_seconds()
        if estimation.stored_result:
            estimates = as_stored(estimation.stored_result, encodings, estimates)
        cva, *dva = (
            Result(
                encodings[name],
                estimate.total,
                references[name],
                options.settings.tolerance,
                estimation.estimator.epsilon,
                options.settings.seed,
                relative=estimation.estimator.relative,
                part_estimates=estimate.parts if len(estimate.parts) > 1 else (),
            )
            for name, estimate in estimates.items()
        )
        result = replace(cva, own_default=dva[0] if dva else None, billed_seconds=billed_seconds)
        if folder and not (estimation.stored_result and (folder.path / REPORT).exists()):
            folder.finish(estimation.stored_result or result.to_dict(), estimation.capped)
            result.save_report(folder.path / REPORT)
        return result


def plan(book: AnyBook, options: RunOptions) -> DryRun:
    """Build the circuits, and say what ``price`` may send to the device. No shot is taken."""
    book = with_run_dates("run", book, options)
    check_room(book, options)
    return planned("run", book, _sides(book), options)


def _sides(book: AnyBook) -> dict[str, AnyBook]:
    mirrored = as_book(book).mirrored
    return {"CVA": book, "DVA": mirrored} if mirrored else {"CVA": book}


def _reference(book: AnyBook, options: RunOptions) -> ClassicalResult | None:
    precision = REFERENCE_SHARE * options.settings.tolerance
    return as_book(book).reference(precision, options.settings.seed, options.progress)
