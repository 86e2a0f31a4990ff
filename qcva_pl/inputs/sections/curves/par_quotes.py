"""Deposits, par yields and swap rates, each with the terms of its own instrument."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from qcva_pl.finance import DiscountCurve
from qcva_pl.finance.par_rates import ParRate, bootstrap, bootstrap_index
from qcva_pl.inputs.sections.curves.quotes import Quotes
from qcva_pl.inputs.sections.curves.rate_terms import DAY_BASES, FREQUENCIES, RateTerms
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.dates import DAYS_A_YEAR, Calendar, date_readings, tenor_parts
from qcva_pl.inputs.tabular.text import warn

_USUAL_FREQUENCY = {"par_yields": "semiannual", "swap_rates": "annual"}
# A swap curve's shorter quotes are deposits. A year's swap may be dated a few days short of it.
_SHORTEST_SWAP = 0.97


class Index(NamedTuple):
    """An index, the curve that discounts its swaps, and their floating period in years."""

    name: str
    discount: DiscountCurve
    period: float | None


@dataclass(frozen=True)
class ParQuotes:
    """Quotes, the instrument at each of their times, and those instruments in words."""

    quotes: Quotes
    instruments: dict[float, ParRate]
    description: str
    index: Index | None

    @classmethod
    def from_quotes(
        cls, quotes: Quotes, kind: str, terms: RateTerms, sources: Sources, index: Index | None
    ) -> "ParQuotes":
        """Give each row its terms. Deposits that the case file lists apart join the others."""
        calendar, rows = sources.calendar, range(len(quotes.times))
        kinds = [terms.instrument(row) for row in rows]
        if kind != "deposits" and "deposits" in terms.spec:
            deposits = Quotes.inline(terms.spec, "deposits", sources, signed=True)
            kinds = [*[kind] * len(rows), *["deposits"] * len(deposits.times)]
            quotes = _with_deposits(quotes, deposits)
        times = [quotes.times.years(row, calendar) for row in range(len(kinds))]
        by_row = [
            own or ("deposits" if kind == "swap_rates" and time < _SHORTEST_SWAP else kind)
            for own, time in zip(kinds, times, strict=True)
        ]
        kept = _without_doubled_deposits(quotes.times, times, by_row)
        instruments, phrases = {}, []
        for row in kept:
            frequency, day_count = _conventions(by_row[row], kind, terms, row)
            period = 1 / FREQUENCIES[frequency] if frequency else None
            scale = accrual(quotes.times.cells[row], day_count, calendar)
            instruments[times[row]] = ParRate(times[row], 0.0, period, scale)
            name = by_row[row].replace("_", " ")
            phrases.append(f"{name} ({frequency or 'simple interest'}, {day_count})")
        quotes = replace(quotes, times=quotes.times.take(kept), values=quotes.values.take(kept))
        description = f"bootstrapped as {' and '.join(dict.fromkeys(phrases))}"
        if index:
            paid = f"every {index.period:.3g}y" if index.period else "with the fixed rate"
            description += f", against the index paid {paid}, on the discount curve"
        return cls(quotes, instruments, description, index)

    def curve(self, times: tuple[float, ...], rates: tuple[float, ...]) -> DiscountCurve:
        """The curve that reprices these rates, at some of the quotes' times."""
        pairs = zip(times, rates, strict=True)
        quotes = [replace(self.instruments[time], rate=rate) for time, rate in pairs]
        if self.index:
            return bootstrap_index(quotes, self.index.discount, self.index.period)
        return bootstrap(quotes)


def accrual(time: object, day_count: str, calendar: Calendar) -> float:
    """The years of interest that a day count gives to one year of the case, up to this time."""
    parts = tenor_parts(time)
    in_days = parts[0][1] in "dw" if parts else bool(date_readings(time))
    return (DAYS_A_YEAR[calendar.day_count] if in_days else 365) / DAY_BASES[day_count]


def _conventions(kind: str, curve_kind: str, terms: RateTerms, row: int) -> tuple[str | None, str]:
    """How often an instrument pays, which for a deposit is once, and its day count."""
    day_count, overnight = terms.day_count(row), terms.overnight and terms.overnight[0]
    if kind != "deposits":
        frequency = terms.frequency(row, "annual" if overnight else _USUAL_FREQUENCY[kind])
        return frequency, day_count or overnight or "30/360"
    # A fixed leg's 30/360 says nothing of the deposits beside it.
    if day_count == "30/360" and curve_kind != "deposits":
        day_count = None
    usual = terms.row_day_count(row) or day_count or "ACT/360"
    return None, terms.spec.choice("deposit_day_count", DAY_BASES, usual)


def _with_deposits(swaps: Quotes, deposits: Quotes) -> Quotes:
    def place(row: int) -> str:
        return (swaps if row < len(swaps.times) else deposits).times.place(row)

    def both(first: Column, second: Column) -> Column:
        return replace(first, cells=[*first.cells, *second.cells], place=place)

    times, values = both(swaps.times, deposits.times), both(swaps.values, deposits.values)
    return replace(swaps, times=times, values=values)


def _without_doubled_deposits(column: Column, times: list[float], kinds: list[str]) -> list[int]:
    """The rows, less any deposit that matures with a swap: one pillar cannot reprice both."""
    taken = {time for time, kind in zip(times, kinds, strict=True) if kind != "deposits"}
    doubled = [row for row, time in enumerate(times) if kinds[row] == "deposits" and time in taken]
    for row in doubled:
        message = f"{column.place(row)}: the {column.cells[row]} deposit is left out"
        warn(f"{message}, as a par quote ends with it.")
    return [row for row in range(len(times)) if row not in doubled]
