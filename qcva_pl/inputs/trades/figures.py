"""A blotter's amounts and rates, in the scale and the unit that their columns are written in."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular import units
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import UNITS
from qcva_pl.inputs.tabular.text import warn
from qcva_pl.inputs.trades.columns import Layout
from qcva_pl.inputs.trades.headings import split_amount

# A rate below this, under the case file's own name for it, is a decimal as it would be there.
_HIGHEST_DECIMAL_RATE = units.RATE_SIZES[0].high


class Figures:
    """The unit of rates is ``stated``, or is judged by ``rate_rows``, which hold the swaps."""

    def __init__(self, layout: Layout, stated: str | None, rate_rows: Sequence[int]) -> None:
        self._layout, self._stated, self._rate_rows = layout, stated, rate_rows
        self._without_scales: dict[str, Column] = {}
        self.rate_units: dict[str, tuple[str, str]] = {}

    def amount(self, column: Column, row: int) -> float:
        """A size. Its own scale, as in 15MM, comes before its header's."""
        if (scale := split_amount(column.cells[row])[1]) is None:
            return column.number(row) * self._layout.headings[column.header].scale
        if column.header not in self._without_scales:
            cells = [split_amount(cell)[0] for cell in column.cells]
            self._without_scales[column.header] = replace(column, cells=cells)
        return round(self._without_scales[column.header].number(row) * scale, 6)

    def rate(self, field: str, column: Column, row: int) -> float:
        return column.quantity(row, small=True).as_decimal(self._unit(field, column))

    def _unit(self, field: str, column: Column) -> str:
        if column.header not in self.rate_units:
            self.rate_units[column.header] = self._find_unit(field, column)
        return self.rate_units[column.header][0]

    def _find_unit(self, field: str, column: Column) -> tuple[str, str]:
        rates = self._rates(column)
        bare = units.bare_sizes(rates)
        if field == "spread":
            return self._spread_unit(rates, bare)
        if self._stated or units.unit_in_header(column.header) or not any(bare):
            return units.find_unit(rates, self._stated, units.RATE_SIZES)
        if lender := self._lender(field, column, bare):
            unit, header = self._unit(*lender), lender[1].header
            if unit != "decimal" and bare[-1] < _HIGHEST_DECIMAL_RATE:
                warn(
                    f"{rates.place(0)}: {column.header} has no unit, so values such as "
                    f"{bare[-1]:g} were read as {unit}, like {header} beside it. Put the unit in "
                    "its header to settle it."
                )
            return unit, f"like {header!r}"
        # Beside a column that names another unit, not even the case file's name is proof.
        is_alone = not any(units.unit_in_header(c.header) for _, c in self._beside(field, column))
        if column.header == field and bare[-1] < _HIGHEST_DECIMAL_RATE and is_alone:
            return "decimal", "as in a case file"
        return units.find_unit(rates, None, units.RATE_SIZES)

    def _spread_unit(self, spreads: Column, bare: list[float]) -> tuple[str, str]:
        """A spread of 0.5 is as likely in per cent as in basis points, so no size decides."""
        if units.unit_in_header(spreads.header) or not any(bare):
            return units.find_unit(spreads, None, units.RATE_SIZES)
        if bare[-1] < _HIGHEST_DECIMAL_RATE and self._has_decimal_rates(spreads):
            return "decimal", "like the rates"
        raise InputError(
            f"{spreads.header} has values such as {bare[-1]:g}, but no unit. Put bp, % or decimal "
            f'in its header, as in "{spreads.header} (bp)".'
        )

    def _has_decimal_rates(self, spreads: Column) -> bool:
        """Whether the fixed rates are bare decimals. With none, the case file's own name tells."""
        if self._stated:
            return self._stated == "decimal"
        for field in ("fixed_rate", "strike"):
            for column in self._layout.fields.get(field, ())[:1]:
                if len(rates := self._rates(column)):
                    return any(units.bare_sizes(rates)) and self._unit(field, column) == "decimal"
        return spreads.header == "spread"

    def _lender(self, field: str, column: Column, bare: list[float]) -> tuple[str, Column] | None:
        """The rate in the same rows whose unit is shared: one that names it, or else the larger."""
        for other_field, other in self._beside(field, column):
            theirs = units.bare_sizes(self._rates(other))
            if unit := units.unit_in_header(other.header):
                # Rates that match the others only in another unit are why one header names its own.
                level = median(theirs or [0.0]) * 10.0 ** UNITS[unit]
                sizes = (
                    median(bare) * 10.0 ** UNITS[u] for u in ("decimal", "percent") if u != unit
                )
                if not any(level / 2 < size < 2 * level for size in sizes):
                    return other_field, other
            elif theirs and theirs[-1] > bare[-1] and theirs[-1] >= _HIGHEST_DECIMAL_RATE:
                return other_field, other
        return None

    def _beside(self, field: str, column: Column) -> list[tuple[str, Column]]:
        """The fixed rates of swaps that have this fixing, or the other way round."""
        fields = ("fixed_rate", "strike") if field == "current_fixing" else ("current_fixing",)
        return [
            (other_field, other)
            for other_field in fields
            for other in self._layout.fields.get(other_field, ())[:1]
            if any(None not in (column.cells[row], other.cells[row]) for row in self._rate_rows)
        ]

    def _rates(self, column: Column) -> Column:
        return column.take([row for row in self._rate_rows if column.cells[row] is not None])
