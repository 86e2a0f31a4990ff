"""Jobs that run elsewhere and cost money: waiting for them, and checking what comes back."""

import operator
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import QcvaWarning
from qcva_pl.estimators import Contrast
from qcva_pl.estimators.sampler import Circuit
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.executor import Executor, JobError

TAG_PREFIX = "qcva-"
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 15.0
_MAX_DROPPED_CALLS = 6
_POLLS_FOR_A_BILL = 5
_LONGEST_DETAIL = 500
_TIMEOUT_STATUSES = (408, 499)


class Order(NamedTuple):
    """One circuit of a job, with the executor whose circuit it is."""

    executor: Any
    circuit: Circuit
    shots: int


class Reading(NamedTuple):
    """What one circuit returned: how many bits it read, and the shots of each bit string."""

    bits: int
    counts: dict[str, int]


class JobRefusedError(JobError):
    """The service or its client has said no, so there is no job and nothing to pay."""


class JobFailedError(JobError):
    """The service says that the job has ended without counts."""


class JobLostError(JobError):
    """The job may have been paid for, but its counts cannot be found. Only the user can say."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]} Run again to look once more. Add --lost-job ID to name the job, or "
            "--lost-job resubmit to pay for it again (lost_job= of IBMDevice, in Python)."
        )


class UnknownJobError(JobLostError):
    """The service has no job of that id."""


class Remote(ABC):
    """A service that runs jobs on a real processor, for all the parts of a run.

    Attributes:
        source: The processor, and the way to it.
        options: The settings that change the noise. Counts under different ones are not pooled.
        timeout: The seconds to wait for one job.
        lost_job: The user's answer to a ``JobLostError``.
        mitigates: Whether counts are corrected for errors, and so may not add up to the shots.
        one_shot_count: Whether all the circuits of a job must have the same shots.
        states_bills: Whether ``billed_seconds`` can tell what a job cost.
        max_seconds: The user's cap on the processor time of the whole run.
    """

    source: str
    mitigates = one_shot_count = states_bills = False

    def __init__(self, device: IBMDevice) -> None:
        self.timeout, self.lost_job = device.timeout, device.lost_job
        self.max_seconds = device.max_seconds
        self._awaited_bills: set[str] = set()
        self.options: dict[str, Any] = {}
        self._connection = connection(device)

    @abstractmethod
    def place(self, oracle: Oracle, layout: Sequence[int] | None) -> Executor:
        """The oracle on the processor, as that was last described."""

    @abstractmethod
    def prepare(self, orders: Sequence[Order]) -> list[Any]:
        """A job's circuits in the client's terms. Nothing is sent."""

    @abstractmethod
    def submit(self, pubs: list[Any], tag: str, max_seconds: int | None) -> str:
        """Start a job that carries ``tag``, and return its id, or raise ``JobRefusedError``.

        Any other exception leaves it open whether there is a job. The service stops a job that
        has used ``max_seconds``.
        """

    @abstractmethod
    def find(self, tag: str, since: float, known: Collection[str]) -> str | None:
        """The job whose submission began at ``since``, or None if it never reached the service."""

    @abstractmethod
    def mismatch(self, job_id: str, tag: str, since: float) -> str | None:
        """Why ``job_id`` cannot be the job that was sent with ``tag``, if anything shows that."""

    @abstractmethod
    def _result(self, job_id: str) -> tuple[bool, Any]:
        """Whether the job is done, and its payload if so. A job that failed raises."""

    def fitting_shots(self, orders: Sequence[Order]) -> list[int]:
        """The shots of as many of the first orders as the service takes in one job."""
        return [order.shots for order in orders]

    def newest_contrasts(self, executors: Sequence[Any]) -> dict[int, Contrast | None]:
        """What the newest calibration predicts for each executor whose qubits are ours to choose.

        None stands for one that uses a qubit or a coupler that is out of service.
        """
        return {}

    def allowance(self) -> float | None:
        """The seconds of processor time that the account has left, if it has a known limit."""
        try:
            usage = self._connection.service.usage() if self._connection.service else {}
        except Exception as error:  # the client has no common class for network faults
            message = f"Cannot read the account's allowance: {self.quoted(error)}."
            warnings.warn(message, QcvaWarning, stacklevel=2)
            return None
        return usage.get("usage_remaining_seconds", 0 if usage.get("usage_limit_reached") else None)

    def billed_seconds(self, job_id: str) -> float:
        """The processor time of a job that has ended, waited for once. Any fault raises."""
        polls = 1 if job_id in self._awaited_bills else _POLLS_FOR_A_BILL
        self._awaited_bills.add(job_id)
        for poll in range(polls):
            time.sleep(poll * _FIRST_PAUSE)
            if (seconds := self._bill(job_id)) is not None:
                return seconds
        raise JobError("the service has not yet worked them out")

    def _bill(self, job_id: str) -> float | None:
        """The seconds that a job cost, or None while the service has yet to say."""
        return None

    def close(self) -> None:  # noqa: B027
        """Give back whatever was reserved."""

    def quoted(self, said: object) -> str:
        """What a client or a service said, fit to print and to keep."""
        text = f"{type(said).__name__}: {said}" if isinstance(said, Exception) else str(said)
        for token in self._connection.tokens:
            text = text.replace(token, "<token>")
        return " ".join(text.split()).rstrip(".")

    def fetch(self, job_id: str, widths: Sequence[Collection[int]]) -> list[Reading]:
        """Wait for a job, through brief losses of the connection, and count its shots.

        Returns:
            What each circuit read, which must have one of that circuit's ``widths``.
        """
        deadline, pause, dropped = time.monotonic() + self.timeout, _FIRST_PAUSE, 0
        while True:
            try:
                done, payload = self._result(job_id)
            except JobError:
                raise
            except Exception as error:  # the clients have no common class for network faults
                if (dropped := dropped + 1) == _MAX_DROPPED_CALLS:
                    raise JobError(
                        f"Lost the connection while waiting for job {job_id}: "
                        f"{self.quoted(error)}. Run again to fetch it."
                    ) from None
            else:
                if done:
                    return self._readings(job_id, payload, widths)
                dropped = 0
            if (left := deadline - time.monotonic()) <= 0:
                raise JobError(
                    f"Job {job_id} has not finished after {self.timeout:g} seconds. "
                    "It is left running: run again to fetch it."
                )
            time.sleep(min(pause, left))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _failure(self, job_id: str, *details: Callable[[], object]) -> JobFailedError:
        """The job has failed, whether or not the service can say why."""
        said = []
        for detail in details:
            with suppress(Exception):
                said.append(self.quoted(detail() or "")[-_LONGEST_DETAIL:])
        reasons = "; ".join(filter(None, said)) or "no reason was given"
        return JobFailedError(f"Job {job_id} failed: {reasons}.")

    def _readings(
        self, job_id: str, payload: Any, widths: Sequence[Collection[int]]
    ) -> list[Reading]:
        try:
            # A circuit's repeats come back as the rows of one array.
            arrays = [result.data.c for result in payload]
            readings = [bits[place] for bits in arrays for place in np.ndindex(bits.shape)]
            found = [reading.num_bits for reading in readings]
        except (AttributeError, TypeError):
            found = []
        if len(found) != len(widths) or not all(map(operator.contains, widths, found)):
            raise JobLostError(
                f"Job {job_id} is done, but in place of readings of {len(widths)} circuits "
                f"it returned {self.quoted(repr(payload)):.200}."
            )
        return [Reading(bits.num_bits, bits.get_counts()) for bits in readings]


def is_refusal(status: object) -> bool:
    """Whether an HTTP status says that the request was understood and turned down."""
    return isinstance(status, int) and 400 <= status < 500 and status not in _TIMEOUT_STATUSES
