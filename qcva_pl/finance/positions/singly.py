"""Trades that are valued one by one, through their protocol."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor, last_time
from qcva_pl.finance.market import Market
from qcva_pl.finance.netting_set import factors_read
from qcva_pl.finance.positions.position import Position, Term
from qcva_pl.finance.state import State
from qcva_pl.finance.trades import Digital, Instrument
from qcva_pl.support.arrays import Floats


def single_positions(
    market: Market, live: Sequence[Instrument], date: float, flows_on_date: str
) -> list[Position]:
    """One position for each set of factor names that some of the trades read."""
    trades: dict[str, list[Instrument]] = defaultdict(list)
    factors: dict[str, dict[AnyFactor, None]] = defaultdict(dict)
    for trade in live:
        read = factors_read(trade, market, date)
        names = ", ".join(sorted({factor.name for factor in read}))
        trades[names].append(trade)
        factors[names] |= dict.fromkeys(read)
    return [
        _Trades(f"the trades on {names}", tuple(factors[names]), each, market, date, flows_on_date)
        for names, each in trades.items()
    ]


@dataclass(eq=False)
class _Trades:
    label: str
    factors: tuple[AnyFactor, ...]
    trades: list[Instrument]
    market: Market
    date: float
    flows_on_date: str

    def __post_init__(self) -> None:
        # Of a user's own trade, neither the size nor the sign is known.
        digitals = [trade for trade in self.trades if type(trade) is Digital]
        self.notional = sum(each.multiplier for each in digitals if each.position == "short")
        held = {1 if each.position == "long" else -1 for each in digitals}
        self.signs = held if len(digitals) == len(self.trades) else {1, -1}

    def __call__(self, values: Floats) -> Floats:
        # A trade that writes into what it is given would change what the next one reads.
        values = values.view()
        values.flags.writeable = False
        known = dict(zip(self.factors, values, strict=True))
        state = State(self.market, self.date, known, self.flows_on_date)
        total = np.zeros(values.shape[1])
        for trade in self.trades:
            total += self._checked_value(trade, np.asarray(trade.value(state)), len(total))
        return total

    def terms(self) -> list[Term]:
        if len(self.factors) > 1:
            trade = self.trades[0]
            raise InputError(
                f"the {getattr(trade, 'type', type(trade).__name__)} that matures at "
                f"{trade.maturity:g}y depends on several factors: "
                + ", ".join(f"{each.name} at {last_time(each):g}y" for each in self.factors)
            )
        count = len(self.factors)
        return [Term(np.ones(count), lambda form: self(np.tile(form, (count, 1))))]

    def _checked_value(self, trade: Instrument, value: Floats, points: int) -> Floats:
        if value.dtype.kind not in "biuf" or value.shape not in ((), (1,), (points,)):
            problem = f"one number for each of {points} scenarios, not {value.dtype} {value.shape}"
        elif not np.isfinite(value).all():
            problem = f"finite numbers, not {value[~np.isfinite(value)][0]}"
        else:
            return value
        raise InputError(f"{type(trade).__name__}.value at {self.date:g}y must return {problem}.")
