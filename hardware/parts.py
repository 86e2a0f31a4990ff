"""Counts for all the circuits of a run, under one budget, one consent and one journal."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.circuits.reference import LEAST_AMPLITUDE, MOST_AMPLITUDE
from qcva_pl.errors import InputError
from qcva_pl.estimators import Contrast
from qcva_pl.estimators.base import Seed, generator
from qcva_pl.estimators.sampler import Answer, Checked, Circuit, Request, Sampler
from qcva_pl.hardware.devices import AnyDevice, site_for, warn_of_own_shots
from qcva_pl.hardware.executor import Executor, Simulator
from qcva_pl.hardware.jobs.budget import Budget
from qcva_pl.hardware.jobs.collection import warn_if_none_is_lost
from qcva_pl.hardware.jobs.job import Contrasts, Layout
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.meter import Meter
from qcva_pl.hardware.jobs.packing import rounded_shots
from qcva_pl.hardware.jobs.placement import Placement
from qcva_pl.hardware.jobs.plan import Plan
from qcva_pl.hardware.jobs.serving import Call, Jobs
from qcva_pl.hardware.simulators.pennylane_devices import generator_of
from qcva_pl.hardware.simulators.probes import quarter_twin, survives_a_step
from qcva_pl.hardware.simulators.shortcut import Simulation
from qcva_pl.support.checks import number, whole


class PartsSampler(Sampler):
    """Runs Q^k A for any of several oracles, the parts of a run, and counts the good shots.

    The arguments are those of ``DeviceSampler``, with ``oracles`` in place of one. With
    ``spare_qubits``, a layout may be longer than the circuits, as it must if the user cannot know
    their widths beforehand.

    Attributes:
        source: The device, and whether it is simulated.
        noisy: False only if the device is known to be free of noise.
    """

    def __init__(
        self,
        oracles: Sequence[Oracle],
        device: AnyDevice,
        seed: Seed = None,
        *,
        max_shots: int | None = None,
        max_jobs: int | None = None,
        journal: str | PathLike[str] | None = None,
        yes: bool = False,
        simulation: str = "auto",
        spare_qubits: bool = False,
    ) -> None:
        for oracle in oracles:
            if not isinstance(oracle, Oracle):
                raise InputError(f"oracle must be a qcva_pl.Oracle, not {oracle!r}.")
        if not isinstance(yes, bool):
            raise InputError(f"yes must be True or False, not {yes!r}.")
        max_shots = None if max_shots is None else whole("max_shots", max_shots, least=1)
        max_jobs = None if max_jobs is None else whole("max_jobs", max_jobs, least=1)
        self._journal = Journal(None if journal is None else Path(journal))
        stored = self._journal.header if self._journal.has_jobs else {}
        width = max(len(oracle.all_wires) for oracle in oracles)
        method = Simulation(simulation, circuits=len(oracles))
        self._site = site_for(device, width, method, stored)
        if spare_qubits or len(oracles) > 1:
            self._site = replace(self._site, spare_qubits=True)
        warn_of_own_shots(device)
        self._placement = Placement(oracles, self._site, self._journal)
        self.source, self.noisy = self._placement.source, self._placement.noisy
        if _was_taken_for_noisy(stored, device, self.source):
            self.source, self.noisy = stored["device"], True
        self._claim_journal()
        must_ask = self._site.paid and not yes
        self._meter = Meter(self._placement, self._journal)
        self._budget = Budget(
            self._placement, self._journal, self._meter, max_shots, max_jobs, must_ask
        )
        if self._site.remote:
            warn_if_none_is_lost(self._site.remote, self._journal)
        self._jobs = Jobs(self._placement, self._journal, self._budget)
        self._entropy = _entropy(seed, device)
        self._signals: dict[int, bool] = {}
        self.rewind()

    def rewind(self) -> None:
        """Go back to the first call, so that the journal's counts are given again."""
        self._calls, begun = 0, self._journal.has_jobs
        self._contrasts: Contrasts | None = self._journal.first_contrasts if begun else None
        self._epochs = [0] * len(self._placement.oracles)
        self._layouts = next((job.layouts for job in self._journal), None)

    def sample_parts(self, requests: Iterable[Request], /) -> list[Answer]:
        """The good shots, or a checked circuit's outcomes, for each request, from one job."""
        job = tuple(
            Request(self._part(part), self._circuit(part, circuit), whole("shots", shots, least=1))
            for part, circuit, shots in requests
        )
        if not job:
            return []
        unfinished = self._journal.serving(self._calls)
        if self._journal.path is None and unfinished and unfinished[0].requests != job:
            self._calls += 1  # the last call failed, and the caller has moved on
        if not self._journal.has_jobs and self._journal.path:
            self._journal.note_contrasts(self._expected_contrasts())
        # A seed of its own for each call lets a resumed run skip the calls that are journalled.
        seed = int(np.random.default_rng([self._entropy, self._calls]).integers(2**62))
        counts = self._jobs.counts(Call(self._calls, job, seed))
        self._follow_last_job()
        self._calls += 1
        return counts

    def part(self, number: int) -> "Part":
        return Part(self, self._part(number))

    def round_shots(self, requests: Sequence[Request], /) -> list[int]:
        """For each request, the shots to ask for so that one job holds them with none wasted.

        They are never more than those given, and are 0 only for a request that others dwarf.
        Under a cap on processor time, they are cut down to the seconds that are left.
        """
        # An earlier release did not round, and a caller that repeats its job must get that job.
        if self._site.one_shot_count and requests and tuple(requests) != self.next_stored():
            return rounded_shots(self._meter.cut_to_fit(requests))
        return [request.shots for request in requests]

    def next_stored(self) -> tuple[Request, ...]:
        jobs = self._journal.serving(self._calls) if self._journal.path else []
        return jobs[0].requests if jobs else ()

    @property
    def stored_jobs(self) -> int:
        """How many calls the journal holds."""
        return len(self._journal.calls())

    def stored_parts(self) -> set[int]:
        stored = self._journal.calls(self._calls) if self._journal.path else []
        return {request.part for requests in stored for request in requests}

    def expected_contrast(self, part: int = 0) -> Contrast | None:
        """What the calibration predicted for a part when it came to its present qubits."""
        return self._expected_contrasts()[self._part(part)]

    def keeps_signal(self, part: int = 0) -> bool:
        """Whether a probe of a part's own gates shows a signal. A paid device is never probed."""
        if self._part(part) not in self._signals:
            self._signals[part] = not self._site.paid and self._probe(self._placement[part])
        return self._signals[part]

    def checks(self, part: int = 0) -> int:
        """The check wires of a part's checked circuits, or 0 if it runs none."""
        return self._placement[self._part(part)].checks

    def has_reference(self, part: int = 0) -> bool:
        """Whether a part's gates can be run at a known amplitude."""
        return self._placement.has_reference(self._part(part))

    def noise_epoch(self, part: int = 0) -> int:
        """How often a part had moved to other qubits when its latest counts were taken."""
        return self._epochs[self._part(part)]

    def layout(self, part: int = 0) -> Layout:
        """The physical qubit on which each wire of a part starts, where that is ours to choose."""
        earlier = self._journal.layouts(self._part(part))
        return earlier[-1] if earlier else self._placement[part].layout

    def plan(self, powers: Iterable[int] | None = None) -> Plan:
        """The sizes and expected contrast at ``powers``, and the limits. Nothing is sent."""
        return self._budget.plan(powers)

    def limit_to(self, shots: int, jobs: int, powers: Sequence[int]) -> None:
        """Set the limits, and the powers that the plan shows, once they are known."""
        self._budget.max_shots, self._budget.max_jobs, self._budget.powers = shots, jobs, powers

    def expect(self, run: Callable[[Any], object]) -> None:
        """Say what the run will do, so that the plan can forecast its processor time.

        ``run`` is given a model of this sampler, and only when a plan is made.
        """
        self._budget.run = run

    @property
    def job_ids(self) -> tuple[str, ...]:
        """Every job so far, oldest first."""
        return tuple(job.job_id for job in self._journal if job.job_id)

    def billed_seconds(self) -> float | None:
        """The processor time of a run that has ended, if the service has stated every job's."""
        self.close()  # a session would be billed for the wait
        if not (self._site.remote and self._journal.has_jobs):
            return None
        with self._journal.locked():
            return self._meter.read_bills()

    def close(self) -> None:
        """Close the batch or session, if one was opened."""
        if self._site.remote:
            self._site.remote.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _part(self, part: object) -> int:
        return whole("part", part, most=len(self._epochs) - 1)

    def _circuit(self, part: int, circuit: Circuit) -> Circuit:
        if not isinstance(circuit, Checked):
            return circuit if isinstance(circuit, str) else whole("power", circuit)
        if not self.checks(part):
            raise InputError(f"Part {part + 1} has no check wires, so it runs no checked circuit.")
        if (reference := circuit.reference) is not None:
            reference = number("reference", reference, least=LEAST_AMPLITUDE, most=MOST_AMPLITUDE)
        return Checked(whole("power", circuit.power), reference)

    def _probe(self, executor: Executor) -> bool:
        twin = self._site.place(quarter_twin(executor.oracle), executor.layout)
        return isinstance(twin, Simulator) and survives_a_step(twin)

    def _claim_journal(self) -> None:
        oracles, remote = self._placement.oracles, self._site.remote
        owner = {"device": self.source, "parts": len(oracles)}
        if self._journal.path is not None:
            owner["oracle"] = " ".join(map(_fingerprint, oracles))
        self._journal.claim(owner | (remote.options if remote else {}))

    def _expected_contrasts(self) -> Contrasts:
        if self._contrasts is None:
            executors = self._placement.executors
            self._contrasts = tuple(executor.expected_contrast for executor in executors)
        return self._contrasts

    def _follow_last_job(self) -> None:
        job = [job for job in self._journal.serving(self._calls) if job.counts][-1]
        for part, layout in enumerate(self._layouts or job.layouts):
            self._epochs[part] += layout != job.layouts[part]
        self._layouts, self._contrasts = job.layouts, job.contrasts or self._contrasts
        self.source = job.source or self._journal.header["device"]


@dataclass(frozen=True)
class Part:
    """What a sampler knows of one of its parts, at the moment of asking."""

    sampler: PartsSampler
    number: int

    @property
    def source(self) -> str:
        return self.sampler.source

    @property
    def noisy(self) -> bool:
        return self.sampler.noisy

    @property
    def expected_contrast(self) -> Contrast | None:
        return self.sampler.expected_contrast(self.number)

    @property
    def keeps_signal(self) -> bool:
        return self.sampler.keeps_signal(self.number)

    @property
    def checks(self) -> int:
        return self.sampler.checks(self.number)

    @property
    def has_reference(self) -> bool:
        return self.sampler.has_reference(self.number)

    @property
    def noise_epoch(self) -> int:
        return self.sampler.noise_epoch(self.number)


def _was_taken_for_noisy(header: dict, device: object, source: str) -> bool:
    """Whether the first release began the journal, to which any transform of a device was noise."""
    return (
        header.get("format_version") == 1
        and hasattr(device, "original_device")
        and header["device"] == f"{source.partition(' (')[0]} (simulated, with noise)"
    )


def _entropy(seed: Seed, device: object) -> int:
    """The root of every call's seed. With no ``seed``, a seeded device is still repeatable."""
    if seed is None:
        seed = generator_of(device) or getattr(device, "run_args", {}).get("seed_simulator")
    return int(generator(seed).integers(2**62))


def _fingerprint(oracle: Oracle) -> str:
    place = {wire: number for number, wire in enumerate(oracle.all_wires)}
    gates = [
        [gate.name, *map(place.get, gate.wires), *(round(float(angle), 10) for angle in gate.data)]
        for gate in oracle.preparation
    ]
    described = repr((gates, len(place), [place[wire] for wire in oracle.objective]))
    return hashlib.sha256(described.encode()).hexdigest()[:16]
