"""One run, from checked arguments to its plan or its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import REFERENCE_SHARE, Settings
from qcva_pl.estimators import DirectSampling, Estimator
from qcva_pl.finance.case import Case
from qcva_pl.finance.monte_carlo import reference_cva
from qcva_pl.grids.tables import Tables, checked_book
from qcva_pl.hardware import DeviceSampler, Plan
from qcva_pl.hardware.devices import is_real
from qcva_pl.hardware.sampler import PLANNED_POWERS
from qcva_pl.pipeline.estimation import EstimatorChoice, estimate_of_no_loss
from qcva_pl.pipeline.folder import REPORT, RESULT, RunFolder
from qcva_pl.pipeline.result import Result
from qcva_pl.pipeline.workspace import Workspace, trained


@dataclass(frozen=True)
class Pricing:
    """The arguments of ``run``. Making one does no work.

    ``encoding`` is for an oracle that a study has trained in its own way.
    """

    book: Case | Tables
    settings: Settings
    choice: EstimatorChoice
    workspace: Workspace
    progress: bool = False
    encoding: Encoding | None = None

    def __post_init__(self) -> None:
        self.workspace.check_room(checked_book(self.book), self.settings)

    def plan(self) -> Plan:
        """Train the oracle, and say what ``result`` may send to the device. No shot is taken."""
        with self._prepared(dry_run=True) as (_, _, sampler, _):
            return sampler.plan()

    def result(self) -> Result:
        """Price the book, resuming from the run folder if there is one."""
        book, seed, tolerance = self.book, self.settings.seed, self.settings.tolerance
        with self._prepared(dry_run=False) as (folder, encoding, sampler, estimator):
            # Before the shots, so that nothing that can fail is left for after they are paid for.
            classical = None
            if isinstance(book, Case):
                classical = reference_cva(book, REFERENCE_SHARE * tolerance, seed, self.progress)
            if encoding.scale:
                estimate = estimator.estimate(sampler, seed=seed)
            else:
                estimate = estimate_of_no_loss(estimator)
            result = Result(encoding, estimate, classical, tolerance, estimator.epsilon, seed)
            if folder:
                folder.write(RESULT, result.to_dict())
                result.save_report(folder.path / REPORT)
            return result

    @contextmanager
    def _prepared(
        self, dry_run: bool
    ) -> Iterator[tuple[RunFolder | None, Encoding, DeviceSampler, Estimator]]:
        book, settings, workspace = self.book, self.settings, self.workspace
        with workspace.folder("run", book, vars(settings), vars(self.choice), dry_run) as folder:
            encoding = self.encoding or trained(book, settings, folder, self.progress)
            with workspace.sampler(encoding.oracle, settings.seed, folder) as sampler:
                estimator = self.choice.for_device(encoding.oracle, sampler.noisy)
                if dry_run or is_real(workspace.device):
                    sampler.limit_to(estimator.most_shots, estimator.most_jobs, _powers(estimator))
                if folder:
                    own = {item.name: getattr(estimator, item.name) for item in fields(estimator)}
                    folder.settle({"device": sampler.source, "estimator": estimator.name, **own})
                yield folder, encoding, sampler, estimator


def _powers(estimator: Estimator) -> list[int]:
    """Typical powers for the plan. The counts decide which are run."""
    deepest = 0 if isinstance(estimator, DirectSampling) else estimator.max_power
    return [power if deepest is None else min(power, deepest) for power in PLANNED_POWERS]
