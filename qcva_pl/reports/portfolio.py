"""The summary of many books, a row for each."""

from typing import Any

import pandas as pd

from qcva_pl.reports.alerts import alerts
from qcva_pl.reports.tables import Format, formatted
from qcva_pl.reports.wording import Document
from qcva_pl.support.display import money, percent, text_table

_COLUMNS = (
    *("book", "name", "cva", "low", "high", "reference", "total_error", "bound", "tolerance_met"),
    *("model_fits", "register_qubits", "cnots_q", "queries", "source", "failure"),
    *("total_low", "total_high", "dva", "dva_total_low", "dva_total_high"),
)
_SHOWN: dict[str, tuple[str, Format]] = {
    "book": ("Book", ""),
    "cva": ("CVA", money),
    "total_low": ("Low", money),
    "total_high": ("High", money),
    "dva": ("DVA", money),
    "reference": ("Reference", money),
    "total_error": ("Error", percent),
    "bound": ("Realised gap", percent),
    "register_qubits": ("Register", ".0f"),
    "cnots_q": ("Two-qubit gates in Q", ",.0f"),
    "queries": ("Queries", ",.0f"),
}
_LEGEND = (
    "Low and High are the total interval, for the true CVA. Error is the distance to the Monte\n"
    "Carlo reference, and Realised gap is the same with no stage's error cancelling another's.\n"
    "Where a book's exposure dates were given, its interval is for those dates."
)


def summary_table(portfolio: Document) -> pd.DataFrame:
    return pd.DataFrame(map(_row, portfolio["books"]), columns=_COLUMNS)


def portfolio_text(portfolio: Document) -> str:
    """The table, with where the counts came from."""
    table = summary_table(portfolio)
    columns = {
        heading: [formatted(value, style) for value in table[name]]
        for name, (heading, style) in _SHOWN.items()
        if name != "dva" or table[name].notna().any()
    }
    sources = "; ".join(table["source"].dropna().unique())
    return text_table(columns) + (f"\n\n{_LEGEND}\nCounts: {sources}" if sources else "")


def portfolio_alerts(portfolio: Document) -> list[str]:
    """The alerts of the books that were priced."""
    priced = (entry for entry in portfolio["books"] if "failure" not in entry)
    return [f"{entry['book']}: {alert}" for entry in priced for alert in alerts(entry)]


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
