"""The paper's hardware campaign: one job that calibrates readout and scans the Grover powers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

from qcva_pl.books import AnyBook
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.circuits.validation import validation_oracle
from qcva_pl.errors import InputError
from qcva_pl.estimators import Contrast
from qcva_pl.hardware import Plan
from qcva_pl.hardware.jobs.packing import pack_job
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.hardware.sampler import record_scan
from qcva_pl.pipeline.encodings import check_room, encodings_for
from qcva_pl.pipeline.folder.location import naming_journal, run_folder, with_run_dates
from qcva_pl.pipeline.folder.names import ORACLE, RECORDING
from qcva_pl.pipeline.folder.run_folder import RunFolder
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.support.checks import whole

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Scan:
    """``shots`` at each power, and ``readout_shots`` each for a good and a bad state."""

    powers: Sequence[int]
    shots: int
    readout_shots: int

    def __post_init__(self) -> None:
        whole("shots", self.shots, least=1)
        whole("readout_shots", self.readout_shots)
        if 0 not in self.powers:
            raise InputError(
                f"powers must include 0, where every replay starts, not only {list(self.powers)}."
            )

    @property
    def total(self) -> int:
        return len(self.powers) * self.shots + 2 * self.readout_shots

    @property
    def jobs(self) -> int:
        """One, unless the two shot counts cannot share a job of IBM's exactly."""
        shots = [self.shots] * len(self.powers) + [self.readout_shots] * 2
        return 1 if sum(count for _, count in pack_job(shots, spare_shots=0)) == self.total else 2

    def check_budget(self, max_shots: int | None) -> None:
        if max_shots is not None and self.total > whole("max_shots", max_shots, least=1):
            raise InputError(
                f"The campaign needs {self.total:,} shots, but max_shots is {max_shots:,}. "
                "Ask for fewer powers or shots."
            )


def plan_campaign(book: AnyBook | None, scan: Scan, options: RunOptions) -> Plan:
    """What ``record_campaign`` would send."""
    with _prepared(book, scan, replace(options, dry_run=True)) as (_, _, sampler):
        return naming_journal(sampler.plan(), "campaign", book, options, vars(scan))


def record_campaign(book: AnyBook | None, scan: Scan, options: RunOptions) -> dict[str, Any]:
    """Scan a book's oracle, or else the validation circuit, and save the recording in the folder.

    Returns:
        What ``qcva campaign --json`` prints.
    """
    with _prepared(book, scan, options) as (folder, oracle, sampler):
        assert folder is not None, "a campaign is recorded only with a folder"
        recording = record_scan(sampler, **vars(scan))
        recording.save(folder.path / RECORDING)
        billed_seconds = sampler.billed_seconds()
    amplitude = oracle.exact_amplitude()
    rows = [
        asdict(batch)
        | {
            "rate": batch.good / batch.shots,
            "noiseless_rate": float(Contrast().probability(amplitude, batch.power)),
        }
        for batch in recording.rounds
    ]
    return {
        "format_version": FORMAT_VERSION,
        "source": recording.source,
        "recording": str(folder.path / RECORDING),
        "job_ids": list(sampler.job_ids),
        "billed_seconds": billed_seconds,
        "readout": recording.readout and asdict(recording.readout),
        "rows": rows,
    }


@contextmanager
def _prepared(
    book: AnyBook | None, scan: Scan, options: RunOptions
) -> Iterator[tuple[RunFolder | None, Oracle, PartsSampler]]:
    if book is not None:
        book = with_run_dates("campaign", book, options, vars(scan))
        check_room(book, options)
    with run_folder("campaign", book, options, vars(scan)) as folder:
        oracle = _oracle(book, options, folder)
        with options.sampler([oracle], folder.journal if folder else None) as sampler:
            sampler.limit_to(scan.total, jobs=scan.jobs, powers=scan.powers)
            sampler.expect(lambda model: record_scan(model, **vars(scan)))
            if folder:
                folder.settle({"device": sampler.source, **vars(scan)})
            yield folder, oracle, sampler


def _oracle(book: AnyBook | None, options: RunOptions, folder: RunFolder | None) -> Oracle:
    if book is None:
        oracle = validation_oracle()
        if folder:
            oracle.save(folder.path / ORACLE)
        return oracle
    encoding = encodings_for({"CVA": book}, options, folder, for_noise=False)["CVA"]
    if not encoding.scale:
        raise InputError(f"{book.name} has a CVA of 0, so there is no circuit to record.")
    return encoding.oracle
