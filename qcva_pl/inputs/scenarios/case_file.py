"""A case file in which ``[scenarios]`` takes the place of the market, the trades and the dates."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from qcva_pl.errors import InputError
from qcva_pl.finance import DiscountCurve
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.inputs.documents import values_digest
from qcva_pl.inputs.scenarios.arrays import read_arrays
from qcva_pl.inputs.scenarios.by_date import read_frame_by_date, read_text_by_date
from qcva_pl.inputs.scenarios.cube import Cube
from qcva_pl.inputs.scenarios.long_text import LongText, check_size
from qcva_pl.inputs.scenarios.ore import ore_columns, read_ore_frame, read_ore_text
from qcva_pl.inputs.sections.curves import read_credit, read_discount
from qcva_pl.inputs.sections.fields import CASE_FIELDS, Fields, is_list
from qcva_pl.inputs.sections.sources import (
    Notes,
    Sources,
    file_fields,
    path_or_frame,
    read_conventions,
)
from qcva_pl.inputs.tabular.columns import Column, Conventions, located
from qcva_pl.inputs.tabular.dates import Calendar
from qcva_pl.inputs.tabular.sheets import is_frame
from qcva_pl.inputs.tabular.text import folded, quoted, warn
from qcva_pl.inputs.trades.selection import name_list, shared_credit
from qcva_pl.support import checks, limits

_FIELDS = ("dates", "discounted", "netting_set", "encoding", "decimal", "date_order", "sha256")
_USED = (
    *("scenarios", "recovery", "credit", "own_credit", "discount", "currency", "netting_sets"),
    *("valuation_date", "day_count", "date_order", "decimal", "name", "format_version"),
)
_IN_THE_VALUES = (
    "beside [scenarios], whose values already hold the market, the trades, the dates and any "
    "collateral, and do not depend on default"
)


class ScenariosFile:
    """As ``CaseFile``, for simulated values."""

    def __init__(self, document: Mapping, name: str, folder: Path) -> None:
        self._fields = fields = Fields(document, (*CASE_FIELDS, "scenarios"))
        fields.refuse([key for key in CASE_FIELDS if key not in _USED], _IN_THE_VALUES)
        self._name = fields.text("name", name)
        self._spec = spec = file_fields(fields["scenarios"], _FIELDS, "scenarios")
        conventions = read_conventions(fields, Conventions())
        source = path_or_frame(spec, folder)
        self._origin = "DataFrame" if is_frame(source) else str(source)
        with located(self._origin):
            self._cube = _read(source, spec, read_conventions(spec, conventions))
        self._sources = Sources.of_case(fields, folder, today=(start := self._cube.today))
        if start not in (None, given := self._sources.calendar.valuation_date):
            self._warn(f"the cube starts on {start}, but valuation_date = {given} was used.")
        self._dates, self._discounted = self._read_dates(), self._read_discounted()
        self._own_fields = self._read_own_fields()
        if not self._cube.has_collateral:
            self._warn("a raw cube has no collateral. If there is any, give netcube.csv.")

    def case(self) -> tuple[Scenarios, Notes]:
        """The one netting set that the file holds, or that the case file picks."""
        if len(names := self._chosen()) > 1:
            raise InputError(
                f"{self._origin} holds the netting sets {name_list(names)}, whose values do not "
                "offset. Set scenarios.netting_set to one, or price each with `qcva run "
                "--each-netting-set` or load_netting_sets."
            )
        return self._book(names[0], self._name)

    def netting_sets(self) -> list[tuple[Scenarios, Notes]]:
        """A book for each netting set, under its name."""
        names = self._chosen()
        sharing = [name for name in names if "credit" not in self._own_fields.get(name, ())]
        if len(sharing) > 1:
            self._warn(shared_credit(sharing))
        return [self._book(name, name or self._name) for name in names]

    def _book(self, netting_set: str, name: str) -> tuple[Scenarios, Notes]:
        fields, own = self._fields, self._own_fields.get(netting_set)
        sources, horizon = replace(self._sources, notes=[*self._sources.notes]), self._dates[-1]
        of = f", netting set {netting_set!r}" * bool(netting_set)
        sources.note("scenarios", f"{self._origin}: {self._cube.layout}{of}")

        def owner(key: str) -> Fields:
            return own if own and key in own else fields

        recovery = owner("recovery").number("recovery", least=0, most=1)
        discount = None
        if "discount" in fields:
            discount = read_discount(fields["discount"], sources, horizon)
        terms = sources, discount or DiscountCurve.flat(0.0), horizon
        credit = read_credit(owner("credit")["credit"], *terms, default_recovery=recovery)
        own_credit = None
        if "own_credit" in fields:
            own_credit = read_credit(fields["own_credit"], *terms, section="own_credit")
        with located(self._origin):
            book = Scenarios(
                self._dates,
                self._cube.values[netting_set],
                credit,
                recovery,
                own_credit=own_credit,
                discount=discount,
                discounted=self._discounted,
                currency=fields.text("currency") if "currency" in fields else None,
                name=name,
            )
        if "sha256" in self._spec and self._spec.text("sha256") != values_digest(book.values):
            raise InputError(f"{self._origin} has changed: its values are not scenarios.sha256's.")
        return book, sources.notes

    def _chosen(self) -> list[str]:
        if "netting_set" not in self._spec:
            return list(self._cube.values)
        return [self._named("scenarios.netting_set", self._spec.text("netting_set"))]

    def _named(self, label: str, wanted: str) -> str:
        """The file's own spelling of a netting set's name."""
        names = [name for name in self._cube.values if name]
        if wanted in names:
            return wanted
        if len(alike := [name for name in names if folded(name) == folded(wanted)]) == 1:
            return alike[0]
        held = f"the netting sets {name_list(names)}" if names else "no named netting set"
        raise InputError(
            f"{label} is {wanted!r}, but {self._origin} holds {held}."
            + checks.suggestion(wanted, names)
        )

    def _read_own_fields(self) -> dict[str, Fields]:
        if not isinstance(sections := self._fields.get("netting_sets", {}), Mapping):
            raise InputError(f"netting_sets must be a table by name, not {quoted(sections)}.")
        return {
            self._named("A name in netting_sets", name): Fields(
                section, ("credit", "recovery"), f"netting_sets.{name}"
            )
            for name, section in sections.items()
        }

    def _read_dates(self) -> list[float]:
        """The case file's dates, or else the file's own."""
        calendar, own = self._sources.calendar, self._cube.dates
        if "dates" not in self._spec:
            if own is None:
                raise InputError(f"{self._origin} has no dates. List them in scenarios.dates.")
            with located(self._origin):
                years = _rising(own, calendar)
            if years == list(range(len(years))) and self._cube.today is None:
                self._warn(
                    f"its dates 0 to {years[-1]:g} were read as years. If they only count the "
                    "columns, list the dates in scenarios.dates."
                )
            return years
        if not is_list(written := self._spec["dates"]) or not len(written):
            raise InputError(f"scenarios.dates must list the dates, not {quoted(written)}.")
        limits.check_count("scenarios.dates", len(written), limits.MOST_DATES)
        place = "scenarios.dates[{}]".format
        years = _rising(
            Column("the date in years", list(written), place, self._sources.conventions), calendar
        )
        if own is not None and not _agree(own, years, calendar):
            self._warn(
                f"its own dates start {quoted(own.cells[:3])}, but scenarios.dates was used. If "
                "those are a path's values, put a header above them."
            )
        return years

    def _read_discounted(self) -> bool | None:
        if "discounted" not in self._spec:
            return self._cube.discounted
        given = self._spec.flag("discounted")
        if self._cube.discounted and not given:
            self._warn("ORE's values are discounted, but scenarios.discounted = false was obeyed.")
        return given

    def _warn(self, message: str) -> None:
        warn(f"{self._origin}: {message}")


def _read(source: Path | pd.DataFrame, spec: Fields, conventions: Conventions) -> Cube:
    if not isinstance(source, Path):
        if source.ndim != 2:
            raise InputError("a Series holds one path. Give a column for each date.")
        if columns := ore_columns(source.columns):
            return read_ore_frame(source, columns, conventions)
        return read_frame_by_date(source, conventions)
    try:
        if source.exists() and not source.is_file():
            raise InputError("this is no file.")
        check_size(source.stat().st_size)
        if cube := read_arrays(source, conventions):
            return cube
        encoding = spec.text("encoding") if "encoding" in spec else None
        text = LongText(source, encoding, conventions.decimal)
        if columns := ore_columns(text.header):
            return read_ore_text(text, columns, conventions)
        return read_text_by_date(text, conventions, "dates" in spec)
    except OSError as error:
        raise InputError(f"{error.strerror or error}.") from None


def _rising(dates: Column, calendar: Calendar) -> list[float]:
    """The dates in years. The first may be today."""
    years = [dates.years(row, calendar) for row in range(len(dates))]
    for row, time in enumerate(years):
        if not 0 <= time <= limits.MOST_YEARS:
            raise dates.error(row, f"from the valuation date to {limits.MOST_YEARS} years after it")
        if row and time <= years[row - 1]:
            raise dates.error(row, f"later than {quoted(dates.cells[row - 1])}, the one before it")
    return years


def _agree(own: Column, years: list[float], calendar: Calendar) -> bool:
    """Whether a file's own dates are these, or only count its columns."""
    try:
        found = [own.years(row, calendar) for row in range(len(own))]
    except InputError:
        return False
    is_alike = len(found) == len(years) and np.allclose(found, years, rtol=0, atol=1 / 365)
    return is_alike or found == list(range(len(found)))
