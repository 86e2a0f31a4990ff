"""One run, from checked arguments to its plan or its result."""

from dataclasses import replace

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import REFERENCE_SHARE, Settings
from qcva_pl.finance.monte_carlo import ClassicalResult
from qcva_pl.pipeline.estimation import EstimatorChoice
from qcva_pl.pipeline.folder_names import REPORT, RESULT
from qcva_pl.pipeline.joint_run import JointRun
from qcva_pl.pipeline.result import Result
from qcva_pl.pipeline.workspace import Workspace
from qcva_pl.reports.forecast import DryRun

# The subfolders of a run folder that hold each side's circuits.
_CVA, _DVA = "", "dva"


class Pricing:
    """The arguments of ``run``. Making one does no work.

    Args:
        encoding: The CVA's circuits, if they are already made.
    """

    def __init__(
        self,
        book: AnyBook,
        settings: Settings,
        choice: EstimatorChoice,
        workspace: Workspace,
        progress: bool = False,
        encoding: Encoding | None = None,
    ) -> None:
        sides = {_CVA: book}
        if mirrored := as_book(book).mirrored:
            sides[_DVA] = mirrored
        given = {_CVA: encoding} if encoding else {}
        self._run = JointRun("run", book, sides, settings, choice, workspace, progress, given)

    def plan(self) -> DryRun:
        """Build the circuits, and say what ``result`` may send to the device. No shot is taken."""
        return self._run.plan()

    def result(self) -> Result:
        """Price the book, resuming from the run folder if there is one."""
        settings = self._run.settings
        with self._run.prepared(dry_run=False) as (folder, measurement):
            # Before the shots, so that nothing that can fail is left for after they are paid for.
            references = {name: self._reference(side) for name, side in self._run.sides.items()}
            results = {
                name: Result(
                    measurement.encodings[name],
                    estimate.total,
                    references[name],
                    settings.tolerance,
                    measurement.estimator.epsilon,
                    settings.seed,
                    relative=measurement.estimator.relative,
                    part_estimates=estimate.parts if len(estimate.parts) > 1 else (),
                )
                for name, estimate in measurement.estimates(settings.seed).items()
            }
            result = replace(results[_CVA], own_default=results.get(_DVA))
            if folder:
                folder.write(RESULT, result.to_dict())
                result.save_report(folder.path / REPORT)
            return result

    def _reference(self, book: AnyBook) -> ClassicalResult | None:
        settings, progress = self._run.settings, self._run.progress
        return as_book(book).reference(
            REFERENCE_SHARE * settings.tolerance, settings.seed, progress
        )
