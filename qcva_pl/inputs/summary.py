"""What `qcva check` prints: a case in words and figures, for checking it against its sources."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qcva_pl.errors import CalibrationError
from qcva_pl.finance import CreditQuotes, Digital, Instrument, Leg, Market, Swap, Swaption, Trade
from qcva_pl.finance.case import Case
from qcva_pl.finance.credit import CONVENTIONS
from qcva_pl.finance.forwarding import OVERNIGHT
from qcva_pl.inputs.description import Section, describe_case, section
from qcva_pl.support.display import significant, titled


def summarise(case: Case, notes: Sequence[tuple[str, str]]) -> str:
    """Where each input came from, then the trades, the curves and the dates."""
    deals = "".join(
        f"\n  {number:>{len(str(len(case.trades)))}}  {in_words(trade, case.market)}"
        for number, trade in enumerate(case.trades, start=1)
    )
    sections = map(str, [*describe_case(case), *_conventions(case)])
    return "\n\n".join(
        [sources_text(case.name, notes), f"Our side of each trade{deals}", *sections]
    )


def sources_text(name: str, notes: Sequence[tuple[str, str]]) -> str:
    width = max((len(subject) for subject, _ in notes), default=0)
    lines = (f"\n  {subject:<{width}}  {text}" for subject, text in notes)
    return titled(name, "read from") + "".join(lines)


def in_words(trade: Instrument, market: Market) -> str:
    """What we do in a trade, such as "buys USD 2,140,000 for EUR 2,000,000 in 1y"."""

    def amount(figure: float, unit: str | None = market.currency) -> str:
        digits = f"{figure:,.2f}".removesuffix(".00") if figure >= 100 else significant(figure, 6)
        return f"{unit or ''} {digits}".strip()

    def option(position: str) -> str:
        return "holds" if position == "long" else "has sold"

    def rate(leg: Leg) -> str:
        if leg.fixed_rate is not None:
            return f"{100 * leg.fixed_rate:.6g}% fixed"
        index = "compounded overnight" if leg.index == OVERNIGHT else leg.index or "floating"
        return index + f" {1e4 * leg.spread:+.6g} bp" * bool(leg.spread)

    def coupons(leg: Leg) -> str:
        first, last = np.ravel(leg.notional)[[0, -1]].tolist()
        size = amount(first, leg.currency or market.currency)
        return f"{rate(leg)} on {size}" + f" (ending at {amount(last, None)})" * bool(last != first)

    def span(leg: Leg) -> str:
        return f"from {leg.schedule.times[0]:.4g}y to {trade.maturity:.4g}y"

    if type(trade) is Leg:
        exchange = ", and exchanges the notional" * trade.exchange_notional
        return f"{trade.side}s {coupons(trade)}, {span(trade)}{exchange}"
    if type(trade) is Swap or type(trade) is Swaption:
        fixed, floating = trade.legs
        rest = f"{rate(floating)}, {span(floating)}"
        if isinstance(trade, Swap):
            return f"{fixed.side}s {coupons(fixed)} and {floating.side}s {rest}"
        right = f"{option(trade.position)} the right in {trade.start:.4g}y"
        settled = "in cash" if trade.settlement == "cash" else "by delivering the swap"
        deal = f"{fixed.side} {coupons(fixed)} and {floating.side} {rest}"
        return f"{right} to {deal}, settled {settled}"
    if type(trade) is not Trade and type(trade) is not Digital:
        return f"holds a {type(trade).__name__} that ends in {trade.maturity:.4g}y"
    when = f"in {trade.maturity:.4g}y"
    if type(trade) is Digital:
        level = f"{'above' if trade.type == 'digital_call' else 'below'} {amount(trade.strike)}"
        verb = "receives" if trade.position == "long" else "pays"
        return f"{verb} {amount(trade.multiplier)} if {trade.asset} is {level} {when}"
    is_fx = any(currency.name == trade.asset for currency in market.currencies)
    count = amount(trade.multiplier, None)
    units = f"{trade.asset} {count}" if is_fx else f"{count} {trade.asset}"
    cost = amount(trade.multiplier * trade.strike)
    if trade.type != "forward":
        verb = "buy" if trade.type == "call" else "sell"
        return f"{option(trade.position)} the right to {verb} {units} for {cost} {when}"
    if trade.position == "long":
        return f"buys {units} for {cost} {when}"
    return f"buys {cost} for {units} {when}" if is_fx else f"sells {units} for {cost} {when}"


def _conventions(case: Case) -> Iterator[Section]:
    """The same CDS quotes under each convention. A CVA moves as the default probability does."""
    horizon = case.horizon
    for name, credit in {"credit": case.credit, "own_credit": case.own_credit}.items():
        if not isinstance(credit, CreditQuotes):
            continue
        chances = [_default_by(horizon, replace(credit, convention=c), case) for c in CONVENTIONS]
        in_use = _default_by(horizon, credit, case)
        adjustment = "CVA" if name == "credit" else "DVA"
        yield section(
            f"The quotes under each {name}.convention (the {adjustment} changes by about as much)",
            {
                "Convention": [c + " (in use)" * (c == credit.convention) for c in CONVENTIONS],
                f"Default by {horizon:.3g}y": [
                    "no curve fits" if chance is None else f"{chance:.4%}" for chance in chances
                ],
                "Change": [f"{c / in_use - 1:+.2%}" if c and in_use else "" for c in chances],
            },
        )


def _default_by(horizon: float, credit: CreditQuotes, case: Case) -> float | None:
    try:
        return 1 - float(credit.survival(case.market.discount)(horizon))
    except CalibrationError:
        return None
