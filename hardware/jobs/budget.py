"""What a run may spend: its limits, its plan, and the user's consent to it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from qcva_pl.estimators.sampler import Checked, Request
from qcva_pl.hardware.executor import Executor, JobError
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.meter import JOB_SECONDS, Meter, job_seconds, shot_seconds
from qcva_pl.hardware.jobs.placement import Placement
from qcva_pl.hardware.jobs.plan import (
    ASSUMED_SHOTS,
    Plan,
    confirm,
    planned_circuits,
    warn_if_short_of_time,
)
from qcva_pl.hardware.jobs.rehearsal import Rehearsal, rehearsed_jobs

PLANNED_POWERS = (0, 1, 2, 4, 8)


@dataclass
class Budget:
    """Stands before every new job.

    Attributes:
        must_ask: Whether the plan has yet to be shown and accepted.
        powers: The Grover powers that the plan shows.
        run: Does to a model of the sampler what the run will do to the sampler, if that is known.
    """

    placement: Placement
    journal: Journal
    meter: Meter
    max_shots: int | None
    max_jobs: int | None
    must_ask: bool
    powers: Sequence[int] = PLANNED_POWERS
    run: Callable[[Rehearsal], object] | None = None

    def permit(self, call: int, requests: Sequence[Request]) -> None:
        """Return only if the sampler's call number ``call`` may send ``requests``."""
        wanted = sum(request.shots for request in requests)
        if self.max_shots and (spent := self.journal.shots) + wanted > self.max_shots:
            raise JobError(
                f"A job of {wanted:,} shots was not sent: {spent:,} of the {self.max_shots:,} "
                "that max_shots allows are spent."
            )
        if self.max_jobs and call >= self.max_jobs:
            raise JobError(f"A job was not sent: max_jobs allows only {self.max_jobs:,}.")
        self.meter.permit(requests)
        if self.must_ask:
            powers = [each.power for each in requests if not isinstance(each.circuit, str)]
            is_last = call + 1 == self.max_jobs
            shown = powers if is_last and powers else [*powers, *self.powers]
            confirm(self.plan(shown, has_more=True), unattended=self.placement.site.remote is None)
            self.must_ask = False

    def spare_shots(self, call: int, wanted: int) -> float:
        """How many shots a call may buy beyond those ``wanted``, to fit them in one job."""
        if self.max_shots is None:
            return math.inf
        if call + 1 != self.max_jobs:  # later calls may count on every shot that is left
            return 0
        return self.max_shots - self.journal.shots - wanted

    def plan(self, powers: Iterable[int] | None = None, has_more: bool = False) -> Plan:
        """The sizes and expected contrast at ``powers``, the limits and the expected time.

        ``has_more`` says that at least one more job is certain.
        """
        executors = self.placement.executors
        largest = max(executors, key=lambda executor: len(executor.oracle.grover))
        circuits = planned_circuits(largest, self.powers if powers is None else powers)
        rehearsed = self._rehearsed(largest, has_more)
        seconds, jobs = self._expected_use(largest, [row["power"] for row in circuits], rehearsed)
        remote = self.placement.site.remote
        plan = Plan(
            source=self.placement.source,
            qubits=max(len(executor.oracle.all_wires) for executor in executors),
            layout=largest.layout,
            circuits=circuits,
            max_jobs=self.max_jobs,
            max_shots=self.max_shots,
            shots_spent=self.journal.shots,
            journal=str(self.journal.path) if self.journal.path else None,
            part_count=len(executors),
            expected_seconds=seconds,
            expected_jobs=jobs,
            reference_shots=sum(
                shots
                for job in rehearsed or ()
                for _, circuit, shots in job
                if isinstance(circuit, Checked) and circuit.reference is not None
            ),
            max_seconds=self.meter.cap,
            seconds_spent=self.meter.spent,
            allowance_seconds=remote.allowance() if remote else None,
        )
        warn_if_short_of_time(plan)
        return plan

    def _rehearsed(self, largest: Executor, has_more: bool) -> list[list[Request]] | None:
        """The jobs still to come, if the run is known and has a time or references to forecast."""
        references = map(self.placement.has_reference, range(len(self.placement.oracles)))
        if not self.run or not (largest.compiled or (self.placement.noisy and any(references))):
            return None
        jobs = rehearsed_jobs(self.placement, self.journal.calls(), self.run)
        # The real counts may make a run outlast its model.
        return jobs[self.journal.answered_calls :] or (jobs[-1:] if has_more else [])

    def _expected_use(
        self, largest: Executor, powers: Sequence[int], jobs: list[list[Request]] | None
    ) -> tuple[float, int] | tuple[None, None]:
        """The processor's seconds and the jobs that are still to come."""
        if not largest.compiled:
            return None, None
        executors, answered = self.placement.executors, self.journal.answered_calls
        if jobs is not None:
            return sum(job_seconds(executors, job) for job in jobs), len(jobs)
        # Nothing is known of the caller, so each power is taken to have a job and an equal share.
        count = max(min(len(powers), (self.max_jobs or math.inf) - answered), 0)
        shots = (self.max_shots - self.journal.shots) if self.max_shots else ASSUMED_SHOTS * count
        each = sum(shot_seconds(largest, power) for power in powers) / len(powers)
        return JOB_SECONDS * count + max(shots, 0) * each, int(count)
