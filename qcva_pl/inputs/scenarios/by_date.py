"""A table with a row for each path and a column for each date."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from qcva_pl.errors import InputError
from qcva_pl.inputs.scenarios.cube import Cube
from qcva_pl.inputs.scenarios.long_text import LongText, numbers
from qcva_pl.inputs.tabular.columns import Column, Conventions
from qcva_pl.inputs.tabular.dates import is_time
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import quoted, words
from qcva_pl.support import limits

_LAYOUT = "a row for each path and a column for each date"
# The headers of the columns that hold no values. A saved DataFrame's index has none.
_PATH, _NETTING_SET = "path", "netting set"
_LABELS = {
    **dict.fromkeys(("", "path", "sample", "scenario", "simulation", "id", "unnamed: 0"), _PATH),
    **dict.fromkeys(("netting set", "nettingset", "counterparty"), _NETTING_SET),
}
_SUMMARY = r"(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|min|max|std|ee|epe|ene|pfe)\b.*"


def read_text_by_date(text: LongText, conventions: Conventions, has_dates: bool) -> Cube:
    """If the case file ``has_dates``, the first row may be a path and not a header."""
    header: Sequence[object] = text.header
    first_row = text.header_row + 1
    if has_dates and all(map(readings, header)) and not _could_be_years(header):
        header, first_row = [f"column {place + 1}" for place in range(len(header))], text.header_row
    labels = _labels(header)
    pieces = text.pieces(first_row, len(header) - len(labels), labels)
    style = Conventions(conventions.decimal or text.decimal, conventions.date_order)
    return _cube(header, pieces, f"row {text.header_row}", style)


def read_frame_by_date(frame: pd.DataFrame, conventions: Conventions) -> Cube:
    """Rows keep their ``iloc`` numbers. Columns that pandas numbered itself are no dates."""
    limits.check_count("values", frame.size, limits.MOST_SCENARIO_VALUES)
    header = list(frame.columns)
    if isinstance(frame.columns, pd.RangeIndex):
        header = [f"column {place}" for place in header]
    levels = [name for name in frame.index.names if name is not None and words(name) in _LABELS]
    frame = frame.reset_index(levels, allow_duplicates=True) if levels else frame
    piece = frame.set_axis(range(frame.shape[1]), axis=1).reset_index(drop=True)
    style = Conventions(conventions.decimal or ".", conventions.date_order)
    return _cube([*levels, *header], [piece], "the header", style)


def _cube(
    header: Sequence[object], pieces: Iterable[pd.DataFrame], header_row: str, style: Conventions
) -> Cube:
    labels = _labels(header)
    places = [place for place in range(len(header)) if place not in labels]
    limits.check_count("dates", len(places), limits.MOST_DATES)
    table = pd.concat(pieces)
    # Unless paths are labelled, an empty row among the others may be one that has no values.
    table = table.dropna(how="all") if labels else _without_empty_end(table)
    if not places or table.empty:
        raise InputError(f"there are no values. They need {_LAYOUT}.")
    names = [f"the value under {quoted(header[place])}" for place in places]
    decimal = style.decimal or "."
    values = np.array([numbers(table[p], n, decimal) for p, n in zip(places, names, strict=True)]).T
    if _PATH in labels.values():
        _check_paths(table[list(labels)].dropna(axis=1, how="all"))
    by_set = {"": values}
    if keys := [place for place, label in labels.items() if label == _NETTING_SET]:
        if (missing := table[keys].isna().any(axis=1)).any():
            raise InputError(f"row {missing.idxmax()}: the netting set is missing.")
        sets = table[keys].astype(str).agg(" / ".join, axis=1).to_numpy()
        by_set = {name: values[sets == name] for name in dict.fromkeys(sets)}
    cells = [header[place] for place in places]
    dates = Column(
        "the date, in years or as a date or tenor,",
        cells,
        lambda place: f"{header_row}, column {places[place] + 1}",
        style,
    )
    has_dates = any(is_time(cell) or readings(cell) for cell in cells)
    return Cube(by_set, dates if has_dates else None, _LAYOUT)


def _labels(header: Sequence[object]) -> dict[int, str]:
    """The columns that name a path or a netting set. Only the first may go without a header."""
    spelt = [words(cell).removesuffix(" id") for cell in header]
    return {
        place: _LABELS[name]
        for place, name in enumerate(spelt)
        if name in _LABELS and (name or not place)
    }


def _could_be_years(cells: Sequence[object]) -> bool:
    times = [min(each.value for each in readings(cell).values()) for cell in cells]
    is_rising = all(earlier < later for earlier, later in pairwise(times))
    return times == list(range(len(times))) or (
        is_rising and times[0] >= 0 and times[-1] <= limits.MOST_YEARS
    )


def _without_empty_end(table: pd.DataFrame) -> pd.DataFrame:
    filled = np.flatnonzero(table.notna().any(axis=1))
    return table.iloc[: filled[-1] + 1 if len(filled) else 0]


def _check_paths(labels: pd.DataFrame) -> None:
    """Refuse a path that stands twice, and a row that sums up the others."""
    for _, names in labels.items():
        if (is_summary := names.astype(str).str.fullmatch(_SUMMARY, case=False)).any():
            row = is_summary.idxmax()
            raise InputError(f"row {row} is {quoted(names[row])}, which is no path. Remove it.")
    if (repeated := labels.duplicated()).any():
        row = repeated.idxmax()
        raise InputError(f"row {row} repeats the path {', '.join(map(quoted, labels.loc[row]))}.")
