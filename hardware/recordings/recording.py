"""Counts from a device, kept as a CSV file of power, shots and good."""

import csv
import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from qcva_pl.errors import InputError
from qcva_pl.estimators import Readout, Round
from qcva_pl.estimators.result import pool, rounds_of_one_circuit
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.sheets import read_sheets
from qcva_pl.inputs.tabular.table import Headers, Table, find_table, read_table
from qcva_pl.support.checks import choice
from qcva_pl.support.files import check_version, spreadsheet_safe, write_atomically

FORMAT_VERSION = 1
_COUNT_COLUMNS = ("power", "shots", "good")
_READOUT_COLUMNS = ("good_given_bad", "good_given_good")


@dataclass(frozen=True)
class Recording:
    """Batches of shots at several Grover powers.

    Args:
        rounds: The batches, such as ``estimate.rounds``.
        readout: The device's readout calibration, if one was measured.
        source: Where the counts come from, such as a backend's name.
    """

    rounds: Sequence[Round]
    readout: Readout | None = None
    source: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rounds", rounds_of_one_circuit(self.rounds))
        if not self.rounds:
            raise InputError("A recording needs at least one round.")
        if not isinstance(self.readout, Readout | None):
            raise InputError(f"readout must be a Readout or None, not {self.readout!r}.")
        if not isinstance(self.source, str | None):
            raise InputError(f"source must be text or None, not {self.source!r}.")

    @property
    def powers(self) -> tuple[int, ...]:
        """The recorded powers, shallowest first."""
        return tuple(sorted({batch.power for batch in self.rounds}))

    @property
    def rates(self) -> dict[int, float]:
        """The share of good shots at each power, pooled, and corrected for readout if known."""
        raw = {batch.power: batch.good / batch.shots for batch in pool(self.rounds)}
        if self.readout is None:
            return raw
        return {power: float(self.readout.mitigate(rate)) for power, rate in raw.items()}

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], readout: Readout | str | os.PathLike[str] | None = None
    ) -> Self:
        """Read a saved recording, or any table with the columns power, shots and good.

        Args:
            path: A CSV file or a workbook.
            readout: A ``Readout``, or a table with the columns prepared (good or bad), shots
                and good. It takes the place of one that was saved with the recording.
        """
        _check_version(path)
        table = read_table(path, _headers(*_COUNT_COLUMNS), _headers("source", *_READOUT_COLUMNS))
        rounds = [_round(table, row, table["power"].whole(row)) for row in range(len(table))]
        if readout is None:
            readout = _saved_readout(table)
        elif not isinstance(readout, Readout):
            readout = _measured_readout(readout)
        return cls(rounds, readout, _saved_source(table) or Path(path).name)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write plain CSV: a row per round, with the version, source and readout as columns.

        Args:
            path: The file, which is replaced if it exists.
        """
        source = spreadsheet_safe((self.source or "").strip())
        shared = {"format_version": FORMAT_VERSION, "source": source}
        if self.readout:
            shared |= {column: getattr(self.readout, column) for column in _READOUT_COLUMNS}
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow([*_COUNT_COLUMNS, *shared])
        writer.writerows([row.power, row.shots, row.good, *shared.values()] for row in self.rounds)
        try:
            write_atomically(Path(path), text.getvalue())
        except OSError as error:
            raise InputError(f"Cannot write the recording {path}: {error.strerror}.") from error


def _headers(*names: str) -> Headers:
    return {name: (name,) for name in names}


def _check_version(path: str | os.PathLike[str]) -> None:
    """Refuse a newer format first: its other columns may not be the ones expected."""
    for sheet in read_sheets(path):
        if table := find_table(sheet, _headers("format_version")):
            newest = max(table["format_version"].whole(row) for row in range(len(table)))
            with located(table.origin):
                check_version(newest, FORMAT_VERSION)


def _round(table: Table, row: int, power: int) -> Round:
    shots, good = table["shots"].whole(row), table["good"].whole(row)
    with located(table.place(row)):
        return Round(power, shots, good)


def _filled_rows(table: Table, column: str) -> list[int]:
    cells = table[column].cells if column in table else ()
    return [row for row, cell in enumerate(cells) if cell is not None]


def _saved_source(table: Table) -> str:
    labels = (table["source"].text(row).removeprefix("'") for row in _filled_rows(table, "source"))
    return ", ".join(dict.fromkeys(labels))


def _saved_readout(table: Table) -> Readout | None:
    values = {
        column: {
            table[column].quantity(row, small=True).as_decimal()
            for row in _filled_rows(table, column)
        }
        for column in _READOUT_COLUMNS
    }
    if not any(values.values()):
        return None
    with located(table.origin):
        for column, found in values.items():
            if not found:
                raise InputError(
                    f"{column} is missing, and a readout calibration needs both rates."
                )
            if len(found) > 1:
                raise InputError(f"{column} must have one value throughout, not {sorted(found)}.")
        return Readout(**{column: found.pop() for column, found in values.items()})


def _measured_readout(path: str | os.PathLike[str]) -> Readout:
    table = read_table(path, _headers("prepared", "shots", "good"))
    batches: dict[str, list[Round]] = {"bad": [], "good": []}
    for row in range(len(table)):
        state = table["prepared"].text(row).lower()
        with located(table.place(row)):
            choice("prepared", state, batches)
        batches[state].append(_round(table, row, power=0))
    with located(table.origin):
        if missing := [state for state in batches if not batches[state]]:
            raise InputError(f"no row has prepared = {missing[0]}.")
        (bad,), (good,) = pool(batches["bad"]), pool(batches["good"])
        return Readout(good_given_bad=bad.good / bad.shots, good_given_good=good.good / good.shots)
