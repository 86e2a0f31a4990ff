"""Getting a paid job's counts into the journal, even after the run that sent it has died."""

import sys
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import QcvaWarning
from qcva_pl.estimators.sampler import Checked, Request
from qcva_pl.hardware.backends.ibm_device import RESUBMIT
from qcva_pl.hardware.executor import JobError
from qcva_pl.hardware.histograms import Counts, Histogram, good_in, good_shots, histogram_of
from qcva_pl.hardware.jobs.job import Job
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.services.remote import (
    JobFailedError,
    JobLostError,
    Remote,
    UnknownJobError,
)

# The seconds that a service is given to list a job that it has just accepted.
_LISTING_DELAY = 15.0
# Mitigated counts are rounded outcome by outcome. Beyond this share, shots are really missing.
# A job that the user names is told from others by its shots, and so must come closer.
_MISCOUNT, _MISCOUNT_IF_NAMED = 0.1, 0.015

Returned = tuple[int, Counts]  # a circuit's shots, and their counts


@dataclass(frozen=True)
class Collector:
    """Fetches jobs, and settles those that an earlier run left open.

    Attributes:
        oracles: Those of the parts.
    """

    remote: Remote
    journal: Journal
    oracles: Sequence[Oracle]

    def collect(self, job: Job) -> None:
        """Wait for a job whose id is certain, and journal its end."""
        try:
            tallies = self._fetch(job, _MISCOUNT)
        except JobFailedError as error:
            self.journal.write(replace(job, failure=str(error)))
            raise JobError(f"{error} Run again to submit it anew.") from None
        self._keep(job, tallies)

    def recover(self, job: Job) -> None:
        """Finish what an earlier attempt began, or give the job up so that another can be sent."""
        known = {other.job_id for other in self.journal if other.job_id}
        named = None if self.remote.lost_job in (RESUBMIT, job.job_id) else self.remote.lost_job
        try:
            if self._collect_own(job, known, named):
                return
            reason = f"The job tagged {job.tag} never reached the service."
        except JobLostError as error:
            if not named and self.remote.lost_job != RESUBMIT:
                raise
            reason = f"The job tagged {job.tag} was given up: {error.args[0]}"
        if named:
            self._collect_named(job, named)
        else:
            self.journal.write(replace(job, failure=reason))
            _warn(f"{reason} A new job takes its place.")

    def _collect_own(self, job: Job, known: set[str], named: str | None) -> bool:
        """Collect the job by its id or its tag. False if it never reached the service."""
        unknown = None
        if job.job_id:
            try:
                self.collect(job)
            except UnknownJobError as error:  # an earlier release kept ids that were mistyped
                unknown = error
            else:
                if named:
                    _warn(f"No job was lost, so {named} was not used: the job is {job.job_id}.")
                return True
        if found := self._find(job, known):
            self.collect(self.journal.write(replace(job, job_id=found)))
            if named not in (None, found):
                _warn(f"The job tagged {job.tag} is {found}, so {named} was not used.")
        elif unknown:
            raise unknown
        return bool(found)

    def _collect_named(self, job: Job, job_id: str) -> None:
        """Take the user's word for the id only once the job has proved to be the one."""
        asked = [shots for _, shots in job.sent]
        try:
            if any(other.job_id == job_id for other in self.journal):
                raise JobLostError("it is an earlier job of this run")
            reason = self.remote.mismatch(job_id, job.tag, job.time or 0.0)
            tallies = [] if reason else self._fetch(replace(job, job_id=job_id), _MISCOUNT_IF_NAMED)
        except (JobLostError, JobFailedError) as error:
            reason = error.args[0].rstrip(".")
        except JobError:
            raise
        except Exception as error:
            raise self._unanswered(job, error) from None
        if not reason and (returned := [shots for shots, _ in tallies]) != asked:
            reason = f"it has {returned} shots, not {asked}"
        if reason:
            raise JobError(
                f"lost_job = {job_id!r} cannot be taken for the job tagged {job.tag}: {reason}. "
                "Nothing was changed or sent. Correct the id, or give --lost-job resubmit to pay "
                "for the job again."
            )
        self._keep(replace(job, job_id=job_id), tallies)

    def _find(self, job: Job, known: set[str]) -> str | None:
        since = job.time or 0.0
        try:
            if found := self.remote.find(job.tag, since, known):
                return found
            time.sleep(min(max(since + _LISTING_DELAY - time.time(), 0), _LISTING_DELAY))
            return self.remote.find(job.tag, since, known)
        except JobError:
            raise
        except Exception as error:
            raise self._unanswered(job, error) from None

    def _unanswered(self, job: Job, error: Exception) -> JobError:
        return JobError(
            f"Cannot tell whether the job tagged {job.tag} was submitted: "
            f"{self.remote.quoted(error)}. Nothing was sent. Run again once the service answers."
        )

    def _fetch(self, job: Job, slack: float) -> list[Returned]:
        asked = [shots for _, shots in job.sent]
        # A queue can take hours, and without a journal this line is the id's only record.
        print(f"Waiting for job {job.job_id} ({sum(asked):,} shots).", file=sys.stderr, flush=True)
        readings = self.remote.fetch(str(job.job_id), list(map(self._widths, job.circuits)))
        tallies: list[Returned] = [
            (
                sum(counts.values()),
                histogram_of(counts, bits) if isinstance(circuit, Checked) else good_shots(counts),
            )
            for (_, circuit, _), (bits, counts) in zip(job.circuits, readings, strict=True)
        ]
        return _as_executed(tallies, asked, slack) if self.remote.mitigates else tallies

    def _widths(self, request: Request) -> set[int]:
        """The bits that a circuit may read. A narrow layout has no room for the work wire."""
        oracle = self.oracles[request.part]
        if isinstance(request.circuit, Checked):
            return {len(oracle.wires), len(oracle.all_wires)}
        return {len(oracle.objective)}

    def _keep(self, job: Job, tallies: list[Returned]) -> None:
        counts, pooled = [], dict[int, Histogram]()
        for (place, _), (shots, found) in zip(job.sent, tallies, strict=True):
            objective = self.oracles[job.requests[place].part].objective
            counts.append((shots, good_in(found, len(objective))))
            if isinstance(found, np.ndarray):
                pooled[place] = pooled.get(place, 0) + found
        histograms = {place: tuple(each.tolist()) for place, each in pooled.items()}
        self.journal.write(replace(job, counts=tuple(counts), histograms=histograms))
        asked, returned = [shots for _, shots in job.sent], [shots for shots, _ in tallies]
        if any(got < wanted for got, wanted in zip(returned, asked, strict=True)):
            raise JobError(
                f"Job {job.job_id} returned {returned} shots, not {asked}. "
                "They are kept: run again to buy only the rest."
            )


def warn_if_none_is_lost(remote: Remote, journal: Journal) -> None:
    """A job that the user names must not pass unnoticed, as it would in the wrong folder."""
    if remote.lost_job not in (None, RESUBMIT) and not any(job.open for job in journal):
        _warn(f"No job was lost, so {remote.lost_job} was not used.")


def _as_executed(tallies: list[Returned], asked: list[int], slack: float) -> list[Returned]:
    """Mitigated counts that nearly add up to the shots, as that share of the shots."""
    rng = np.random.default_rng(np.hstack([entry for tally in tallies for entry in tally]))
    scaled = [
        (wanted, _scaled(counts, shots, wanted, rng.random()))
        if shots and 0 < abs(shots - wanted) <= max(slack * wanted, 1)
        else (shots, counts)
        for (shots, counts), wanted in zip(tallies, asked, strict=True)
    ]
    if [shots for shots, _ in scaled] != [shots for shots, _ in tallies]:
        _warn(
            "Q-CTRL's mitigated counts do not add up to the shots that were run, so the share of "
            "good ones is applied to those. Intervals do not include the mitigation's own error."
        )
    return scaled


def _scaled(counts: Counts, shots: int, wanted: int, offset: float) -> Counts:
    """Rounding at a random offset keeps each mean share exact, however few a repeat's shots."""
    if isinstance(counts, np.ndarray):
        return np.diff((counts.cumsum() * wanted / shots + offset).astype(np.int64), prepend=0)
    return int(counts * wanted / shots + offset)


def _warn(message: str) -> None:
    warnings.warn(message, QcvaWarning, stacklevel=3)
