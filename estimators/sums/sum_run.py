"""One weighted sum of amplitudes: its parts' runs, and the budget that they share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from qcva_pl.estimators.ledger import Ledger
from qcva_pl.estimators.progress import Progress
from qcva_pl.estimators.purchases import PartLedger, Purchases
from qcva_pl.estimators.run import PartRun, Run
from qcva_pl.estimators.sampler import Request
from qcva_pl.estimators.settings import EstimatorSettings
from qcva_pl.support.arrays import Floats


@dataclass
class SumRun:
    """The parts of a sum that are sampled, numbered by their place in ``runs``.

    Attributes:
        weights: One for each run, all above 0 and summing to 1.
        runs: Each part's own rounds, and the powers that it may run.
        ledger: What all the parts have spent, and the limits.
        buy: Gets requests into a job, whose counts then appear in the ledgers.
        progress: The beliefs about the sum.
        part_progress: The beliefs about each part.
    """

    weights: Floats
    runs: Sequence[Run]
    ledger: Ledger
    buy: Callable[[list[Request]], object]
    progress: Progress = field(init=False)
    part_progress: list[Progress] = field(init=False)

    def __post_init__(self) -> None:
        self.progress = Progress(self.ledger)
        self.part_progress = [Progress(run.ledger) for run in self.runs]

    @classmethod
    def of(
        cls, settings: EstimatorSettings, purchases: Purchases, parts: list[int], weights: Floats
    ) -> Self:
        """The sum of these parts of a sampler, within the limits of ``settings``."""
        limits = settings.max_queries, settings.max_shots, settings.max_jobs
        ledgers = [PartLedger(purchases, n, *limits, settings.takes_any_counts) for n in parts]
        ledger = ledgers[0] if len(parts) == 1 else Ledger(*limits)
        purchases.charge(ledger, parts)
        runs = [PartRun(own, settings.max_power) for own in ledgers]
        return cls(weights, runs, ledger, purchases.buy)

    @property
    def is_behind(self) -> bool:
        """Whether counts that were paid for have yet to reach the estimator."""
        return any(run.ledger.is_behind for run in self.runs)

    def order(self, requests: Mapping[int, Sequence[Request]]) -> None:
        """Buy as much of some parts' requests as the limits allow, in one job."""
        # The heaviest parts come first, so that it is the others that a limit cuts short.
        order = sorted(requests, key=lambda part: -self.weights[part])
        self.buy(self.ledger.affordable(each for part in order for each in requests[part]))
        self.ledger.note_limit()
