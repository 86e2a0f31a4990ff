"""What a reader of a result must not miss, with what to do about it."""

from qcva_pl.constructions.encode import construction_named
from qcva_pl.estimators.result import MISFIT
from qcva_pl.finance.classical_result import dates_alerts
from qcva_pl.reports.wording import Document, sides
from qcva_pl.support.display import percent


def alerts(result: Document) -> list[str]:
    """A sentence or two for each misfit, each missed tolerance, and dates that are too few."""
    found, automatic = [], result["dates"]["automatic"]
    requested = result["tolerance"]["requested"]
    of_dates = {label: side["errors"]["dates"] for label, side in sides(result).items()}
    for label, side in sides(result).items():
        whose = "" if label == "CVA" else f"{label}: "
        if side["estimator"]["model_fits"] is False:
            found.append(whose + MISFIT)
        if side["tolerance"]["met"]:
            continue
        if automatic and requested / 2 < (dates := of_dates[label] or 0.0) <= requested:
            found.append(f"{whose}The automatic dates alone leave an error of {percent(dates)}.")
        found.append(
            f"{whose}The tolerance of {percent(requested)} was not met: "
            f"{_excess(side, automatic)}. {_remedy(side)}"
        )
    return found + dates_alerts(of_dates, automatic, requested)


def _excess(side: Document, automatic: bool) -> str:
    """The figures that are beyond the tolerance."""
    target = "the tables' CVA" if side["cva"]["reference"] is None else "Monte Carlo"
    target += ", with the error of the dates," * automatic
    gap = f"the realised gap to {target} is {percent(side['tolerance']['reached'])}"
    cells = f"the cellwise error is {percent(side['errors']['cellwise'])}"
    if not _is_beyond(side["tolerance"]["reached"], side):
        return f"{cells}, and {gap} only because the cells' errors cancel"
    return f"{gap}, and {cells}" if _is_beyond(side["errors"]["cellwise"], side) else gap


def _is_beyond(error: float | None, side: Document) -> bool:
    return error is None or error > side["tolerance"]["requested"]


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
    is_fitted = side["training"]["qcbm_kl"] is not None
    if not is_fitted and not _is_beyond(side["tolerance"]["reached"], side):
        return (
            "The circuit's bits are chosen for the sum, in which its roundings are meant to "
            "cancel. For finer cells, encode at a smaller tolerance and run that encoding."
        )
    if is_fitted and _is_beyond(errors["cellwise"], side):
        errors = errors | {"encoding": errors["cellwise"]}
    stage = max(("grid", "encoding", "estimation"), key=lambda stage: errors[stage] or 0.0)
    return remedies[stage].format(**side["circuit"])
