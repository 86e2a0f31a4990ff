"""Quotes that are given as a bid and an ask, and are read at the mid."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.inputs.sections.market_words import has_word, is_blank
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.numerals import Quantity, readings
from qcva_pl.inputs.tabular.text import words
from qcva_pl.inputs.tabular.units import unit_in_header

_SIDES = (("bid",), ("ask", "asked", "offer", "ofr"))


def bid_and_ask(labels: Sequence[Any]) -> tuple[int, int] | None:
    """The positions of the one bid and the one ask among some labels, if there is no mid."""
    texts = {
        position: label
        for position, label in enumerate(labels)
        if isinstance(label, str) and not has_word(label, ("size", "time", "date", "volume"))
    }
    bids, asks, mids = (
        [position for position, text in texts.items() if has_word(text, side)]
        for side in (*_SIDES, ("mid",))
    )
    both = set(bids) & set(asks)  # Such as "Bid-ask spread".
    bids, asks = ([position for position in side if position not in both] for side in (bids, asks))
    return (bids[0], asks[0]) if len(bids) == len(asks) == 1 and not mids else None


def at_mid(bid: Column, ask: Column, *, small: bool) -> Column:
    """The mean of each row's two quotes. ``small`` ones are never in thousands."""
    if len({unit_in_header(side.header) for side in (bid, ask)} - {None}) > 1:
        raise InputError(f"{bid.place(0)}: {bid.header} and {ask.header} differ in their units.")

    def mid(row: int) -> Any:
        cells = (bid.cells[row], ask.cells[row])
        if all(map(is_blank, cells)):
            return None
        if not any(map(readings, cells)):
            return cells[0]
        for side in (bid, ask):
            if not readings(side.cells[row]):
                raise side.error(row, "a number, as the other side of its quote is")
        low, high = (side.quantity(row, small=small) for side in (bid, ask))
        if low.unit != high.unit:
            raise ask.error(row, f"in the unit of {bid.header}")
        return Quantity(round((low.value + high.value) / 2, 14), low.unit)

    fuller = ask if unit_in_header(ask.header) else bid
    header = re.sub(rf"\b({'|'.join(_SIDES[0] + _SIDES[1])})\b", "mid", words(fuller.header))
    return replace(bid, header=header, cells=[mid(row) for row in range(len(bid))])
