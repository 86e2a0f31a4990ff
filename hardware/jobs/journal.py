"""An append-only record of jobs: each one before it is sent, then its id, then its counts."""

import json
import operator
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qcva_pl.errors import InputError
from qcva_pl.estimators.sampler import Request
from qcva_pl.hardware.jobs.job import (
    Contrasts,
    Job,
    Layout,
    contrasts_record,
    job_record,
    read_contrasts,
    read_job,
)
from qcva_pl.support.files import check_version, write_atomically

# Version 2 adds several parts, repeated circuits, expected contrasts and changes of layout.
# Version 3 adds checked circuits, with their histograms and references, and each job's seconds.
FORMAT_VERSION = 3
_SIMULATED_SOURCE = re.compile(r".* \(simulated, (no|with) noise")


class Journal:
    """The jobs of a run's oracles on one device, kept in a file if there is a ``path``.

    Attributes:
        header: The file's first line, which says whose jobs these are.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._calls: dict[int, dict[str, Job]] = {}
        self.header: dict[str, Any] = {}
        # In bytes: the file's whole lines, and its size when last read or written.
        self._written = self._seen = 0
        if path is not None and (path.is_dir() or not path.parent.is_dir()):
            raise InputError(f"journal must be a file in a folder that exists, not {path}.")
        if path is not None and path.exists():
            self._read(path)

    def __iter__(self) -> Iterator[Job]:
        return (job for jobs in self._calls.values() for job in jobs.values())

    def serving(self, call: int) -> list[Job]:
        """The jobs for one call to the sampler, oldest first."""
        return list(self._calls.get(call, {}).values())

    def calls(self, first: int = 0) -> list[tuple[Request, ...]]:
        """What each call to the sampler asked for, from the one numbered ``first``."""
        return [self.serving(call)[0].requests for call in self._calls if call >= first]

    @property
    def has_jobs(self) -> bool:
        """Whether anything has been sent that the run must keep to."""
        return bool(self._calls)

    @property
    def answered_calls(self) -> int:
        """How many calls to the sampler have had counts."""
        return len({job.call for job in self if job.counts})

    @property
    def parts(self) -> int:
        """The number of oracles."""
        return self.header.get("parts", 1)

    def layouts(self, part: int) -> list[Layout]:
        """The layouts that a part has run on, oldest first. Later jobs keep to the last."""
        return [layout for layout, _ in groupby(job.layouts[part] for job in self)]

    @property
    def first_contrasts(self) -> Contrasts:
        """What the calibration predicted when the run began, which steered its requests."""
        return read_contrasts(self.header.get("contrasts", [None] * self.parts), self.parts)

    @property
    def shots(self) -> int:
        """The shots that have been bought, or may yet be."""
        return sum(job.shots for job in self)

    def claim(self, owner: Mapping[str, Any]) -> None:
        """Say whose jobs these are, and refuse a file that holds another's."""
        if not self.has_jobs:
            self.header, self._written = {"format_version": FORMAT_VERSION, **owner}, 0
        stored = {"parts": self.parts} | self.header
        for field, value in owner.items():
            alike = same_device if field == "device" else operator.eq
            if not alike(stored.get(field), value):
                raise InputError(
                    f"{self.path} holds jobs with {field} = {stored.get(field)!r}, not "
                    f"{value!r}. Repeat its settings to resume it, or choose another place."
                )

    def note_contrasts(self, contrasts: Contrasts) -> None:
        """Put the expected contrasts in the first line, which is written with the first job."""
        self.header["contrasts"] = contrasts_record(contrasts)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out, and make sure that none has been here since the last time."""
        if self.path is None:
            yield
            return
        try:
            held = FileLock(self.path.with_name(f".{self.path.name}.lock")).acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self.path} is in use by another run.") from None
        with held:
            if (self.path.stat().st_size if self.path.exists() else 0) != self._seen:
                raise InputError(f"{self.path} is in use: another run has changed it.")
            if not self._written:
                write_atomically(self.path, header := json.dumps(self.header) + "\n")
                self._written = self._seen = len(header)
            yield

    def write(self, job: Job) -> Job:
        """Record a job's new state, on the disk before this returns."""
        self._keep(job)
        if self.path is not None:
            with self.path.open("r+b") as file:
                file.seek(self._written)
                file.truncate()
                file.write(json.dumps(job_record(job)).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
                self._written = self._seen = file.tell()
        return job

    def _read(self, path: Path) -> None:
        content = path.read_bytes()
        # A last line with no end was cut short by a crash, before anything relied on it.
        *lines, torn = content.split(b"\n")
        self._seen, self._written = len(content), len(content) - len(torn)
        if torn and not lines:  # the header is written in one step, so this file is another's
            raise InputError(f"{path} is not a journal of qcva_pl, and would be overwritten.")
        for number, line in enumerate(lines, start=1):
            try:
                self._take(json.loads(line))
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(
                    f"{path}, line {number}, is damaged or was not written by qcva_pl: {error}."
                ) from None

    def _take(self, record: dict[str, Any]) -> None:
        if self.header:
            self._keep(read_job(record, self.parts, self.serving(record["call"])))
            return
        check_version(record["format_version"], FORMAT_VERSION)
        if "oracle" not in record or "device" not in record:
            raise ValueError("it names no device and oracle")
        self.header = record
        _ = self.first_contrasts  # so that a fault in them is blamed on this line

    def _keep(self, job: Job) -> None:
        jobs = self._calls.setdefault(job.call, {})
        jobs[job.tag] = job
        if job.void:
            del jobs[job.tag]
        if not jobs:
            del self._calls[job.call]


def same_device(first: object, second: object) -> bool:
    """Whether two sources name one device and kind of noise. How it is simulated may differ."""
    one, other = _SIMULATED_SOURCE.match(str(first)), _SIMULATED_SOURCE.match(str(second))
    return one[0] == other[0] if one and other else first == second
