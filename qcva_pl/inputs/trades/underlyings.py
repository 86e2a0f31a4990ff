"""The assets, currencies and indices that a case's trades may name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from qcva_pl.errors import InputError
from qcva_pl.finance import Instrument, Trade
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.inputs.trades.terms import Cell, Terms
from qcva_pl.support import checks


class Underlying(NamedTuple):
    """An asset or a foreign currency.

    It ``is_inverted`` if it was written as a pair such as EURUSD, with the base currency first.
    """

    name: str
    is_currency: bool
    is_inverted: bool = False
    is_pair: bool = False


class Underlyings:
    """Finds a name as it is written, or else whatever its letter case."""

    def __init__(
        self,
        assets: Sequence[str],
        base: str | None,
        foreign: Sequence[str],
        indices: Sequence[str],
    ) -> None:
        self.base_currency, self._foreign, self.indices = base, list(foreign), list(indices)
        self.currencies = (*filter(None, [base]), *foreign)
        self._names = [*assets, *foreign]
        self._by_spelling = _by_spelling(self._names)
        rates = [f"{name} rate" for name in (base or "base", *foreign)]
        self._factors = _by_spelling([*self._names, *rates])

    def underlying(self, written: str) -> Underlying:
        """An asset, a foreign currency, or the pair of one with the base currency."""
        if name := self._by_spelling.get(written) or self._by_spelling.get(folded(written)):
            return Underlying(name, name in self._foreign)
        pair = re.sub(r"[\W_]", "", folded(written))
        for name in self._foreign if self.base_currency else ():
            foreign, base = folded(name), folded(self.base_currency)
            if pair in (foreign + base, base + foreign):
                return Underlying(name, True, is_inverted=pair == base + foreign, is_pair=True)
        if not self._names:
            raise InputError(f"asset is {written!r}, but the case has no assets and no currencies.")
        return Underlying(checks.choice("asset", written, self._names), is_currency=False)

    def currency(self, label: str, written: str) -> str:
        """The base currency or a foreign one."""
        names = self.currencies
        if not names:
            raise InputError(
                f"{label} is {written!r}, but the case names no currency. If that is the one that "
                f'the CVA is in, put currency = "{written}" above the first [section].'
            )
        spelt = (name for name in names if written not in names and folded(name) == folded(written))
        return checks.choice(label, next(spelt, written), names)

    def size_currencies(self, terms: Terms, fields: Sequence[str] = ("notional",)) -> list[Cell]:
        """What says the currency of a size: a column, or a header such as "Notional (USD)"."""
        cells = terms.cells("notional_currency")
        sizes = [terms.cell(field) for field in fields if self.base_currency and field in terms]
        return cells or [
            Cell(Column(f"the currency of {size.label}", [code]))
            for size in sizes
            for code in terms.heading(size).currencies
        ]

    def factor(self, written: object) -> str:
        """A factor's name as the market spells it. The market refuses one that it lacks."""
        name = written if isinstance(written, str) else quoted(written)
        return self._factors.get(name) or self._factors.get(folded(name), name)

    def is_on_an_asset(self, trade: Instrument) -> bool:
        return isinstance(trade, Trade) and trade.asset not in self._foreign


def _by_spelling(names: Sequence[str]) -> dict[str, str]:
    return {folded(name): name for name in names} | {name: name for name in names}
