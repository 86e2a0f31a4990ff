"""Estimates from recorded counts as they are, each used once."""

from collections.abc import Sequence

from qcva_pl.errors import InputError
from qcva_pl.estimators.registry import ESTIMATORS
from qcva_pl.estimators.result import MISFIT
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.pipeline.folder.recorded import Recorded
from qcva_pl.pipeline.replay import FORMAT_VERSION, summed
from qcva_pl.reports.wording import Document, row_lines
from qcva_pl.results.budget import relative
from qcva_pl.support import checks
from qcva_pl.support.display import Rounding, Row, level, percent

_FITS = {True: "yes", False: "NO", None: "cannot tell"}


def check_choices(choices: Sequence[EstimatorChoice], floor: float | None) -> None:
    """Refuse estimators that cannot read given counts, and a floor that none would use."""
    estimators = [choice.resolved() for choice in choices]
    for estimator in estimators:
        if not hasattr(estimator, "infer"):
            able = [name for name, kind in ESTIMATORS.items() if hasattr(kind, "infer")]
            raise InputError(
                f"--once cannot use {estimator.name}, which must choose its own shots as it goes. "
                f"Only {' and '.join(sorted(able))} can estimate from counts that exist."
            )
    if floor is not None and not any(hasattr(estimator, "floor") for estimator in estimators):
        raise InputError(
            f"--floor cannot apply: with --once, {estimators[0].name} assumes no noise."
        )


def infer_once(recorded: Recorded, choices: Sequence[EstimatorChoice], seed: int) -> Document:
    """The document that ``qcva replay --once --json`` prints."""
    checks.whole("seed", seed)
    recordings, notes = [circuit.recording for circuit in recorded.circuits], list(recorded.notes)
    if len(recordings) > 1:
        notes.append("The circuits' errors are taken to be independent, and added in quadrature.")
    if recorded.scale:
        notes.append("Only good shots are counted here: no other wire, and no reference circuit.")
    if any(recording.readout for recording in recordings):
        notes.append("The counts are used as they were read, without their readout calibration.")
    notes += [
        f"{estimator.name} assumes no noise, so its interval may miss by far on a noisy device."
        for estimator in (choice.resolved() for choice in choices)
        if estimator.assumes_no_noise
    ]
    return {
        "format_version": FORMAT_VERSION,
        "source": recordings[0].source,
        "once": True,
        "amplitude": recorded.amplitude,
        "estimators": [_inferred(recorded, choice, seed) for choice in choices],
        "notes": notes,
    }


def once_text(document: Document) -> str:
    """The same, for a terminal."""
    lines = [f"From the recorded counts of {document['source']}, each used once"]
    lines += document["notes"]
    for found in document["estimators"]:
        alert = [f"! {MISFIT}"] * (found["model_fits"] is False)
        lines += ["", found["estimator"], *alert, *row_lines(_rows(found, document["amplitude"]))]
    return "\n".join(lines)


def _inferred(recorded: Recorded, choice: EstimatorChoice, seed: int) -> Document:
    estimates = [
        choice.resolved(circuit.floor).infer(circuit.recording.rounds, seed + number)  # type: ignore[attr-defined]
        for number, circuit in enumerate(recorded.circuits)
    ]
    whole, scale, truth = summed(recorded.circuits, estimates), recorded.scale, recorded.amplitude
    low, high = whole.interval
    return {
        "estimator": estimates[0].estimator,
        "amplitude": whole.amplitude,
        "interval": [low, high],
        "alpha": estimates[0].alpha,
        "cva": scale and scale * whole.amplitude,
        "cva_interval": scale and [scale * low, scale * high],
        "error": None if truth is None else relative(abs(whole.amplitude - truth), truth),
        "covered": None if truth is None else low <= truth <= high,
        "model_fits": whole.model_fits,
        "queries": whole.queries,
        "shots": sum(estimate.shots for estimate in estimates),
        "max_power": max(estimate.max_power for estimate in estimates),
    }


def _rows(found: Document, truth: float | None) -> list[Row]:
    interval, rounded = f"{level(found['alpha'])} interval", Rounding.of_interval(found["interval"])
    ends = rounded.span(found["interval"])
    rows = [("amplitude", rounded(found["amplitude"]), f"{interval} {ends}")]
    if found["cva"] is not None:
        in_money = Rounding.of_interval(found["cva_interval"])
        note = f"{interval} {in_money.span(found['cva_interval'])}, for the encoded value alone"
        rows.append(("CVA", in_money(found["cva"]), note))
    if truth is not None:
        where = "inside" if found["covered"] else "OUTSIDE"
        note = f"the true amplitude, {rounded(truth)}, is {where} the interval"
        rows.append(("error", percent(found["error"]), note))
    cost = f"in {found['shots']:,} shots, at powers up to {found['max_power']:,}"
    return [
        *rows,
        ("queries", f"{found['queries']:,}", cost),
        ("model fits", _FITS[found["model_fits"]], ""),
    ]
