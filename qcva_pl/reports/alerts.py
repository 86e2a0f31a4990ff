"""What a reader of a result must not miss, with what to do about it."""

from qcva_pl.estimators.result import MISFIT
from qcva_pl.reports.wording import Document, percent, sides


def alerts(result: Document) -> list[str]:
    """A sentence or two for each misfit and each missed tolerance."""
    found = []
    for label, side in sides(result).items():
        whose = "" if label == "CVA" else f"{label}: "
        if side["estimator"]["model_fits"] is False:
            found.append(whose + MISFIT)
        if not (tolerance := side["tolerance"])["met"]:
            found.append(
                f"{whose}The tolerance of {percent(tolerance['requested'])} was not met: the error "
                f"bound is {percent(tolerance['reached'])}. {_remedy(side)}"
            )
    return found


def _remedy(side: Document) -> str:
    if side["choices"]["preset"] == "paper":
        return "The paper's construction does not adapt to the tolerance."
    errors, foreseen = side["errors"], side["choices"]["grid_error_estimate"] or 0.0
    if (errors["grid"] or 0.0) > 3 * foreseen + side["tolerance"]["requested"]:
        return "The grid misses exposure that is too narrow or too remote for its pilot samples."
    if side["forecast"]:
        return (
            "The circuits were chosen for the least error under this device's noise: "
            "a larger --max-queries or a quieter device would do better."
        )
    remedies = {
        "grid": f"Most of it is from the grid of {side['circuit']['register_qubits']} register "
        "qubits: allow more with --max-qubits or --qubits, or give each date its own with --split.",
        "encoding": "Most of it is from the encoding: allow more --terms, or train further.",
        "estimation": "Most of it is from the estimate: it needs more queries or, under noise, a "
        "smaller circuit.",
    }
    if side["choices"]["preset"] == "arithmetic":
        remedies["grid"] = remedies["encoding"] = (
            "Most of it is from the circuit's roundings: allow more --qubits, or leave the bits to "
            "the tolerance."
        )
    return remedies[max(remedies, key=lambda stage: errors[stage] or 0.0)]
