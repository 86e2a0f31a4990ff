"""What a run may send to a device, and asking before any of it goes to a real one."""

import math
import sys
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.compilation.sizes import Row, rows
from qcva_pl.hardware.executor import Executor, JobError
from qcva_pl.support.checks import whole
from qcva_pl.support.display import records_table

FORMAT_VERSION = 1
# The shots that a job is taken to have, if neither the caller nor a limit says more.
ASSUMED_SHOTS = 1000
_FAINT_CONTRAST = 0.35
_MAX_ROWS = 8
# The real counts steer a run otherwise than its rehearsal's did.
_FORECAST_MARGIN = 1.35


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The circuits that a sampler would run, and the most that it may spend.

    Attributes:
        source: The device, and whether it is real.
        qubits: The width of the widest circuit.
        layout: The physical qubits, where they are ours to choose.
        circuits: Rows of ``resources``.
        max_jobs: The limit on the jobs of the whole run, or None if there is none.
        max_shots: The same for its shots.
        shots_spent: The shots that its journal already holds.
        journal: The file that keeps job ids and counts, if any.
        part_count: The number of oracles in a split run. ``circuits`` describes the largest.
        expected_seconds: The processor time that the jobs still to come should take, which is
            what IBM bills. It is None unless the device is an IBM processor or a model of one.
        expected_jobs: The number of those jobs.
        reference_shots: About how many of the shots still to come go to reference circuits. They
            count toward the limits.
        max_seconds: The cap on the processor time of the whole run, or None if there is none.
        seconds_spent: What its journal's jobs have taken of that.
        allowance_seconds: The processor time that the account has left. It is None if the account
            has no limit, or that could not be read.
    """

    source: str
    qubits: int
    layout: tuple[int, ...] | None
    circuits: list[Row]
    max_jobs: int | None
    max_shots: int | None
    shots_spent: int
    journal: str | None
    part_count: int = 1
    expected_seconds: float | None = None
    expected_jobs: int | None = None
    reference_shots: int = 0
    max_seconds: float | None = None
    seconds_spent: float = 0.0
    allowance_seconds: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain values, ready for JSON."""
        return {"format_version": FORMAT_VERSION, **asdict(self)}

    def __str__(self) -> str:
        facts = {
            "device": self.source,
            **(
                {"parts": f"{self.part_count}; the largest is shown"} if self.part_count > 1 else {}
            ),
            "qubits": f"{self.qubits}" + (f", on {list(self.layout)}" if self.layout else ""),
            "jobs": _limit(self.max_jobs),
            "shots": _limit(self.max_shots)
            + (f", of which {self.shots_spent:,} are spent" if self.shots_spent else ""),
            **self._references(),
            **self._expected_time(),
            **self._limits_on_time(),
            "journal": self.journal or "none: counts are lost if this process ends",
        }
        columns = ("power", "cnots", "depth", "routed_cz", "routed_depth", "expected_contrast")
        shown = [{key: row[key] for key in columns if key in row} for row in self.circuits]
        lines = [*(f"{name:8} {fact}" for name, fact in facts.items()), "", records_table(shown)]
        shallow = (row for row in shown if row["power"] <= 1)
        if any(row.get("expected_contrast", 1) < _FAINT_CONTRAST for row in shallow):
            lines += ["", "Noise is expected to erase most of the signal within one Grover step."]
        return "\n".join(lines)

    def _references(self) -> dict[str, str]:
        if not self.reference_shots:
            return {}
        shots = f"about {self.reference_shots:,} of them"
        return {"": f"{shots} go to reference circuits, whose amplitudes are known"}

    def _expected_time(self) -> dict[str, str]:
        if self.expected_seconds is None:
            return {}
        jobs = f"{self.expected_jobs} more" if self.shots_spent else self.expected_jobs
        time = f"about {self.expected_seconds:,.0f} seconds of processor time, in {jobs} job"
        time += "" if self.expected_jobs == 1 else "s"
        return {"time": time if self.max_shots else f"{time} of {ASSUMED_SHOTS:,} shots"}

    def _limits_on_time(self) -> dict[str, str]:
        lines = {}
        if self.max_seconds is not None:
            spent = f", of which {self.seconds_spent:,g} are spent" if self.seconds_spent else ""
            lines["seconds"] = f"at most {self.max_seconds:,g}{spent}"
        if self.allowance_seconds is not None:
            lines["account"] = f"{self.allowance_seconds:,.0f} seconds are left of its allowance"
        return lines


def warn_if_short_of_time(plan: Plan) -> None:
    """Say so if the forecast comes near to what the cap or the account leaves."""
    expected, left = plan.expected_seconds or 0.0, math.inf
    if plan.max_seconds is not None:
        left = max(plan.max_seconds - plan.seconds_spent, 0)
    wanted = _FORECAST_MARGIN * expected
    for needed, seconds, whose in (
        (wanted, left, "max_seconds leaves. It stops where that runs out"),
        (
            min(wanted, left),
            plan.allowance_seconds,
            "the account has left. IBM holds jobs beyond that",
        ),
    ):
        if seconds is not None and needed > seconds:
            warnings.warn(
                f"The run should take about {expected:,.0f} seconds, and may not fit in the "
                f"{seconds:,.0f} seconds that {whose}.",
                QcvaWarning,
                stacklevel=3,
            )


def planned_circuits(executor: Executor, powers: Iterable[int]) -> list[Row]:
    """The rows of a plan: a few of ``powers``, from the shallowest to the deepest."""
    ordered = sorted({whole("each power", power) for power in powers}) or [0]
    shown = np.unique(np.linspace(0, len(ordered) - 1, _MAX_ROWS).round().astype(int))
    return rows(executor, [ordered[index] for index in shown])


def confirm(plan: Plan, unattended: bool) -> None:
    """Show the plan on standard error, and return only if the user says yes.

    With ``unattended``, a run that has nobody to ask goes on with a warning.
    """
    print(f"{plan}\n", file=sys.stderr)
    if not someone_can_answer():
        if unattended:
            warnings.warn(
                f"{plan.source} is not known to be a simulator, so its shots may cost money. There "
                "is no terminal on which to ask, so the run goes on. Add --yes (yes=True in "
                "Python) to agree beforehand.",
                QcvaWarning,
                stacklevel=2,
            )
            return
        raise InputError(
            f"Nothing was sent to {plan.source}: there is no terminal on which to ask. "
            "To go ahead, add --yes (yes=True in Python)."
        )
    if not says_yes("Send these jobs?"):
        raise JobError(f"Nothing was sent to {plan.source}: the plan was not accepted.")


def says_yes(question: str) -> bool:
    """Ask on standard error. Anything but a yes is a no."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        return input().strip().lower() in ("y", "yes")
    except (EOFError, NotImplementedError):  # the latter from a notebook that runs unattended
        return False


def someone_can_answer() -> bool:
    """Whether there is a terminal or a notebook in which to ask."""
    return "ipykernel" in sys.modules or (sys.stdin is not None and sys.stdin.isatty())


def _limit(most: int | None) -> str:
    return "NO LIMIT" if most is None else f"at most {most:,}"
