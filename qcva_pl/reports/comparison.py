"""A comparison of devices, estimators and ansatzes: its table, its text and its warnings."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from qcva_pl.estimators.result import MISFIT
from qcva_pl.reports.tables import Format, formatted
from qcva_pl.reports.wording import Document
from qcva_pl.support.display import counted, money, percent, significant, text_table, titled

FORMAT_VERSION = 1
PAGE = "comparison.html"
LABELS = ("device", "ansatz", "estimator")
COLUMNS = (
    *("device", "estimator", "ansatz", "cva", "rms_error", "bias", "estimation_error"),
    *("coverage", "covered", "runs", "coverage_low", "coverage_high", "level", "total_coverage"),
    *("misfits", "queries", "max_queries", "max_power", "gain", "claimed_gain"),
    *("qubits", "register_qubits", "cnots_a", "cnots_q", "parts", "source", "failure"),
)
# Rows differ by a tenth of a percent or less.
_error = partial(percent, beside=1e-3)
_SHOWN: dict[str, tuple[str, Format]] = {
    "rms_error": ("RMS error", _error),
    "estimation_error": ("From shots", _error),
    "held": ("Covered", ""),
    "range": ("95% range", ""),
    "queries": ("Queries", ",.0f"),
    "gain": ("Gain", partial(significant, least=1e-3)),
    "parts": ("Circuits", ".0f"),
    "qubits": ("Qubits", ".0f"),
    "cnots_q": ("Gates in Q", ",.0f"),
}
LEGEND = (
    "RMS error is against the classical CVA. From shots is against the CVA that the circuits hold.",
    "Covered counts the runs whose interval held the latter, with a 95% range for the true share.",
    "Gain is the queries that ideal direct sampling needs for that error, over the row's own.",
    "Qubits, and two-qubit gates in a Grover step Q before routing, are the largest circuit's.",
)


def comparison_table(comparison: Document) -> pd.DataFrame:
    table = pd.DataFrame(comparison["rows"], columns=COLUMNS)
    figures = [name for name in COLUMNS if name not in (*LABELS, "source", "failure")]
    return table.assign(**{name: pd.to_numeric(table[name]) for name in figures})


def comparison_text(comparison: Document) -> str:
    """The table, with what it is of and where the counts came from."""
    return "\n\n".join(
        [
            "\n".join([title(comparison), *lead(comparison)]),
            text_table(shown_columns(comparison)),
            "\n".join([*LEGEND, *sources(comparison)]),
        ]
    )


def title(comparison: Document) -> str:
    return titled(comparison["name"], "comparison of simulated CVA estimates")


def lead(comparison: Document) -> list[str]:
    amount = f"{money(comparison['reference'])} {comparison['currency'] or ''}".rstrip()
    rows = [row for row in comparison["rows"] if not row["failure"]]
    lines = [f"The classical CVA is {amount}."]
    if rows:
        budgets = " or ".join(f"{n:,}" for n in sorted({row["max_queries"] for row in rows}))
        levels = " or ".join(map(percent, sorted({row["level"] for row in rows})))
        lines.append(
            f"Each row is {counted(comparison['runs'], 'run')} of at most {budgets} queries, "
            f"with intervals at {levels}."
        )
    return lines + ["The DVA is left out."] * comparison["dva_left_out"]


def sources(comparison: Document) -> list[str]:
    found = dict.fromkeys(row["source"] for row in comparison["rows"] if row["source"])
    return [f"Counts: {'; '.join(found)}"] if found else []


def shown_columns(comparison: Document) -> dict[str, list[str]]:
    """The main columns as text, by heading."""
    rows = [row | _coverage(row) for row in comparison["rows"]]
    labels = [name for name in LABELS if name != "ansatz" or len({r[name] for r in rows}) > 1]
    shown = {name: (name.capitalize(), "") for name in labels} | _SHOWN
    return {
        heading: [formatted(row[name], style) for row in rows]
        for name, (heading, style) in shown.items()
    }


def row_names(rows: Sequence[Document]) -> list[str]:
    """The labels in which the rows differ, or the estimator of a lone one."""
    telling = [name for name in LABELS if len({row[name] for row in rows}) > 1] or ["estimator"]
    return [", ".join(row[name] for name in telling) for row in rows]


def row_warnings(comparison: Document, heard: Sequence[Sequence[str]]) -> list[str]:
    """Each message once, after the rows that it is about. ``heard`` has each row's warnings."""
    rows = comparison["rows"]
    about: dict[str, dict[str, None]] = {}
    for row, name, messages in zip(rows, row_names(rows), heard, strict=True):
        failure = [f"Not scored. {row['failure']}"] if row["failure"] else []
        for message in (*messages, *failure):
            about.setdefault(message, {})[name] = None
        if row["misfits"]:
            about.setdefault(MISFIT, {})[f"{name} ({row['misfits']} of {row['runs']} runs)"] = None
    found = [
        message
        if len(names) == len(rows) and message != MISFIT
        else f"{'; '.join(names)}: {message}"
        for message, names in about.items()
    ]
    if not comparison["reference"]:
        found.append("The book has no exposure: its CVA is 0, and there is nothing to compare.")
    return found


def _coverage(row: Document) -> dict[str, str | None]:
    if row["failure"]:
        return dict.fromkeys(("held", "range"))
    return {
        "held": f"{row['covered']} of {row['runs']}",
        "range": f"{row['coverage_low']:.0%}–{row['coverage_high']:.0%}",
    }
