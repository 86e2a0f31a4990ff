"""One exposure date's model: a Gaussian vector of named factors, and the loss as their function.

Monte Carlo, the grids and their refinement know nothing else of markets or trades.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from qcva_pl.finance.dynamics import square_root
from qcva_pl.finance.factors import AnyFactor, Factor, last_time
from qcva_pl.finance.periods import Periods
from qcva_pl.finance.positions import OptionPosition, Position, positions_on
from qcva_pl.finance.terms import CaseTerms
from qcva_pl.finance.wrong_way import DefaultPeriod
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME

# A value below this share of the notional that can cancel is what rounding leaves of a hedge.
_ROUNDING = 1e-10
_LOG_PRICE_STEP = 1e-4
# In standard deviations of the factor: wide enough to notice a jump, such as a digital's.
_WIDE_STEP = 0.1


@dataclass(frozen=True, eq=False)
class Holding:
    """A position, the ``rows`` of the factors that it reads, and its ``share`` in each leg."""

    position: Position
    rows: list[int]
    share: Floats


class DateModel:
    """The factors are ``mean + loadings @ z``, for independent standard normal z.

    The law is that of the date's forward measure, so the date adds to the CVA its
    ``Case.loss_weights`` times the mean of ``loss``. Factor values are indexed [factor, point].

    The exposure is the positive part of one *leg*: the value, or under full collateral its change
    over the margin period. With thresholds there are two legs: that change, and the value on
    which collateral is called, which counts up to the ``thresholds``.
    """

    def __init__(self, case: CaseTerms, row: int, periods: Periods | None = None) -> None:
        periods = periods or case.periods
        market, terms, date = case.market, case.collateral, periods.dates[row]
        self.thresholds: tuple[float, float] | None = None
        if terms and (terms.threshold or terms.own_threshold):
            self.thresholds = (-terms.own_threshold, terms.threshold)
        shares = _shares(case, date, self.thresholds is not None)

        always = [*(asset.name for asset in market.assets), market.rate_factor()]
        always.append(case.wrong_way.factor if case.wrong_way else None)
        read = [factor for position, _ in shares for factor in position.factors]
        self.factors: tuple[AnyFactor, ...] = tuple(
            dict.fromkeys([*(Factor(name, date) for name in always if name), *read])
        )
        rows = {factor: row for row, factor in enumerate(self.factors)}
        self.holdings = [
            Holding(position, [rows[factor] for factor in position.factors], np.array(share))
            for position, share in shares
        ]
        self.mean, self.loadings = _law(case, self.factors, date)
        self.after_date = np.array([last_time(factor) > date for factor in self.factors], bool)
        self.deviations = np.linalg.norm(self.loadings, axis=1)

        positions = [position for position, _ in shares]
        signs = {sign for position in positions for sign in position.signs}
        self.may_be_exposed = 1 in signs or bool(signs and terms)
        self.may_be_negative = -1 in signs or terms is not None
        self.separable = not terms and all(isinstance(each, OptionPosition) for each in positions)
        self.resolution = _ROUNDING * sum(position.notional for position in positions)

        self.default: DefaultPeriod | None = None
        if case.wrong_way:
            self.default = periods.default_in(row, case.survival, case.wrong_way)
            self.default_row = rows[Factor(case.wrong_way.factor, date)]

    @property
    def size(self) -> int:
        """The number of independent drivers z."""
        return self.loadings.shape[1]

    def loss(self, values: Floats) -> Floats:
        """The exposure, weighted by how likely default is at these factor values."""
        return self.exposure(values) * self.default_weight(values)

    def exposure(self, values: Floats) -> Floats:
        """What would be lost on default, net of collateral and before recovery."""
        net = self.net_value(values)
        return np.where(net > self.resolution, net, 0.0)

    def net_value(self, values: Floats) -> Floats:
        """What we are owed at close-out, net of collateral. It is negative where we owe."""
        legs = self.legs(values)
        return legs[0] if self.thresholds is None else legs[0] + np.clip(legs[1], *self.thresholds)

    def legs(self, values: Floats, holdings: list[Holding] | None = None) -> Floats:
        """The legs [leg, point] of the whole netting set, or of some of its holdings."""
        total = np.zeros((1 if self.thresholds is None else 2, values.shape[1]))
        for holding in self.holdings if holdings is None else holdings:
            total += holding.share[:, None] * holding.position(values[holding.rows])
        return total

    def default_weight(self, values: Floats) -> Floats | float:
        """The probability of default given the factors, over the credit curve's own."""
        return 1.0 if self.default is None else self.default.weight(self.default_score(values))

    def default_score(self, values: Floats) -> Floats:
        """The wrong-way factor, standardised."""
        row = self.default_row
        return (values[row] - self.mean[row]) / self.deviations[row]

    def gradient(self, values: Floats) -> Floats:
        """The loss's gradient over the default weight, factor by factor, where there is loss."""
        slopes = np.ones((1, values.shape[1]))
        if self.thresholds is not None:
            called = self.legs(values)[1]
            slopes = np.vstack([slopes, np.clip(called, *self.thresholds) == called])
        gradient = np.zeros_like(values)
        for holding in self.holdings:
            gradient[holding.rows] += holding.share @ slopes * self._deltas(holding, values)
        if self.default is not None:
            tilt = self.default.tilt(self.default_score(values), 0.0)[1]
            row = self.default_row
            gradient[row] += self.exposure(values) * tilt / self.deviations[row]
        return gradient

    def groups(self, holdings: list[Holding]) -> list[list[Holding]]:
        """Some holdings, with those of the same trades at margin call and close-out together."""
        groups = defaultdict(list)
        for holding in holdings:
            groups[holding.position.label].append(holding)
        return list(groups.values())

    def _deltas(self, holding: Holding, values: Floats) -> Floats:
        value, own = holding.position, values[holding.rows]
        if self.separable:
            return (value(own + _LOG_PRICE_STEP) - value(own)) / _LOG_PRICE_STEP
        deltas = np.zeros_like(own)
        for j, move in enumerate(np.diag(_WIDE_STEP * self.deviations[holding.rows])[:, :, None]):
            if move.any():
                deltas[j] = (value(own + move) - value(own - move)) / (2 * move[j])
        return deltas


def _shares(
    case: CaseTerms, date: float, thresholds: bool
) -> list[tuple[Position, tuple[float, ...]]]:
    """The positions at the margin call and at the close-out, and their share in each leg."""
    now = positions_on(case, date)
    if case.collateral is None:
        return [(position, (1.0,)) for position in now]
    if case.margin_period <= SAME_TIME:
        return [(position, (0.0, 1.0)) for position in now if thresholds]
    legs = 2 if thresholds else 1
    later = positions_on(case, date + case.margin_period)
    return [(p, (-1.0, 1.0)[:legs]) for p in now] + [(p, (1.0, 0.0)[:legs]) for p in later]


def _law(case: CaseTerms, factors: tuple[AnyFactor, ...], date: float) -> tuple[Floats, Floats]:
    if not factors:
        # A certain value still needs a driver, to have a register and points.
        return np.zeros(0), np.zeros((0, 1))
    market = case.market
    mean, covariance = market.dynamics.law(factors, date)
    for row, factor in enumerate(factors):
        if isinstance(factor, Factor) and factor.name in market.underlyings:
            mean[row] += np.log(market.forward(factor.name, factor.time))
    return mean, square_root(covariance)
