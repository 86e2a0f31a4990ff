"""ORE's netcube.csv and rawcube.csv, which have a row for each id, date, sample and depth."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qcva_pl.errors import InputError
from qcva_pl.inputs.scenarios.cube import Cube
from qcva_pl.inputs.scenarios.long_text import LongText, numbers
from qcva_pl.inputs.tabular.columns import Column, Conventions
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.support import limits
from qcva_pl.support.arrays import Floats, Ints

_HEADERS = ("Id", "NettingSet", "DateIndex", "Date", "Sample", "Depth", "Value")
_TEXTS = ("Id", "NettingSet", "Date")


def ore_columns(header: Sequence[object]) -> dict[str, int] | None:
    """The place of each of ORE's columns, if this is the header of one of its cubes."""
    spelt = [folded(cell).lstrip("# ") for cell in header]
    if not {"dateindex", "value"} <= set(spelt):
        return None
    for name in _HEADERS:
        if (count := spelt.count(name.lower())) != 1:
            raise InputError(f"an ORE cube has one column {name}, but this one has {count}.")
    return {name: spelt.index(name.lower()) for name in _HEADERS}


def read_ore_text(text: LongText, columns: dict[str, int], conventions: Conventions) -> Cube:
    rows = _Rows(columns, text.decimal)
    for piece in text.pieces(text.header_row + 1, 1, [columns[name] for name in _TEXTS]):
        rows.add(piece)
    return rows.cube(conventions)


def read_ore_frame(frame: pd.DataFrame, columns: dict[str, int], conventions: Conventions) -> Cube:
    rows = _Rows(columns, ".")
    rows.add(frame.set_axis(range(frame.shape[1]), axis=1).reset_index(drop=True))
    return rows.cube(conventions)


class _Rows:
    """The rows of a cube, in any order. Depth 0 is a value, and other depths are not read."""

    def __init__(self, columns: dict[str, int], decimal: str) -> None:
        self._columns, self._decimal = columns, decimal
        self._numbers: dict[str, list[np.ndarray]] = defaultdict(list)
        # Each (id, netting set) with its code, and each date index with its date and first row.
        self._ids: dict[tuple[str, str], int] = {}
        self._dates: dict[int, tuple[object, int]] = {}

    def add(self, piece: pd.DataFrame) -> None:
        piece = piece[list(self._columns.values())].set_axis(list(self._columns), axis=1)
        piece = piece.dropna(how="all")
        piece = piece[self._counts(piece, "Depth", limits.MOST_DATES) == 0]
        for name in ("Id", "Date"):
            if (missing := piece[name].isna()).any():
                raise InputError(f"row {missing.idxmax()}: {name} is missing.")
        indices = self._counts(piece, "DateIndex", limits.MOST_DATES)
        self._note_dates(piece.assign(DateIndex=indices))
        found = {
            "row": piece.index.to_numpy(np.int32),
            "id": self._codes(piece),
            "date": indices,
            "sample": self._counts(piece, "Sample", limits.MOST_SCENARIO_VALUES),
            "value": numbers(piece["Value"], "Value", self._decimal),
        }
        for name, column in found.items():
            self._numbers[name].append(column[indices > 0])

    def cube(self, conventions: Conventions) -> Cube:
        if not any(self._dates):
            raise InputError("the cube has no value after today, at Depth 0.")
        by_id = self._values()
        values: dict[str, Floats] = {}
        for (name, netting_set), code in self._ids.items():
            values[netting_set or name] = values.get(netting_set or name, 0.0) + by_id[code].T
        is_raw = any(netting_set not in ("", name) for name, netting_set in self._ids)
        cells, rows = zip(*(self._dates[index] for index in sorted(self._dates)), strict=True)
        dates = Column("Date", cells, lambda place: f"row {rows[place]}", conventions)
        start = int(0 in self._dates)
        return Cube(
            values,
            dates.take(range(start, len(dates))),
            "ORE's raw cube, summed over its trades" if is_raw else "ORE's net cube",
            today=dates.day(0) if start else None,
            discounted=True,
            has_collateral=not is_raw,
        )

    def _values(self) -> Floats:
        """Indexed [id, date, sample], if there is one row for each and no other."""
        rows, ids, dates, samples, values = (
            np.concatenate(self._numbers.pop(name))
            for name in ("row", "id", "date", "sample", "value")
        )
        first = min(int(samples.min()), 1)
        shape = len(self._ids), int(dates.max()), int(samples.max()) + 1 - first
        places = (ids.astype(np.int64) * shape[1] + dates - 1) * shape[2] + samples - first
        if (places[1:] < places[:-1]).any():
            order = places.argsort(kind="stable")
            places, rows, values = places[order], rows[order], values[order]

        def subject(place: int) -> str:
            rest, sample = divmod(int(place), shape[2])
            code, date = divmod(rest, shape[1])
            name = quoted(list(self._ids)[code][0])
            return f"the value of {name} at DateIndex {date + 1}, Sample {sample + first}"

        if len(twice := np.flatnonzero(places[1:] == places[:-1])):
            at = twice[0]
            raise InputError(f"row {rows[at + 1]} repeats row {rows[at]}: {subject(places[at])}.")
        if len(places) < shape[0] * shape[1] * shape[2]:
            at = int(np.append(places != np.arange(len(places)), True).argmax())
            where = f"after row {rows[at - 1]}" if at else f"before row {rows[0]}"
            doubt = " The file may be cut off." * (at == len(places))
            raise InputError(f"{subject(at)} is missing, {where}.{doubt}")
        return values.reshape(shape)

    def _counts(self, piece: pd.DataFrame, name: str, most: int) -> Ints:
        values = numbers(piece[name], name, self._decimal)
        if (wrong := (values < 0) | (values > most) | (values % 1 != 0)).any():
            raise InputError(
                f"row {piece.index[wrong.argmax()]}: {name} must be a whole number from 0 to "
                f"{most:,}, not {values[wrong.argmax()]:g}."
            )
        return values.astype(np.int32)

    def _codes(self, piece: pd.DataFrame) -> Ints:
        names = piece[["Id", "NettingSet"]]
        groups = names.groupby(list(names), sort=False, dropna=False, observed=True).ngroup()
        codes = np.zeros(len(piece), np.int32)
        for row, group in groups.drop_duplicates().items():
            name, netting_set = ("" if pd.isna(n) else str(n).strip() for n in names.loc[row])
            codes[group] = self._ids.setdefault((name, netting_set), len(self._ids))
        return codes[groups.to_numpy()]

    def _note_dates(self, piece: pd.DataFrame) -> None:
        for row, index, day in piece[["DateIndex", "Date"]].drop_duplicates().itertuples():
            known, first_row = self._dates.setdefault(index, (day, row))
            if day != known:
                raise InputError(
                    f"row {row}: DateIndex {index} has the Date {quoted(day)}, but in row "
                    f"{first_row} it has {quoted(known)}."
                )
