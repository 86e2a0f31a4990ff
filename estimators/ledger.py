"""The limits on a run, and the counts bought within them."""

from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.estimators.result import Round

# (power, shots), or (part, power, shots) in a run of several circuits.
Request = tuple[int, ...]
Limits = tuple[int, int | None]  # max_queries, max_shots


class Ledger:
    """Every round that has been paid for, and what the limits still allow.

    Attributes:
        limit: The name of the limit that has been reached, once one has.
    """

    def __init__(self, max_queries: int, max_shots: int | None, max_jobs: int | None) -> None:
        self.max_queries, self._max_shots, self._max_jobs = max_queries, max_shots, max_jobs
        self.rounds: list[Round] = []
        self.queries = self.shots = self.good = self.jobs = 0
        self.limit: str | None = None

    @property
    def queries_left(self) -> int:
        return self.max_queries - self.queries

    @property
    def shots_left(self) -> int:
        return (self.max_queries if self._max_shots is None else self._max_shots) - self.shots

    @property
    def jobs_left(self) -> int:
        return (self._max_jobs or self.max_queries) - self.jobs

    def set_limits(self, max_queries: int, max_shots: int | None) -> None:
        """Change the budget. A run that had stopped at a limit may go on if that has risen."""
        before = self._room()
        self.max_queries, self._max_shots = max_queries, max_shots
        if self.limit in before and self._room()[self.limit] > before[self.limit]:
            self.limit = None
            self.note_limit()

    def affordable(self, requests: Sequence[Request]) -> list[Request]:
        """As much of each request, in turn, as the limits allow."""
        queries_left, shots_left = self.queries_left, self.shots_left
        trimmed = []
        for *circuit, wanted in requests:
            depth = 2 * int(circuit[-1]) + 1
            shots = min(int(wanted), queries_left // depth, shots_left)
            if shots < wanted:
                self.limit = "max_queries" if shots == queries_left // depth else "max_shots"
            if shots > 0:
                trimmed.append((*map(int, circuit), shots))
                queries_left -= depth * shots
                shots_left -= shots
        # Noted now, because the little that rounding may leave over is not worth another job.
        if not (self.limit or (queries_left and shots_left)):
            self.limit = "max_shots" if queries_left else "max_queries"
        return trimmed

    def buy(
        self, requests: list[Request], job: Callable[[list[Request]], Any]
    ) -> Iterator[tuple[Request, Round]]:
        """Run one job, and record its rounds. The sound ones come before any error."""
        answers = job(list(requests))
        self.jobs += 1
        if not hasattr(answers, "__len__") or len(answers) != len(requests):
            raise InputError(
                f"The sampler must return {len(requests)} counts, one a request, not {answers!r}."
            )
        refusal = None
        for request, answer in zip(requests, answers, strict=True):
            power, shots, good = *request[-2:], _as_count(answer)
            if good is None or not 0 <= good <= shots:
                refusal = InputError(
                    f"The sampler returned {answer!r} good shots out of {shots} at power {power}. "
                    f"A count must be a whole number from 0 to {shots}."
                )
                continue
            self.record(Round(power, shots, good))
            yield request, self.rounds[-1]
        if refusal:
            raise refusal

    def record(self, batch: Round) -> None:
        self.rounds.append(batch)
        self.queries += batch.queries
        self.shots += batch.shots
        self.good += batch.good

    def note_limit(self) -> None:
        """Set ``limit`` if nothing is left of one."""
        self.limit = self.limit or next(
            (name for name, left in self._room().items() if left <= 0), None
        )

    def _room(self) -> dict[str, int]:
        return {
            "max_queries": self.queries_left,
            "max_shots": self.shots_left,
            "max_jobs": self.jobs_left,
        }


def round_shots(sampler: object, requests: list[Request]) -> list[Request]:
    """The requests with the shot counts that the sampler can fit into one job."""
    rounding = getattr(sampler, "round_shots", None)
    if rounding is None or not requests:
        return requests
    pairs = zip(requests, rounding(list(requests)), strict=True)
    return [(*request[:-1], int(shots)) for request, shots in pairs if shots]


def _as_count(answer: object) -> int | None:
    """A whole number from Python, NumPy or torch as an int; None for anything else."""
    if getattr(answer, "ndim", None) == 0 and hasattr(answer, "item"):
        answer = answer.item()
    if isinstance(answer, Real) and not isinstance(answer, bool) and float(answer).is_integer():
        return int(float(answer))
    return None
