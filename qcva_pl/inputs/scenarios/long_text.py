"""A CSV file of millions of numbers, gzipped or not, read in pieces by pandas."""

import csv
import gzip
import re
import warnings
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import marked_encoding, quoted, tidy
from qcva_pl.support import limits
from qcva_pl.support.arrays import Floats

_GZIP = b"\x1f\x8b"
# No row is longer than a block of characters, and no piece has more cells than this.
_BLOCK, _CELLS_A_PIECE = 2**20, 2**21
# The header is among the first rows, under any title.
_TOP_ROWS = 12
# A last number with fewer decimals than these, and than any in the rows before it, was cut short.
_TELLING_DECIMALS, _TELLING_ROWS = 3, 50


class LongText:
    """Rows are numbered from 1, as a spreadsheet shows them.

    Attributes:
        header: The cells of the first row that is no title.
        header_row: Its number.
    """

    def __init__(self, path: Path, encoding: str | None, decimal: str | None) -> None:
        self._path, self._encoding = path, encoding
        with self._opened() as file:
            start = _block(file, 0)
        if "\0" in start:
            raise InputError("this is no CSV, gzipped CSV, .npy or .npz file.")
        lines = start.split("\n")
        filled = [(row, line) for row, line in enumerate(lines, 1) if line.strip(' \t,;"')]
        if not (top := filled[:_TOP_ROWS]):
            raise InputError("the file is empty.")
        self.delimiter = next((mark for mark in "\t;|" if mark in top[-1][1]), ",")
        cells = {row: self._cells(row, line) for row, line in top}
        widest = max(sum(map(bool, each)) for each in cells.values())
        self.header_row = next(row for row in cells if not _is_title(cells[row], widest))
        self.header = cells[self.header_row]
        while self.header and not self.header[-1]:
            self.header.pop()
        self.decimal = decimal or self._decimal_mark("\n".join(lines[self.header_row : -1]))

    def pieces(
        self, first_row: int, values_a_row: int, texts: Collection[int]
    ) -> Iterator[pd.DataFrame]:
        """Frames indexed by row number, whose columns are counted from 0. ``texts`` are names."""
        self._survey(first_row, values_a_row)
        width = len(self.header)
        with self._opened() as file, warnings.catch_warnings():
            # Of a first row that is too long, which the spare column reports with its number.
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            try:
                for piece in pd.read_csv(
                    file,
                    sep=self.delimiter,
                    decimal=self.decimal,
                    names=range(width + 1),
                    index_col=False,
                    skiprows=first_row - 1,
                    dtype=dict.fromkeys(texts, "category"),
                    keep_default_na=False,
                    na_values=[""],
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    low_memory=False,
                    chunksize=max(_CELLS_A_PIECE // width, 1),
                ):
                    piece.index += first_row
                    if (row := piece.pop(width).first_valid_index()) is not None:
                        raise InputError(f"row {row} has more than the {width} columns.")
                    yield piece
            except pd.errors.ParserError as error:
                if longer := re.search(r"in line (\d+), saw", str(error)):
                    raise InputError(
                        f"row {longer[1]} has more than the {width} columns."
                    ) from None
                raise InputError(f"this is not valid CSV: {str(error).strip()}.") from None

    def _survey(self, first_row: int, values_a_row: int) -> None:
        """Refuse a file that is too large or cut off, many times sooner than parsing would."""
        rows, size, end = 0, 0, ""
        with self._opened() as file:
            while block := _block(file, rows):
                found = block.count("\n")
                if not found and len(block) == _BLOCK:
                    raise InputError(f"row {rows + 1} is longer than {_BLOCK:,} characters.")
                rows, size, end = rows + found, size + len(block), end[-_BLOCK // 4 :] + block
                check_size(size)
                if (rows + 1 - first_row) * values_a_row > limits.MOST_SCENARIO_VALUES:
                    raise InputError(
                        f"by row {rows:,} there are more than the limit of "
                        f"{limits.MOST_SCENARIO_VALUES:,} values."
                    )
        *before, last = end.rsplit("\n", _TELLING_ROWS)
        usual = min((self._decimals(line) for line in before[1:]), default=0)
        if last.strip() and self._decimals(last) < min(usual, _TELLING_DECIMALS):
            raise InputError(
                f"the file is cut off in row {rows + 1}, which ends {quoted(last[-40:])}. If it "
                "is whole, end that row with a line break."
            )

    def _cells(self, row: int, line: str) -> list[str]:
        try:
            return list(map(tidy, next(csv.reader([line], delimiter=self.delimiter))))
        except csv.Error as error:
            raise InputError(f"row {row} is not valid CSV: {error}.") from None

    def _decimals(self, line: str) -> int:
        return len(line.rpartition(self.delimiter)[2].strip().partition(self.decimal)[2])

    def _decimal_mark(self, sample: str) -> str:
        if self.delimiter == "," or not (groups := re.findall(r"\d,(\d+)", sample)):
            return "."
        if all(len(digits) == 3 for digits in groups):
            raise InputError(
                'its commas could mark thousands or decimals. Set scenarios.decimal = "," or '
                "write the numbers without marks for thousands."
            )
        return ","

    @contextmanager
    def _opened(self) -> Iterator[IO[str]]:
        with self._path.open("rb") as raw:
            opener = gzip.open if raw.read(2) == _GZIP else open
        try:
            with opener(self._path, "rb") as raw:
                encoding = self._encoding or marked_encoding(raw.read(1000))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"the file is cut off or damaged in row 1: {error}.") from None
        try:
            file = opener(self._path, "rt", encoding=encoding or "utf-8", errors="replace")
        except LookupError:
            raise InputError(f"the encoding {encoding!r} is unknown.") from None
        with file:
            yield file


def check_size(unpacked_bytes: int) -> None:
    if unpacked_bytes > (most := limits.MOST_SCENARIO_BYTES):
        raise InputError(f"unpacked, the file is larger than the limit of {most // 2**30} GB.")


def numbers(column: pd.Series, header: str, decimal: str = ".") -> Floats:
    """A column as floats. The first cell that is no sound number is named by the column's index."""
    if column.dtype.kind in "iuf":
        values = column.to_numpy(float, na_value=np.nan)
    else:
        text = column.astype(str).str.translate(str.maketrans(f"{decimal}.", f".{decimal}"))
        values = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
    if not (is_sound := np.abs(values) <= limits.MOST_AMOUNT).all():
        cell = column.iloc[place := int(is_sound.argmin())]
        fault = f"must be a number within ±{limits.MOST_AMOUNT:g}, not {quoted(cell)}"
        raise InputError(
            f"row {column.index[place]}: {header} {'is missing' if pd.isna(cell) else fault}."
        )
    return values


def _is_title(cells: list[str], widest: int) -> bool:
    """Whether a row is a few words above the table."""
    texts = list(filter(None, cells))
    return 2 * len(texts) <= widest and not any(map(readings, texts[:1]))


def _block(file: IO[str], rows_before: int) -> str:
    """The next characters. They are read a little at a time, to tell where a fault lies."""
    pieces = []
    try:
        for _ in range(_BLOCK // 2**12):
            pieces.append(file.read(2**12))
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
        row = rows_before + "".join(pieces).count("\n") + 1
        raise InputError(f"the file is cut off or damaged from row {row}: {error}.") from None
    return "".join(pieces)
