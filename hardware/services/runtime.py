"""Jobs on an IBM processor, through qiskit-ibm-runtime's sampler."""

import traceback
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, is_dataclass
from typing import Any

from qiskit_ibm_runtime import Batch, Session
from qiskit_ibm_runtime.exceptions import (
    IBMInputValueError,
    IBMNotAuthorizedError,
    RuntimeJobNotFound,
)

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import Contrast
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.compilation.processor import Processor
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Executor
from qcva_pl.hardware.services import client, twirling, uploads
from qcva_pl.hardware.services.remote import (
    JobFailedError,
    JobRefusedError,
    Order,
    Remote,
    UnknownJobError,
    is_refusal,
)

_MAX_JOB_SECONDS = 3 * 3600
# The functions that the clients call only before they post a job: to twirl and encode it, and to
# ask for the account's usage and the backend's status.
_BEFORE_POSTING = {"prepare", "quantum_program_to_2_0", "_check_instance_usage", "status"}


class Runtime(Remote):
    """Sends compiled circuits, several to a job.

    Args:
        device: The processor and its options.
        earlier: The first line of the run's journal, if that has jobs, whose settings are kept.
        session: The caller's own session or batch, which is used and never closed.
        options: The caller's own sampler options.
    """

    one_shot_count = states_bills = True

    def __init__(
        self,
        device: IBMDevice,
        earlier: Mapping[str, Any],
        session: Session | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(device)
        self._backend: Any = self._connection.backend
        self._service = self._connection.service
        self.source = f"{device.name} (real device)"
        self._jobs: dict[str, Any] = {}
        self._mode, self._session = device.mode, session
        given = {
            name: asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
            for name, value in (options or {}).items()
        }
        client.sampler(self._backend, given)  # so that a bad option shows before any work
        given["twirling"] = twirling.twirling_options(
            device, given.get("twirling", {}), earlier.get("twirling")
        )
        self._twirls = given["twirling"].get("enable_gates") is True
        if device.dynamical_decoupling:
            sequence = twirling.decoupling_sequence(self._twirls, earlier)
            given["dynamical_decoupling"] = {"enable": True, "sequence_type": sequence}
            if sequence != twirling.USUAL_SEQUENCE:
                self.options["sequence"] = sequence
        self._sampler_options = given
        self.options |= {
            "dynamical_decoupling": given.get("dynamical_decoupling", {}).get("enable") is True,
            "twirling": self._twirls,
        }
        self._processor = self._described()

    def place(self, oracle: Oracle, layout: Sequence[int] | None) -> Executor:
        return Routed(oracle, self._processor, layout)

    def newest_contrasts(self, executors: Sequence[Any]) -> dict[int, Contrast | None]:
        try:
            self._backend.refresh()
        except Exception as error:  # the client has no common class for network faults
            warnings.warn(
                f"Cannot read the newest calibration of {self._backend.name}: "
                f"{self.quoted(error)}. The last one is used.",
                QcvaWarning,
                stacklevel=2,
            )
        self._processor = self._described()
        return {part: each.contrast_on(self._processor) for part, each in enumerate(executors)}

    def fitting_shots(self, orders: Sequence[Order]) -> list[int]:
        options = self._sampler_options["twirling"]
        twirled = self._twirls or options.get("enable_measure") is True
        return uploads.fitting_shots(_circuits(orders), orders[0].shots, twirled)

    def prepare(self, orders: Sequence[Order]) -> list[Any]:
        client.warn_if_old("ibm-current")
        return uploads.pubs_for(_circuits(orders), orders[0].shots)

    def submit(self, pubs: list[Any], tag: str, max_seconds: int | None) -> str:
        self._open_session()
        sampler = None
        try:
            options = self._for_job(pubs, tag, max_seconds)
            sampler = client.sampler(self._session or self._backend, options)
            job = sampler.run(pubs)
        except Exception as error:
            if sampler is None or _came_before_posting(error):
                raise JobRefusedError(f"The job was not sent: {self.quoted(error)}.") from None
            if _is_definite(error):
                raise JobRefusedError(f"IBM refused the job: {self.quoted(error)}.") from None
            raise
        self._jobs[job.job_id()] = job
        return job.job_id()

    def find(self, tag: str, since: float, known: Collection[str]) -> str | None:
        jobs = self._service.jobs(limit=1, job_tags=[tag], descending=False)
        return jobs[0].job_id() if jobs else None

    def mismatch(self, job_id: str, tag: str, since: float) -> str | None:
        tags = self._job(job_id).tags or []
        return None if tag in tags else f"it is tagged {', '.join(tags) or 'with nothing'}"

    def close(self) -> None:
        if self._mode != "job" and self._session is not None:
            session, self._session = self._session, None
            try:
                session.close()
            except Exception as error:  # which must not hide the run's result, or its own error
                warnings.warn(
                    f"Could not close {session.session_id}: {self.quoted(error)}. "
                    "Close it on IBM Quantum Platform, or it stays open until it times out.",
                    QcvaWarning,
                    stacklevel=2,
                )

    def _open_session(self) -> None:
        if self._mode == "job" or self._session is not None:
            return
        try:
            self._session = (Batch if self._mode == "batch" else Session)(self._backend)
        except Exception as error:  # whatever went wrong, no job has been sent yet
            advice = " The Open Plan has no sessions: use --mode batch or --mode job."
            raise JobRefusedError(
                f"IBM opened no {self._mode}: {self.quoted(error)}."
                + (advice if self._mode == "session" else "")
            ) from None

    def _described(self) -> Processor:
        return Processor(
            self._backend.target, self._backend.name, self._twirls, shuns_broken_qubits=True
        )

    def _for_job(self, pubs: list[Any], tag: str, max_seconds: int | None) -> dict[str, Any]:
        options = dict(self._sampler_options)
        environment = options.get("environment", {})
        tags = environment.get("job_tags") or []
        options["environment"] = environment | {"job_tags": [*tags, tag]}
        shots, circuits = pubs[0][-1], uploads.count_circuits(pubs)
        options["twirling"] = twirling.for_job(options["twirling"], shots, circuits)
        if max_seconds is not None:
            options["max_execution_time"] = min(max_seconds, _MAX_JOB_SECONDS)
        return options

    def _bill(self, job_id: str) -> float | None:
        # The job's own usage() gives 0 both for a free job and for a bill that is pending.
        usage = self._job(job_id).metrics()["usage"]
        if usage.get("status") == "pending":
            return None
        return usage.get("qpu_charge_time_seconds", usage.get("quantum_seconds"))

    def _job(self, job_id: str) -> Any:
        # The same object serves every poll: it remembers a failure whose report cannot be read.
        if job_id not in self._jobs:
            try:
                self._jobs[job_id] = self._service.job(job_id)
            except RuntimeJobNotFound:
                raise UnknownJobError(f"IBM knows no job {job_id} for this account.") from None
        return self._jobs[job_id]

    def _result(self, job_id: str) -> tuple[bool, Any]:
        job = self._job(job_id)
        status = getattr(state := job.status(), "name", state)
        if status == "CANCELLED":
            raise JobFailedError(f"Job {job_id} was cancelled.")
        if status == "ERROR":
            raise self._failure(job_id, job.error_message)
        return (True, job.result()) if status == "DONE" else (False, None)


def _circuits(orders: Sequence[Order]) -> list[Any]:
    return [order.executor.compiled.circuit(order.circuit) for order in orders]


def _came_before_posting(error: BaseException) -> bool:
    """The clients raise the same errors before and after they post, so only the place can tell."""
    return any(
        frame.f_code.co_name in _BEFORE_POSTING
        and frame.f_globals["__name__"].startswith("qiskit_ibm_runtime.")
        for frame, _ in traceback.walk_tb(error.__traceback__)
    )


def _is_definite(error: BaseException) -> bool:
    """Whether the client's own checks or the service's answer rule out that there is a job."""
    checked = (IBMInputValueError, IBMNotAuthorizedError, InputError)
    # A subclass of ValueError may be the failure to decode a reply that accepted the job.
    if isinstance(error, checked) or type(error) is ValueError or "session is closed" in str(error):
        return True
    cause = error.__cause__ or error.__context__
    return any(is_refusal(getattr(each, "status_code", None)) for each in (error, cause))
