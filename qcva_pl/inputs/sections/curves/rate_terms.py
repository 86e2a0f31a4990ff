"""The conventions of quoted rates: their compounding, payments and day count.

A setting comes first, then a column beside the quotes, then their header, and then the titles.
"""

import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.inputs.sections.curves.rate_kinds import KINDS, PAR_KINDS
from qcva_pl.inputs.sections.curves.statements import (
    column_of,
    compounding_column,
    first_stated,
    remarks,
)
from qcva_pl.inputs.sections.fields import Fields
from qcva_pl.inputs.sections.market_words import CELLS, has_word, is_blank, stated
from qcva_pl.inputs.tabular.columns import Column, warn_of_contradiction
from qcva_pl.inputs.tabular.table import Table
from qcva_pl.inputs.tabular.text import quoted, warn, words

FREQUENCIES = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
PERIODS_A_YEAR = FREQUENCIES | {"daily": 365}
COMPOUNDINGS = ("continuous", "simple", *PERIODS_A_YEAR)
DAY_BASES = {"30/360": 365, "ACT/360": 360, "ACT/365F": 365}

_OVERNIGHT = r"\b(sofr|ois|este?r)\b|€str"
_COMPOUNDING_CUE = r"comp(?:ound|\b)"
# Away from any cue, these words count only where they describe rates: "Annual report" does not.
_UNCUED = re.compile(
    r"(?:^|(?<=[(,;:-]) ?)((?:semi\W*)?\w+) ?(?=[),;]|$|act|30)"
    r"|((?:semi\W*)?\w+) (?=rate|zero|interest|yield|swap|bond|par\b|act|30)"
    r"|\b(effective annual|annual effective|bond\W*equivalent)"
)


@dataclass(frozen=True)
class RateTerms:
    """The conventions of each row of ``table``, which is None for quotes in the case file."""

    spec: Fields
    table: Table | None
    currency: str = ""

    @property
    def states_compounding(self) -> bool:
        """Whether anything names a compounding, which only zero rates have."""
        given = "compounding" in self.spec or "compounding" in self._columns
        return given or bool(self._compounding_in_words)

    def compounding(self, row: int) -> str:
        """How a zero rate compounds."""
        if "compounding" in self.spec:
            return self.spec.choice("compounding", COMPOUNDINGS)
        return self._own_compounding(row) or "continuous"

    def _own_compounding(self, row: int) -> str | None:
        # QuantLib's users write "Compounded", and say how often in the next column.
        if self._cell("compounding", row) == "compounded" and self._cell("frequency", row):
            return str(self._in_column("frequency", "compounding", row, PERIODS_A_YEAR))
        found = self._in_column("compounding", "compounding", row, COMPOUNDINGS)
        return found or self._compounding_in_words

    def frequency(self, row: int, default: str) -> str:
        """How often a bond or a swap's fixed leg pays."""
        for key in ("frequency", "compounding"):
            if key in self.spec:
                return self.spec.choice(key, FREQUENCIES)
        return self._own_frequency(row) or default

    def _own_frequency(self, row: int) -> str | None:
        for name in ("frequency", "compounding"):
            # "Daily" is how often the series is published, or how the floating leg compounds.
            if self._cell(name, row) not in ("", "daily", "d", "b", "compounded"):
                return str(self._in_column(name, "compounding", row, FREQUENCIES))
        for text in [self.table["value"].header, *self.table.titles] if self.table else ():
            # The floating leg has a frequency too, and comes second.
            fixed_leg = re.split(r"\bvs?\b|versus|against|float", words(text))[0].strip()
            found = _period_in(fixed_leg, rf"coupon|fixed|pay|{_COMPOUNDING_CUE}")
            if found and found[0] in FREQUENCIES:
                return found[0]
        return None

    def day_count(self, row: int) -> str | None:
        """The day count of a rate, if one is stated."""
        if "day_count" in self.spec:
            return self.spec.choice("day_count", DAY_BASES)
        return self._own_day_count(row)

    def _own_day_count(self, row: int) -> str | None:
        return self.row_day_count(row) or self._day_count_in_words

    @cached_property
    def overnight(self) -> tuple[str, str] | None:
        """The usual day count of overnight-indexed swaps, and the text that says that these are."""
        if self.table is None:
            return None
        instruments = self._columns["instrument"].cells if "instrument" in self._columns else ()
        texts = [*self._header_and_remarks, *map(str, dict.fromkeys(instruments))]
        for text in texts:
            if re.search(_OVERNIGHT, words(text)):
                # Sterling's and the yen's, among others, count 365 days.
                is_named = re.search("sofr|[e€]ste?r", words(text))
                context = words(" ".join([*texts, self.currency]))
                counts_365 = not is_named and has_word(context, CELLS["markets_of_365_days"])
                return "ACT/365F" if counts_365 else "ACT/360", text
        return None

    def warn_of_contradictions(self, kind: str) -> None:
        """Point out each setting that differs from all that the file says on its subject."""
        if self.table is None:
            return
        compounding = self._own_frequency if kind in PAR_KINDS else self._own_compounding
        for key, options, own in (
            ("compounding", COMPOUNDINGS, compounding),
            ("frequency", FREQUENCIES, self._own_frequency),
            ("day_count", DAY_BASES, self._own_day_count),
        ):
            if key not in self.spec:
                continue
            said: set[str] = set()
            # The setting may be there because the file's own words cannot be read.
            with warnings.catch_warnings(), suppress(InputError):
                warnings.simplefilter("ignore", QcvaWarning)
                said.update(filter(None, map(own, range(len(self.table)))))
            if said and (setting := self.spec.choice(key, options)) not in said:
                warn_of_contradiction(self.table.origin, key, setting, " and ".join(sorted(said)))

    def row_day_count(self, row: int) -> str | None:
        """The day count in a row's own cell."""
        return self._in_column("day_count", "day_count", row, DAY_BASES)

    def instrument(self, row: int) -> str | None:
        """Which of the par kinds a row says that it is."""
        kind = stated("kind", self._cell("instrument", row))
        if kind and kind not in KINDS:
            raise self._columns["instrument"].error(row, "a deposit, a swap or a par yield")
        return kind if kind in PAR_KINDS else None

    def _cell(self, name: str, row: int) -> str:
        cell = self._columns[name].cells[row] if name in self._columns else None
        return "" if is_blank(cell) else words(cell)

    def _in_column(self, name: str, topic: str, row: int, options: Collection[str]) -> str | None:
        if not (cell := self._cell(name, row)):
            return None
        if (meaning := stated(topic, cell)) not in options:
            raise self._columns[name].error(row, f"one of {', '.join(options)}")
        return meaning

    @cached_property
    def _columns(self) -> dict[str, Column]:
        found = {
            name: column_of(self.table, name) for name in ("frequency", "day_count", "instrument")
        }
        found["compounding"] = compounding_column(self.table)
        columns = {name: column for name, column in found.items() if column}
        for name, column in columns.items():
            # What is written once, at the top, speaks for the whole column.
            if name != "instrument" and all(map(is_blank, column.cells[1:])):
                columns[name] = replace(column, cells=[column.cells[0]] * len(column))
        return columns

    @cached_property
    def _day_count_in_words(self) -> str | None:
        found = first_stated("day_count", self._header_and_remarks)
        return found[0] if found else None

    @cached_property
    def _header_and_remarks(self) -> list[str]:
        return [self.table["value"].header, *remarks(self.table)] if self.table else []

    @cached_property
    def _compounding_in_words(self) -> str | None:
        if self.table is None:
            return None
        header = self.table["value"].header
        # In a header, even "monthly" alone is hardly how often the file is published.
        if len(header) > 5 and (named := stated("compounding", header)) not in (None, "daily"):
            found = [(str(named), "comp" in words(header), header)]
        else:
            periods = ((_period_in(words(t), _COMPOUNDING_CUE), t) for t in remarks(self.table))
            found = [(*period, text) for period, text in periods if period]
        if not found:
            self._warn_of_unknown_compounding()
            return None
        compounding, sure, text = max(found, key=lambda one: one[1])
        if not sure and compounding != "continuous":
            message = f"{self.table.origin}: {quoted(text)} was read with {compounding}"
            remedy = "Set compounding to settle it."
            warn(f"{message} compounding. {remedy}")
        return compounding

    def _warn_of_unknown_compounding(self) -> None:
        for text in self._header_and_remarks:
            if self.table and "compound" in words(text) and "compounding" not in self._columns:
                message = f"{self.table.origin}: the compounding in {quoted(text)} is not known"
                remedy = "so it was taken as continuous. Set compounding to settle it."
                warn(f"{message}, {remedy}")
                return


def _period_in(text: str, cue: str) -> tuple[str, bool] | None:
    """The period that a text names, and whether it stands right beside the ``cue``."""
    word = r"(?:semi\W*|half\W*)?[a-z]{3,}"
    before = re.findall(rf"({word})\W*(?=\b(?:{cue}))", text)
    after = re.findall(rf"\b(?:{cue})\w*(?: (?:freq\w*|convention|leg|is))*\W+({word})", text)
    for phrase in (*before, *after):
        if period := stated("compounding", phrase):
            return period, True
    for phrase in map("".join, _UNCUED.findall(text)):
        # With no cue, "monthly" and "daily" are how often the file is published.
        period = stated("compounding", phrase) if len(phrase) > 3 else None
        if period in ("continuous", "simple", "annual", "semiannual", "quarterly"):
            return period, False
    return None
