"""The pieces of a case, for building one in Python, and the protocol for trades of your own."""

from qcva_pl.finance.collateral import Collateral
from qcva_pl.finance.credit import CreditQuotes, FlatHazard
from qcva_pl.finance.dates import AutomaticDates
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.factors import Factor
from qcva_pl.finance.forwarding import ForwardingCurve
from qcva_pl.finance.hull_white import HullWhite
from qcva_pl.finance.market import Market
from qcva_pl.finance.state import State
from qcva_pl.finance.trades import Digital, Instrument, Leg, Schedule, Swap, Swaption, Trade
from qcva_pl.finance.underlyings import Asset, Currency
from qcva_pl.finance.volatility import VolatilityCurve
from qcva_pl.finance.wrong_way import WrongWay

__all__ = [
    "Asset",
    "AutomaticDates",
    "Collateral",
    "CreditQuotes",
    "Currency",
    "Digital",
    "DiscountCurve",
    "Factor",
    "FlatHazard",
    "ForwardingCurve",
    "HullWhite",
    "Instrument",
    "Leg",
    "Market",
    "Schedule",
    "State",
    "Swap",
    "Swaption",
    "Trade",
    "VolatilityCurve",
    "WrongWay",
]
