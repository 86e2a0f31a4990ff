"""Figures and columns of them, for a terminal or a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

Columns = Mapping[str, Iterable[Any]]
# A label, its value and a note.
Row = tuple[str, str, str]


def text_table(columns: Columns) -> str:
    rows = _rows(columns)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def records_table(records: Sequence[Mapping[str, Any]]) -> str:
    """Rows under their keys. Fractions get three decimals."""

    def cell(value: object) -> str:
        return format(value, {float: ".3f", int: ","}.get(type(value), ""))

    return text_table({key: [cell(row[key]) for row in records] for key in records[0]})


def html_table(columns: Columns, caption: str) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    header, *body = _rows(columns)
    return (
        f"<p><strong>{escape(caption)}</strong></p><table><thead>{line('th', header)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in body)}</tbody></table>"
    )


def _rows(columns: Columns) -> list[tuple[str, ...]]:
    return [tuple(columns), *zip(*map(formatted, columns.values()), strict=True)]


def formatted(column: Iterable[Any]) -> list[str]:
    """Numbers share their decimals, enough to give the largest six digits."""
    cells = list(column)
    if isinstance(cells[0], str):
        return cells
    exponent = int(f"{max(map(abs, cells)):e}".partition("e")[2])
    style = f",.{max(5 - exponent, 0)}f" if exponent > -6 else ".4e"
    return [format(cell, style) for cell in cells]


def money(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1e5 else f"{amount:,.6g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(fraction: float | None) -> str:
    if fraction is None:
        return "unbounded"
    return f"{fraction:,.0%}" if fraction > 9 else f"{round(100 * fraction, 6):.3g}%"
