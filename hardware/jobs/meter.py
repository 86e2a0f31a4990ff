"""Processor time, which is what IBM bills: what a job should take, what it took, and the cap."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

from qcva_pl.errors import QcvaWarning
from qcva_pl.estimators.sampler import Circuit, Request
from qcva_pl.hardware.executor import Executor, JobError
from qcva_pl.hardware.jobs.job import Job
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.placement import Placement

# IBM's rule of thumb: an overhead for each job, and the default pause after each shot.
JOB_SECONDS, _PAUSE_SECONDS = 2.0, 250e-6
# IBM stops a job at its limit, and bills it without giving its counts. So a job must fit with room.
_TIME_MARGIN = 1.2
# A job is not cut down to less than this, since its overhead would then be nearly all of its cost.
_LEAST_SHOT_SECONDS = 0.25


class OutOfSecondsError(JobError):
    """A job was not sent, because it might pass the cap on processor time."""


def shot_seconds(executor: Executor, circuit: Circuit) -> float:
    """The processor time of one shot."""
    assert executor.compiled, "only a processor's native gates have durations"
    return _PAUSE_SECONDS + executor.compiled.duration(circuit)


def job_seconds(executors: Sequence[Executor], requests: Iterable[Request]) -> float:
    """The processor time of one job."""
    return JOB_SECONDS + sum(
        shots * shot_seconds(executors[part], circuit) for part, circuit, shots in requests
    )


def seconds_spent(job: Job) -> float:
    """What a job takes from a cap: its bill, or else its forecast, or else the rule of thumb."""
    if job.seconds is not None:
        return job.seconds
    shots = sum(shots for _, shots in job.sent)
    return math.ceil(job.expected_seconds or JOB_SECONDS + shots * _PAUSE_SECONDS)


class Meter:
    """Counts the seconds of a journal's jobs, those that failed included.

    Attributes:
        cap: The most that they may take together, if the user has said.
    """

    def __init__(self, placement: Placement, journal: Journal) -> None:
        self._placement, self._journal, self._remote = placement, journal, placement.site.remote
        self.cap = self._remote.max_seconds if self._remote else None
        self._has_warned = False

    @property
    def spent(self) -> float:
        return sum(map(seconds_spent, self._journal)) if self._remote else 0.0

    @property
    def left(self) -> int | None:
        """The whole seconds that the cap leaves, which is the limit for the next job."""
        return None if self.cap is None else max(math.floor(self.cap - self.spent), 0)

    def permit(self, requests: Iterable[Request]) -> float | None:
        """Return only if a job fits under the cap, and then with its seconds, if there is a cap."""
        if (left := self.left) is None:
            return None
        expected = job_seconds(self._placement.executors, requests)
        if _TIME_MARGIN * expected > left:
            raise OutOfSecondsError(
                f"A job of about {expected:,.1f} seconds was not sent: {self.spent:,g} of the "
                f"{round(self.cap or 0, 1):,g} seconds that max_seconds allows are spent, and a "
                f"job needs {_TIME_MARGIN - 1:.0%} to spare. Raise --max-seconds (max_seconds= of "
                "IBMDevice, in Python) and run again to go on."
            )
        return expected

    def cut_to_fit(self, requests: Sequence[Request]) -> list[Request]:
        """The requests with fewer shots, if only then would they fit, and be worth a job."""
        if (left := self.left) is None:
            return list(requests)
        room = left / _TIME_MARGIN - JOB_SECONDS
        share = room / (job_seconds(self._placement.executors, requests) - JOB_SECONDS)
        if share >= 1 or room < _LEAST_SHOT_SECONDS:
            return list(requests)
        return [each._replace(shots=max(int(share * each.shots), 1)) for each in requests]

    def read_bills(self) -> float | None:
        """Journal what each ended job was billed. Returns the total, if every job's is known."""
        if not (self._remote and self._remote.states_bills):
            return None
        for job in list(self._journal):
            if job.seconds is None and job.job_id and not job.open:
                try:
                    seconds = self._remote.billed_seconds(job.job_id)
                except Exception as error:  # the client has no common class for network faults
                    self._warn(f"job {job.job_id} was billed: {self._remote.quoted(error)}")
                else:
                    self._journal.write(replace(job, seconds=seconds))
        return None if any(job.seconds is None for job in self._journal) else self.spent

    def _warn(self, what: str) -> None:
        if not self._has_warned:
            stand_in = " Its forecast counts toward max_seconds instead." if self.cap else ""
            message = f"Cannot read the seconds that {what}.{stand_in}"
            warnings.warn(message, QcvaWarning, stacklevel=3)
        self._has_warned = True
