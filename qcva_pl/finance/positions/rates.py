"""All the cash flows and swaptions in one currency."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor, Factor, RateHistory, last_time
from qcva_pl.finance.flows import Bonds, Flows, Running
from qcva_pl.finance.market import Market
from qcva_pl.finance.positions.position import Term
from qcva_pl.finance.positions.spline import Spline, sharpest_smooth
from qcva_pl.finance.trades.swaption import Exercise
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
        flows: Flows,
        exercises: Sequence[Exercise],
        date: float,
    ) -> None:
        self._currency, self._date = currency, date
        self._model, self._rate = market.rate_model(currency), market.rate_factor(currency)
        swaptions = [each.option for each in exercises]
        self._fixings: list[AnyFactor] = []
        self._coupons: list[tuple[float, Floats]] = []
        bonds, running = flows.on(date, self._model, market.curve(currency))
        if len(running.amounts) > _MAX_SEPARATE_FIXINGS:
            bonds = Bonds(*np.hstack([bonds, self._pool_fixings(running)]))
        else:
            self._separate_fixings(running)
        self._bonds = self._equivalent_bonds(bonds)
        self._options = [each.pricer(date) for each in exercises]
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
            terms = [Term(rate, self._of_rate)]
            return terms + [_exponential(*coupon) for coupon in self._coupons]
        if not self._rate:
            return [_exponential(self._of_rate(np.zeros(1)).item(), np.ones(1))]
        if self._options:
            raise InputError(
                f"a swaption in {self._currency} is worth an exchange rate times a function of "
                "that currency's rates"
            )
        flows = [(amount, -duration * rate) for amount, duration in zip(*self._bonds, strict=True)]
        return [_exponential(a, np.append(1.0, w)) for a, w in flows + self._coupons]

    def _of_rate(self, rate: Floats) -> Floats:
        return _total(self._pricers, rate)

    def _separate_fixings(self, running: Running) -> None:
        read = running.factors(str(self._rate))
        self._fixings = sorted(dict.fromkeys(read), key=last_time)
        for amount, duration, weight, own in zip(*running[:3], read, strict=True):
            weights = [-duration, *(weight * (each == own) for each in self._fixings)]
            self._coupons.append((float(amount), np.array(weights)))

    def _pool_fixings(self, running: Running) -> Bonds:
        """Give many fixings one factor, and return the bonds that stand for the rest.

        A fixing is its regression on the date's rate, plus a surprise that moves its coupon by
        some 0.3% of the notional. The regressions make plain bonds. The surprises are kept to
        first order, with their exact mean effect: what that omits averages zero, and is about a
        hundredth of the surprises themselves.
        """
        amounts, durations, weights, since, until = running
        variances, covariances = running.moments(self._model, self._date)
        slopes = covariances / self._model.variance(self._date)
        amounts = amounts * np.exp(weights**2 * (variances - slopes * covariances) / 2)
        durations = durations - weights * slopes

        gross = np.abs(amounts).sum()
        shares = amounts * weights / gross
        accruing = shares * (since < until)
        times, places = np.unique([*since, *until, self._date], return_inverse=True)
        values = np.bincount(
            places, [*(shares - accruing), *np.zeros_like(shares), -shares @ slopes]
        )
        accruals = np.bincount(places, [*-accruing, *accruing, 0.0])
        columns = (tuple(column.tolist()) for column in (times, values, accruals))
        self._fixings = [RateHistory(str(self._rate), *columns)]
        duration = np.average(durations, weights=np.abs(shares))
        # sinh y is y to third order, and keeps every part of the value an exponential.
        self._coupons = [(sign * gross / 2, np.array([-duration, sign])) for sign in (1, -1)]
        return Bonds(amounts, durations)

    def _equivalent_bonds(self, bonds: Bonds) -> Bonds:
        """A dozen or so bonds that are worth the same as any number of them, at every rate.

        exp(−B x) is interpolated in B at Chebyshev nodes, which shares out each amount.
        """
        amounts, durations = bonds
        if len(amounts) < 2:
            return bonds
        centre, half = (durations.max() + durations.min()) / 2, np.ptp(durations) / 2
        count = 10 + int(2 * half * _REACH * np.sqrt(self._model.variance(self._date)))
        if len(amounts) <= count or not half:
            return bonds
        nodes = chebyshev.chebpts1(count)
        moments = amounts @ chebyshev.chebvander((durations - centre) / half, count - 1)
        moments[1:] *= 2
        return Bonds(chebyshev.chebval(nodes, moments) / count, centre + half * nodes)

    def _spline_pricers(self, expiries: Sequence[float]) -> list[Pricer]:
        deviation = float(np.sqrt(self._model.variance(self._date)))
        left = np.sqrt(self._model.variance(np.maximum(np.subtract(expiries, self._date), 0.0)))
        smooth: list[Pricer] = [self._bonds.value]
        sharp: list[Pricer] = []
        for option, remaining in zip(self._options, left, strict=True):
            (smooth if remaining > sharpest_smooth(deviation) else sharp).append(option)
        if len(smooth) == 1 and len(self._bonds.amounts) <= _MAX_BONDS_PRICED_SINGLY:
            return [*smooth, *sharp]
        return [Spline(partial(_total, smooth), 0.0, deviation), *sharp]


def _exponential(amount: float, weights: Floats) -> Term:
    return Term(weights, lambda form: amount * np.exp(form))


def _total(pricers: Sequence[Pricer], rate: Floats) -> Floats:
    value = pricers[0](rate)
    for pricer in pricers[1:]:
        value += pricer(rate)
    return value
