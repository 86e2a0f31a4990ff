"""All the cash flows and swaptions in one currency.

Under Hull–White a cash flow is worth a constant times the exponential of a linear form in the
rate factor, and in the factor's value at the fixing of a coupon that is running.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor, Factor, RateHistory
from qcva_pl.finance.market import Market
from qcva_pl.finance.positions.position import Term
from qcva_pl.finance.positions.spline import Spline, sharpest_smooth
from qcva_pl.finance.steps import SAME_TIME
from qcva_pl.finance.trades import Swaption
from qcva_pl.finance.trades.swap import CashFlows
from qcva_pl.support.arrays import Floats

Pricer = Callable[[Floats], Floats]

# More fixings than this share one factor, so that a date's state does not grow with the book.
_MAX_SEPARATE_FIXINGS = 2
_MAX_BONDS_PRICED_SINGLY = 3
# Equivalent bonds are accurate to rounding for this many standard deviations of the rate.
_REACH = 12


class RatePosition:
    """Its factors are the exchange rate if it is foreign, then the rate, then past fixings.

    The value in its own currency is that of bonds and swaptions, which read the rate alone, and
    of running coupons, which also read their fixings.
    """

    def __init__(
        self,
        market: Market,
        currency: str | None,
        flows: CashFlows | None,
        swaptions: Sequence[Swaption],
        date: float,
    ) -> None:
        self._currency, self._date = currency, date
        self._model, self._curve = market.rate_model(currency), market.curve(currency)
        self._rate = market.rate_factor(currency)
        flows = flows or CashFlows(np.zeros(0), np.zeros(0), np.zeros(0))
        self._fixings: list[AnyFactor] = []
        self._coupons: list[tuple[float, Floats]] = []
        self._bonds = self._equivalent_bonds(*self._split(flows))
        self._options = [option.pricer(market, date) for option in swaptions]
        self._pricers = self._spline_pricers([option.start for option in swaptions])

        foreign, name = market.foreign(currency), currency or market.currency or "base currency"
        self.label = f"the {name} cash flows and swaptions"
        names = filter(None, [currency, self._rate])
        self.factors: tuple[AnyFactor, ...] = (*(Factor(n, date) for n in names), *self._fixings)
        gross = np.abs(flows.amounts).max(initial=0.0) + sum(each.notional for each in swaptions)
        self.notional = float(gross) * (foreign.spot if foreign else 1.0)
        held = {1 if option.position == "long" else -1 for option in swaptions}
        self.signs = {1, -1} if len(flows.amounts) else held

    def __call__(self, values: Floats) -> Floats:
        rates = values[1:] if self._currency else values
        value = self._of_rate(rates[0] if self._rate else np.zeros(values.shape[1]))
        for amount, weights in self._coupons:
            value += amount * np.exp(weights @ rates)
        return value * np.exp(values[0]) if self._currency else value

    def terms(self) -> list[Term]:
        """One term for each running coupon, and for each bond or in the base currency for all."""
        rate = np.eye(1, bool(self._rate) + len(self._fixings))[0]
        if not self._currency:
            terms = [Term(self.label, rate, self._of_rate)]
            return terms + [self._exponential(*coupon) for coupon in self._coupons]
        if not self._rate:
            return [self._exponential(self._of_rate(np.zeros(1)).item(), np.ones(1))]
        if self._options:
            raise InputError(
                f"a swaption in {self._currency} is worth an exchange rate times a function of "
                "that currency's rates"
            )
        flows = [(amount, -duration * rate) for amount, duration in zip(*self._bonds, strict=True)]
        return [self._exponential(a, np.append(1.0, w)) for a, w in flows + self._coupons]

    def _exponential(self, amount: float, weights: Floats) -> Term:
        return Term(self.label, weights, lambda form: amount * np.exp(form))

    def _of_rate(self, rate: Floats) -> Floats:
        return _total(self._pricers, rate)

    def _split(self, flows: CashFlows) -> tuple[Floats, Floats]:
        """Keep the running coupons, and return the amounts and durations of plain bonds."""
        bond, date = partial(self._model.bond, self._curve), self._date
        running = flows.starts < date - SAME_TIME
        # An amount that has yet to start growing is worth the same amount paid on its start.
        times, places = np.unique(np.maximum(flows.starts[~running], date), return_inverse=True)
        levels, durations = bond(date, times)
        bonds = np.array([levels * np.bincount(places, flows.amounts[~running]), durations])

        amounts, starts, payments = (column[running] for column in flows)
        (levels, durations), (fixed, periods) = bond(date, payments), bond(starts, payments)
        coupons = np.array([amounts * levels / fixed, durations, starts, periods])
        known = (starts <= SAME_TIME) | (not self._model.volatility)
        bonds, coupons = np.hstack([bonds, coupons[:2, known]]), coupons[:, ~known]
        if coupons.shape[1] > _MAX_SEPARATE_FIXINGS:
            bonds = np.hstack([bonds, self._pool_fixings(*coupons)])
        else:
            self._separate_fixings(*coupons)
        return bonds[0, bonds[0] != 0], bonds[1, bonds[0] != 0]

    def _separate_fixings(
        self, amounts: Floats, durations: Floats, starts: Floats, periods: Floats
    ) -> None:
        times = np.unique(starts)
        self._fixings = [Factor(str(self._rate), time) for time in times.tolist()]
        weights = np.column_stack([-durations, periods[:, None] * (starts[:, None] == times)])
        self._coupons = list(zip(amounts.tolist(), weights, strict=True))

    def _pool_fixings(
        self, amounts: Floats, durations: Floats, starts: Floats, periods: Floats
    ) -> Floats:
        """Give many fixings one factor, and return the bonds that stand for the rest.

        A fixing is its regression on the date's rate, plus a surprise that moves its coupon by
        some 0.3% of the notional. The regressions make plain bonds. The surprises are kept to
        first order, with their exact mean effect: what that omits averages zero, and is about a
        hundredth of the surprises themselves.
        """
        model, date = self._model, self._date
        variances, decays = model.variance(starts), np.exp(-model.mean_reversion * (date - starts))
        slopes = decays * variances / model.variance(date)
        amounts = amounts * np.exp(periods**2 * variances * (1 - slopes * decays) / 2)
        durations = durations - periods * slopes

        gross = np.abs(amounts).sum()
        shares = amounts * periods / gross
        times, places = np.unique(starts, return_inverse=True)
        weights = (*np.bincount(places, shares).tolist(), -float(shares @ slopes))
        self._fixings = [RateHistory(str(self._rate), (*times.tolist(), date), weights)]
        duration = np.average(durations, weights=np.abs(shares))
        # sinh y is y to third order, and keeps every part of the value an exponential.
        self._coupons = [(sign * gross / 2, np.array([-duration, sign])) for sign in (1, -1)]
        return np.array([amounts, durations])

    def _equivalent_bonds(self, amounts: Floats, durations: Floats) -> tuple[Floats, Floats]:
        """A dozen or so bonds that are worth the same as any number of them, at every rate.

        exp(−B x) is interpolated in B at Chebyshev nodes, which shares out each amount.
        """
        if len(amounts) < 2:
            return amounts, durations
        centre, half = (durations.max() + durations.min()) / 2, np.ptp(durations) / 2
        count = 10 + int(2 * half * _REACH * np.sqrt(self._model.variance(self._date)))
        if len(amounts) <= count or not half:
            return amounts, durations
        nodes = chebyshev.chebpts1(count)
        moments = amounts @ chebyshev.chebvander((durations - centre) / half, count - 1)
        moments[1:] *= 2
        return chebyshev.chebval(nodes, moments) / count, centre + half * nodes

    def _spline_pricers(self, expiries: Sequence[float]) -> list[Pricer]:
        deviation = float(np.sqrt(self._model.variance(self._date)))
        left = np.sqrt(self._model.variance(np.maximum(np.subtract(expiries, self._date), 0.0)))
        smooth: list[Pricer] = [partial(_bonds, *self._bonds)]
        sharp: list[Pricer] = []
        for option, remaining in zip(self._options, left, strict=True):
            (smooth if remaining > sharpest_smooth(deviation) else sharp).append(option)
        if len(smooth) == 1 and len(self._bonds[0]) <= _MAX_BONDS_PRICED_SINGLY:
            return [*smooth, *sharp]
        return [Spline(partial(_total, smooth), 0.0, deviation), *sharp]


def _bonds(amounts: Floats, durations: Floats, rate: Floats) -> Floats:
    return amounts @ np.exp(-durations[:, None] * rate)


def _total(pricers: Sequence[Pricer], rate: Floats) -> Floats:
    value = pricers[0](rate)
    for pricer in pricers[1:]:
        value += pricer(rate)
    return value
