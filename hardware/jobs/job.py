"""One job, and the line of a journal that describes it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qcva_pl.estimators import Contrast
from qcva_pl.estimators.sampler import Checked, Circuit, Request
from qcva_pl.support.checks import number, whole

Layout = tuple[int, ...] | None
Tally = tuple[int, int]  # shots returned, good shots among them
Contrasts = tuple[Contrast | None, ...]  # one for each part
Sent = tuple[tuple[int, int], ...]  # for each circuit: the request that it serves, and its shots
_TIME_KEYS = ("seconds", "expected_seconds")


@dataclass(frozen=True)
class Job:
    """One job, as far as it has got.

    Attributes:
        call: Which call to the sampler it serves. A call needs a second job if the first fails.
        tag: Our own name for it, chosen before it is sent.
        requests: All that the call asked for.
        sent: The circuits of this job. A request may be served by several, or by none.
        layouts: The qubits of each part.
        time: When its submission began, in seconds since 1970.
        counts: What came back for each circuit.
        histograms: For each checked request that it serves, the shots of every outcome, with all
            its repeats together.
        failure: Why it will bring no counts.
        contrasts: What each part's calibration predicts, once any part has changed its layout.
        source: Where the counts come from, if that says more than the journal's first line.
        seconds: The processor time that it was billed, once that has been read.
        expected_seconds: What it should take, which counts toward a cap until then.
    """

    call: int
    tag: str
    requests: tuple[Request, ...]
    sent: Sent
    layouts: tuple[Layout, ...]
    time: float | None = None
    job_id: str | None = None
    counts: tuple[Tally, ...] | None = None
    histograms: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    failure: str | None = None
    contrasts: Contrasts | None = None
    source: str | None = None
    seconds: float | None = None
    expected_seconds: float | None = None

    @property
    def open(self) -> bool:
        return self.counts is None and self.failure is None

    @property
    def void(self) -> bool:
        """Whether it never became a job of the service's, and so binds the run to nothing."""
        return self.failure is not None and self.job_id is None

    @property
    def circuits(self) -> list[Request]:
        """The circuits as they were sent."""
        return [self.requests[place]._replace(shots=shots) for place, shots in self.sent]

    @property
    def shots(self) -> int:
        """What it takes from a budget: the shots asked for, less any that will never come."""
        asked = [shots for _, shots in self.sent]
        if self.counts is None:
            return sum(asked) if self.open else 0
        return sum(min(wanted, got) for wanted, (got, _) in zip(asked, self.counts, strict=True))


def job_record(job: Job) -> dict[str, Any]:
    """The job as plain values. What version 1 of the format lacks is written only if needed."""
    single = len(job.layouts) == 1
    record: dict[str, Any] = {
        "call": job.call,
        "tag": job.tag,
        "requests": [_batch_record(circuit, shots) for _, circuit, shots in job.circuits],
        **({"layout": job.layouts[0]} if single else {"layouts": job.layouts}),
        "time": job.time,
        "job_id": job.job_id,
        "counts": job.counts,
        "failure": job.failure,
    }
    if not single or job.sent != tuple(enumerate(request.shots for request in job.requests)):
        asked = [(part, *_batch_record(circuit, shots)) for part, circuit, shots in job.requests]
        record |= {"asked": asked, "serves": [place for place, _ in job.sent]}
    if job.histograms:
        # As text, which takes two characters for an outcome that never came up.
        histograms = job.histograms.items()
        record["histograms"] = {place: " ".join(map(str, each)) for place, each in histograms}
    if job.contrasts:
        record["contrasts"] = contrasts_record(job.contrasts)
    if job.source:
        record["source"] = job.source
    return record | {name: time for name in _TIME_KEYS if (time := getattr(job, name)) is not None}


def read_job(record: dict[str, Any], parts: int, earlier: Sequence[Job]) -> Job:
    """The reverse of ``job_record``. ``earlier`` holds the jobs so far of the same call."""
    circuits = [Request(0, *_read_batch(batch, least=0)) for batch in record["requests"]]
    if "asked" in record:
        requests = tuple(
            Request(whole("part", part, most=parts - 1), *_read_batch(batch, least=1))
            for part, *batch in record["asked"]
        )
    else:
        # In version 1, a job that makes up a shortfall lists every request with the shots missing.
        requests = earlier[0].requests if earlier else tuple(circuits)
    serves = record.get("serves", range(len(circuits)))
    sent = [
        (whole("serves", place, most=len(requests) - 1), circuit.shots)
        for place, circuit in zip(serves, circuits, strict=True)
    ]
    counts = record["counts"] and tuple(
        (whole("shots", shots), whole("good", good, most=shots))
        for (_, wanted), (shots, good) in zip(sent, record["counts"], strict=True)
        if wanted
    )
    layouts = record["layouts"] if parts > 1 else [record["layout"]]
    if len(layouts) != parts:
        raise ValueError(f"it has {len(layouts)} layouts for {parts} parts")
    seconds = {name: number(name, record[name], least=0) for name in _TIME_KEYS if name in record}
    job = Job(
        call=record["call"],
        tag=record["tag"],
        requests=requests,
        sent=tuple(circuit for circuit in sent if circuit[1]),
        layouts=tuple(layout and tuple(layout) for layout in layouts),
        time=record["time"],
        job_id=record["job_id"],
        counts=counts,
        histograms={
            int(place): tuple(whole("each count", int(count)) for count in str(text).split())
            for place, text in dict(record.get("histograms", {})).items()
        },
        failure=record["failure"],
        contrasts=read_contrasts(record["contrasts"], parts) if "contrasts" in record else None,
        source=record.get("source"),
        seconds=seconds.get("seconds"),
        expected_seconds=seconds.get("expected_seconds"),
    )
    _check_histograms(job)
    return job


def _batch_record(circuit: Circuit, shots: int) -> tuple[Any, ...]:
    if not isinstance(circuit, Checked):
        return circuit, shots
    # An older journal keeps its first line. This third entry makes a release that knows no checked
    # circuits refuse the file, where it would otherwise take a reference's counts for the part's.
    return circuit.power, shots, {"reference": circuit.reference}


def _read_batch(record: Sequence[Any], least: int) -> tuple[Circuit, int]:
    circuit, shots, *checked = record
    if checked:
        (details,) = checked
        if (reference := details["reference"]) is not None:
            reference = number("reference", reference, least=0, most=1)
        circuit = Checked(whole("power", circuit), reference)
    return circuit, whole("shots", shots, least=least)


def _check_histograms(job: Job) -> None:
    returned = Counter[int]()
    for (place, _), (shots, _) in zip(job.sent, job.counts or (), strict=False):
        if isinstance(job.requests[place].circuit, Checked):
            returned[place] += shots
    if {place: sum(each) for place, each in job.histograms.items()} != dict(returned):
        raise ValueError("its histograms do not add up to the shots of its checked circuits")
    if any(len(each).bit_count() != 1 for each in job.histograms.values()):
        raise ValueError("a histogram has lost or gained an outcome")


def contrasts_record(contrasts: Contrasts) -> list[dict[str, float | None] | None]:
    """The contrasts as JSON holds them, which has no infinity."""
    return [
        {"c0": c.c0, "tau": None if math.isinf(c.tau) else c.tau, "floor": c.floor} if c else None
        for c in contrasts
    ]


def read_contrasts(records: Sequence[Any], parts: int) -> Contrasts:
    """The reverse of ``contrasts_record``."""
    if len(records) != parts:
        raise ValueError(f"it has {len(records)} contrasts for {parts} parts")
    return tuple(r and Contrast(r["c0"], r["tau"] or math.inf, r["floor"]) for r in records)
