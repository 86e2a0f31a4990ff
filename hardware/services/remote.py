"""Jobs that run elsewhere and cost money: waiting for them, and checking what comes back."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Any

from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.executor import Executor, JobError, Request

Tally = tuple[int, int]  # shots returned, good shots among them

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 15.0
_MOST_DROPPED_CALLS = 6
_LONGEST_DETAIL = 500


class JobFailedError(JobError):
    """The service says that the job has ended without counts."""


class JobLostError(JobError):
    """The job may have been paid for, but its counts cannot be found. Only the user can say."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]} Run again to look once more. Add --lost-job ID to name the job, or "
            "--lost-job resubmit to pay for it again (lost_job= of IBMDevice, in Python)."
        )


class Remote(Executor, ABC):
    """An executor on a real processor.

    Attributes:
        timeout: The seconds to wait for one job.
        lost_job: The user's answer to a ``JobLostError``.
    """

    timeout: float
    lost_job: str | None
    _tokens: list[str]

    def _adopt(self, device: IBMDevice) -> None:
        self.timeout, self.lost_job = device.timeout, device.lost_job
        self._tokens = connection(device).tokens

    def quoted(self, said: object) -> str:
        """What a client or a service said, fit to print and to keep."""
        text = f"{type(said).__name__}: {said}" if isinstance(said, Exception) else str(said)
        for token in self._tokens:
            text = text.replace(token, "<token>")
        return " ".join(text.split()).rstrip(".")

    def _failure(self, job_id: str, *details: Callable[[], object]) -> JobFailedError:
        """The job has failed, whether or not the service can say why."""
        said = []
        for detail in details:
            with suppress(Exception):
                said.append(self.quoted(detail() or "")[-_LONGEST_DETAIL:])
        reasons = "; ".join(filter(None, said)) or "no reason was given"
        return JobFailedError(f"Job {job_id} failed: {reasons}.")

    @abstractmethod
    def prepare(self, requests: Sequence[Request]) -> list[Any]:
        """The circuits and shots of a job. Nothing is sent."""

    @abstractmethod
    def submit(self, pubs: list[Any], tag: str) -> str:
        """Start a job that carries ``tag``, and return its id."""

    @abstractmethod
    def find(self, tag: str, since: float, known: Collection[str]) -> str | None:
        """The job whose submission began at ``since``, or None if it never reached the service."""

    @abstractmethod
    def _result(self, job_id: str) -> tuple[bool, Any]:
        """Whether the job is done, and its payload if so. A job that failed raises."""

    def fetch(self, job_id: str, circuits: int) -> list[Tally]:
        """Wait for a job, through brief losses of the connection, and count its shots."""
        deadline, pause, dropped = time.monotonic() + self.timeout, _FIRST_PAUSE, 0
        while True:
            try:
                done, payload = self._result(job_id)
            except JobError:
                raise
            except Exception as error:  # the clients have no common class for network faults
                if (dropped := dropped + 1) == _MOST_DROPPED_CALLS:
                    raise JobError(
                        f"Lost the connection while waiting for job {job_id}: "
                        f"{self.quoted(error)}. Run again to fetch it."
                    ) from None
            else:
                if done:
                    return self._tallies(job_id, payload, circuits)
                dropped = 0
            if (left := deadline - time.monotonic()) <= 0:
                raise JobError(
                    f"Job {job_id} has not finished after {self.timeout:g} seconds. "
                    "It is left running: run again to fetch it."
                )
            time.sleep(min(pause, left))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _tallies(self, job_id: str, payload: Any, circuits: int) -> list[Tally]:
        try:
            readings = [result.data.c for result in payload]
            widths = [reading.num_bits for reading in readings]
        except (AttributeError, TypeError):
            widths = []
        bits = len(self.oracle.objective)
        if widths != [bits] * circuits:
            raise JobLostError(
                f"Job {job_id} is done, but in place of {circuits} sets of {bits}-bit readings "
                f"it returned {self.quoted(repr(payload)):.200}."
            )
        return [
            (reading.num_shots, reading.get_counts().get("1" * bits, 0)) for reading in readings
        ]
