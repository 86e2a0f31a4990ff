"""The limits on a run, and the counts bought within them."""

from collections.abc import Iterable

from qcva_pl.estimators.result import CheckedRound, Round
from qcva_pl.estimators.sampler import Request


class Ledger:
    """Every round that has been paid for, and what the limits still allow.

    Attributes:
        parts: The part that each of ``rounds`` belongs to.
        references: The rounds of reference circuits, which are kept apart from the others.
        limit: The name of the limit that has been reached, once one has.
    """

    def __init__(self, max_queries: int, max_shots: int | None, max_jobs: int | None) -> None:
        self.max_queries, self.max_shots, self.max_jobs = max_queries, max_shots, max_jobs
        self.rounds: list[Round] = []
        self.parts: list[int] = []
        self.references: list[CheckedRound] = []
        self.queries = self.shots = self.good = self.jobs = 0
        self.limit: str | None = None

    @property
    def queries_left(self) -> int:
        return self.max_queries - self.queries

    @property
    def shots_left(self) -> int:
        return (self.max_queries if self.max_shots is None else self.max_shots) - self.shots

    @property
    def jobs_left(self) -> int:
        return (self.max_jobs or self.max_queries) - self.jobs

    def affordable(self, requests: Iterable[Request]) -> list[Request]:
        """As much of each request, in turn, as the limits allow."""
        queries_left, shots_left = self.queries_left, self.shots_left
        trimmed = []
        for request in requests if self.jobs_left > 0 else ():
            depth = 2 * request.power + 1
            shots = min(request.shots, queries_left // depth, shots_left)
            if shots < request.shots:
                self.limit = "max_queries" if shots == queries_left // depth else "max_shots"
            if shots > 0:
                trimmed.append(request._replace(shots=shots))
                queries_left -= depth * shots
                shots_left -= shots
        # Noted now, because the little that rounding may leave over is not worth another job.
        if not (self.limit or (queries_left and shots_left)):
            self.limit = "max_shots" if queries_left else "max_queries"
        return trimmed

    def record(self, part: int, batch: Round) -> None:
        self.queries += batch.queries
        self.shots += batch.shots
        if isinstance(batch, CheckedRound) and batch.reference is not None:
            self.references.append(batch)
            return
        self.rounds.append(batch)
        self.parts.append(part)
        self.good += batch.good

    def note_limit(self) -> None:
        """Set ``limit`` if nothing is left of one."""
        room = {
            "max_queries": self.queries_left,
            "max_shots": self.shots_left,
            "max_jobs": self.jobs_left,
        }
        self.limit = self.limit or next((name for name, left in room.items() if left <= 0), None)
