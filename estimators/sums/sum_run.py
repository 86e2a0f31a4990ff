"""The jobs and the budget that the parts of a sum share."""

from collections.abc import Sequence
from typing import Protocol

from qcva_pl.estimators.base import Estimator
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.ledger import Ledger, Request, round_shots
from qcva_pl.estimators.progress import Progress
from qcva_pl.estimators.result import PartRound, Round
from qcva_pl.estimators.run import Run
from qcva_pl.support.arrays import Floats


class PartsSampler(Protocol):
    """Counts from several circuits.

    It may also have ``source``, ``noisy``, ``powers`` and ``round_shots``, as a plain sampler
    may, and ``expected_contrast(part)``, ``keeps_signal(part)`` and ``noise_epoch(part)``.
    """

    def sample_parts(self, requests: Sequence[tuple[int, int, int]], /) -> Sequence[int]:
        """The good shots for each ``(part, power, shots)``, from one job."""


class OnePart:
    """One circuit of a ``PartsSampler``, as a plain sampler."""

    def __init__(self, sampler: PartsSampler, part: int) -> None:
        self._sampler, self.part = sampler, part
        self.source = getattr(sampler, "source", None)
        self.noisy = getattr(sampler, "noisy", None)
        self.powers = getattr(sampler, "powers", None)

    def __call__(self, power: int, shots: int) -> int:
        return self.sample_batch([(power, shots)])[0]

    def sample_batch(self, requests: Sequence[tuple[int, int]]) -> Sequence[int]:
        return self._sampler.sample_parts([(self.part, *request) for request in requests])

    def round_shots(self, requests: Sequence[tuple[int, int]]) -> Sequence[int]:
        if rounding := getattr(self._sampler, "round_shots", None):
            return rounding([(self.part, *request) for request in requests])
        return [shots for _, shots in requests]

    @property
    def expected_contrast(self) -> Contrast | None:
        return getattr(self._sampler, "expected_contrast", lambda _: None)(self.part)

    @property
    def keeps_signal(self) -> bool:
        return getattr(self._sampler, "keeps_signal", lambda _: False)(self.part)

    @property
    def noise_epoch(self) -> int:
        return getattr(self._sampler, "noise_epoch", lambda _: 0)(self.part)


class SumRun:
    """One budget for all the parts, and a record for each.

    Attributes:
        weights: Those of the parts that are sampled, all above 0. Parts are numbered by their
            place here, and ``circuits`` gives the sampler's number for each.
        ledger: What all the parts have spent, and the limits.
        rounds: All the rounds, each with the sampler's number for its part.
        runs: Each part's own rounds, and the powers that it may run.
        progress: The beliefs about each part.
    """

    def __init__(
        self, estimator: Estimator, sampler: PartsSampler, weights: Floats, circuits: list[int]
    ) -> None:
        self.sampler, self.weights, self.circuits = sampler, weights, circuits
        self.noisy = bool(getattr(sampler, "noisy", False))
        self.ledger = Ledger(estimator.max_queries, estimator.max_shots, estimator.max_jobs)
        self.rounds: list[PartRound] = []
        self.runs = [
            Run(OnePart(sampler, circuit), estimator.max_queries, estimator.max_power)
            for circuit in circuits
        ]
        self.progress = [Progress(run.ledger) for run in self.runs]

    def sample(self, requests: dict[int, list[Request]]) -> list[list[Round]]:
        """Buy the requests of some parts in one job, and return every part's new rounds."""
        # The heaviest parts come first, so that it is the others that a limit cuts short.
        order = sorted(requests, key=lambda part: -self.weights[part])
        wanted = [(self.circuits[part], *request) for part in order for request in requests[part]]
        new: list[list[Round]] = [[] for _ in self.runs]
        if job := round_shots(self.sampler, self.ledger.affordable(wanted)):
            for (circuit, *_), batch in self.ledger.buy(job, self.sampler.sample_parts):  # type: ignore[arg-type]
                part = self.circuits.index(circuit)
                self.runs[part].ledger.jobs += not new[part]
                self.runs[part].ledger.record(batch)
                self.rounds.append(PartRound(batch.power, batch.shots, batch.good, circuit))
                new[part].append(batch)
        self.ledger.note_limit()
        return new
