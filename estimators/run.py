"""The one place where shots are bought: it keeps the limits, checks counts and loses none."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.estimators.result import Round
from qcva_pl.support.arrays import Ints
from qcva_pl.support.checks import whole

Sampler = Callable[[int, int], int]
Request = tuple[int, int]  # power, shots


class Run:
    """An estimator's access to a sampler: it buys shots within the limits, and keeps the counts.

    ``Estimator.estimate`` makes one and hands it to ``Estimator.beliefs``.

    Args:
        sampler: A callable ``(power, shots) -> good``.
        max_queries: The most uses of A or its inverse.
        max_power: The deepest Grover power allowed.
        max_shots: The most shots in all.
        max_jobs: The most calls to the sampler.

    Attributes:
        rounds: Every batch bought so far, in order.
        queries: Their queries. ``shots``, ``good`` and ``jobs`` are the other totals.
        noisy: Whether the sampler says that its gates are faulty.
        limit: The name of the limit that has been reached, once one has.
    """

    def __init__(
        self,
        sampler: Sampler,
        max_queries: int,
        max_power: int | None = None,
        max_shots: int | None = None,
        max_jobs: int | None = None,
    ) -> None:
        if not callable(sampler):
            raise InputError(f"sampler must be a callable (power, shots) -> good, not {sampler!r}.")
        self.sampler = sampler
        self.noisy = bool(getattr(sampler, "noisy", False))
        self.rounds: list[Round] = []
        self.queries = self.shots = self.good = self.jobs = 0
        self.limit: str | None = None
        self._max_queries = max_queries
        self._max_shots = max_queries if max_shots is None else max_shots
        self._max_jobs = max_queries if max_jobs is None else max_jobs
        self._available = _available_powers(sampler)
        self.max_power = max_queries // 2 if max_power is None else max_power
        if self._available is not None:
            self.max_power = int(self._available[self._available <= self.max_power][-1])

    @property
    def queries_left(self) -> int:
        """The queries that the limit still allows."""
        return self._max_queries - self.queries

    @property
    def shots_left(self) -> int:
        """The shots that the limit still allows."""
        return self._max_shots - self.shots

    @property
    def jobs_left(self) -> int:
        """The jobs that the limit still allows."""
        return self._max_jobs - self.jobs

    def affordable_power(self, shots: int) -> float:
        """The deepest power at which a batch is within the budget; negative if there is none.

        Args:
            shots: The size of the batch.
        """
        return (self.queries_left / shots - 1) / 2

    def stop(self, reason: str) -> None:
        """End the run with the next belief.

        Args:
            reason: The estimate's ``stop_reason``, unless it converged or met a limit first.
        """
        self.limit = self.limit or reason

    def powers(self, least: float, most: float, count: int = 256) -> Ints:
        """The powers in a range that ``max_power`` and the sampler allow, ascending.

        Args:
            least: The shallowest power wanted.
            most: The deepest.
            count: If there are more powers than this, they are thinned out.
        """
        low, high = math.ceil(max(least, 0)), math.floor(min(most, self.max_power))
        if self._available is None:
            return low + _spread(high - low + 1, count)
        inside = self._available[(self._available >= low) & (self._available <= high)]
        return inside[_spread(len(inside), count)]

    def sample(self, *requests: Request) -> list[Round]:
        """Buy as much of the requests as the limits allow, in one job if the sampler can.

        Args:
            *requests: Pairs ``(power, shots)``.

        Returns:
            The new rounds. At a limit they have fewer shots than were asked for, or are missing.
        """
        for power, shots in requests:
            whole("shots", shots)
            if not len(self.powers(whole("power", power), power)):
                raise InputError(
                    f"The estimator asked for power {power}, which max_power or the sampler rules "
                    "out. Choose among run.powers(least, most)."
                )
        batched = getattr(self.sampler, "sample_batch", None) if len(requests) > 1 else None
        affordable = self._trimmed(requests if batched else requests[: self.jobs_left])
        start = len(self.rounds)
        if batched and affordable:
            self._keep(affordable, batched(list(affordable)))
        else:
            for request in affordable:
                self._keep([request], [self.sampler(*request)])
        left = {
            "max_queries": self.queries_left,
            "max_shots": self.shots_left,
            "max_jobs": self.jobs_left,
        }
        self.limit = self.limit or next((name for name in left if left[name] == 0), None)
        return self.rounds[start:]

    def _trimmed(self, requests: Sequence[Request]) -> list[Request]:
        queries_left, shots_left = self.queries_left, self.shots_left
        affordable = []
        for power, wanted in requests:
            depth = 2 * int(power) + 1
            shots = min(int(wanted), queries_left // depth, shots_left)
            if shots < wanted:
                self.limit = "max_queries" if shots == queries_left // depth else "max_shots"
            if shots > 0:
                affordable.append((int(power), shots))
                queries_left -= depth * shots
                shots_left -= shots
        return affordable

    def _keep(self, requests: list[Request], answers: Sequence[object]) -> None:
        self.jobs += 1
        if not hasattr(answers, "__len__") or len(answers) != len(requests):
            raise InputError(
                f"sample_batch must return {len(requests)} counts, one a request, not {answers!r}."
            )
        # The sound counts of a job are kept before an unsound one is reported.
        refusal = None
        for (power, shots), answer in zip(requests, answers, strict=True):
            good = _as_count(answer)
            if good is None or not 0 <= good <= shots:
                refusal = InputError(
                    f"The sampler returned {answer!r} good shots out of {shots} at power {power}. "
                    f"A count must be a whole number from 0 to {shots}."
                )
                continue
            self.rounds.append(Round(power, shots, good))
            self.queries += self.rounds[-1].queries
            self.shots += shots
            self.good += good
        if refusal:
            raise refusal


def _as_count(answer: object) -> int | None:
    """A whole number from Python, NumPy or torch as an int; None for anything else."""
    if getattr(answer, "ndim", None) == 0 and hasattr(answer, "item"):
        answer = answer.item()
    if isinstance(answer, Real) and not isinstance(answer, bool) and float(answer).is_integer():
        return int(float(answer))
    return None


def _available_powers(sampler: Sampler) -> Ints | None:
    offered = getattr(sampler, "powers", None)
    if offered is None:
        return None
    powers = sorted({whole("each of the sampler's powers", power) for power in offered})
    if 0 not in powers:
        raise InputError(
            f"The sampler offers the powers {powers}, but estimation must start at power 0: "
            "without it, several amplitudes give the same counts."
        )
    return np.array(powers, dtype=np.int64)


def _spread(size: int, count: int) -> Ints:
    """At most ``count`` indices below ``size``: the last ones, and others spread evenly."""
    if size <= count:
        return np.arange(max(size, 0))
    last = count // 2
    evenly = np.linspace(0, size - last - 1, count - last).astype(np.int64)
    return np.concatenate([evenly, np.arange(size - last, size)])
