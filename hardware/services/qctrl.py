"""Jobs through Q-CTRL's Performance Management, which compiles and protects circuits itself."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from qiskit_serverless.exception import QiskitServerlessException

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.estimators import Contrast
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.compilation.qiskit_circuits import Logical
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Executor
from qcva_pl.hardware.services import client
from qcva_pl.hardware.services.remote import (
    TAG_PREFIX,
    JobFailedError,
    JobLostError,
    JobRefusedError,
    Order,
    Remote,
    UnknownJobError,
    is_refusal,
)

# The seconds by which this machine's clock may run ahead of the service's.
_CLOCK_ERROR_SECONDS = 600
_JOBS_A_PAGE = 50


class _Unrouted(Executor):
    """An oracle that Q-CTRL will place. Our own compilation serves only to forecast its size."""

    def __init__(self, oracle: Oracle, backend: Any) -> None:
        self._forecast = backend and Routed(oracle, backend, None)
        self.oracle = oracle
        if self._forecast:
            self.oracle, self.max_qubits = self._forecast.oracle, self._forecast.max_qubits

    @property
    def compiled(self) -> Any:
        return self._forecast and self._forecast.compiled

    @property
    def layout(self) -> None:
        return None

    @property
    def expected_contrast(self) -> Contrast | None:
        return self._forecast.expected_contrast if self._forecast else None

    @cached_property
    def logical(self) -> Logical:
        return Logical(self.oracle)


class QCtrl(Remote):
    """Sends untranspiled circuits."""

    mitigates = True

    def __init__(self, device: IBMDevice) -> None:
        super().__init__(device)
        self._catalog, self._function = self._connection.catalog, self._connection.function
        self._name = device.name
        self.source = f"{device.name} through Q-CTRL (real device)"

    def place(self, oracle: Oracle, layout: Sequence[int] | None) -> Executor:
        return _Unrouted(oracle, self._connection.backend)

    def prepare(self, orders: Sequence[Order]) -> list[Any]:
        client.warn_if_old("qctrl-current")
        return [(each.executor.logical.circuit(each.circuit), None, each.shots) for each in orders]

    def submit(self, pubs: list[Any], tag: str, max_seconds: int | None) -> str:
        options = {"job_tags": [tag]}
        try:
            job = self._function.run(
                primitive="sampler", pubs=pubs, backend_name=self._name, options=options
            )
        except QiskitServerlessException as error:
            # An error with no code at all is the client's own check of the quota or the backend.
            if is_refusal(_status(error)) or "| Code:" not in str(error):
                raise JobRefusedError(f"Q-CTRL refused the job: {self.quoted(error)}.") from None
            raise
        if not job.job_id:
            raise ConnectionError("the reply held no job id")
        return job.job_id

    def find(self, tag: str, since: float, known: Collection[str]) -> str | None:
        # The catalog cannot search by tag, so any job since then might be the one.
        strangers = {
            job_id: self._own_tags(job_id)
            for job_id in self._ids_since(since)
            if job_id not in known
        }
        if found := next((job_id for job_id, tags in strangers.items() if tag in tags), None):
            return found
        if unmarked := [job_id for job_id, tags in strangers.items() if not tags]:
            raise JobLostError(
                f"An earlier run stopped while submitting a job tagged {tag}. Q-CTRL lists "
                f"{', '.join(unmarked)} from about that time, and does not show their tags."
            )
        return None

    def mismatch(self, job_id: str, tag: str, since: float) -> str | None:
        self._job(job_id)
        if job_id not in self._ids_since(since):
            return "it is not among the function's jobs since that was sent"
        tags = self._own_tags(job_id)
        return f"it is tagged {', '.join(tags)}" if tags and tag not in tags else None

    def _ids_since(self, since: float) -> list[str]:
        start = datetime.fromtimestamp(since - _CLOCK_ERROR_SECONDS, UTC).isoformat()
        ids: list[str] = []
        while True:
            page = self._catalog.jobs(
                self._function, created_after=start, limit=_JOBS_A_PAGE, offset=len(ids)
            )
            # The service may send fewer than the limit, so only a page with no news is the last.
            if not (new := [job.job_id for job in page if job.job_id not in ids]):
                return ids
            ids += new

    def _own_tags(self, job_id: str) -> list[str]:
        """Our tags on the IBM jobs that the function has started, where IBM will show them."""
        with suppress(Exception):
            started = map(self._connection.service.job, self._job(job_id).runtime_jobs())
            return [tag for job in started for tag in job.tags if tag.startswith(TAG_PREFIX)]
        return []

    def _job(self, job_id: str) -> Any:
        try:
            job = self._catalog.job(job_id)
        except QiskitServerlessException as error:
            if _status(error) != 404:
                raise
            job = None
        if job is None:
            raise UnknownJobError(f"Q-CTRL knows no job {job_id} for this account.")
        return job

    def _result(self, job_id: str) -> tuple[bool, Any]:
        job = self._job(job_id)
        status = job.status()
        if status == "CANCELED":
            raise JobFailedError(f"Job {job_id} was cancelled.")
        if status == "ERROR":
            raise self._failure(job_id, job.error_message, job.logs)
        return (True, job.result(wait=False)) if status == "DONE" else (False, None)


def _status(error: Exception) -> int | None:
    """The client has one exception for every fault, with any HTTP status in its text."""
    found = re.search(r"\| Code: (\d{3})\b", str(error))
    return int(found[1]) if found else None
