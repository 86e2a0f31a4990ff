"""A finished run's figures, which stand even if today's estimator reads its counts otherwise."""

from collections.abc import Mapping
from dataclasses import replace

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.estimators import Estimate
from qcva_pl.estimators.result import ReferenceCheck
from qcva_pl.estimators.sums.experiment import SumEstimate
from qcva_pl.reports.wording import Document, sides
from qcva_pl.results.budget import CvaValues


def as_stored(
    result: Document, encodings: Mapping[str, Encoding], estimates: Mapping[str, SumEstimate]
) -> dict[str, SumEstimate]:
    """The estimates from a folder's counts, with every figure that its result.json has."""
    return {
        name: _as_stored(side, encodings[name], estimates[name])
        for name, side in sides(result).items()
    }


def _as_stored(side: Document, encoding: Encoding, found: SumEstimate) -> SumEstimate:
    if not encoding.scale:
        return found
    kept = {key: side["estimator"][key] for key in ("amplitude", "stop_reason", "model_fits")}
    if (check := side["estimator"].get("references")) and check["shift"] is not None:
        figures = (check[key] for key in ("shift", "shift_std", "chance_of_shift"))
        kept["reference_check"] = ReferenceCheck(*figures)
    total = _with_interval(replace(found.total, **kept), side["cva"]["interval"], encoding.scale)
    if len(found.parts) == 1:
        return SumEstimate(total, (total,))
    parts = []
    for part, estimate, stored in zip(encoding.parts, found.parts, side["parts"], strict=True):
        rows = [row for row in side["profile"] if row["date"] in stored["dates"]]
        amplitude = sum(row["contribution"] for row in rows) / part.scale
        estimate = replace(estimate, stop_reason=total.stop_reason, model_fits=stored["model_fits"])
        if abs(amplitude - estimate.amplitude) > 1e-12:
            estimate = replace(estimate, amplitude=amplitude)
        if len(rows) == 1:
            # A date's interval is a total one, which reaches this much further on each side.
            values = CvaValues.of(part, estimate)
            margin = values.total_interval[1] - values.interval[1]
            low, high = rows[0]["interval"]
            low = low + margin if low else min(values.interval[0], margin)
            estimate = _with_interval(estimate, [low, high - margin], part.scale)
        parts.append(estimate)
    return SumEstimate(total, tuple(parts))


def _with_interval(estimate: Estimate, ends: list[float], scale: float) -> Estimate:
    """An interval that differs only by the rounding of currency stays as it is."""
    low, high = (end / scale for end in ends)
    if abs(low - estimate.interval[0]) + abs(high - estimate.interval[1]) < 1e-12:
        return estimate
    return replace(estimate, interval=(low, high))
