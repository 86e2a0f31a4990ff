"""The netting set's value on one date, as a function of the log prices."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from qcva_pl.finance.case import Case
from qcva_pl.finance.steps import SAME_TIME
from qcva_pl.finance.trades import black
from qcva_pl.finance.underlyings import Asset
from qcva_pl.support.arrays import Floats

# Beyond a few options on one asset, a spline of their sum is quicker than pricing each.
_MOST_OPTIONS_PRICED_SINGLY = 2
_SPLINE_REACH = 10  # standard deviations of the log price
_SPLINE_KNOTS_PER_DEVIATION = 32
# An option nearer to expiry than this many knots of deviation is too sharp for the spline.
_SMOOTH_ENOUGH = 6
# A value below this share of the notional that can cancel is what rounding leaves of a hedge.
_ROUNDING = 1e-10


class Valuation:
    """The netted value of the trades alive at ``date``, those that mature on it included.

    Log prices are indexed [asset, point]. With ``blur``, each asset's value is averaged, in
    closed form, over a further normal move of that variance in its log price.
    """

    def __init__(self, case: Case, date: float, blur: Floats | None = None) -> None:
        assets = case.market.assets
        blur = np.zeros(len(assets)) if blur is None else blur
        self._positions = [
            _Position(case, asset, date, variance)
            for asset, variance in zip(assets, blur, strict=True)
        ]
        self._resolution = _ROUNDING * sum(position.notional for position in self._positions)

    @property
    def may_be_exposed(self) -> bool:
        """False if the trades alive are all short options, or there are none."""
        return any(position.may_gain for position in self._positions)

    def by_asset(self, log_prices: Floats) -> Floats:
        """The value of the trades on each asset."""
        return np.array([value(x) for value, x in zip(self._positions, log_prices, strict=True)])

    def exposure(self, log_prices: Floats) -> Floats:
        """The positive part of the netted value."""
        netted = self.by_asset(log_prices).sum(axis=0)
        return np.where(netted > self._resolution, netted, 0.0)


class _Option(NamedTuple):
    discounted_quantity: float
    log_growth: float
    strike: float
    deviation: float
    sign: int


class _Position:
    """The value of all live trades on one asset."""

    def __init__(self, case: Case, asset: Asset, date: float, blur: float) -> None:
        live = [t for t in case.trades_by_asset[asset.name] if t.maturity >= date - SAME_TIME]
        owing = (t for t in live if t.type == "forward" or t.position == "short")
        self.notional = asset.spot * sum(trade.multiplier for trade in owing)
        self.may_gain = any(t.type == "forward" or t.position == "long" for t in live)
        netted: dict[tuple[str, float, float], float] = defaultdict(float)
        for trade in live:
            maturity = trade.maturity if trade.maturity > date + SAME_TIME else date
            netted[trade.type, trade.strike, maturity] += trade.quantity

        times = np.array([date, *(maturity for _, _, maturity in netted)])
        factors, variances = case.market.discount(times), asset.volatility.total_variance(times)
        discounts = factors[1:] / factors[0]
        log_growths = -np.log(discounts) - asset.dividend_yield * (times[1:] - date) + blur / 2
        deviations = np.sqrt(variances[1:] - variances[0] + blur)

        self._shares = self._cash = 0.0
        options = []
        for j, ((kind, strike, _), quantity) in enumerate(netted.items()):
            held = quantity * discounts[j]
            if kind == "forward":
                self._shares += held * np.exp(log_growths[j])
                self._cash -= held * strike
            elif quantity:
                sign = 1 if kind == "call" else -1
                options.append(_Option(held, log_growths[j], strike, deviations[j], sign))

        spacing = np.sqrt(variances[0]) / _SPLINE_KNOTS_PER_DEVIATION
        smooth = [option for option in options if option.deviation > _SMOOTH_ENOUGH * spacing]
        self._singly, self._spline = options, None
        if spacing > 0 and len(smooth) > _MOST_OPTIONS_PRICED_SINGLY:
            centre = np.log(asset.spot / factors[0]) - asset.dividend_yield * date
            self._spline = _Spline(smooth, centre, spacing)
            self._singly = [o for o in options if o.deviation <= _SMOOTH_ENOUGH * spacing]

    def __call__(self, log_price: Floats) -> Floats:
        value = _price(self._singly, log_price) + self._cash
        if self._shares:
            value += self._shares * np.exp(log_price)
        if self._spline is not None:
            value += self._spline(log_price)
        return value


class _Spline:
    """Many options' summed value, at a cost that does not grow with their number."""

    def __init__(self, options: list[_Option], centre: float, spacing: float) -> None:
        self._options, self._spacing = options, spacing
        knots = np.arange(2 * _SPLINE_REACH * _SPLINE_KNOTS_PER_DEVIATION + 1)
        self._start = centre - spacing * knots[-1] / 2
        self._coefficients = CubicSpline(knots, _price(options, self._start + spacing * knots)).c

    def __call__(self, log_price: Floats) -> Floats:
        # Even knots allow direct indexing, several times quicker than SciPy's search.
        position = (log_price - self._start) / self._spacing
        knot = position.astype(np.intp)
        offset = position - knot
        cubic, square, linear, constant = self._coefficients.take(knot, axis=1, mode="clip")
        value = ((cubic * offset + square) * offset + linear) * offset + constant
        outside = (position < 0) | (knot >= self._coefficients.shape[1])
        if outside.any():
            value[outside] = _price(self._options, log_price[outside])
        return value


def _price(options: list[_Option], log_price: Floats) -> Floats:
    value = np.zeros_like(log_price)
    for held, log_growth, strike, deviation, sign in options:
        value += held * black(log_price + log_growth, strike, deviation, sign)
    return value
