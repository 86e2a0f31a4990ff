"""An append-only record of jobs: each one before it is sent, then its id, then its counts."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qcva_pl.errors import InputError
from qcva_pl.hardware.executor import Request
from qcva_pl.support.checks import whole
from qcva_pl.support.files import check_version, write_atomically

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Job:
    """One job, as far as it has got.

    Attributes:
        call: Which call to the sampler it serves. A call needs a second job if the first fails.
        tag: Our own name for it, chosen before it is sent.
        requests: Each circuit with its shots, which are 0 if an earlier job supplied them.
        counts: For each request, the shots that came back and the good ones among them.
        failure: Why it will bring no counts.
    """

    call: int
    tag: str
    requests: tuple[Request, ...]
    layout: tuple[int, ...] | None = None
    time: float | None = None
    job_id: str | None = None
    counts: tuple[tuple[int, int], ...] | None = None
    failure: str | None = None

    @property
    def open(self) -> bool:
        return self.counts is None and self.failure is None

    @property
    def shots(self) -> int:
        """What it takes from a budget: the shots asked for, less any that will never come."""
        asked = [shots for _, shots in self.requests]
        if self.counts is None:
            return sum(asked) if self.open else 0
        return sum(min(wanted, got) for wanted, (got, _) in zip(asked, self.counts, strict=True))


class Journal:
    """The jobs of one oracle on one device, kept in a file if there is a ``path``."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._calls: dict[int, dict[str, Job]] = {}
        self._header: dict[str, Any] | None = None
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

    @property
    def device(self) -> str | None:
        """Where the counts come from."""
        return self._header["device"] if self._header else None

    @property
    def layout(self) -> tuple[int, ...] | None:
        """The qubits that the jobs ran on. Later ones keep to them, whatever the error rates."""
        return next((job.layout for job in self), None)

    @property
    def shots(self) -> int:
        """The shots that have been bought, or may yet be."""
        return sum(job.shots for job in self)

    def claim(self, owner: Mapping[str, Any]) -> None:
        """Say whose jobs these are, and refuse a file that holds another's."""
        if self._header is None or not self._calls:
            self._header, self._written = {"format_version": FORMAT_VERSION, **owner}, 0
        for field, value in owner.items():
            if self._header.get(field) != value:
                raise InputError(
                    f"{self.path} holds jobs with {field} = {self._header.get(field)!r}, not "
                    f"{value!r}. Repeat its settings to resume it, or choose another place."
                )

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
                write_atomically(self.path, header := json.dumps(self._header) + "\n")
                self._written = self._seen = len(header)
            yield

    def write(self, job: Job) -> Job:
        """Record a job's new state, on the disk before this returns."""
        self._calls.setdefault(job.call, {})[job.tag] = job
        if self.path is not None:
            with self.path.open("r+b") as file:
                file.seek(self._written)
                file.truncate()
                file.write(json.dumps(asdict(job)).encode() + b"\n")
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
        if self._header is not None:
            job = _parsed(record)
            self._calls.setdefault(job.call, {})[job.tag] = job
        else:
            check_version(record["format_version"], FORMAT_VERSION)
            if "oracle" not in record or "device" not in record:
                raise ValueError("it names no device and oracle")
            self._header = record


def _parsed(record: dict[str, Any]) -> Job:
    requests = tuple((circuit, whole("shots", shots)) for circuit, shots in record["requests"])
    counts = record["counts"] and tuple(
        (whole("shots", shots), whole("good", good, most=shots))
        for _, (shots, good) in zip(requests, record["counts"], strict=True)
    )
    layout = record["layout"] and tuple(record["layout"])
    return Job(**{**record, "requests": requests, "counts": counts, "layout": layout})
