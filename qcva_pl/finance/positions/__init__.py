"""A netting set's value on one date, as a sum of positions that each read a few factors."""

from qcva_pl.finance.flows import NO_FLOWS
from qcva_pl.finance.positions.exercised import ExercisedPosition
from qcva_pl.finance.positions.hybrid import HybridPosition
from qcva_pl.finance.positions.options import OptionPosition
from qcva_pl.finance.positions.position import Position, Term
from qcva_pl.finance.positions.rates import RatePosition
from qcva_pl.finance.positions.singly import single_positions
from qcva_pl.finance.state import first_due
from qcva_pl.finance.terms import CaseTerms

__all__ = ["ExercisedPosition", "OptionPosition", "Position", "Term", "positions_on"]


def positions_on(case: CaseTerms, date: float) -> list[Position]:
    """The positions whose values add up to that of the trades alive on ``date``."""
    book, market, due = case.netting_set, case.market, first_due(date, case.flows_on_date)
    positions: list[Position] = []
    for name in market.underlyings:
        if live := [trade for trade in book.vanillas.get(name, ()) if trade.maturity >= due]:
            positions.append(OptionPosition.of(market, name, live, date))
        if live := [trade for trade in book.hybrids.get(name, ()) if trade.maturity >= due]:
            positions.append(HybridPosition(market, name, live, date))
    for currency in dict.fromkeys([*book.flows, *book.swaptions]):
        flows = book.flows.get(currency, NO_FLOWS).due_from(due)
        options = []
        for each in book.swaptions.get(currency, ()):
            if each.option.is_open(date, case.flows_on_date):
                options.append(each)
            elif each.option.settlement == "physical" and each.flows.payments.max() >= due:
                swap = each.flows.due_from(due)
                positions.append(ExercisedPosition(market, currency, each, swap, date))
        if len(flows.amounts) or options:
            positions.append(RatePosition(market, currency, flows, options, date))
    others = [trade for trade in book.others if trade.maturity >= due]
    return positions + single_positions(market, others, date, case.flows_on_date)
