"""DataFrames as text: formatted cells, and CSV files that a spreadsheet opens safely."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from qcva_pl.support.files import spreadsheet_safe, write_atomically

# A format specification, a function, or "" for text.
Format = str | Callable[[Any], str]


def formatted(value: Any, style: Format) -> str:
    if pd.isna(value):
        return "–"
    return style(value) if callable(style) else format(value, style)


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Write the frame, with a quote before any text that would be taken for a formula."""
    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        safe[name] = frame[name].map(
            lambda cell: spreadsheet_safe(cell) if isinstance(cell, str) else cell
        )
    # The csv module quotes a lone carriage return only if it is part of the line ending.
    write_atomically(path, safe.to_csv(index=False, lineterminator="\r\n"))
