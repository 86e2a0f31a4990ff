"""Jobs on an IBM processor, through qiskit-ibm-runtime's sampler."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, is_dataclass
from typing import Any

from qiskit.transpiler import Target
from qiskit_ibm_runtime import Batch, Session
from qiskit_ibm_runtime.exceptions import (
    IBMInputValueError,
    IBMNotAuthorizedError,
    RuntimeJobNotFound,
)

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.compilation.processor import Processor
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Circuit, Executor
from qcva_pl.hardware.services import client
from qcva_pl.hardware.services.remote import (
    JobFailedError,
    JobRefusedError,
    Remote,
    UnknownJobError,
    is_refusal,
)
from qcva_pl.hardware.services.twirling import twirling_options, twirls

_MAX_SHOTS_IN_A_JOB = 10_000_000


class Runtime(Remote):
    """Sends compiled circuits, several to a job.

    Args:
        device: The processor and its options.
        twirled_before: Whether the run's earlier jobs were twirled, if it has any.
        session: The caller's own session or batch, which is used and never closed.
        options: The caller's own sampler options.
    """

    def __init__(
        self,
        device: IBMDevice,
        twirled_before: bool | None,
        session: Session | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(device)
        self._backend: Any = self._connection.backend
        self._service = self._connection.service
        self.source = f"{device.name} (real device)"
        self._jobs: dict[str, Any] = {}
        self._mode, self._session = device.mode, session
        self._targets: dict[Executor, Target] = {}
        given = {
            name: asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
            for name, value in (options or {}).items()
        }
        client.sampler(self._backend, given)  # so that a bad option shows before any work
        given["twirling"] = twirling_options(device, given.get("twirling", {}), twirled_before)
        if device.dynamical_decoupling:
            given["dynamical_decoupling"] = {"enable": True, "sequence_type": "XY4"}
        self._sampler_options = given
        self.options = {
            "dynamical_decoupling": given.get("dynamical_decoupling", {}).get("enable") is True,
            "twirling": given["twirling"].get("enable_gates") is True,
        }

    def place(self, oracle: Oracle, layout: Sequence[int] | None) -> Executor:
        executor = Routed(oracle, self._backend, layout)
        self._targets[executor] = self._backend.target
        return executor

    def out_of_service(self, executors: Sequence[Executor]) -> list[int]:
        try:
            self._backend.refresh()
        except Exception as error:  # the client has no common class for network faults
            warnings.warn(
                f"Cannot read the newest calibration of {self._backend.name}: "
                f"{self.quoted(error)}. The last one is used.",
                QcvaWarning,
                stacklevel=2,
            )
        targets = {id(target): target for target in (*self._targets.values(), self._backend.target)}
        couplers = {
            key: set(map(frozenset, Processor(target, self._backend.name).lattice.edges))
            for key, target in targets.items()
        }

        def has_lost_a_coupler(executor: Executor) -> bool:
            lost = couplers[id(self._targets[executor])] - couplers[id(self._backend.target)]
            return any(coupler <= set(executor.layout or ()) for coupler in lost)

        return [part for part, executor in enumerate(executors) if has_lost_a_coupler(executor)]

    def prepare(self, circuits: Sequence[tuple[Any, Circuit]], shots: int) -> list[Any]:
        client.warn_if_old("ibm-current")
        if (total := shots * len(circuits)) > _MAX_SHOTS_IN_A_JOB:
            raise InputError(f"IBM takes {_MAX_SHOTS_IN_A_JOB:,} shots in a job, not {total:,}.")
        return [(executor.compiled.circuit(circuit), None, shots) for executor, circuit in circuits]

    def submit(self, pubs: list[Any], tag: str) -> str:
        self._open_session()
        try:
            sampler = client.sampler(
                self._session or self._backend, self._for_job(pubs[0][-1], tag)
            )
            job = sampler.run(pubs)
        except Exception as error:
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

    def _for_job(self, shots: int, tag: str) -> dict[str, Any]:
        options = dict(self._sampler_options)
        environment, twirling = options.get("environment", {}), options["twirling"]
        tags = environment.get("job_tags") or []
        options["environment"] = environment | {"job_tags": [*tags, tag]}
        twirled = True in (twirling.get("enable_gates"), twirling.get("enable_measure"))
        # Left to itself, the client would round the shots up to a multiple of 64.
        if twirled and not {"num_randomizations", "shots_per_randomization"} & twirling.keys():
            options["twirling"] = twirling | {"num_randomizations": twirls(shots)}
        return options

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


def _is_definite(error: BaseException) -> bool:
    """Whether the client's own checks or the service's answer rule out that there is a job."""
    checked = (IBMInputValueError, IBMNotAuthorizedError, InputError)
    # A subclass of ValueError may be the failure to decode a reply that accepted the job.
    if isinstance(error, checked) or type(error) is ValueError or "session is closed" in str(error):
        return True
    if type(error).__module__.startswith(("samplomatic", "qiskit.transpiler")):
        return True  # the current client twirls and decouples before it sends anything
    cause = error.__cause__ or error.__context__
    return any(is_refusal(getattr(each, "status_code", None)) for each in (error, cause))
