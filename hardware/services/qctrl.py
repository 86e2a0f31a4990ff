"""Jobs through Q-CTRL's Performance Management, which compiles and protects circuits itself."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any

from qiskit_serverless.exception import QiskitServerlessException

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.compilation.qiskit_circuits import Logical
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Request
from qcva_pl.hardware.services.remote import JobFailedError, JobLostError, Remote

# The seconds by which this machine's clock may run ahead of the service's.
_CLOCK_ERROR = 600


class QCtrl(Remote):
    """Sends untranspiled circuits. Our own compilation serves only to forecast their size."""

    def __init__(self, oracle: Oracle, device: IBMDevice) -> None:
        reached = connection(device)
        self._catalog, self._function = reached.catalog, reached.function
        self._forecast = reached.backend and Routed(oracle, reached.backend, None)
        self.oracle = self._forecast.oracle if self._forecast else oracle
        self._logical = Logical(self.oracle)
        self._name = device.name
        self.source = f"{device.name} through Q-CTRL (real device)"
        self._adopt(device)

    @property
    def compiled(self) -> Any:
        return self._forecast and self._forecast.compiled

    @property
    def layout(self) -> None:
        return None

    def prepare(self, requests: Sequence[Request]) -> list[Any]:
        return [(self._logical.circuit(circuit), None, shots) for circuit, shots in requests]

    def submit(self, pubs: list[Any], tag: str) -> str:
        job = self._function.run(
            primitive="sampler", pubs=pubs, backend_name=self._name, options={"job_tags": [tag]}
        )
        if not job.job_id:
            raise ConnectionError("the reply held no job id")
        return job.job_id

    def find(self, tag: str, since: float, known: Collection[str]) -> str | None:
        # The catalog cannot search by tag, so any job since then might be the one.
        start = datetime.fromtimestamp(since - _CLOCK_ERROR, UTC).isoformat()
        recent = self._catalog.jobs(self._function, created_after=start, limit=len(known) + 10)
        if strangers := [job.job_id for job in recent if job.job_id not in known]:
            raise JobLostError(
                f"An earlier run stopped while submitting a job tagged {tag}. Q-CTRL lists "
                f"{', '.join(strangers)} from about that time, and does not show their tags."
            )
        return None

    def _result(self, job_id: str) -> tuple[bool, Any]:
        try:
            job = self._catalog.job(job_id)
        except QiskitServerlessException as error:
            # The client has one exception for every fault, with the HTTP status in its text.
            if "Code: 404" not in str(error):
                raise
            job = None
        if job is None:
            raise JobLostError(f"Q-CTRL knows no job {job_id} for this account.")
        status = job.status()
        if status == "CANCELED":
            raise JobFailedError(f"Job {job_id} was cancelled.")
        if status == "ERROR":
            raise self._failure(job_id, job.error_message, job.logs)
        return (True, job.result(wait=False)) if status == "DONE" else (False, None)
