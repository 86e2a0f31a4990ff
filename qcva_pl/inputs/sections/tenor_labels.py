"""Tenors that stand within a label: a series code such as DGS10, or words such as "Spread5y"."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.market_words import series_code
from qcva_pl.inputs.tabular.dates import date_readings, split_tenor, tenor_parts
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.sideways import Times
from qcva_pl.inputs.tabular.table import Table, header_key


@dataclass(frozen=True)
class TenorLabels:
    """Splits labels into a tenor and a stem, and keeps those whose stem is the one wanted.

    ``names`` are the stems that will do, best first. Unless the search is ``loose``, a header
    with several other stems is passed over, and not refused.
    """

    names: Sequence[str]
    loose: bool

    def in_header(self, row: Sequence[Any], origin: str) -> Times:
        """The tenors of one kind of quote in a row, if it is a header."""
        if any(map(readings, row)):
            return {}
        found = {position: split for position, cell in enumerate(row) if (split := _split(cell))}
        if not found or any(map(date_readings, row[min(found) :])):
            return {}
        if codes := {p: split for p, split in found.items() if series_code(row[p])}:
            stem = self._best_first([stem for _, stem in codes.values()])[0]
            return {position: split for position, split in codes.items() if split[1] == stem}
        groups: dict[str, dict[int, tuple[str, str]]] = {}
        for position, split in found.items():
            groups.setdefault(split[1], {})[position] = split
        if known := [stem for stem in self._best_first(list(groups)) if self._is_known(stem)]:
            return _merge_groups([groups[stem] for stem in known])
        runs = [stem for stem, group in groups.items() if len(group) > 1]
        if len(runs) > 1 and self.loose:
            names = ", ".join(map(repr, runs[:6]))
            raise InputError(f"{origin} has several sets of quotes: {names}. Set column to one.")
        return groups[runs[0]] if len(runs) == 1 else {}

    def in_column(self, table: Table) -> Table:
        """The table with plain tenors for times. Other words become the column "instrument"."""
        times = table["date"]
        if all(tenor_parts(c) or readings(c) or date_readings(c) for c in set(times.cells)):
            return table
        codes = [series_code(str(cell)) for cell in times.cells]
        if any(codes):
            stem = self._best_first([code[1] for code in codes if code])[0]
            tenors = {row: code[0] for row, code in enumerate(codes) if code and code[1] == stem}
            table = table.take(list(tenors))
            times = replace(table["date"], header="tenor", cells=list(tenors.values()))
            return replace(
                table, columns={"date": times, "value": replace(table["value"], header=stem)}
            )
        cells, stems = zip(*(_split(cell) or (cell, "") for cell in times.cells), strict=True)
        instruments = replace(times, header="instrument", cells=[stem or None for stem in stems])
        columns = {**table.columns, "date": replace(times, cells=cells)}
        return replace(table, columns=columns, others=(*table.others, instruments))

    def _best_first(self, stems: Sequence[str]) -> list[str]:
        keys = [*map(header_key, self.names), ""]
        rank = {key: keys.index(key) for key in keys}
        return sorted(dict.fromkeys(stems), key=lambda stem: rank.get(header_key(stem), len(keys)))

    def _is_known(self, stem: str) -> bool:
        """Whether the stem is a wanted name, a mere unit or nothing."""
        is_unit = header_key(f"tenor {stem}") == "tenor"
        return is_unit or header_key(stem) in map(header_key, self.names)


def _split(cell: Any) -> tuple[str, str] | None:
    if not isinstance(cell, str):
        return None
    return (cell, "") if tenor_parts(cell) else series_code(cell) or split_tenor(cell)


def _merge_groups(groups: Sequence[Times]) -> Times:
    """The first group, with those that only add tenors, as swaps do to deposits."""
    times = dict(groups[0])
    for group in groups[1:]:
        taken = {str(tenor_parts(tenor)) for tenor, _ in times.values()}
        if taken.isdisjoint(str(tenor_parts(tenor)) for tenor, _ in group.values()):
            times |= group
    return dict(sorted(times.items()))
