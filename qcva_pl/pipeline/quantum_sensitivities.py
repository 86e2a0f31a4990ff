"""Sensitivities by amplitude estimation, from tables of differences.

Pricing two bumped books and subtracting gives noise, because each has its own grid, terms and
shots. Here the subtraction is done cell by cell, and a circuit holds each sign of the result.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import DEFAULT_MAX_QUBITS, GRID_SHARE
from qcva_pl.errors import QcvaWarning
from qcva_pl.finance.bumps import Bump
from qcva_pl.finance.case import Case
from qcva_pl.grids.differences import Difference, differences
from qcva_pl.pipeline.encodings import encodings_for
from qcva_pl.pipeline.estimation import AmplitudeEstimation, planned
from qcva_pl.pipeline.folder.location import run_folder
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.reports.forecast import DryRun
from qcva_pl.results.budget import CvaValues
from qcva_pl.support import checks
from qcva_pl.support.display import percent

DEFAULT_TOLERANCE = 0.02
# The circuits' share of the tolerance, which they divide between encoding and estimation.
_CIRCUIT_SHARE = 0.5
_TIGHTEST_CIRCUIT_TOLERANCE = 1e-4
# A part below this share of the tolerance is worth no shots, and goes into the interval.
_NEGLIGIBLE_SHARE = 0.02
_SIGNS = {"gains": 1, "falls": -1}


class QuantumSensitivities:
    """The circuits for a case's bumps, which share one budget, one consent and one journal."""

    def __init__(
        self, case: Case, bumps: Sequence[Bump], tolerance: float | None, options: RunOptions
    ) -> None:
        tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
        self._tolerance = checks.number("tolerance", tolerance, least=1e-4, below=1)
        self._differences = differences(case, bumps, GRID_SHARE * tolerance, DEFAULT_MAX_QUBITS)
        self._names = [_row_name(number, bump) for number, bump in enumerate(bumps, start=1)]
        parts = {
            f"{name}-{side}": (getattr(each, side), each.scale)
            for name, each in zip(self._names, self._differences, strict=True)
            for side in _SIGNS
        }
        floor = _NEGLIGIBLE_SHARE * tolerance
        sides = {name: part for name, (part, scale) in parts.items() if part.cva > floor * scale}
        # With no exposure at all, one empty table still gives the run its device and its folder.
        self._sides = sides or {next(iter(parts)): self._differences[0].gains}
        each = self._circuit_tolerance()
        self._case, self._options = (
            case,
            replace(
                options,
                settings=replace(options.settings, tolerance=each),
                estimator=replace(options.estimator, tolerance=each),
            ),
        )

    def plan(self) -> DryRun:
        """Build the circuits, and say what ``result`` may send to the device."""
        return planned("sensitivities", self._case, self._sides, self._options)

    def result(self, classical: dict[str, Any]) -> dict[str, Any]:
        """The classical document, with an estimate and an interval in each row."""
        with run_folder("sensitivities", self._case, self._options) as folder:
            encodings = encodings_for(self._sides, self._options, folder)
            with AmplitudeEstimation(encodings, self._options, folder) as estimation:
                found = estimation.stored_result or self._estimated(encodings, estimation)
            pairs = zip(classical["sensitivities"], found["sensitivities"], strict=True)
            rows = [own | {key: row[key] for key in ("estimate", "interval")} for own, row in pairs]
            document = classical | {
                "sensitivities": rows,
                "source": found["source"],
                "tolerance": self._tolerance,
                "queries": found["queries"],
                "billed_seconds": found.get("billed_seconds"),
            }
            if folder and not estimation.stored_result:
                folder.finish(document, estimation.capped)
        self._warn_of_wide_intervals(rows)
        return document

    def _estimated(
        self, encodings: Mapping[str, Encoding], estimation: AmplitudeEstimation
    ) -> dict[str, Any]:
        totals = {name: each.total for name, each in estimation.estimates().items()}
        values = {name: CvaValues.of(encodings[name], total) for name, total in totals.items()}
        pairs = zip(self._names, self._differences, strict=True)
        return {
            "sensitivities": [_estimate(name, each, values) for name, each in pairs],
            "source": estimation.sampler.source,
            "queries": sum(total.queries for total in totals.values()),
            "billed_seconds": estimation.billed_seconds(),
        }

    def _circuit_tolerance(self) -> float:
        """Where gains and falls cancel, each must be so much more accurate than their net."""
        cancellation = max(
            (
                (each.gains.cva + each.falls.cva) / each.scale
                for each in self._differences
                if each.scale
            ),
            default=1.0,
        )
        tolerance = _CIRCUIT_SHARE * self._tolerance / max(cancellation, 1.0)
        # Rounded, so that a run folder finds the same setting again on another machine.
        return max(float(f"{tolerance:.1e}"), _TIGHTEST_CIRCUIT_TOLERANCE)

    def _warn_of_wide_intervals(self, rows: list[dict[str, Any]]) -> None:
        wide = [
            f"{row['kind']} {row['factor']}"
            for row, each in zip(rows, self._differences, strict=True)
            if row["interval"][1] - row["interval"][0] > 2 * self._tolerance * each.scale
        ]
        if wide:
            warnings.warn(
                f"The tolerance of {percent(self._tolerance)}, relative to the largest "
                f"sensitivity of each kind, was missed for {', '.join(wide)}. Their intervals "
                "show by how much.",
                QcvaWarning,
                stacklevel=4,
            )


def _row_name(number: int, bump: Bump) -> str:
    """A name for the user and for a folder. The number keeps it unique without its punctuation."""
    factor = re.sub(r"[^A-Za-z0-9]", "", bump.factor)[:20]
    return f"{number}-{bump.kind}-{factor}"


def _estimate(name: str, difference: Difference, values: dict[str, CvaValues]) -> dict[str, Any]:
    estimate, low, high = 0.0, -difference.error, difference.error
    for side, sign in _SIGNS.items():
        part = values.get(f"{name}-{side}")
        ends = part.total_interval if part else (0.0, getattr(difference, side).cva)
        estimate += sign * part.estimate if part else 0.0
        low += min(sign * end for end in ends)
        high += max(sign * end for end in ends)
    return {"estimate": estimate, "interval": [low, high]}
