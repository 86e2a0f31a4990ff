"""The bridge from an oracle on a device to the counts that estimators read."""

import hashlib
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from pennylane.devices import Device

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import CalibrationError, InputError, QcvaWarning
from qcva_pl.estimators import Readout, Round
from qcva_pl.estimators.base import Seed
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.compilation.sizes import rows
from qcva_pl.hardware.devices import executor_for
from qcva_pl.hardware.executor import JobError, Request
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.plan import Plan, confirm
from qcva_pl.hardware.jobs.serving import Jobs
from qcva_pl.hardware.recordings.recording import Recording
from qcva_pl.hardware.services.remote import Remote
from qcva_pl.hardware.simulators.pennylane_devices import generator_of
from qcva_pl.support.checks import whole

PLANNED_POWERS = (0, 1, 2, 4, 8)
_MOST_PLANNED_ROWS = 8


class DeviceSampler:
    """A sampler that runs Q^k A on a device and counts the good shots.

    Before its first job on a real processor, it shows its ``plan`` and asks. Use it in a ``with``
    block if the device has a batch or session to close.

    Args:
        oracle: The circuit A and its objective wires.
        device: A PennyLane device, ``qiskit.aer`` and ``qiskit.remote`` included, or an
            ``IBMDevice``.
        seed: Fixes a simulator's counts, whatever the device's own seed. Each call has fresh draws.
        max_shots, max_jobs: Hard limits. A job that would pass one is refused whole.
        journal: A file for job ids and counts. A later sampler with the same file, asked the same
            things in the same order, answers from it and fetches jobs that were still running.
        yes: Send jobs to a real processor without asking.

    Attributes:
        source: The device, and whether it is simulated. Estimates carry this label.
        noisy: False only if the device is known to be free of noise.

    Example:
        >>> quarter = qcva_pl.Oracle(lambda: qml.RY(np.pi / 3, 0), wires=1, objective=[0])
        >>> sampler = DeviceSampler(quarter, qml.device("lightning.qubit"), seed=0)
        >>> sampler(power=1, shots=1000)  # one Grover step takes 1/4 to certainty
        1000
    """

    def __init__(
        self,
        oracle: Oracle,
        device: Device | IBMDevice,
        seed: Seed = None,
        *,
        max_shots: int | None = None,
        max_jobs: int | None = None,
        journal: str | PathLike[str] | None = None,
        yes: bool = False,
    ) -> None:
        if not isinstance(oracle, Oracle):
            raise InputError(f"oracle must be a qcva_pl.Oracle, not {oracle!r}.")
        if not isinstance(yes, bool):
            raise InputError(f"yes must be True or False, not {yes!r}.")
        self._max_shots = None if max_shots is None else whole("max_shots", max_shots, least=1)
        self._max_jobs = None if max_jobs is None else whole("max_jobs", max_jobs, least=1)
        self._journal = Journal(None if journal is None else Path(journal))
        self._executor = executor_for(oracle, device, self._journal.layout)
        self.source: str = self._executor.source
        self.noisy: bool = self._executor.noisy
        if journal is not None:
            owner = {"device": self.source, "oracle": _fingerprint(oracle)}
            self._journal.claim(owner | self._executor.options)
        self._jobs = Jobs(self._executor, self._journal, self._permit)
        self._entropy = _entropy(seed, device)
        self._must_ask = isinstance(self._executor, Remote) and not yes
        self._planned: Sequence[int] = PLANNED_POWERS
        self._calls = 0

    def __call__(self, power: int, shots: int) -> int:
        """The number of good shots."""
        return self.sample_batch([(power, shots)])[0]

    def sample_batch(self, requests: Iterable[tuple[int, int]]) -> list[int]:
        """The good shots for each ``(power, shots)``, from one job."""
        return self._counts([(whole("power", power), shots) for power, shots in requests])

    def record(self, powers: Iterable[int], shots: int, readout_shots: int = 0) -> Recording:
        """The paper's campaign in one job: ``shots`` at each power, for later replay.

        With ``readout_shots``, the objective wires are also read as all 0 and as all 1.
        """
        scan = [(whole("each power", power), shots) for power in powers]
        probes = ("bad", "good") if whole("readout_shots", readout_shots) else ()
        counts = self._counts([*scan, *((state, readout_shots) for state in probes)])
        rounds = [Round(*request, good) for request, good in zip(scan, counts, strict=False)]
        readout = None
        if probes:
            bad, good = (count / readout_shots for count in counts[len(scan) :])
            try:
                readout = Readout(good_given_bad=bad, good_given_good=good)
            except CalibrationError as error:  # raising would lose the scan, which is paid for
                warnings.warn(f"{error} The recording has no readout.", QcvaWarning, stacklevel=2)
        return Recording(rounds, readout, self.source)

    def plan(self, powers: Iterable[int] | None = None) -> Plan:
        """The sizes and expected contrast at ``powers``, and the limits. Nothing is sent."""
        asked = self._planned if powers is None else powers
        ordered = sorted({whole("each power", power) for power in asked}) or [0]
        shown = np.unique(np.linspace(0, len(ordered) - 1, _MOST_PLANNED_ROWS).round().astype(int))
        return Plan(
            source=self.source,
            qubits=len(self._executor.oracle.all_wires),
            layout=self.layout,
            circuits=rows(self._executor, [ordered[index] for index in shown]),
            max_jobs=self._max_jobs,
            max_shots=self._max_shots,
            shots_spent=self._journal.shots,
            journal=str(self._journal.path) if self._journal.path else None,
        )

    @property
    def layout(self) -> tuple[int, ...] | None:
        """The physical qubit on which each wire starts, where that is ours to choose."""
        return self._journal.layout or self._executor.layout

    @property
    def job_ids(self) -> tuple[str, ...]:
        """Every job so far, oldest first. A simulator's are named ``simulated-1`` and so on."""
        return tuple(job.job_id for job in self._journal if job.job_id)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.close()

    def __repr__(self) -> str:
        return f"DeviceSampler({self.source}, {len(self.job_ids)} jobs)"

    def limit_to(self, shots: int, jobs: int, powers: Sequence[int]) -> None:
        """Set the limits, and the powers that the plan shows, once they are known."""
        self._max_shots, self._max_jobs, self._planned = shots, jobs, powers

    def _counts(self, requests: Sequence[Request]) -> list[int]:
        checked = tuple((circuit, whole("shots", shots, least=1)) for circuit, shots in requests)
        if not checked:
            return []
        unfinished = self._journal.serving(self._calls)
        if self._journal.path is None and unfinished and unfinished[0].requests != checked:
            self._calls += 1  # the last call failed, and the caller has moved on
        # A seed of its own for each call lets a resumed run skip the calls that are journalled.
        seed = np.random.default_rng([self._entropy, self._calls]).integers(2**62)
        counts = self._jobs.counts(self._calls, checked, int(seed))
        self._calls += 1
        return counts

    def _permit(self, requests: Sequence[Request]) -> None:
        wanted = sum(shots for _, shots in requests)
        if self._max_shots and (spent := self._journal.shots) + wanted > self._max_shots:
            raise JobError(
                f"A job of {wanted:,} shots was not sent: {spent:,} of the {self._max_shots:,} "
                "that max_shots allows are spent."
            )
        if self._max_jobs and self._calls >= self._max_jobs:
            raise JobError(f"A job was not sent: max_jobs allows only {self._max_jobs:,}.")
        if self._must_ask:
            powers = [circuit for circuit, _ in requests if isinstance(circuit, int)]
            is_last = self._calls + 1 == self._max_jobs
            confirm(self.plan(powers if is_last and powers else [*powers, *self._planned]))
            self._must_ask = False


def _entropy(seed: Seed, device: object) -> int:
    """The root of every call's seed. With no ``seed``, a seeded device is still repeatable."""
    if seed is None:
        seed = generator_of(device) or getattr(device, "run_args", {}).get("seed_simulator")
    elif not isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = whole("seed", seed)
    return int(np.random.default_rng(seed).integers(2**62))


def _fingerprint(oracle: Oracle) -> str:
    place = {wire: number for number, wire in enumerate(oracle.all_wires)}
    gates = [
        [gate.name, *map(place.get, gate.wires), *(round(float(angle), 10) for angle in gate.data)]
        for gate in oracle.preparation
    ]
    described = repr((gates, len(place), [place[wire] for wire in oracle.objective]))
    return hashlib.sha256(described.encode()).hexdigest()[:16]
