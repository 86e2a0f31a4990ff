"""Turning requests into counts so that no shot is lost, and none is bought twice."""

import time
import uuid
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.estimators.sampler import Answer, Checked, Request
from qcva_pl.hardware.executor import Batch, Executor, JobError, Simulator
from qcva_pl.hardware.histograms import Counts, Histogram, good_in, outcomes
from qcva_pl.hardware.jobs.budget import Budget
from qcva_pl.hardware.jobs.collection import Collector
from qcva_pl.hardware.jobs.job import Contrasts, Job, Layout, Sent, Tally
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.packing import pack_job
from qcva_pl.hardware.jobs.placement import Placement
from qcva_pl.hardware.services.remote import TAG_PREFIX, JobRefusedError, Order, Remote


@dataclass(frozen=True)
class Call:
    """One call to a sampler.

    Attributes:
        number: Its place among the calls of the run, from 0.
        seed: Fixes a simulator's counts.
    """

    number: int
    requests: tuple[Request, ...]
    seed: int


@dataclass
class Jobs:
    """Serves each call to a sampler from the journal if it can, and from the device if it must."""

    placement: Placement
    journal: Journal
    budget: Budget

    def counts(self, call: Call) -> list[Answer]:
        """The good shots for each plain request, and the outcomes for each checked one."""
        self._refuse_other_requests(call)
        remote = self.placement.site.remote
        with self.journal.locked():
            # What is paid for comes first, whatever has become of the processor since.
            for job in self.journal.serving(call.number):
                if remote and job.open:
                    self._collector(remote).recover(job)
            if any(self._missing(call, None)):
                self._obtain(call)
        rng = np.random.default_rng(call.seed)
        answers: list[Answer] = []
        for place, (shots, good) in enumerate(self._received(call, None)):
            part, circuit, asked = call.requests[place]
            if isinstance(circuit, Checked):
                histogram = self._histogram(call, place)
                if shots > asked:
                    histogram = rng.multivariate_hypergeometric(histogram, asked)
                answers.append(outcomes(histogram, self._objective_wires(part)))
            else:
                answers.append(_good_in_subsample(shots, good, asked, rng))
        return answers

    def _refuse_other_requests(self, call: Call) -> None:
        earlier = self.journal.serving(call.number)
        if earlier and earlier[0].requests != call.requests:
            start = 0 if len(self.placement.oracles) > 1 else 1
            before, now = ([r[start:] for r in each.requests] for each in (earlier[0], call))
            raise InputError(
                f"Job {call.number + 1} of {self.journal.path} was for {before}, not {now}. To "
                "resume, repeat the same run from its start, with the same seed and settings."
            )

    def _obtain(self, call: Call) -> None:
        self._follow_the_bills()
        layouts = self.placement.working_layouts()
        missing = zip(call.requests, self._missing(call, layouts), strict=True)
        wanted = [request._replace(shots=shots) for request, shots in missing if shots]
        self.budget.permit(call.number, wanted)
        while any(missing_now := self._missing(call, layouts)):
            job = Job(
                call=call.number,
                tag=f"{TAG_PREFIX}{uuid.uuid4().hex[:16]}",
                requests=call.requests,
                sent=self._next_circuits(call, missing_now),
                layouts=layouts,
                contrasts=self._contrasts(layouts),
            )
            if remote := self.placement.site.remote:
                self._buy(remote, job)
            else:
                self._execute(job, call.seed)

    def _next_circuits(self, call: Call, missing: list[int]) -> Sent:
        if self.placement.site.one_shot_count:
            return pack_job(missing, self.budget.spare_shots(call.number, sum(missing)))
        sent = tuple((place, shots) for place, shots in enumerate(missing) if shots)
        # A plugin's device returns nothing until it ends, so each circuit is a job of its own.
        return sent[:1] if self.placement.site.paid and not self.placement.site.remote else sent

    def _contrasts(self, layouts: tuple[Layout, ...]) -> Contrasts | None:
        """The expected contrasts for a new job, if they are no longer the journal's first ones."""
        *_, last = None, *self.journal
        if last is None or last.layouts == layouts:
            return last.contrasts if last else None
        before = last.contrasts or self.journal.first_contrasts
        return tuple(
            before[part] if layout == last.layouts[part] else self.placement[part].expected_contrast
            for part, layout in enumerate(layouts)
        )

    def _execute(self, job: Job, seed: int) -> None:
        """Run a job on the parts' own executors, and journal it once it has its counts."""
        earlier = len(self.journal.serving(job.call))
        circuits: dict[int, list[int]] = {}  # the shots of each repeat, by request
        for place, shots in job.sent:
            circuits.setdefault(place, []).append(shots)
        found: dict[int, Counts] = {}
        for part in sorted({job.requests[place].part for place in circuits}):
            totals = {p: sum(each) for p, each in circuits.items() if job.requests[p].part == part}
            stream = np.random.default_rng([seed, earlier, part])
            own_seed = int(stream.integers(2**62)) if part or earlier else seed
            for executor, batches in self._by_executor(job, totals).items():
                counted = cast(Simulator, executor).run(list(batches.values()), own_seed)
                found |= zip(batches, counted, strict=True)
                own_seed = int(stream.integers(2**62))
        histograms = {p: tuple(h.tolist()) for p, h in found.items() if isinstance(h, np.ndarray)}
        good = {
            place: good_in(each, self._objective_wires(job.requests[place].part))
            for place, each in found.items()
        }
        # Repeats are simulated together, and then their good shots are dealt out among them.
        rng = np.random.default_rng([seed, earlier])
        counts = tuple(
            tally
            for place, shots in circuits.items()
            for tally in _deal_out(good[place], shots, rng)
        )
        kind = "circuit" if self.placement.site.paid else "simulated"
        name = f"{kind}-{job.call + 1}" + (f".{earlier + 1}" if earlier else "")
        source = self.placement.source
        news = None if source == self.journal.header.get("device") else source
        job = replace(job, tag=name, job_id=name, source=news)
        self.journal.write(replace(job, counts=counts, histograms=histograms))

    def _by_executor(self, job: Job, shots: dict[int, int]) -> dict[Executor, dict[int, Batch]]:
        """The shots of some of a job's requests, as batches for whichever executors run them."""
        batches: dict[Executor, dict[int, Batch]] = {}
        for place, count in shots.items():
            executor, circuit = self.placement.running(*job.requests[place][:2])
            batches.setdefault(executor, {})[place] = circuit, count
        return batches

    def _buy(self, remote: Remote, job: Job) -> None:
        """Send as much of a job as the service takes at once. The rest is then still missing."""
        running = self.placement.running
        orders = [Order(*running(part, circuit), shots) for part, circuit, shots in job.circuits]
        fitting = remote.fitting_shots(orders)
        job = replace(job, sent=tuple(zip((place for place, _ in job.sent), fitting, strict=False)))
        expected, limit = self.budget.meter.permit(job.circuits), self.budget.meter.left
        pubs = remote.prepare([o._replace(shots=n) for o, n in zip(orders, fitting, strict=False)])
        job = self.journal.write(replace(job, time=time.time(), expected_seconds=expected))
        try:
            job_id = remote.submit(pubs, job.tag, limit)
        except JobRefusedError as error:
            self.journal.write(replace(job, failure=str(error)))
            raise JobError(f"{error} Nothing was bought.") from None
        except Exception as error:
            raise JobError(
                f"Submitting the job tagged {job.tag} went wrong: {remote.quoted(error)}. It may "
                "have been accepted even so. Run again: it is looked for before anything is sent."
            ) from None
        self._collector(remote).collect(self.journal.write(replace(job, job_id=job_id)))
        self._follow_the_bills()

    def _follow_the_bills(self) -> None:
        """Only a cap needs them between jobs."""
        if self.budget.meter.cap:
            self.budget.meter.read_bills()

    def _collector(self, remote: Remote) -> Collector:
        return Collector(remote, self.journal, self.placement.oracles)

    def _objective_wires(self, part: int) -> int:
        return len(self.placement.oracles[part].objective)

    def _missing(self, call: Call, layouts: tuple[Layout, ...] | None) -> list[int]:
        received = zip(call.requests, self._received(call, layouts), strict=True)
        return [max(request.shots - shots, 0) for request, (shots, _) in received]

    def _received(self, call: Call, layouts: tuple[Layout, ...] | None) -> list[Tally]:
        """The shots and good shots so far for each request, on ``layouts`` or the latest ones."""
        tallies = np.zeros((len(call.requests), 2), dtype=np.int64)
        for job, parts in self._usable(call, layouts):
            for (place, _), tally in zip(job.sent, job.counts or (), strict=True):
                if call.requests[place].part in parts:
                    tallies[place] += tally
        return [(shots, good) for shots, good in tallies.tolist()]

    def _histogram(self, call: Call, place: int) -> Histogram:
        """All the shots of a checked request, on the latest layouts."""
        jobs = (
            job for job, parts in self._usable(call, None) if call.requests[place].part in parts
        )
        return np.sum([job.histograms[place] for job in jobs if place in job.histograms], axis=0)

    def _usable(self, call: Call, layouts: tuple[Layout, ...] | None) -> list[tuple[Job, set[int]]]:
        """Each of a call's jobs that has counts, with the parts that it ran on those layouts."""
        jobs = [job for job in self.journal.serving(call.number) if job.counts]
        present = layouts or (jobs[-1].layouts if jobs else ())
        return [
            (job, {part for part, layout in enumerate(present) if job.layouts[part] == layout})
            for job in jobs
        ]


def _good_in_subsample(shots: int, good: int, asked: int, rng: np.random.Generator) -> int:
    """The good ones among a random ``asked`` of the shots, which are still binomial."""
    return good if shots == asked else int(rng.hypergeometric(good, shots - good, asked))


def _deal_out(good: int, shots: list[int], rng: np.random.Generator) -> list[Tally]:
    shares = [good] if len(shots) == 1 else rng.multivariate_hypergeometric(shots, good).tolist()
    return list(zip(shots, shares, strict=True))
