"""Which rows of a blotter are live trades, and which of those net against each other."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qcva_pl.errors import InputError
from qcva_pl.finance.plausibility import first_few
from qcva_pl.inputs.sections.fields import Fields
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.dates import Calendar, date_readings
from qcva_pl.inputs.tabular.numerals import readings
from qcva_pl.inputs.tabular.text import folded, quoted, warn
from qcva_pl.inputs.trades.columns import Layout
from qcva_pl.inputs.trades.rows import at_row
from qcva_pl.inputs.trades.terms import END_FIELDS
from qcva_pl.inputs.trades.vocabulary import required_meaning, status_of
from qcva_pl.support import checks

PARTY_FIELDS = ("counterparty", "netting_set")
# These choose the rows or check them, and are no terms of a trade.
READ_APART = (*PARTY_FIELDS, "status", "live", "dead", "mtm", "mtm_currency")
_MOST_LISTED = 6


class Party(NamedTuple):
    """A row's counterparty and netting set, each by all its names, such as an id and a full one."""

    counterparty: tuple[str, ...]
    netting_set: tuple[str, ...]

    @property
    def key(self) -> tuple[str, ...]:
        """Equal for rows that net."""
        return tuple(folded(names[0]) if names else "" for names in self)

    @property
    def short_name(self) -> str:
        return (*self.netting_set, *self.counterparty, "unassigned")[0]

    @property
    def full_name(self) -> str:
        return " ".join(self.counterparty[:1] + self.netting_set[:1]) or self.short_name


def chosen_rows(layout: Layout, spec: Fields) -> list[int]:
    """The rows of the counterparty and the netting set that ``spec`` chooses, if it does."""
    rows = list(range(len(layout.table)))
    for field in filter(spec.__contains__, PARTY_FIELDS):
        wanted = spec.text(field)
        if field not in layout.fields:
            raise InputError(
                f"{field} = {wanted!r}, but {layout.table.origin} has no such column. "
                f'Name it with columns = {{ {field} = "..." }}.'
            )
        names = {row: _names(layout, field, row) for row in rows}
        rows = [row for row in rows if folded(wanted) in map(folded, names[row])]
        if not rows:
            present = list(dict.fromkeys(name for found in names.values() for name in found))
            raise InputError(
                f"{layout.table.origin} has no {field} {wanted!r}, only {name_list(present)}."
                + checks.suggestion(wanted, present)
            )
    return rows


def live_rows(layout: Layout, rows: Sequence[int], calendar: Calendar) -> tuple[list[int], str]:
    """The live ``rows``, and the count of the others in words. A warning gives it too."""
    reasons = {}
    for row in rows:
        with at_row(layout, row):
            reasons[row] = _reason_to_leave_out(layout, row, calendar)
    live = [row for row in rows if not reasons[row]]
    counts = Counter(filter(None, reasons.values()))
    summary = ", ".join(f"{count:,} {reason}" for reason, count in counts.items())
    origin = layout.table.origin
    if not live:
        raise InputError(f"{origin} has no live trade after the valuation date: {summary}.")
    if counts:
        first = layout.table.place(next(filter(reasons.get, rows))).removeprefix(f"{origin}, ")
        share = f"{counts.total():,} of {len(rows):,} rows"
        warn(f"{origin}: left out {share} ({summary}). The first is {first}.")
    for column in layout.fields.get("status", ()):
        if unknown := [cell for cell in distinct(column, live) if not status_of(cell)]:
            warn(
                f"{origin}: rows whose {column.header} is {name_list(unknown)} are priced as live. "
                f'Set aliases = {{ "{unknown[0]}" = "live" }} or "closed" to settle it.'
            )
    return live, summary


def rows_by_party(layout: Layout, rows: Sequence[int]) -> dict[Party, list[int]]:
    """The ``rows`` by counterparty and netting set, in the order in which each first appears."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for row in rows:
        groups.setdefault(party_of(layout, row).key, []).append(row)
    return {party_of(layout, members[0]): members for members in groups.values()}


def party_of(layout: Layout, row: int) -> Party:
    return Party(*(_names(layout, field, row) for field in PARTY_FIELDS))


def warn_of_several_parties(layout: Layout, rows: Sequence[int]) -> None:
    """Trades that do not net would offset each other, and hide exposure."""
    mixtures = [
        f"{column.header} has {name_list(names)}"
        for field in PARTY_FIELDS
        for column in layout.fields.get(field, ())
        if len(names := distinct(column, rows, blank="")) > 1
    ]
    if mixtures:
        warn(
            f"{layout.table.origin}: {' and '.join(mixtures)}, but all rows are priced as one "
            'netting set. Choose one with counterparty = "..." or netting_set = "..." beside '
            "file, or price each with `qcva run --each-netting-set` or load_netting_sets."
        )


def distinct(column: Column, rows: Sequence[int], blank: str | None = None) -> list[str]:
    """A column's values in ``rows``, once each. An empty cell counts if ``blank`` names it."""
    texts = (blank if column.cells[row] is None else _text(column.cells[row]) for row in rows)
    return list({folded(text): text for text in texts if text is not None}.values())


def name_list(names: Sequence[object]) -> str:
    """The first few names in quotation marks, and the count of the rest."""
    return first_few([quoted(name) for name in names], _MOST_LISTED, ", ")


def shared_credit(names: Sequence[str]) -> str:
    """The warning for counterparties or netting sets that have no credit curve of their own."""
    return (
        f"{name_list(names)} are priced with the same credit curve. Give each its own "
        f'under [netting_sets."{names[0]}".credit].'
    )


def _names(layout: Layout, field: str, row: int) -> tuple[str, ...]:
    return tuple(_text(column.cells[row]) for column in layout.filled(field, row))


def _text(cell: object) -> str:
    # A spreadsheet turns the identifier 1042 into a number.
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def _reason_to_leave_out(layout: Layout, row: int, calendar: Calendar) -> str | None:
    for column in layout.filled("status", row):
        if (status := status_of(column.cells[row])) not in ("live", None):
            return status
    for field, answer in (("live", "no"), ("dead", "yes")):
        for column in layout.filled(field, row):
            if required_meaning("flag", column.header, column.cells[row]) == answer:
                return "marked as not live"
    for column in layout.filled("quantity", row)[:1]:
        is_zero = any(number.value == 0 for number in readings(column.cells[row]).values())
        if is_zero and not layout.filled("notional", row):
            return "closed"
    ends = [column for field in END_FIELDS for column in layout.filled(field, row)]
    if ends and ends[0].years(row, calendar) <= 0:
        return "matured"
    # A termination date that has passed, beside a maturity that has not, is an early one.
    dated = (column for column in layout.filled("end", row) if date_readings(column.cells[row]))
    return "closed" if any(column.years(row, calendar) <= 0 for column in dated) else None
