"""The bridge from an oracle on a device to the counts that estimators read."""

import warnings
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Self, cast

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import CalibrationError, QcvaWarning
from qcva_pl.estimators import Contrast, Readout, Round
from qcva_pl.estimators.base import Seed
from qcva_pl.estimators.sampler import Answer, Checked, Request
from qcva_pl.hardware.devices import AnyDevice
from qcva_pl.hardware.jobs.plan import Plan
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.hardware.recordings.recording import Recording
from qcva_pl.support.checks import whole


class DeviceSampler:
    """A sampler that runs Q^k A on a device and counts the good shots.

    Before its first job on a device that may cost money, it shows its ``plan`` and asks. Use it in
    a ``with`` block if the device has a batch or session to close.

    Args:
        oracle: The circuit A and its objective wires.
        device: A PennyLane device or its name, ``qiskit.aer`` and ``qiskit.remote`` included; or
            an ``IBMDevice``, or the name of its backend.
        seed: Fixes a simulator's counts, whatever the device's own seed. Each call has fresh draws.
        max_shots: A hard limit on all shots. A job that would pass it is refused whole.
        max_jobs: A hard limit on the calls to the sampler.
        journal: A file for job ids and counts. A later sampler with the same file, asked the same
            things in the same order, answers from it and fetches jobs that were still running.
        yes: Send jobs to a paid device without asking.
        simulation: On a noiseless simulator, ``"gates"`` runs every Grover gate and ``"shortcut"``
            prepares the amplified state directly. ``"auto"`` runs the gates unless that is slow.

    Attributes:
        source: The device, and whether it is simulated. Estimates carry this label.
        noisy: False only if the device is known to be free of noise.

    Examples:
        >>> import math, pennylane as qml
        >>> quarter = Oracle(lambda: qml.RY(math.pi / 3, 0), wires=1, objective=[0])
        >>> sampler = DeviceSampler(quarter, "lightning.qubit", seed=0)
        >>> sampler(power=1, shots=1000)  # one Grover step takes 1/4 to certainty
        1000
    """

    def __init__(
        self,
        oracle: Oracle,
        device: AnyDevice,
        seed: Seed = None,
        *,
        max_shots: int | None = None,
        max_jobs: int | None = None,
        journal: str | PathLike[str] | None = None,
        yes: bool = False,
        simulation: str = "auto",
    ) -> None:
        self._parts = PartsSampler(
            [oracle],
            device,
            seed,
            max_shots=max_shots,
            max_jobs=max_jobs,
            journal=journal,
            yes=yes,
            simulation=simulation,
        )
        self.source: str = self._parts.source
        self.noisy: bool = self._parts.noisy

    def __call__(self, power: int, shots: int) -> int:
        """The number of good shots among ``shots`` at the Grover power ``power``."""
        return self.sample_batch([(power, shots)])[0]

    def sample_batch(self, requests: Iterable[tuple[int, int]]) -> list[int]:
        """The good shots for each request, from one job.

        Args:
            requests: Pairs of a Grover power and its shots.
        """
        plain = [Request(0, whole("power", power), shots) for power, shots in requests]
        return cast(list[int], self.sample_requests(plain))

    def sample_requests(self, requests: Iterable[Request]) -> list[Answer]:
        """The answers to an estimator's own requests, checked circuits included, from one job.

        Args:
            requests: Each names part 0, a circuit and its shots.
        """
        answers = self._parts.sample_parts(requests)
        self.source = self._parts.source
        return answers

    def round_shots(self, requests: Sequence[tuple[int | Checked, int]]) -> list[int]:
        """The shots to ask for so that none is wasted where a job has only one shot count.

        Estimators call this before each job. It takes away a few percent at most, unless
        the device's ``max_seconds`` leaves time for no more.

        Args:
            requests: Pairs of a Grover power and the shots wanted.
        """
        return self._parts.round_shots([Request(0, power, shots) for power, shots in requests])

    def next_stored(self) -> Sequence[Request]:
        """The journal's next job, which an estimator may take in place of what it would ask."""
        stored = self._parts.next_stored()
        return () if any(isinstance(each.circuit, str) for each in stored) else stored

    def record(self, powers: Iterable[int], shots: int, readout_shots: int = 0) -> Recording:
        """The paper's campaign in one job, for later replay.

        Args:
            powers: The Grover powers to run.
            shots: The shots at each power.
            readout_shots: The shots for each of two more circuits, which set the objective wires
                to all 0 and to all 1, and so calibrate the readout.
        """
        recording = record_scan(self._parts, powers, shots, readout_shots)
        self.source = self._parts.source
        return recording

    def plan(self, powers: Iterable[int] | None = None) -> Plan:
        """The circuits' sizes and expected contrast, and the limits. Nothing is sent.

        Args:
            powers: The Grover powers to show. The default is a typical few.
        """
        return self._parts.plan(powers)

    def limit_to(self, shots: int, jobs: int, powers: Sequence[int]) -> None:
        """Set the limits, and the powers that the plan shows, once they are known.

        Args:
            shots: The new ``max_shots``.
            jobs: The new ``max_jobs``.
            powers: The plan's Grover powers.
        """
        self._parts.limit_to(shots, jobs, powers)

    @property
    def expected_contrast(self) -> Contrast | None:
        """The contrast that the device's calibration predicts, if it has one."""
        return self._parts.expected_contrast()

    @property
    def keeps_signal(self) -> bool:
        """Whether a probe of the oracle's own gates shows a signal. Only a simulator is probed."""
        return self._parts.keeps_signal()

    @property
    def checks(self) -> int:
        """The check wires of the oracle's checked circuits, or 0 if it runs none."""
        return self._parts.checks()

    @property
    def has_reference(self) -> bool:
        """Whether the oracle's gates can be run at a known amplitude."""
        return self._parts.has_reference()

    @property
    def noise_epoch(self) -> int:
        """How often the circuit had moved to other qubits when the latest counts were taken."""
        return self._parts.noise_epoch()

    @property
    def layout(self) -> tuple[int, ...] | None:
        """The physical qubit on which each wire starts, where that is ours to choose."""
        return self._parts.layout()

    @property
    def job_ids(self) -> tuple[str, ...]:
        """Every job so far, oldest first. A simulator's are named ``simulated-1`` and so on."""
        return self._parts.job_ids

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def __repr__(self) -> str:
        return f"DeviceSampler({self.source}, {len(self.job_ids)} jobs)"


def record_scan(
    sampler: PartsSampler, powers: Iterable[int], shots: int, readout_shots: int
) -> Recording:
    """``DeviceSampler.record`` for the first part of a run."""
    scan = [Request(0, whole("each power", power), shots) for power in powers]
    probes = ("bad", "good") if whole("readout_shots", readout_shots) else ()
    requests = [*scan, *(Request(0, state, readout_shots) for state in probes)]
    counts = cast(list[int], sampler.sample_parts(requests))
    rounds = [Round(each.power, shots, good) for each, good in zip(scan, counts, strict=False)]
    readout = None
    if probes:
        bad, good = (count / readout_shots for count in counts[len(scan) :])
        try:
            readout = Readout(good_given_bad=bad, good_given_good=good)
        except CalibrationError as error:  # raising would lose the scan, which is paid for
            warnings.warn(f"{error} The recording has no readout.", QcvaWarning, stacklevel=3)
    return Recording(rounds, readout, sampler.source)
