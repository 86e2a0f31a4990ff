"""The protocol of a trade, and the trades that are built in."""

from qcva_pl.finance.trades.digital import DIGITAL_TYPES, Digital
from qcva_pl.finance.trades.instrument import POSITIONS, Instrument
from qcva_pl.finance.trades.leg import LEG_SIDES, Leg, LegTrade
from qcva_pl.finance.trades.schedule import Schedule
from qcva_pl.finance.trades.swap import SIDES, Swap
from qcva_pl.finance.trades.swaption import Swaption
from qcva_pl.finance.trades.vanilla import TYPES, Trade, black

__all__ = [
    "DIGITAL_TYPES",
    "LEG_SIDES",
    "POSITIONS",
    "SIDES",
    "TYPES",
    "Digital",
    "Instrument",
    "Leg",
    "LegTrade",
    "Schedule",
    "Swap",
    "Swaption",
    "Trade",
    "black",
]
