"""Turning requests into counts so that no shot is lost, and none is bought twice."""

import sys
import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.backends.ibm_device import RESUBMIT
from qcva_pl.hardware.executor import JobError, Request, Simulator
from qcva_pl.hardware.jobs.journal import Job, Journal
from qcva_pl.hardware.services.remote import JobFailedError, JobLostError, Remote

# The seconds that a service is given to list a job that it has just accepted.
_LISTING_DELAY = 15.0


@dataclass
class Jobs:
    """Serves each call to a sampler from the journal if it can, and from the device if it must.

    Attributes:
        permit: Called with the requests of each new job. It raises to stop the job.
    """

    executor: Simulator | Remote
    journal: Journal
    permit: Callable[[Sequence[Request]], None]

    def counts(self, call: int, requests: tuple[Request, ...], seed: int) -> list[int]:
        """The good shots for each request of the sampler's call number ``call``."""
        earlier = self.journal.serving(call)
        if earlier and earlier[0].requests != requests:
            raise InputError(
                f"Job {call + 1} of {self.journal.path} was for {list(earlier[0].requests)}, not "
                f"{list(requests)}. To resume, repeat the same run from its start, with the same "
                "seed and settings."
            )
        with self.journal.locked():
            if isinstance(self.executor, Remote):
                self._buy(self.executor, call, requests)
            elif not earlier:
                self._simulate(self.executor, call, requests, seed)
        rng = np.random.default_rng(seed)
        received = self._received(call, len(requests)).tolist()
        # Twirling may round shots up. A random subset of the size asked for is still binomial.
        return [
            good if shots == asked else int(rng.hypergeometric(good, shots - good, asked))
            for (shots, good), (_, asked) in zip(received, requests, strict=True)
        ]

    def _simulate(
        self, simulator: Simulator, call: int, requests: tuple[Request, ...], seed: int
    ) -> None:
        self.permit(requests)
        found = simulator.run(requests, seed)
        counts = tuple((shots, good) for (_, shots), good in zip(requests, found, strict=True))
        name = f"simulated-{call + 1}"
        self.journal.write(Job(call, name, requests, simulator.layout, job_id=name, counts=counts))

    def _buy(self, remote: Remote, call: int, requests: tuple[Request, ...]) -> None:
        for job in self.journal.serving(call):
            if job.open:
                self._recover(remote, job)
        received = self._received(call, len(requests))[:, 0].tolist()
        missing = tuple(
            (circuit, max(asked - shots, 0))
            for (circuit, asked), shots in zip(requests, received, strict=True)
        )
        if wanted := [request for request in missing if request[1]]:
            pubs = remote.prepare(wanted)
            self.permit(wanted)
            job = Job(call, f"qcva-{uuid.uuid4().hex[:16]}", missing, remote.layout, time.time())
            self.journal.write(job)
            try:
                job_id = remote.submit(pubs, job.tag)
            except Exception as error:
                raise JobError(
                    f"Submitting the job tagged {job.tag} went wrong: {remote.quoted(error)}. It "
                    "may have been accepted even so. Run again: it is looked for before anything "
                    "is sent."
                ) from None
            self._collect(remote, self.journal.write(replace(job, job_id=job_id)))

    def _recover(self, remote: Remote, job: Job) -> None:
        """Finish what an earlier attempt began."""
        known = {other.job_id for other in self.journal if other.job_id}
        named = None if remote.lost_job in (RESUBMIT, *known) else remote.lost_job
        try:
            if job_id := named or job.job_id or _find(remote, job, known):
                job = self.journal.write(replace(job, job_id=job_id))
                self._collect(remote, job)
                return
            reason = f"The job tagged {job.tag} never reached the service."
        except JobLostError as error:
            if remote.lost_job != RESUBMIT:
                raise
            reason = f"The job tagged {job.tag} was given up: {error.args[0]}"
        self.journal.write(replace(job, failure=reason))
        warnings.warn(f"{reason} A new job takes its place.", QcvaWarning, stacklevel=2)

    def _collect(self, remote: Remote, job: Job) -> None:
        asked = [shots for _, shots in job.requests if shots]
        # A queue can take hours, and without a journal this line is the id's only record.
        print(f"Waiting for job {job.job_id} ({sum(asked):,} shots).", file=sys.stderr, flush=True)
        try:
            tallies = remote.fetch(str(job.job_id), len(asked))
        except JobFailedError as error:
            self.journal.write(replace(job, failure=str(error)))
            raise JobError(f"{error} Run again to submit it anew.") from None
        arriving = iter(tallies)
        counts = tuple(next(arriving) if shots else (0, 0) for _, shots in job.requests)
        self.journal.write(replace(job, counts=counts))
        returned = [shots for shots, _ in tallies]
        if any(got < wanted for got, wanted in zip(returned, asked, strict=True)):
            raise JobError(
                f"Job {job.job_id} returned {returned} shots, not {asked}. "
                "They are kept: run again to buy only the rest."
            )

    def _received(self, call: int, size: int) -> np.ndarray:
        """The shots and good shots so far, for each of a call's requests."""
        tallies = [job.counts for job in self.journal.serving(call) if job.counts]
        return np.array(tallies, dtype=int).reshape(-1, size, 2).sum(axis=0)


def _find(remote: Remote, job: Job, known: set[str]) -> str | None:
    """The id of a job whose submission was cut short, or None if it never arrived."""
    since = job.time or 0.0
    try:
        if found := remote.find(job.tag, since, known):
            return found
        time.sleep(min(max(since + _LISTING_DELAY - time.time(), 0), _LISTING_DELAY))
        return remote.find(job.tag, since, known)
    except JobError:
        raise
    except Exception as error:
        raise JobError(
            f"Cannot tell whether the job tagged {job.tag} was submitted: {remote.quoted(error)}. "
            "Nothing was sent. Run again once the service answers."
        ) from None
