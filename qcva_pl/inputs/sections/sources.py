"""The files that one case points at, and a record of what was read from each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.fields import Fields, is_file
from qcva_pl.inputs.sections.market_words import CELLS
from qcva_pl.inputs.tabular.columns import Conventions
from qcva_pl.inputs.tabular.dates import DATE_ORDERS, DAYS_A_YEAR, Calendar
from qcva_pl.inputs.tabular.sheets import Sheet, is_frame, read_sheets
from qcva_pl.inputs.tabular.table import Headers, Table, find_table, no_table
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.support import checks

FILE_SETTINGS = ("sheet", "encoding", "decimal", "date_order")

# For each input, where it was read from.
Notes = list[tuple[str, str]]
Found = TypeVar("Found")


@dataclass
class Sources:
    """Opens tables by paths relative to ``folder``, reading each file once."""

    folder: Path
    calendar: Calendar
    conventions: Conventions
    assets: Sequence[str] = ()
    base_currency: str | None = None
    notes: Notes = field(default_factory=list)
    _opened: dict[tuple[Path | int, str | None], list[Sheet]] = field(default_factory=dict)

    @classmethod
    def of_case(
        cls, case: Fields, folder: Path, assets: Sequence[str] = (), today: date | None = None
    ) -> "Sources":
        """Under a case file's conventions. ``today`` serves unless it has a valuation date."""
        conventions = read_conventions(case, Conventions())
        today = case.day("valuation_date", conventions) if "valuation_date" in case else today
        calendar = Calendar(today, case.choice("day_count", DAYS_A_YEAR, Calendar.day_count))
        base = case.text("currency") if "currency" in case else None
        note = "valuation date", f"{today or 'not set'}; day count {calendar.day_count}"
        return cls(folder, calendar, conventions, assets, base, [note])

    def note(self, subject: str, text: str) -> None:
        self.notes.append((subject, text))

    def table(self, spec: Fields, required: Headers, optional: Headers, remedy: str) -> Table:
        """The table in the file that ``spec`` names. ``remedy`` says how to name its columns."""
        style, sheets = read_conventions(spec, self.conventions), self.sheets(spec)
        table = only_table(sheets, lambda sheet: find_table(sheet, required, optional, style))
        if table is None:
            raise InputError(f"{no_table(sheets, required)} {remedy}")
        return table

    def sheets(self, spec: Fields) -> list[Sheet]:
        """The sheets of the file that ``spec`` names, or the one that it picks."""
        source = path_or_frame(spec, self.folder)
        encoding = spec.text("encoding") if "encoding" in spec else None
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


def path_or_frame(spec: Fields, folder: Path) -> Any:
    """What ``file`` names: a DataFrame, or a path from the case file's ``folder``."""
    if not is_file(source := spec["file"]):
        raise InputError(f"{spec.label('file')} must be a path, not {quoted(source)}.")
    if is_frame(source):
        return source
    # Backslashes, so that a case file written on Windows opens anywhere.
    return folder / Path(str(source).strip().replace("\\", "/")).expanduser()


def file_fields(value: object, known: Sequence[str], section: str) -> Fields:
    """A section's fields, where a bare path or DataFrame is short for ``{ file = ... }``."""
    return Fields({"file": value} if is_file(value) else value, ("file", *known), section)


def read_conventions(fields: Fields, inherited: Conventions) -> Conventions:
    options: Mapping[str, Any] = {"decimal": (".", ","), "date_order": DATE_ORDERS}
    return replace(inherited, **{k: fields.choice(k, v) for k, v in options.items() if k in fields})


def only_table(sheets: list[Sheet], find: Callable[[Sheet], Found | None]) -> Found | None:
    """What ``find`` makes of the one sheet in which it finds anything."""
    found = [(sheet, table) for sheet in sheets if (table := find(sheet))]
    main = [
        one for one in found if any(name in folded(one[0].name) for name in CELLS["main_sheet"])
    ]
    found = main if len(main) == 1 else found
    if len(found) > 1:
        others = ", ".join(repr(sheet.name) for sheet, _ in found[1:])
        raise InputError(
            f"{found[0][0].origin} has such a table, as has {others}. Set sheet to one."
        )
    return found[0][1] if found else None
