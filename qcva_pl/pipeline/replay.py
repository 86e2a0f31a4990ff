"""Offline work on a recording: the paper's supervised calibration, then estimators replayed."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.errors import CalibrationError, InputError
from qcva_pl.estimators import Calibration, Estimate, Estimator, Round, supervised_calibration
from qcva_pl.hardware import Recording, ReplaySampler
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.pipeline.estimation import EstimatorChoice
from qcva_pl.pipeline.folder_names import ENCODING, JOURNAL, MANIFEST, ORACLE, RECORDING
from qcva_pl.support import checks
from qcva_pl.support.display import records_table

FORMAT_VERSION = 1
COMPARED = ("self-calibrating", "cabiqae", "biqae", "direct")
Document = dict[str, Any]


@dataclass(frozen=True)
class Recorded:
    """A recording, with what is known of its circuit.

    Attributes:
        amplitude: The true one, for the supervised calibration and for scoring, if known.
        scale: The CVA of an amplitude of 1, if the circuit prices a book.
    """

    recording: Recording
    amplitude: float | None
    floor: float
    scale: float | None

    @classmethod
    def load(
        cls, path: Path, readout: Path | None, amplitude: float | None, floor: float | None
    ) -> "Recorded":
        """Read a table or a run folder. What is given overrides what the folder holds."""
        if amplitude is not None:
            checks.number("amplitude", amplitude, above=0, most=1)
        if floor is not None:
            checks.number("floor", floor, least=0, most=1)
        if not path.is_dir():
            floor = 0.5 if floor is None else floor
            return cls(Recording.load(path, readout), amplitude, floor, None)
        if not (path / MANIFEST).exists():
            raise InputError(f"{path} has no {MANIFEST}, so it is not a run folder.")
        if (path / RECORDING).exists():
            recording = Recording.load(path / RECORDING, readout)
        elif readout is None:
            recording = _journalled(path / JOURNAL)
        else:
            raise InputError(f"--readout applies to a recording, and {path} has no {RECORDING}.")
        oracle = Oracle.load(path / ORACLE)
        return cls(
            recording,
            oracle.exact_amplitude() if amplitude is None else amplitude,
            0.5 ** len(oracle.objective) if floor is None else floor,
            Encoding.load(path).scale if (path / ENCODING).exists() else None,
        )


def compare(
    recorded: Recorded,
    choices: Sequence[EstimatorChoice],
    runs: int,
    fit_floor: bool,
    seed: int,
    progress: bool,
) -> Document:
    """The document that ``qcva replay --json`` prints."""
    checks.whole("runs", runs, least=1)
    streams = np.random.SeedSequence(checks.whole("seed", seed)).spawn(2 * runs)
    recording, notes, rows = recorded.recording, [], []
    try:
        calibration = _calibrated(recorded, fit_floor, choices[0].max_power)
    except CalibrationError as error:
        calibration = None
        notes.append(f"No supervised calibration, so no estimator is told of the noise. {error}")
    for choice in choices:
        estimator = choice.for_floor(recorded.floor, noisy=True)
        supervised = calibration is not None and hasattr(estimator, "contrast")
        if calibration and supervised:
            estimator = replace(estimator, contrast=calibration.contrast)  # type: ignore[call-arg]
        pairs = list(zip(streams[::2], streams[1::2], strict=True))
        estimates = [
            estimator.estimate(ReplaySampler(recording, counts), seed=own)
            for counts, own in tqdm(pairs, estimator.name, leave=False, disable=not progress)
        ]
        rows.append(_scored(estimator, supervised, estimates, recorded))
    return {
        "format_version": FORMAT_VERSION,
        "source": ReplaySampler(recording).source,
        "amplitude": recorded.amplitude,
        "runs": runs,
        "readout": recording.readout and asdict(recording.readout),
        "calibration": calibration and _described(calibration),
        "estimators": rows,
        "notes": notes,
    }


def replay_text(document: Document) -> str:
    """The same, for a terminal."""
    lines = [f"Medians of {document['runs']:,} runs on a {document['source']}", *document["notes"]]
    if fit := document["calibration"]:
        lines.append(
            f"Supervised calibration, from the true amplitude {document['amplitude']:.6g}: "
            f"c0 {fit['c0']:.4g} ± {fit['c0_std_error']:.2g}, "
            f"tau {fit['tau']:.4g} ± {fit['tau_std_error']:.2g}, floor {fit['floor']:.3g}, "
            f"R² {fit['r_squared']:.2f}, on {fit['points']} powers"
        )
    styles = {"amplitude": ".6f", "cva": ".6g", "error": ".2%", "coverage": ".0%", "misfits": ".0%"}
    rows = [
        {
            key: format(value, styles[key]) if key in styles else value
            for key, value in row.items()
            if value is not None
        }
        for row in document["estimators"]
    ]
    caveat = "Every run shares the recording's own sampling error: fewer cover, and more misfit."
    return "\n".join([*lines, "", records_table(rows), "", caveat])


def _journalled(path: Path) -> Recording:
    """Every count that a run has received, whether or not it came to an end."""
    journal = Journal(path)
    rounds = [
        Round(circuit, shots, good)
        for job in journal
        for (_, circuit, _), (shots, good) in zip(job.circuits, job.counts or (), strict=False)
        if isinstance(circuit, int) and shots
    ]
    if not rounds:
        raise InputError(f"{path.parent} holds no counts yet.")
    return Recording(rounds, source=journal.header["device"])


def _calibrated(recorded: Recorded, fit_floor: bool, max_power: int | None) -> Calibration:
    if recorded.amplitude is None:
        raise CalibrationError("It needs the true amplitude: add --amplitude.")
    return supervised_calibration(
        recorded.recording.rounds,
        recorded.amplitude,
        floor=recorded.floor,
        fit_floor=fit_floor,
        readout=recorded.recording.readout,
        max_power=max_power,
    )


def _described(calibration: Calibration) -> Document:
    spreads = ("c0_std_error", "tau_std_error", "floor_std_error", "r_squared")
    return {
        **asdict(calibration.contrast),
        **{name: getattr(calibration, name) for name in spreads},
        "points": sum(point.used for point in calibration.points),
    }


def _scored(
    estimator: Estimator, supervised: bool, estimates: Sequence[Estimate], recorded: Recorded
) -> Document:
    amplitudes = np.array([estimate.amplitude for estimate in estimates])
    error = coverage = None
    if truth := recorded.amplitude:
        error = float(np.median(np.abs(amplitudes / truth - 1)))
        coverage = float(np.mean([e.interval[0] <= truth <= e.interval[1] for e in estimates]))
    middle = float(np.median(amplitudes))
    return {
        "estimator": estimator.name,
        "supervised": supervised,
        "amplitude": middle,
        "cva": recorded.scale and recorded.scale * middle,
        "error": error,
        "coverage": coverage,
        "misfits": float(np.mean([estimate.model_fits is False for estimate in estimates])),
        "queries": int(np.median([estimate.queries for estimate in estimates])),
    }
