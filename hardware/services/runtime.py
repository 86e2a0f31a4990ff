"""Jobs on an IBM processor, through qiskit-ibm-runtime's sampler."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from qiskit_ibm_runtime import Batch, SamplerV2, Session
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound
from qiskit_ibm_runtime.options import SamplerOptions

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Request
from qcva_pl.hardware.services.remote import JobFailedError, JobLostError, Remote

_MOST_SHOTS_IN_A_JOB = 10_000_000


class Runtime(Routed, Remote):
    """Sends compiled circuits, several to a job.

    Args:
        session: The caller's own session or batch, which is used and never closed.
        options: The caller's own sampler options.
    """

    def __init__(
        self,
        oracle: Oracle,
        device: IBMDevice,
        layout: Sequence[int] | None,
        session: Session | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._backend, self._service = connection(device).backend, connection(device).service
        super().__init__(oracle, self._backend, layout)
        self.source = f"{device.name} (real device)"
        self._adopt(device)
        self._jobs: dict[str, Any] = {}
        self._opens = {"batch": Batch, "session": Session}.get(device.mode)
        self._session = session
        self._options = _sampler_options(device, options or {})
        self._own_tags = self._options.environment.job_tags or []

    @property
    def options(self) -> dict[str, Any]:
        # An option that is not set holds a placeholder.
        return {
            "dynamical_decoupling": self._options.dynamical_decoupling.enable is True,
            "twirling": self._options.twirling.enable_gates is True,
        }

    def prepare(self, requests: Sequence[Request]) -> list[Any]:
        if (total := sum(shots for _, shots in requests)) > _MOST_SHOTS_IN_A_JOB:
            raise InputError(f"IBM takes {_MOST_SHOTS_IN_A_JOB:,} shots in a job, not {total:,}.")
        return [(self.compiled.circuit(circuit), None, shots) for circuit, shots in requests]

    def submit(self, pubs: list[Any], tag: str) -> str:
        if self._opens and self._session is None:
            self._session = self._opens(self._backend)
        self._options.environment.job_tags = [*self._own_tags, tag]
        job = SamplerV2(self._session or self._backend, self._options).run(pubs)
        self._jobs[job.job_id()] = job
        return job.job_id()

    def find(self, tag: str, since: float, known: Collection[str]) -> str | None:
        jobs = self._service.jobs(job_tags=[tag], descending=False)
        return jobs[0].job_id() if jobs else None

    def close(self) -> None:
        if self._opens and self._session is not None:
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

    def _result(self, job_id: str) -> tuple[bool, Any]:
        if job_id not in self._jobs:
            try:
                self._jobs[job_id] = self._service.job(job_id)
            except RuntimeJobNotFound:
                raise JobLostError(f"IBM knows no job {job_id} for this account.") from None
        # The same object serves every poll: it remembers a failure whose report cannot be read.
        job = self._jobs[job_id]
        status = getattr(state := job.status(), "name", state)
        if status == "CANCELLED":
            raise JobFailedError(f"Job {job_id} was cancelled.")
        if status == "ERROR":
            raise self._failure(job_id, job.error_message)
        return (True, job.result()) if status == "DONE" else (False, None)


def _sampler_options(device: IBMDevice, own: Mapping[str, Any]) -> SamplerOptions:
    options = SamplerOptions()
    try:
        options.update(**own)
    except ValueError as error:
        raise InputError(f"The device has options that IBM's sampler refuses: {error}") from None
    if device.dynamical_decoupling:
        options.update(dynamical_decoupling={"enable": True, "sequence_type": "XY4"})
    if device.twirling:
        options.update(twirling={"enable_gates": True, "enable_measure": True})
    return options
