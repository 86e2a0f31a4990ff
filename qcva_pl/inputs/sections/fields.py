"""One section of a case file, whose errors name the field and quote the value."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from os import PathLike
from typing import Any

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.columns import Column, Conventions
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.sheets import is_frame
from qcva_pl.inputs.tabular.text import folded, quoted, tidy
from qcva_pl.support import checks

CASE_FIELDS = (
    *("recovery", "correlation", "exposure", "discount", "credit", "assets", "trades", "history"),
    *("valuation_date", "day_count", "date_order", "decimal", "name", "format_version"),
    *("currency", "rates", "currencies", "correlations", "own_credit", "collateral", "wrong_way"),
    *("netting_sets", "forwarding"),
)


class Fields:
    """A mapping with no keys but the ``known`` ones, in any letter case.

    ``section`` goes before a field's name in messages. A ``default`` of None makes it required.
    """

    def __init__(self, mapping: object, known: Collection[str], section: str = "") -> None:
        if not isinstance(mapping, Mapping):
            subject = f"{section} must be" if section else "expected"
            raise InputError(f"{subject} a table of fields, not {quoted(mapping)}.")
        self._section = section
        self._values: dict[str, Any] = {}
        for written, value in mapping.items():
            key = field_key(written)
            if key not in known:
                unknown = f"{self.label(str(written))} = {quoted(value)} is not a known field."
                raise InputError(unknown + _hint(key, known))
            if key in self._values:
                raise InputError(f"{self.label(key)} is given twice.")
            if value is not None:
                self._values[key] = value

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __getitem__(self, key: str) -> Any:
        return self.get(key)

    def label(self, key: str) -> str:
        return f"{self._section}.{key}" if self._section else key

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self._values and default is None:
            raise InputError(f"{self.label(key)} is missing.")
        return self._values.get(key, default)

    def one_of(self, *keys: str) -> str:
        """Which of several alternative fields is given."""
        given = [key for key in keys if key in self]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise InputError(f"{self._section} needs one of {', '.join(keys)}, but has {found}.")
        return given[0]

    def refuse(self, keys: Collection[str], reason: str) -> None:
        """Stop at a field that would otherwise be ignored."""
        for key in filter(self.__contains__, keys):
            raise InputError(f"{self.label(key)} = {quoted(self[key])} has no effect {reason}.")

    def number(self, key: str, default: float | None = None, **bounds: float) -> float:
        return checks.number(
            self.label(key), decimal(self.label(key), self.get(key, default)), **bounds
        )

    def amount(self, key: str, conventions: Conventions, default: float | None = None) -> float:
        """A number that may run to thousands, where the decimal mark matters."""
        return decimal(self.label(key), self.get(key, default), conventions.decimal)

    def text(self, key: str, default: str | None = None) -> str:
        value = self.get(key, default)
        if type(value) not in (str, np.str_, int) or not tidy(quoted(value).strip("'")):
            raise InputError(f"{self.label(key)} must be text, not {quoted(value)}.")
        return str(value).strip()

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        value = self.get(key, default)
        by_spelling = {folded(option): option for option in options}
        spelt = by_spelling.get(folded(value), value) if isinstance(value, str) else value
        return checks.choice(self.label(key), spelt, options)

    def flag(self, key: str) -> bool:
        value = self.get(key, False)
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{self.label(key)} must be true or false, not {quoted(value)}.")
        return bool(value)

    def day(self, key: str, conventions: Conventions) -> date:
        return self.cell(key, conventions).day(0)

    def cell(self, key: str, conventions: Conventions) -> Column:
        """The field as a column of one cell, to be read as a date or a time."""
        return Column(self.label(key), [self[key]], conventions=conventions)


def _hint(key: str, known: Collection[str]) -> str:
    # In TOML, a line belongs to the section above it, however many blank lines come between.
    if key in CASE_FIELDS and "format_version" not in known:
        return " If it is meant for the whole case, move it above the first [section]."
    return checks.suggestion(key, known) or f" The fields are {', '.join(known)}."


def field_key(written: object) -> str:
    return re.sub(r"[ -]", "_", folded(written))


def decimal(label: str, value: object, mark: str | None = None) -> float:
    """A finite number, which may be written as text such as "2.5%"."""
    options = readings(value)
    if not options:
        raise InputError(f"{label} must be a finite number, not {quoted(value)}.")
    if mark in options:
        return options[mark].as_decimal()
    if len(set(options.values())) == 2 and "," in str(value):
        raise InputError(f"{label} = {value!r} is ambiguous. Write it without the comma.")
    return next(iter(options.values())).as_decimal()


def is_list(value: object) -> bool:
    """Whether this is a list, a tuple, a NumPy array or a pandas Index."""
    is_array = getattr(value, "ndim", 0) > 0 and not is_frame(value)
    return is_array or isinstance(value, list | tuple)


def is_file(value: object) -> bool:
    """Whether a field's value is a path, or a DataFrame in its place."""
    return isinstance(value, str | PathLike) or is_frame(value)
