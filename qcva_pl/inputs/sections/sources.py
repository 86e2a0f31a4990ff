"""The files that one case points at, and a record of what was read from each."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.inputs.sections.fields import Fields, is_file
from qcva_pl.inputs.tabular.columns import Conventions
from qcva_pl.inputs.tabular.dates import DATE_ORDERS, Calendar
from qcva_pl.inputs.tabular.sheets import Sheet, is_frame, read_sheets
from qcva_pl.inputs.tabular.sideways import find_sideways
from qcva_pl.inputs.tabular.stacked import columns_under
from qcva_pl.inputs.tabular.table import Headers, Table, find_table, header_key, no_table
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.support import checks

FILE_SETTINGS = ("sheet", "encoding", "decimal", "date_order")
SERIES_SETTINGS = (*FILE_SETTINGS, "column", "date_column")
ASSET_HEADERS = (
    *("asset", "underlying", "underlier", "underlying asset", "underlying ticker", "asset name"),
    *("ticker", "symbol", "ric"),
)


@dataclass
class Sources:
    """Opens tables by paths relative to ``folder``, reading each file once."""

    folder: Path
    calendar: Calendar
    conventions: Conventions
    assets: Sequence[str] = ()
    notes: list[tuple[str, str]] = field(default_factory=list)
    _opened: dict[tuple[Path | int, str | None], list[Sheet]] = field(default_factory=dict)
    _tickers: dict[int, dict[str, list[int]]] = field(default_factory=dict)

    def note(self, subject: str, text: str) -> None:
        self.notes.append((subject, text))

    def table(self, spec: Fields, required: Headers, optional: Headers, remedy: str) -> Table:
        """The table in the file that ``spec`` names. ``remedy`` says how to name its columns."""
        style, sheets = read_conventions(spec, self.conventions), self._sheets(spec)
        table = _only_table(sheets, lambda sheet: find_table(sheet, required, optional, style))
        if table is None:
            raise InputError(f"{no_table(sheets, required)} {remedy}")
        return table

    def series(
        self, spec: Fields, headers: Headers, asset: str = "", *, any_label: bool = False
    ) -> Table:
        """The columns ``date`` and ``value``, which may also lie along rows.

        An ``asset``'s name picks its sheet, column or rows from a file that serves several.
        """
        style, sheets = read_conventions(spec, self.conventions), self._sheets(spec)
        named = [_header(spec, key) for key in ("column", "row") if key in spec]
        values = headers["value"]
        headers = {
            "date": [spec.text("date_column")] if "date_column" in spec else headers["date"],
            "value": named or _with_asset(values, asset),
        }
        optional = {"asset": ASSET_HEADERS} if asset else {}

        def find(sheet: Sheet) -> Table | None:
            label = named[0] if named else asset
            if label and (part := columns_under(sheet, label)):
                stacked = {"date": headers["date"], "value": _with_asset(values, label)}
                if table := find_table(part, stacked, {}, style):
                    return table
            table = find_table(sheet, headers, optional, style)
            return table or find_sideways(sheet, headers, style, any_label and not named)

        own = [sheet for sheet in sheets if asset and header_key(sheet.name) == header_key(asset)]
        if (table := _only_table(own or sheets, find)) is None:
            remedy = "Set column or date_column to the header that is meant."
            raise InputError(f"{no_table(own or sheets, headers)} {remedy}")
        if asset and not own and "sheet" not in spec:
            label = next(filter(find, sheets)).name
            if label and header_key(label) in map(header_key, self.assets):
                _warn_of_label(table, label, asset)
        return self._rows_of(table, asset) if "asset" in table else table

    def _rows_of(self, table: Table, asset: str) -> Table:
        """One asset's rows, where a column of tickers shows that the table holds several."""
        tickers = table["asset"]
        # The sheet keeps its tables, so each has one identity for as long as the case is read.
        if not (rows := self._tickers.setdefault(id(table), {})):
            for row in range(len(table)):
                rows.setdefault(folded(tickers.cells[row]).removesuffix(".0"), []).append(row)
        if folded(asset) in rows:
            return table.take(rows[folded(asset)])
        if len(rows) > 1:
            raise InputError(f"{table.origin} has no row whose {tickers.header} is {asset!r}.")
        if tickers.cells[0] and header_key(tickers.cells[0]) != header_key(asset):
            _warn_of_label(table, tickers.cells[0], asset)
        return replace(table, origin=f"{table.origin} ({tickers.header} {tickers.cells[0]})")

    def _sheets(self, spec: Fields) -> list[Sheet]:
        source = spec["file"]
        if not is_file(source):
            raise InputError(f"{spec.label('file')} must be a path, not {quoted(source)}.")
        encoding = spec.text("encoding") if "encoding" in spec else None
        if not is_frame(source):
            # Backslashes, so that a case file written on Windows opens anywhere.
            source = self.folder / Path(str(source).strip().replace("\\", "/")).expanduser()
        key = (id(source) if is_frame(source) else source, encoding)
        if key not in self._opened:
            self._opened[key] = read_sheets(source, encoding)
        sheets = self._opened[key]
        if "sheet" not in spec or not any(sheet.name for sheet in sheets):
            return sheets
        wanted, names = spec.text("sheet"), [sheet.name for sheet in sheets]
        if named := [sheet for sheet in sheets if folded(sheet.name) == folded(wanted)]:
            return named
        raise InputError(
            f"{source} has no sheet {wanted!r}, only {', '.join(map(repr, names))}."
            + checks.suggestion(wanted, names)
        )


def file_fields(value: object, known: Sequence[str], section: str) -> Fields:
    """A section's fields, where a bare path or DataFrame is short for ``{ file = ... }``."""
    return Fields({"file": value} if is_file(value) else value, ("file", *known), section)


def read_conventions(fields: Fields, inherited: Conventions) -> Conventions:
    options: Mapping[str, Any] = {"decimal": (".", ","), "date_order": DATE_ORDERS}
    return replace(inherited, **{k: fields.choice(k, v) for k, v in options.items() if k in fields})


def _warn_of_label(table: Table, label: object, asset: str) -> None:
    message = f"{table.origin} is labelled {label!r}, but was read for {asset!r}."
    warnings.warn(message, QcvaWarning, stacklevel=2)


def _only_table(sheets: list[Sheet], find: Callable[[Sheet], Table | None]) -> Table | None:
    found = [(sheet.name, table) for sheet in sheets if (table := find(sheet))]
    if len(found) > 1:
        others = ", ".join(repr(name) for name, _ in found[1:])
        raise InputError(
            f"{found[0][1].origin} has such a table, as has {others}. Set sheet to one."
        )
    return found[0][1] if found else None


def _header(spec: Fields, key: str) -> str:
    """The header that a setting names, which may be a moneyness or a date."""
    return str(spec[key]) if isinstance(spec[key], float | date) else spec.text(key)


def _with_asset(headers: Sequence[str], asset: str) -> list[str]:
    """The headers, after those that name the asset: "SX5E", "SX5E Close" and "Close SX5E"."""
    if not asset:
        return list(headers)
    both = (name for header in headers for name in (f"{asset} {header}", f"{header} {asset}"))
    return [asset, *both, *headers]
