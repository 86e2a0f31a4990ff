"""Offline work on a recording: the paper's supervised calibration, then estimators replayed."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from qcva_pl.errors import CalibrationError, QcvaWarning
from qcva_pl.estimators import Calibration, Estimate, Estimator, supervised_calibration
from qcva_pl.hardware.recordings.replay import OVERDRAWN, ReplaySampler
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.pipeline.folder.recorded import Recorded, RecordedCircuit
from qcva_pl.support import checks
from qcva_pl.support.display import amounts, formatted, percent, significant, text_table
from qcva_pl.support.files import Document

FORMAT_VERSION = 1
COMPARED = ("self-calibrating", "cabiqae", "biqae", "direct")
# Each column's heading, and what writes its cells.
_SHOWN: dict[str, tuple[str, Callable[[list[Any]], list[str]]]] = {
    "estimator": ("Estimator", formatted),
    "supervised": ("Supervised", lambda flags: ["yes" if flag else "no" for flag in flags]),
    "amplitude": ("Amplitude", formatted),
    "cva": ("CVA", amounts),
    "error": ("Error", lambda errors: [percent(error, beside=0.01) for error in errors]),
    "coverage": ("Coverage", lambda shares: list(map(percent, shares))),
    "misfits": ("Misfits", lambda shares: list(map(percent, shares))),
    "queries": ("Queries", formatted),
}


class Outcome(NamedTuple):
    """One run, summed over its circuits."""

    amplitude: float
    interval: tuple[float, float]
    model_fits: bool | None
    queries: int
    overdrawn: bool = False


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
    circuits, notes, rows = recorded.circuits, list(recorded.notes), []
    streams = np.random.SeedSequence(checks.whole("seed", seed)).spawn(2 * runs * len(circuits))
    seeds = np.array(streams, dtype=object).reshape(runs, len(circuits), 2)
    try:
        fits = [_calibrate(circuit, fit_floor, choices[0].max_power) for circuit in circuits]
    except CalibrationError as error:
        fits = []
        notes.append(f"No supervised calibration, so no estimator is told of the noise. {error}")
    overdrawn = False
    for choice in choices:
        estimators = [_estimator(choice, circuit) for circuit in circuits]
        if supervised := bool(fits) and hasattr(estimators[0], "contrast"):
            estimators = [
                replace(estimator, contrast=fit.contrast)  # type: ignore[call-arg]
                for estimator, fit in zip(estimators, fits, strict=True)
            ]
        name = estimators[0].name
        bar = tqdm(seeds, name, leave=False, disable=not progress)
        outcomes = [_replayed(circuits, estimators, own) for own in bar]
        overdrawn |= any(outcome.overdrawn for outcome in outcomes)
        rows.append({"estimator": name, "supervised": supervised, **_score(outcomes, recorded)})
    if overdrawn:
        warnings.warn(OVERDRAWN, QcvaWarning, stacklevel=2)
    largest = int(np.argmax([circuit.weight for circuit in circuits]))
    recording = circuits[largest].recording
    return {
        "format_version": FORMAT_VERSION,
        "source": ReplaySampler(recording).source,
        "amplitude": recorded.amplitude,
        "runs": runs,
        "readout": recording.readout and asdict(recording.readout),
        "calibration": _calibration_document(fits[largest]) if fits else None,
        "estimators": rows,
        "notes": notes,
    }


def replay_text(document: Document) -> str:
    """The same, for a terminal."""
    lines = [f"Medians of {document['runs']:,} runs on a {document['source']}", *document["notes"]]
    if fit := document["calibration"]:
        lines.append(
            "Supervised calibration, from the true amplitude "
            f"{significant(document['amplitude'], 6)}: "
            f"c0 {fit['c0']:.4g} ± {fit['c0_std_error']:.2g}, "
            f"tau {fit['tau']:.4g} ± {fit['tau_std_error']:.2g}, floor {fit['floor']:.3g}, "
            f"R² {fit['r_squared']:.2f}, on {fit['points']} powers"
        )
    figures = {key: [row[key] for row in document["estimators"]] for key in _SHOWN}
    columns = {
        heading: write(figures[key])
        for key, (heading, write) in _SHOWN.items()
        if None not in figures[key]
    }
    caveat = "Every run shares the recording's own sampling error: fewer cover, and more misfit."
    return "\n".join([*lines, "", text_table(columns), "", caveat])


def _estimator(choice: EstimatorChoice, circuit: RecordedCircuit) -> Estimator:
    estimator = choice.resolved(circuit.floor)
    return replace(estimator, max_queries=max(int(circuit.weight * estimator.max_queries), 1))


def _replayed(
    circuits: Sequence[RecordedCircuit], estimators: Sequence[Estimator], seeds: Any
) -> Outcome:
    estimates, overdrawn = [], False
    for circuit, estimator, (of_counts, own) in zip(circuits, estimators, seeds, strict=True):
        sampler = ReplaySampler(circuit.recording, of_counts, warn=False)
        estimates.append(estimator.estimate(sampler, seed=own))
        overdrawn |= sampler.overdrawn
    return summed(circuits, estimates)._replace(overdrawn=overdrawn)


def summed(circuits: Sequence[RecordedCircuit], estimates: Sequence[Estimate]) -> Outcome:
    """The whole book's amplitude, from an estimate for each of its circuits."""
    weights = np.array([circuit.weight for circuit in circuits])
    amplitudes = np.array([estimate.amplitude for estimate in estimates])
    reaches = np.array([estimate.interval for estimate in estimates]).T - amplitudes
    # The circuits' counts are independent, so their errors add in quadrature.
    below, above = np.linalg.norm(weights * reaches, axis=1).tolist()
    total = float(weights @ amplitudes)
    verdicts = {estimate.model_fits for estimate in estimates}
    fits = next(verdict for verdict in (False, None, True) if verdict in verdicts)
    return Outcome(total, (total - below, total + above), fits, sum(e.queries for e in estimates))


def _calibrate(recorded: RecordedCircuit, fit_floor: bool, max_power: int | None) -> Calibration:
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


def _calibration_document(calibration: Calibration) -> Document:
    spreads = ("c0_std_error", "tau_std_error", "floor_std_error", "r_squared")
    return {
        **asdict(calibration.contrast),
        **{name: getattr(calibration, name) for name in spreads},
        "points": sum(point.used for point in calibration.points),
    }


def _score(estimates: Sequence[Outcome], recorded: Recorded) -> Document:
    amplitudes = np.array([estimate.amplitude for estimate in estimates])
    error = coverage = None
    if truth := recorded.amplitude:
        error = float(np.median(np.abs(amplitudes / truth - 1)))
        coverage = float(np.mean([e.interval[0] <= truth <= e.interval[1] for e in estimates]))
    middle = float(np.median(amplitudes))
    return {
        "amplitude": middle,
        "cva": recorded.scale and recorded.scale * middle,
        "error": error,
        "coverage": coverage,
        "misfits": float(np.mean([estimate.model_fits is False for estimate in estimates])),
        "queries": int(np.median([estimate.queries for estimate in estimates])),
    }
