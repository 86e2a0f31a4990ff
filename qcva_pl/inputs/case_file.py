"""From the structure of a case file to a calibrated case."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from qcva_pl.errors import InputError
from qcva_pl.finance import Collateral, WrongWay
from qcva_pl.finance.case import Case
from qcva_pl.finance.plausibility import read_from
from qcva_pl.inputs.exposure import read_exposure
from qcva_pl.inputs.market_file import MarketFile
from qcva_pl.inputs.sections.curves import read_credit
from qcva_pl.inputs.sections.fields import CASE_FIELDS, Fields
from qcva_pl.inputs.sections.sources import Notes, Sources
from qcva_pl.inputs.tabular.columns import current_place, located
from qcva_pl.inputs.tabular.text import folded, quoted, warn
from qcva_pl.inputs.trades.reading import TradeList
from qcva_pl.inputs.trades.reconciliation import Booking, reconcile
from qcva_pl.inputs.trades.selection import Party, shared_credit
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import without_unmodelled
from qcva_pl.support import checks, limits

# What one counterparty or netting set of a blotter may have of its own.
_OWN_FIELDS = ("credit", "recovery", "collateral", "wrong_way")


class CaseFile:
    """A case file's structure, to be read as one case or as one for each netting set.

    Paths in it are relative to ``folder``, and ``name`` serves unless it has its own.
    """

    def __init__(self, document: Mapping, name: str, folder: Path) -> None:
        self._fields = fields = Fields(without_unmodelled(document), (*CASE_FIELDS, "scenarios"))
        self._name, self._market = fields.text("name", name), MarketFile(fields)
        self._sources = Sources.of_case(fields, folder, list(self._market.assets))
        if "trades" not in fields:
            raise InputError(
                "trades is missing. Give [[trades]] tables or a blotter, or give [scenarios] from "
                "your own engine in place of the market and the trades."
            )
        self._trades = TradeList(fields["trades"], self._market.underlyings, self._sources)
        self._own_fields = _own_fields(fields, self._trades)

    def case(self) -> tuple[Case, Notes]:
        """All the trades as one netting set."""
        sets = self._trades.netting_sets().values() if self._own_fields else ()
        own = [self._sections_of(party) for party, _ in sets]
        if any(sections != own[0] for sections in own):
            raise InputError(
                "netting_sets gives the blotter's rows different terms, so they are not one book. "
                "Choose a counterparty or netting_set, or price each netting set."
            )
        case = self._case(self._trades.all_bookings(), self._name, own[0] if own else [])
        return case, self._sources.notes

    def netting_sets(self) -> list[tuple[Case, Notes]]:
        """A case for each netting set of the blotters, under its name."""
        self._trades.check_divisible()
        cases, sharing_credit, shared_notes = [], {}, self._sources.notes
        for name, (party, rows) in self._trades.netting_sets().items():
            own = self._sections_of(party)
            self._sources.notes = notes = list(shared_notes)
            with located(f"netting set {name!r}"):
                cases.append((self._case(self._trades.bookings_in(rows), name, own), notes))
            if party.counterparty and not any("credit" in section for section in own):
                sharing_credit[party.key[0]] = party.counterparty[0]
        if len(names := list(sharing_credit.values())) > 1:
            warn(shared_credit(names))
        return cases

    def _sections_of(self, party: Party) -> list[Fields]:
        """A netting set's own section, then its counterparty's."""
        names = map(folded, (party.full_name, *party.netting_set, *party.counterparty))
        return [self._own_fields[name] for name in dict.fromkeys(names) if name in self._own_fields]

    def _case(self, bookings: Sequence[Booking], name: str, own: Sequence[Fields]) -> Case:
        fields, sources = self._fields, self._sources
        trades = tuple(booking.trade for booking in bookings)

        def owner(key: str) -> Fields:
            return next((section for section in own if key in section), fields)

        recovery = owner("recovery").number("recovery", least=0, most=1)
        exposure = read_exposure(fields, trades, sources)
        collateral = _collateral(owner("collateral"), sources)
        close_out = exposure.horizon + (collateral.margin_period if collateral else 0.0)
        market = self._market.market(trades, close_out, sources)
        credit_terms = (sources, market.discount, exposure.horizon)
        credit = read_credit(owner("credit")["credit"], *credit_terms, default_recovery=recovery)
        own_credit = None
        if "own_credit" in fields:
            own_credit = read_credit(fields["own_credit"], *credit_terms, section="own_credit")
        with read_from(current_place(), [booking.name for booking in bookings]):
            case = Case(
                market,
                trades,
                credit,
                recovery,
                exposure.dates,
                name,
                flows_on_date=exposure.flows_on_date,
                collateral=collateral,
                wrong_way=_wrong_way(owner("wrong_way"), self._market.underlyings),
                own_credit=own_credit,
            )
        reconcile(bookings, market, sources)
        return case


def _own_fields(fields: Fields, trades: TradeList) -> dict[str, Fields]:
    sections = fields.get("netting_sets", {})
    if not isinstance(sections, Mapping):
        raise InputError(f"netting_sets must be a table by name, not {quoted(sections)}.")
    names = trades.party_names() if sections else []
    for name in sections:
        if folded(name) not in map(folded, names):
            raise InputError(
                f"netting_sets has {name!r}, but no blotter has such a counterparty or netting set."
                + checks.suggestion(name, names)
            )
    return {
        folded(name): Fields(without_unmodelled(section), _OWN_FIELDS, f"netting_sets.{name}")
        for name, section in sections.items()
    }


def _collateral(owner: Fields, sources: Sources) -> Collateral | None:
    if "collateral" not in owner:
        return None
    known = ("threshold", "own_threshold", "margin_period")
    section = Fields(without_unmodelled(owner["collateral"], "collateral"), known, "collateral")

    def threshold(key: str) -> float:
        value = section.get(key, 0.0)
        never_posts = isinstance(value, float) and value == math.inf
        return limits.MOST_AMOUNT if never_posts else section.amount(key, sources.conventions, 0.0)

    terms = [threshold("threshold"), threshold("own_threshold")]
    if "margin_period" in section:
        terms.append(section.cell("margin_period", sources.conventions).years(0, sources.calendar))
    with located("collateral"):
        return Collateral(*terms)


def _wrong_way(owner: Fields, underlyings: Underlyings) -> WrongWay | None:
    if "wrong_way" not in owner:
        return None
    section = Fields(owner["wrong_way"], ("factor", "correlation"), "wrong_way")
    return WrongWay(underlyings.factor(section.text("factor")), section.number("correlation"))
