"""What a reader of a result must not miss, with what to do about it."""

from qcva_pl.constructions.encode import construction_named
from qcva_pl.estimators.result import MISFIT
from qcva_pl.reports.wording import Document, sides
from qcva_pl.support.display import percent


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
    remedies = construction_named(side["choices"]["preset"]).remedies
    errors, foreseen = side["errors"], side["choices"]["grid_error_estimate"] or 0.0
    if (errors["grid"] or 0.0) > 3 * foreseen + side["tolerance"]["requested"]:
        return remedies["remote"]
    if side["forecast"]:
        return (
            "The circuits were chosen for the least error under this device's noise: "
            "a larger --max-queries or a quieter device would do better."
        )
    stage = max(("grid", "encoding", "estimation"), key=lambda stage: errors[stage] or 0.0)
    return remedies[stage].format(**side["circuit"])
