"""The files of a comparison: a CSV, its JSON, and a page with error against queries."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from qcva_pl import plots
from qcva_pl.reports import comparison as report
from qcva_pl.reports.page import Picture, Section, Table, write_page
from qcva_pl.reports.tables import write_csv
from qcva_pl.reports.wording import Document
from qcva_pl.support.files import write_json

# No more looks than these can be told apart in one picture.
_MOST_CURVES = 5
_SECTIONS = {
    "encoded": (
        "Error from the shots, against queries",
        "Each curve is the median error of a row's runs as they spend their queries, with a 95% "
        "bootstrap band. Here it is measured from the CVA that the row's circuits hold, so a curve "
        "that levels off has met noise that its estimator does not allow for.",
    ),
    "reference": (
        "Whole error, against queries",
        "The same, measured from the classical CVA. These curves also level off at the error of "
        "the grid and the circuits. Circuits are chosen for each device, so a noisy one may have "
        "the finer grid, and end below a noiseless one.",
    ),
}

Curve = tuple[Document, pd.DataFrame]


def write_comparison(
    folder: Path, comparison: Document, curves: Sequence[pd.DataFrame | None]
) -> None:
    """``curves`` has each row's errors by queries, ``against`` each truth, if it has any."""
    write_csv(folder / "comparison.csv", report.comparison_table(comparison))
    write_json(folder / "comparison.json", report.FORMAT_VERSION, comparison)
    table = replace(Table.of_text("", report.shown_columns(comparison)), folded=False)
    text = [" ".join(report.LEGEND), *report.sources(comparison)]
    sections = [Section("Scores", text, [table])]
    for against, (heading, about) in _SECTIONS.items():
        drawn = [
            (row, curve)
            for row, both in zip(comparison["rows"], curves, strict=True)
            if both is not None and len(curve := both[both["against"] == against])
        ]
        if drawn:
            sections.append(Section(heading, [about], pictures=_pictures(drawn)))
    lead = " ".join(report.lead(comparison))
    write_page(
        folder / report.PAGE, report.title(comparison), lead, sections, comparison["warnings"]
    )


def _pictures(curves: Sequence[Curve]) -> list[Picture]:
    """The estimators on each device, and the devices under each estimator, all on one scale."""
    by_setup: dict[str, list[Curve]] = {}
    by_estimator: dict[str, list[Curve]] = {}
    for row, curve in curves:
        by_setup.setdefault(f"{row['device']}, {row['ansatz']} ansatz", []).append((row, curve))
        by_estimator.setdefault(f"The {row['estimator']} estimator", []).append((row, curve))
    if len(by_setup) == len(curves):
        groups = [("All rows", list(curves))]
    else:
        shared = [(name, group) for name, group in by_estimator.items() if len(group) > 1]
        groups = [*by_setup.items(), *shared]
    every = pd.concat([curve for _, curve in curves])
    pictures = []
    for name, group in groups:
        labels = report.row_names([row for row, _ in group])
        named = [c.assign(estimator=label) for (_, c), label in zip(group, labels, strict=True)]
        for start in range(0, len(named), _MOST_CURVES):
            some = pd.concat(named[start : start + _MOST_CURVES])
            pictures.append(Picture.of(f"{name} (simulated).", _draw, some, every))
    return pictures


def _draw(curves: pd.DataFrame, every: pd.DataFrame, ax: Axes) -> None:
    plots.error_curves(curves, ax)
    queries, errors = every["queries"], every["error"][every["error"] > 0]
    ax.set_xlim(queries.min() / 1.3, queries.max() * 1.3)
    if len(errors):
        ax.set_ylim(errors.min() / 3, errors.max() * 3)
