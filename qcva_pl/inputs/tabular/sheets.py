"""CSV files, Excel workbooks and DataFrames, as plain grids of cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular import workbooks
from qcva_pl.inputs.tabular.dates import date_readings, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import decode, read_bytes, tidy
from qcva_pl.support import limits

_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 200
# Some systems export a web page under the name .xls.
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Rows of unequal length, with None for an empty cell.

    ``origin`` names the sheet in messages, where ``rows[0]`` is row ``first_row``.
    ``levels`` are the lines of a DataFrame's header, which ``rows[0]`` joins.
    """

    origin: str
    rows: Sequence[Sequence[Any]]
    name: str = ""
    delimiter: str | None = None
    first_row: int = 1
    levels: Sequence[Sequence[Any]] = ()
    # What has been worked out from the rows, so that a file of many assets is searched once.
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)


def is_frame(value: object) -> bool:
    """Whether this is a pandas DataFrame or Series. Importing pandas to ask would be slow."""
    return hasattr(value, "iloc")


def read_sheets(source: Any, encoding: str | None = None) -> list[Sheet]:
    """The sheets of a workbook, or the single one of a CSV file or a DataFrame."""
    if is_frame(source):
        return [_frame_sheet(source)]
    if not isinstance(source, str | PathLike):
        raise InputError(f"A table must be a path or a DataFrame, not {type(source).__name__}.")
    origin, content = str(source), read_bytes(Path(source))
    if workbooks.is_workbook(content):
        with workbooks.reading(origin):
            return list(_workbook_sheets(content, origin))
    text = decode(content, origin, encoding)
    if _MARKUP.match(text):
        raise InputError(f"{origin} holds HTML or XML. Open it, and save it as .xlsx or CSV.")
    return [_csv_sheet(text, origin)]


def _csv_sheet(text: str, origin: str) -> Sheet:
    try:
        declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
        delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(text, d))
        _check_cells(text.count(delimiter) + text.count("\n"), origin)
        rows = [[_cell(value) for value in row] for row in _split(text, delimiter)]
    except csv.Error as error:
        raise InputError(f"{origin} is not valid CSV: {error}.") from None
    return Sheet(origin, rows, delimiter=delimiter)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _fit(text: str, delimiter: str) -> int:
    """Whole values less broken ones. ``csv.Sniffer`` is misled by titles and decimal commas."""
    rows = islice(_split(text[:100_000], delimiter), _SAMPLE_ROWS)
    values = (value.strip() for row in rows if len(row) > 1 for value in row)
    return sum(_wholeness(value) for value in values if re.search(r"\d", value))


def _wholeness(value: str) -> int:
    if re.search(r"[;\t|]", value):
        return -1
    return bool(readings(value) or tenor_parts(value) or date_readings(value))


def _workbook_sheets(content: bytes, origin: str) -> Iterator[Sheet]:
    cells = 0
    for name, lines in workbooks.worksheets(content, origin):
        rows = []
        for line in lines:
            cells += len(line) + 1
            _check_cells(cells, origin)
            rows.append([_cell(value) for value in line])
        yield Sheet(f"{origin}, sheet {name!r}", rows, name)


def _frame_sheet(frame: Any) -> Sheet:
    """The index comes first, unless it only counts rows. Rows keep their ``iloc`` numbers."""
    _check_cells(frame.size, "DataFrame")
    if frame.index.name is None and _indexed_by_years(frame):
        frame = frame.rename_axis("years")
    elif str(frame.index.dtype).startswith("period"):
        frame = frame.to_timestamp(how="end")
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else c for c in frame.columns]
    levels = list(zip(*frame.columns, strict=True)) if frame.columns.nlevels > 1 else []
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        header = [*frame.index.names, *header]
        levels = [(*[None] * frame.index.nlevels, *level) for level in levels]
        frame = frame.reset_index(allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [[_cell(value) for value in row] for row in (header, *body)]
    return Sheet("DataFrame", rows, first_row=-1, levels=levels)


def _indexed_by_years(frame: Any) -> bool:
    """Whole numbers may only count a DataFrame's rows, but a Series has no other times."""
    kind = frame.index.dtype.kind
    return kind == "f" or (kind in "iu" and frame.ndim == 1 and 0 not in frame.index)


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = tidy(value)
    # Exporters write ="0.5" to keep Excel from reformatting a value.
    return (text[2:-1] if text.startswith('="') and text.endswith('"') else text) or None


def _check_cells(count: int, origin: str) -> None:
    if count > limits.MOST_CELLS:
        raise InputError(f"{origin} has more than the limit of {limits.MOST_CELLS:,} cells.")
