"""The trades field of a case: entries, blotters, or a list of both."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.fields import field_key, is_file, is_list
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.text import folded, quoted, warn
from qcva_pl.inputs.trades import selection
from qcva_pl.inputs.trades.blotter import Blotter
from qcva_pl.inputs.trades.contracts import read_entry
from qcva_pl.inputs.trades.reconciliation import Booking
from qcva_pl.inputs.trades.selection import Party
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.support import limits


class NettingSet(NamedTuple):
    """The rows of each blotter that net against each other."""

    party: Party
    rows: dict[Blotter, list[int]]


class TradeList:
    """A case's trades as they are written, to be read all together or by netting set."""

    def __init__(self, value: Any, underlyings: Underlyings, sources: Sources) -> None:
        currencies = underlyings.currencies
        if is_file(value) or isinstance(value, Mapping):
            with located("trades"):
                self._items: list[Any] = [Blotter(value, sources, currencies)]
        elif is_list(value) and len(value):
            limits.check_count("trades", len(value), limits.MOST_TRADES)
            with located("trades"):
                self._items = [
                    Blotter(v, sources, currencies) if _is_blotter(v) else v for v in value
                ]
        else:
            raise InputError(f"trades must be [[trades]] tables or a file, not {quoted(value)}.")
        self._blotters = [item for item in self._items if isinstance(item, Blotter)]
        self._underlyings, self._sources = underlyings, sources

    def all_bookings(self) -> list[Booking]:
        """Every live trade, in the order written."""
        bookings: list[Booking] = []
        for number, item in enumerate(self._items, start=1):
            if isinstance(item, Blotter):
                bookings += self.bookings_in({item: item.rows})
            else:
                with located(name := f"trade {number}"):
                    trade = read_entry(item, self._underlyings, self._sources)
                bookings.append(Booking(trade, name))
        if entries := len(self._items) - len(self._blotters):
            self._sources.note("trades", f"the case file; {entries:,} in all")
        self._warn_of_files_that_do_not_net()
        return bookings

    def bookings_in(self, rows: Mapping[Blotter, list[int]]) -> list[Booking]:
        with located("trades"):
            parts = [blotter.bookings(own, self._underlyings) for blotter, own in rows.items()]
        return [booking for part in parts for booking in part]

    def netting_sets(self) -> dict[str, NettingSet]:
        """The blotters' live rows by the name of their netting set, or else their counterparty."""
        sets: dict[tuple[str, ...], NettingSet] = {}
        for blotter in self._blotters:
            for party, rows in selection.rows_by_party(blotter.layout, blotter.rows).items():
                sets.setdefault(party.key, NettingSet(party, {})).rows[blotter] = rows
        uses = Counter(folded(party.short_name) for party, _ in sets.values())
        named: dict[str, NettingSet] = {}
        for found in sets.values():
            party = found.party
            name = party.short_name if uses[folded(party.short_name)] == 1 else party.full_name
            if named.setdefault(name, found) is not found:
                raise InputError(f"trades: two netting sets would both be called {name!r}.")
        return named

    def check_divisible(self) -> None:
        """Refuse to divide trades into netting sets unless each can say which it is in."""
        if len(self._blotters) < len(self._items):
            raise InputError(
                "trades: a [[trades]] entry belongs to no netting set. To price each netting "
                "set, give all the trades in blotters."
            )
        for blotter in self._blotters:
            if blotter.layout.fields.keys().isdisjoint(selection.PARTY_FIELDS):
                raise InputError(
                    f"trades: {blotter.layout.table.origin} has no counterparty or netting set "
                    'column. Name it with columns = { netting_set = "..." }.'
                )

    def party_names(self) -> list[str]:
        """Every name of a counterparty or a netting set, in live rows or not."""
        return [party.full_name for party, _ in self.netting_sets().values()] + [
            name
            for blotter in self._blotters
            for field in selection.PARTY_FIELDS
            for column in blotter.layout.fields.get(field, ())
            for name in selection.distinct(column, range(len(column)))
        ]

    def _warn_of_files_that_do_not_net(self) -> None:
        parties = [selection.party_of(b.layout, b.rows[0]) for b in self._blotters]
        for by_file in zip(*parties, strict=True):
            named = [names for names in by_file if names]
            if named and not set.intersection(*({*map(folded, names)} for names in named)):
                warn(
                    f"The blotters are for {selection.name_list([names[0] for names in named])}, "
                    "but all their rows are priced as one netting set."
                )


def _is_blotter(item: object) -> bool:
    return is_file(item) or (isinstance(item, Mapping) and "file" in map(field_key, item))
