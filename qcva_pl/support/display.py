"""Figures as a desk writes them, and tables of them, for a terminal, a notebook or a report.

No figure has an exponent. Files for programs to read keep every digit, and use none of this.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

Columns = Mapping[str, Iterable[Any]]
# A label, its value and a note.
Row = tuple[str, str, str]

_MOST_DECIMALS = 12
# An estimate whose error is next to nothing stops at this many digits.
_MOST_DIGITS = 8
# Amounts from this size have no decimals.
_WHOLE_AMOUNTS = 10_000
_LEAST_PERCENT = 1e-4
# What a book is called after a file such as case.toml, or for want of any name.
_NO_NAMES = ("case", "book", "netting set")


@dataclass(frozen=True)
class Rounding:
    """Writes figures to one decimal place. With ``decimals = -2``, that is the hundreds.

    Examples:
        >>> rounded = Rounding.of_interval((1560.7, 1577.82))
        >>> rounded(1569.26), rounded.span((1560.7, 1577.82))
        ('1,569.3', '1,560.7 to 1,577.8')
    """

    decimals: int

    @classmethod
    def of_digits(cls, size: float, digits: int) -> "Rounding":
        """The place that gives ``size`` so many significant digits."""
        exponent = f"{size:.{digits - 1}e}".partition("e")[2] or 0
        return cls(min(digits - 1 - int(exponent), _MOST_DECIMALS))

    @classmethod
    def of_amount(cls, size: float) -> "Rounding":
        """For money with no known error: whole units if it is large, and else cents or finer."""
        return cls(0 if abs(size) >= _WHOLE_AMOUNTS else max(cls.of_digits(size, 5).decimals, 2))

    @classmethod
    def of_error(cls, estimate: float, error: float) -> "Rounding":
        """The place of the error's second digit."""
        if not error:
            return cls.of_amount(estimate)
        finest = cls.of_digits(max(abs(estimate), error), _MOST_DIGITS)
        return cls(min(cls.of_digits(error, 2).decimals, finest.decimals))

    @classmethod
    def of_interval(cls, interval: Sequence[float]) -> "Rounding":
        """The place of the second digit of the interval's half-width."""
        low, high = interval
        return cls.of_error((low + high) / 2, (high - low) / 2)

    def __call__(self, figure: float) -> str:
        rounded = round(float(figure), self.decimals)
        return f"{rounded:,.{max(self.decimals, 0)}f}" if rounded else "0"

    def span(self, interval: Sequence[float]) -> str:
        return " to ".join(map(self, interval))

    def nonzero(self, size: float) -> str:
        """An error or a loss, which does not pass for none when it is too small to show."""
        shown = self(size)
        return f"< {self(10.0**-self.decimals)}" if size and shown == "0" else shown


def money(amount: float) -> str:
    """An amount with no known error. A whole one has no decimals."""
    return Rounding.of_amount(amount)(amount).removesuffix(".00")


def amounts(column: Iterable[float]) -> list[str]:
    """Amounts with no known error, which share the decimals of the largest."""
    cells = list(column)
    return list(map(Rounding.of_amount(max(map(abs, cells))), cells))


def significant(figure: float, digits: int = 2, least: float = 10.0**-_MOST_DECIMALS) -> str:
    """So many digits at most. A figure between 0 and ``least`` is only said to be below that."""
    if 0 < figure < least:
        return f"< {significant(least)}"
    text = Rounding.of_digits(figure, digits)(figure)
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(fraction: float | None, beside: float | None = None) -> str:
    """Three digits. Errors that stand ``beside`` a tolerance share the decimals that suit it."""
    if fraction is None:
        return "unbounded"
    if beside is None:
        return f"{significant(round(100 * fraction, _MOST_DECIMALS), 3, _LEAST_PERCENT)}%"
    rounded = Rounding(max(Rounding.of_digits(100 * beside, 3).decimals, 2))
    return f"{rounded.nonzero(round(100 * fraction, _MOST_DECIMALS - 2))}%"


def level(alpha: float) -> str:
    """The level of an interval that misses with this chance."""
    return f"{significant(100 * (1 - alpha), _MOST_DECIMALS)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def titled(name: str, subject: str) -> str:
    """A title that begins with the book's name, unless that says nothing."""
    if name.casefold() in _NO_NAMES:
        return subject[0].upper() + subject[1:]
    return f"{name}: {subject}"


def formatted(column: Iterable[Any], digits: int = 6) -> list[str]:
    """Numbers share their decimals: enough to give the largest its digits, unless fewer do."""
    cells = list(column)
    if isinstance(cells[0], str):
        return cells
    most = max(Rounding.of_digits(max(map(abs, cells)), digits).decimals, 0)
    most += most == 1  # an amount has its cents, or none
    exact = (n for n in range(most) if all(math.isclose(round(c, n), c) for c in cells))
    return list(map(Rounding(next(exact, most)), cells))


def text_table(columns: Columns) -> str:
    rows = _rows(columns)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def records_table(records: Sequence[Mapping[str, Any]]) -> str:
    """Rows under their keys. Fractions get three decimals."""

    def cell(value: object) -> str:
        return format(value, {float: ".3f", int: ","}.get(type(value), ""))

    return text_table({key: [cell(row[key]) for row in records] for key in records[0]})


def html_table(columns: Columns, caption: Sequence[str]) -> str:
    """A table under some lines of text."""

    def line(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    header, *body = _rows(columns)
    return (
        f"{html_heading(caption)}<table><thead>{line('th', header)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in body)}</tbody></table>"
    )


def html_heading(lines: Sequence[str]) -> str:
    return f"<p><strong>{'<br>'.join(map(escape, lines))}</strong></p>"


def _rows(columns: Columns) -> list[tuple[str, ...]]:
    return [tuple(columns), *zip(*map(formatted, columns.values()), strict=True)]
