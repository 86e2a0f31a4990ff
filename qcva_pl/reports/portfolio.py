"""The summary of many books, a row for each."""

from typing import Any

import pandas as pd

from qcva_pl.reports.alerts import alerts
from qcva_pl.reports.wording import Document
from qcva_pl.support.display import Rounding, percent, text_table

_COLUMNS = (
    *("book", "name", "cva", "low", "high", "reference", "total_error", "bound", "tolerance_met"),
    *("model_fits", "register_qubits", "cnots_q", "queries", "source", "failure"),
    *("total_low", "total_high", "dva", "dva_total_low", "dva_total_high"),
)
_LEGEND = (
    "The total interval is for the true CVA. Error is the distance to the classical reference,\n"
    "and Realised gap is the same with no stage's error cancelling another's. Where a book's\n"
    "exposure dates or paths were given, its interval is for those."
)


def summary_table(portfolio: Document) -> pd.DataFrame:
    return pd.DataFrame(map(_row, portfolio["books"]), columns=_COLUMNS)


def portfolio_text(portfolio: Document) -> str:
    """The table, with where the counts came from."""
    rows = [_shown(entry) for entry in portfolio["books"]]
    columns = {
        heading: [row.get(heading) or "–" for row in rows]
        for heading in max(rows, key=len)
        if any(row.get(heading) for row in rows)
    }
    sources = "; ".join(summary_table(portfolio)["source"].dropna().unique())
    return text_table(columns) + (f"\n\n{_LEGEND}\nCounts: {sources}" if sources else "")


def portfolio_alerts(portfolio: Document) -> list[str]:
    """The alerts of the books that were priced."""
    priced = (entry for entry in portfolio["books"] if "failure" not in entry)
    return [f"{entry['book']}: {alert}" for entry in priced for alert in alerts(entry)]


def _shown(entry: Document) -> dict[str, str | None]:
    """A book's cells by heading. Books differ in size, so each is rounded by its own interval."""
    if "failure" in entry:
        return {"Book": entry["book"]}
    cva, dva, errors = entry["cva"], entry.get("dva"), entry["errors"]
    rounded, tolerance = (
        Rounding.of_interval(cva["total_interval"]),
        entry["tolerance"]["requested"],
    )
    has_reference = cva["reference"] is not None
    return {
        "Book": entry["book"],
        "Currency": entry["currency"],
        "CVA": rounded(cva["estimate"]),
        "Total interval": rounded.span(cva["total_interval"]),
        "DVA": dva and Rounding.of_interval(dva["total_interval"])(dva["estimate"]),
        "Reference": rounded(cva["reference"]) if has_reference else None,
        "Error": percent(errors["total"], tolerance) if has_reference else None,
        "Realised gap": percent(errors["bound"], tolerance) if has_reference else None,
        "Register": str(entry["circuit"]["register_qubits"]),
        "Two-qubit gates in Q": f"{entry['circuit']['cnots_q']:,}",
        "Queries": f"{entry['estimator']['queries']:,}",
    }


def _dva_columns(dva: Document | None) -> dict[str, float]:
    if dva is None:
        return {}
    low, high = dva["total_interval"]
    return {"dva": dva["estimate"], "dva_total_low": low, "dva_total_high": high}


def _row(entry: Document) -> dict[str, Any]:
    if "failure" in entry:
        return entry
    cva, errors = entry["cva"], entry["errors"]
    return {
        **entry,
        **entry["circuit"],
        "cva": cva["estimate"],
        **dict(zip(("low", "high"), cva["interval"], strict=True)),
        **dict(zip(("total_low", "total_high"), cva["total_interval"], strict=True)),
        **_dva_columns(entry.get("dva")),
        "reference": cva["reference"],
        "total_error": errors["total"],
        "bound": errors["bound"],
        "tolerance_met": entry["tolerance"]["met"],
        "model_fits": entry["estimator"]["model_fits"],
        "queries": entry["estimator"]["queries"],
    }
