"""Finding values by date or tenor in a file, whether they run down a column or along a row."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections import snapshots
from qcva_pl.inputs.sections.fields import Fields, is_list
from qcva_pl.inputs.sections.market_words import HEADERS, SERIES_QUOTES, has_word, unknown_words
from qcva_pl.inputs.sections.mids import at_mid, bid_and_ask
from qcva_pl.inputs.sections.selection import (
    asset_rows,
    labelled_rows,
    lines_named,
    only_line,
    warn_of_label,
    without,
)
from qcva_pl.inputs.sections.sources import FILE_SETTINGS, Sources, only_table, read_conventions
from qcva_pl.inputs.sections.tenor_labels import TenorLabels
from qcva_pl.inputs.tabular.columns import Conventions
from qcva_pl.inputs.tabular.dates import date_readings
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.sheets import Sheet
from qcva_pl.inputs.tabular.sideways import Sideways, Times, find_sideways
from qcva_pl.inputs.tabular.stacked import columns_under, header_lines, labels_over
from qcva_pl.inputs.tabular.table import DEEPEST_HEADER, Table, find_table, header_key, no_table
from qcva_pl.inputs.tabular.text import as_text, quoted, warn

SERIES_SETTINGS = (*FILE_SETTINGS, "column", "date_column", "ticker")


@dataclass(frozen=True)
class Wanted:
    """What to look for.

    Args:
        times: The headers that the dates or tenors may have, best first.
        values: The same for the values.
        asset: The name that picks a sheet, column or rows from a file that serves several.
        curve: For one day's quotes by tenor, their topic among the remarks. A history has none.
        fallbacks: More headers for the values, which count only if no sheet has the others.
        keywords: At that stage, the one header that has any of these words will do too.
        any_row: Whether, at that stage, a lone row of figures will do whatever its label.
        currency: The currency that picks a sheet or rows, where the file names one.
        small: Whether the values never run to thousands, as spreads in basis points may.
    """

    times: Sequence[str]
    values: Sequence[str]
    asset: str = ""
    curve: str = ""
    fallbacks: Sequence[str] = ()
    keywords: Sequence[str] = ()
    any_row: bool = False
    currency: str = ""
    small: bool = True


def find_series(sources: Sources, spec: Fields, wanted: Wanted) -> Table:
    """The columns ``date`` and ``value`` of the file that ``spec`` names."""
    search = _Search.from_settings(spec, wanted, read_conventions(spec, sources.conventions))
    asset, sheets = search.wanted.asset, sources.sheets(spec)
    owner = header_key(asset or wanted.currency)
    sheets = [sheet for sheet in sheets if owner and header_key(sheet.name) == owner] or sheets
    found = only_table(sheets, search.find) or only_table(sheets, replace(search, loose=True).find)
    if found is None:
        if search.column and labels_over(sheets[0], wanted.values) and len(sheets) == 1:
            cells = dict.fromkeys(c for line in header_lines(sheets[0]) for c in line if c)
            raise InputError(
                f"{sheets[0].origin} has no column headed {search.column!r}. The lines of its "
                f"header have {', '.join(map(repr, list(cells)[:16]))}. Set column to one."
            )
        headers = {"date": search.wanted.times, "value": search.value_names()}
        raise InputError(
            f"{no_table(sheets, headers)} Set column or date_column to the header that is meant."
        )
    sheet, layout = found
    others = {header_key(name) for name in sources.assets} - {owner}
    if asset and "sheet" not in spec and header_key(sheet.name) in others:
        warn_of_label(sheet.origin, sheet.name, asset)
    table = layout.lines if isinstance(layout, Sideways) else layout
    table = asset_rows(table, asset, sheet.memo if table is layout else {})
    table = without(replace(table, titles=(*table.titles, sheet.name)), _labels(spec, "ignore"))
    table = search.select(table, layout, sources.calendar.valuation_date)
    if wanted.curve:
        _warn_of_leftovers(table, spec, search.wanted, is_sideways=isinstance(layout, Sideways))
    return table


def _warn_of_leftovers(table: Table, spec: Fields, wanted: Wanted, *, is_sideways: bool) -> None:
    """Name the words over the quotes, or over bare times, that nothing reads or vouches for."""
    vouched = [label for key in ("column", "row", "ignore") for label in _labels(spec, key)]
    times, values = table["date"], table["value"]
    # A line of quotes may bear any name, so only what it has in brackets is a remark.
    said = " ".join(re.findall(r"[(\[].*?[)\]]", values.header)) if is_sideways else values.header
    if readings(said) or values.header.endswith(SERIES_QUOTES):
        said = ""  # A moneyness was matched by its value, and a code's meaning is in our words.
    names = (*wanted.values, *wanted.fallbacks, *wanted.keywords, wanted.asset, wanted.currency)
    leftovers = {values.header: unknown_words(said, wanted.curve, (*names, *vouched))}
    if any(readings(cell) and not date_readings(cell) for cell in times.cells):
        leftovers[times.header] = unknown_words(times.header, "times", (*wanted.times, *vouched))
    for header, unknown in leftovers.items():
        if phrase := " ".join(unknown):
            warn(
                f"{table.origin}: {phrase!r} in the header {header!r} is not understood, and was "
                f'not applied. If it makes no difference, set ignore = ["{phrase}"].'
            )


@dataclass(frozen=True)
class _Search:
    """``column`` and ``rows`` are the labels that were set. A ``loose`` search comes second."""

    wanted: Wanted
    style: Conventions
    column: str | None
    rows: tuple[str, ...]
    loose: bool = False

    @classmethod
    def from_settings(cls, spec: Fields, wanted: Wanted, style: Conventions) -> "_Search":
        if "date_column" in spec:
            wanted = replace(wanted, times=[spec.text("date_column")])
        if "ticker" in spec:
            wanted = replace(wanted, asset=spec.text("ticker"))
        columns = _labels(spec, "column")
        if len(columns) > 1:
            raise InputError(f"{spec.label('column')} must be one header, not {columns}.")
        return cls(wanted, style, columns[0] if columns else None, _labels(spec, "row"))

    def value_names(self, label: str | None = None) -> list[str]:
        """The headers, after those that name the asset: "SX5E", "SX5E Close" and "Close SX5E"."""
        label = self.wanted.asset if label is None else label
        if self.column and label != self.column:
            return [self.column, *_with_label([self.column], label)]
        names = [*self.wanted.values, *(self.wanted.fallbacks if self.loose else ())]
        return [label, *_with_label(names, label), *names] if label else names

    def find(self, sheet: Sheet) -> tuple[Sheet, Table | Sideways] | None:
        """The layout of the series in this sheet, if it has one."""
        layout = (
            self._under_stacked_header(sheet, repeating=True)
            or self._at_mid(sheet, twins_only=True)
            or self._downward(sheet)
            or self._under_stacked_header(sheet, repeating=False)
            or self._sideways(sheet)
            or (self._under_another_ticker(sheet) if self.loose else None)
            or (self._by_keyword(sheet) if self.loose and not self.column else None)
            or (self._at_mid(sheet, twins_only=False) if self.loose else None)
        )
        return (sheet, layout) if layout else None

    def select(self, table: Table, layout: Table | Sideways, today: date | None) -> Table:
        """The quotes under the labels that were set and, for a curve, of one day."""
        wanted, tenor_labels = self.wanted, self._tenor_labels()
        if isinstance(layout, Table):
            if not wanted.curve:
                return table
            table = snapshots.with_tenors(table, today)
            taken = [table["value"].header]
        elif wanted.curve and (by_day := replace(layout, lines=table).by_day(wanted.times)):
            table, taken = by_day, []
        else:
            taken = [stem for _, stem in layout.times.values()]
        sideways = layout if isinstance(layout, Sideways) and "line" in table else None
        labels = (*self.rows, self.column) if isinstance(layout, Sideways) else self.rows
        named = [name for name in labels if name and header_key(name) not in map(header_key, taken)]
        days = [name for name in named if _is_day(name)]
        table = labelled_rows(table, [name for name in named if name not in days], wanted.currency)
        if sideways is None:
            return snapshots.quotes_of_day(tenor_labels.in_column(table), today, days)
        lines = lines_named(sideways, table, [*self.value_names(), *wanted.fallbacks])
        if not wanted.curve:
            return only_line(sideways, lines)
        lines = snapshots.one_day(lines, today, days)
        names = [" ".join(sideways.labels(lines, row)) for row in range(len(lines))]
        if len(names) == 2 and (sides := bid_and_ask(names)):
            bid, ask = (sideways.table(lines.take([row])) for row in sides)
            if bid["date"].cells == ask["date"].cells:
                mids = at_mid(bid["value"], ask["value"], small=wanted.small)
                return snapshots.without_blanks(
                    replace(bid, columns={**bid.columns, "value": mids})
                )
        return snapshots.without_blanks(only_line(sideways, lines))

    def _downward(self, sheet: Sheet) -> Table | None:
        optional = {"asset": HEADERS["asset"]} if self.wanted.asset else {}
        times = [
            *self.wanted.times,
            *(HEADERS["series"] if self.wanted.curve and self.loose else ()),
        ]
        # A row's label may be a column's header, where the table stands the other way up.
        for names in (self.rows if len(self.rows) == 1 else (), self.value_names()):
            if names and (
                table := find_table(sheet, {"date": times, "value": names}, optional, self.style)
            ):
                return table
        return None

    def _at_mid(self, sheet: Sheet, *, twins_only: bool) -> Table | None:
        """The table of bids and asks. Twins, as "Rate (bid)" is of "Rate (ask)", share a name."""
        if self.column or not self.wanted.curve:
            return None
        for row in self._rows_that_name_times(sheet):
            texts = [text for text in row if not text[:1].isdigit()]
            if not (sides := bid_and_ask(texts)):
                continue
            bid, ask = (texts[side] for side in sides)
            wanted = set(map(header_key, self.value_names()))
            if twins_only and not (header_key(bid) == header_key(ask) in wanted):
                return None
            headers = {"date": self.wanted.times, "ask": [ask], "value": [bid]}
            if table := find_table(sheet, headers, {}, self.style):
                mids = at_mid(table["value"], table["ask"], small=self.wanted.small)
                return replace(table, columns={"date": table["date"], "value": mids})
        return None

    def _by_keyword(self, sheet: Sheet) -> Table | None:
        """The table under a header such as "Annual zero rate % p.a.", if there is only one such."""
        for row in self._rows_that_name_times(sheet):
            if len(values := [text for text in row if has_word(text, self.wanted.keywords)]) == 1:
                headers = {"date": self.wanted.times, "value": values}
                return find_table(sheet, headers, {}, self.style)
        return None

    def _rows_that_name_times(self, sheet: Sheet) -> Iterator[list[str]]:
        times = set(map(header_key, self.wanted.times))
        rows = ([c for c in row if isinstance(c, str)] for row in sheet.rows[:DEEPEST_HEADER])
        return (row for row in rows if not times.isdisjoint(map(header_key, row)))

    def _under_stacked_header(
        self, sheet: Sheet, *, repeating: bool, ticker: str = ""
    ) -> Table | None:
        for label in filter(None, [ticker or self.wanted.asset, self.column]):
            headers = {"date": ["date"], "value": self.value_names(label)}
            for part in columns_under(sheet, label, repeating=repeating):
                if table := find_table(part, headers, {}, self.style):
                    return table
        return None

    def _under_another_ticker(self, sheet: Sheet) -> Table | None:
        if not (asset := self.wanted.asset):
            return None
        tickers = labels_over(sheet, self.value_names(""))
        if len(tickers) > 1:
            names = ", ".join(map(repr, tickers[:8]))
            raise InputError(
                f"{sheet.origin} has columns for {names}, not for {asset!r}. Set ticker to one."
            )
        if tickers and (
            table := self._under_stacked_header(sheet, repeating=False, ticker=tickers[0])
        ):
            warn_of_label(sheet.origin, tickers[0], asset)
            return table
        return None

    def _sideways(self, sheet: Sheet) -> Sideways | None:
        keys = set(map(header_key, [*self.value_names(), *self.rows]))
        tenor_labels = self._tenor_labels()

        def labelled_times(row: Sequence[Any]) -> Times:
            return tenor_labels.in_header(row, sheet.origin) if self.wanted.curve else {}

        for layout in find_sideways(sheet, self.wanted.times, self.style, labelled_times):
            lines = layout.lines
            if self.loose and self.wanted.curve:
                dated = snapshots.day_column(lines) or layout.by_day(self.wanted.times)
                if dated or (self.wanted.any_row and not self.column):
                    return layout
            if self._names_stem(layout):
                return layout
            for labels in map(partial(layout.labels, lines), range(len(lines))):
                if not keys.isdisjoint(map(header_key, (*labels, " ".join(labels)))):
                    return layout
        return None

    def _names_stem(self, layout: Sideways) -> bool:
        keys = set(map(header_key, self.value_names()))
        return any(header_key(stem) in keys for _, stem in layout.times.values() if stem)

    def _tenor_labels(self) -> TenorLabels:
        names = [*self.value_names(), *self.wanted.values, *self.wanted.fallbacks]
        return TenorLabels(names, loose=self.loose)


def _labels(spec: Fields, key: str) -> tuple[str, ...]:
    """The one or more labels that a setting gives. Each may be a moneyness or a date."""
    written = spec.get(key, ())
    labels = written if is_list(written) else [written]
    for label in labels:
        if (
            isinstance(label, bool)
            or not isinstance(label, str | int | float | date)
            or label == ""
        ):
            raise InputError(f"{spec.label(key)} must be text, not {quoted(label)}.")
    return tuple(as_text(label).strip() for label in labels)


def _is_day(label: str) -> bool:
    return bool(date_readings(label)) and len(label) > 5


def _with_label(names: Iterable[str], label: str) -> list[str]:
    return [both for name in names if label for both in (f"{label} {name}", f"{name} {label}")]
