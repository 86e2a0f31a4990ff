"""The exact joint normal law of any factors at any times.

Every factor is a constant plus integrals ∫ k(u) dW(u) against the market's Brownian motions, so a
covariance is an ordinary integral of two kernels k. The kernels are smooth between observation
times and volatility changes, where Gauss–Legendre quadrature is exact to rounding. That needs no
special case for a mean reversion of zero.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from qcva_pl.finance.factors import AnyFactor, Factor, RateHistory
from qcva_pl.finance.hull_white import HullWhite
from qcva_pl.finance.volatility import VolatilityCurve
from qcva_pl.support.arrays import Floats

# A kernel's values at the quadrature's times, by the name of the Brownian motion that it weighs.
Kernel = dict[str, Floats]

_NODES = 6
# The most that a rate may revert over one piece of the quadrature.
_MAX_DECAY = 0.5


class Dynamics:
    """Lognormal prices and Hull–White rates, driven by correlated Brownian motions.

    Args:
        volatilities: Those of the assets and the foreign currencies, by name.
        rates: For each rate factor, its foreign currency (None for the base) and its model.
        correlation: The matrix over ``volatilities`` and then ``rates``.
    """

    def __init__(
        self,
        volatilities: Mapping[str, VolatilityCurve],
        rates: Mapping[str, tuple[str | None, HullWhite]],
        correlation: Floats,
    ) -> None:
        self._volatilities, self._rates, self._correlation = volatilities, rates, correlation
        self._places = {name: place for place, name in enumerate([*volatilities, *rates])}
        self._rate_of = {currency: name for name, (currency, _) in rates.items()}

    def price_covariance(self, names: Sequence[str], start: float, end: float) -> Floats:
        """The covariance of log prices at ``end``, given all that is known at ``start``."""
        times, weights = self._quadrature(names, start, [end])
        kernels = [self._kernel(Factor(name, end), times) for name in names]
        return self._covariance(kernels, weights)

    def law(self, factors: Sequence[AnyFactor], date: float) -> tuple[Floats, Floats]:
        """The means and the covariance of ``factors``, under the forward measure of ``date``.

        The mean of a log price is given less the log of today's forward price.
        """
        observed = [time for factor in factors for time in _observations(factor)[0]]
        times, weights = self._quadrature([factor.name for factor in factors], 0.0, observed)
        kernels = [self._kernel(factor, times) for factor in factors]
        covariance = self._covariance(kernels, weights)

        def against(row: int, other: Kernel) -> float:
            return self._covariance([kernels[row], other], weights)[0, 1] if other else 0.0

        # A change of numeraire moves each mean by its covariance with the log of their ratio.
        bank_account = cache(lambda time: self._accrual(None, time, times))
        means = np.array([-against(row, bank_account(date)) for row in range(len(factors))])
        for row, factor in enumerate(factors):
            if isinstance(factor, Factor) and factor.name in self._volatilities:
                means[row] += against(row, bank_account(factor.time)) - covariance[row, row] / 2
                continue
            currency, model = self._rates[factor.name]
            seen, shares, accruing = _observations(factor)
            means[row] += shares @ (model.volatility * model.duration(seen)) ** 2 / 2
            if accruing.any():
                drifts = (model.volatility * model.duration(times)) ** 2 / 2
                means[row] += accruing[np.searchsorted(seen, times)] @ (weights * drifts)
            if currency is not None:
                means[row] -= against(row, {currency: self._volatilities[currency].forward(times)})
        return means, covariance

    def _kernel(self, factor: AnyFactor, times: Floats) -> Kernel:
        name = factor.name
        if isinstance(factor, Factor) and name in self._volatilities:
            kernel = {name: self._volatilities[name].forward(times) * (times < factor.time)}
            own_rate = self._accrual(name, factor.time, times)
            kernel |= {driver: -values for driver, values in own_rate.items()}
            return kernel | self._accrual(None, factor.time, times)
        model = self._rates[name][1]
        seen, shares, accruing = _observations(factor)
        # Each time feels the observations after it: a sum from the last one backward.
        gaps = np.diff(seen, append=seen[-1])
        decays = np.exp(-model.mean_reversion * gaps)
        shares = shares + accruing[1:] * model.duration(gaps)
        later = np.zeros(len(seen) + 1)
        for j in reversed(range(len(seen))):
            later[j] = shares[j] + decays[j] * later[j + 1]
        following = np.searchsorted(seen, times)
        wait = np.maximum(seen.take(following, mode="clip") - times, 0.0)
        values = model.volatility * later[following] * np.exp(-model.mean_reversion * wait)
        return {name: values + model.volatility * accruing[following] * model.duration(wait)}

    def _accrual(self, currency: str | None, end: float, times: Floats) -> Kernel:
        """The kernel of a currency's short rate, integrated up to ``end``."""
        if currency not in self._rate_of:
            return {}
        name = self._rate_of[currency]
        model = self._rates[name][1]
        return {name: model.volatility * model.duration(np.maximum(end - times, 0.0))}

    def _covariance(self, kernels: Sequence[Kernel], weights: Floats) -> Floats:
        drivers = [self._places[name] for kernel in kernels for name in kernel]
        values = [each for kernel in kernels for each in kernel.values()]
        if not values:
            return np.zeros((len(kernels), len(kernels)))
        stacked = np.array(values)
        products = self._correlation[np.ix_(drivers, drivers)] * ((stacked * weights) @ stacked.T)
        firsts = np.cumsum([0, *map(len, kernels[:-1])])
        return np.add.reduceat(np.add.reduceat(products, firsts, axis=0), firsts, axis=1)

    def _quadrature(
        self, names: Iterable[str], start: float, observed: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """Times and weights that integrate the kernels of ``names`` from ``start``."""
        end = max([start, *observed])
        prices = {self._rates[name][0] if name in self._rates else name for name in names}
        breaks = [np.array([start, *observed])]
        breaks += [np.array(self._volatilities[name].expiries) for name in prices if name]
        fastest = max((model.mean_reversion for _, model in self._rates.values()), default=0.0)
        breaks.append(np.linspace(start, end, 2 + int(fastest * (end - start) / _MAX_DECAY)))
        edges = np.unique(np.clip(np.concatenate(breaks), start, end))
        nodes, weights = _legendre(_NODES if self._rates else 1)
        lengths = np.diff(edges)[:, None]
        return (edges[:-1, None] + lengths * nodes).ravel(), (lengths * weights).ravel()


def square_root(covariance: Floats) -> Floats:
    """Unlike Cholesky's factor, this exists for a factor with no volatility."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1]


def _observations(factor: AnyFactor) -> tuple[Floats, Floats, Floats]:
    """The increasing times at which a factor is observed, and the weight of each.

    Last comes the weight of its integral over the span before each time, and 0 for all after.
    """
    if not isinstance(factor, RateHistory):
        return np.array([factor.time]), np.ones(1), np.zeros(2)
    accruals = np.append(factor.accruals or np.zeros(len(factor.times)), 0.0)
    return np.array(factor.times), np.array(factor.weights), np.cumsum(accruals[::-1])[::-1]


@cache
def _legendre(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
