"""Getting a job's counts from a sampler, and entering them in the ledgers that pay for them."""

from collections.abc import Callable, Collection, Sequence
from numbers import Real

from qcva_pl.errors import InputError
from qcva_pl.estimators.ledger import Ledger
from qcva_pl.estimators.result import CheckedRound, Round
from qcva_pl.estimators.sampler import Checked, Outcomes, Request, Sampler


class Purchases:
    """The jobs of one run. Those that the sampler has stored come first, whatever is asked for.

    Args:
        stored_only: End the run with the stored jobs, and buy nothing.
    """

    def __init__(self, sampler: Sampler, stored_only: bool = False) -> None:
        self.sampler, self._stored_only = sampler, stored_only
        self._ledgers: dict[Ledger, Collection[int]] = {}

    def charge(self, ledger: Ledger, parts: Collection[int]) -> None:
        """Enter the counts of these parts in a ledger, from now on."""
        self._ledgers[ledger] = parts

    def buy(self, requests: Sequence[Request]) -> bool:
        """Run one job, if there is any to run. Sound counts are entered before any error."""
        job = self._rounded(requests)
        if (stored := list(self.sampler.next_stored())) and stored != job:
            job = stored
            for ledger in self._ledgers:
                ledger.limit = None  # it was reached only by the job that was asked for
        elif self._stored_only and not stored:
            job = []
            for ledger in self._ledgers:
                ledger.limit = ledger.limit or "finished"
        jobs = [job] if job and self.sampler.batches else [[request] for request in job]
        for each in jobs[: max(min(ledger.jobs_left for ledger in self._ledgers), 1)]:
            self._enter(each, self.sampler.sample_parts(list(each)))
        return bool(job)

    def _rounded(self, requests: Sequence[Request]) -> list[Request]:
        if len(requests) < 2 or not self.sampler.batches:
            return list(requests)
        pairs = zip(requests, self.sampler.round_shots(list(requests)), strict=True)
        return [request._replace(shots=int(shots)) for request, shots in pairs if shots]

    def _enter(self, job: list[Request], answers: Sequence[object]) -> None:
        for ledger, parts in self._ledgers.items():
            ledger.jobs += any(request.part in parts for request in job)
        if not hasattr(answers, "__len__") or len(answers) != len(job):
            raise InputError(
                f"The sampler must return {len(job)} counts, one a request, not {answers!r}."
            )
        refusal = None
        for request, answer in zip(job, answers, strict=True):
            power, shots = request.power, request.shots
            good = _as_count(answer.good if isinstance(answer, Outcomes) else answer)
            if good is None or not 0 <= good <= shots:
                refusal = InputError(
                    f"The sampler returned {answer!r} good shots out of {shots} at power {power}. "
                    f"A count must be a whole number from 0 to {shots}."
                )
                continue
            batch = Round(power, shots, good)
            if isinstance(request.circuit, Checked) and isinstance(answer, Outcomes):
                batch = CheckedRound(power, shots, *answer, request.circuit.reference)
            for ledger, parts in self._ledgers.items():
                if request.part in parts:
                    ledger.record(request.part, batch)
        if refusal:
            raise refusal


class PartLedger(Ledger):
    """One part's ledger, which also knows how much of it the estimator has heard.

    Args:
        any_counts: Whether the estimator can use stored counts at powers that it did not ask for.

    Attributes:
        buy: Gets requests into a job. Whoever shares jobs among parts puts its own here.
    """

    def __init__(
        self,
        purchases: Purchases,
        part: int,
        max_queries: int,
        max_shots: int | None,
        max_jobs: int | None,
        any_counts: bool = False,
    ) -> None:
        super().__init__(max_queries, max_shots, max_jobs)
        self.sampler, self.part = purchases.sampler, part
        self.buy: Callable[[list[Request]], object] = purchases.buy
        self._any_counts, self._heard = any_counts, 0
        purchases.charge(self, [part])

    @property
    def has_unheard(self) -> bool:
        return self._heard < len(self.rounds)

    @property
    def is_behind(self) -> bool:
        """Whether counts that were paid for have yet to reach the estimator."""
        return self.has_unheard or self.part in self.sampler.stored_parts()

    def unheard(self) -> list[Round]:
        """The rounds that have come since the last call."""
        start, self._heard = self._heard, len(self.rounds)
        return self.rounds[start:]

    def sample(self, requests: list[Request]) -> list[Round]:
        """The next rounds that the estimator can use: stored ones, or else new ones."""
        powers = {request.power for request in requests}
        while True:
            resuming = self.is_behind
            if not self.has_unheard:
                self.buy(self.affordable(requests))
                self.note_limit()
            usable = [b for b in self.unheard() if self._any_counts or b.power in powers]
            if usable or not resuming:
                return usable


def _as_count(answer: object) -> int | None:
    """A whole number from Python, NumPy or torch as an int; None for anything else."""
    if getattr(answer, "ndim", None) == 0 and hasattr(answer, "item"):
        answer = answer.item()
    if isinstance(answer, Real) and not isinstance(answer, bool) and float(answer).is_integer():
        return int(float(answer))
    return None
