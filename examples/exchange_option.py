"""A trade on two factors: the option to exchange one asset for another."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

import qcva_pl
from qcva_pl.finance import Asset, DiscountCurve, FlatHazard, Market, VolatilityCurve


def margrabe(received, given, variance):
    """The undiscounted value, from two forward prices and the variance of their log ratio."""
    if variance == 0:
        return np.maximum(received - given, 0.0)
    upper = (np.log(received / given) + variance / 2) / np.sqrt(variance)
    return received * norm.cdf(upper) - given * norm.cdf(upper - np.sqrt(variance))


@dataclass(frozen=True)
class ExchangeOption:
    receive: str
    give: str
    maturity: float

    def factors(self, market, date):
        return [self.receive, self.give]

    def value(self, state):
        names, sides = [self.receive, self.give], np.array([1, -1])
        forwards = [state.forward(name, self.maturity) for name in names]
        variance = sides @ state.covariance(names, self.maturity) @ sides
        return state.discount(self.maturity) * margrabe(*forwards, variance)


assets = [Asset("A", 100, VolatilityCurve.flat(0.3)), Asset("B", 95, VolatilityCurve.flat(0.2))]
market = Market(assets, [[1, 0.6], [0.6, 1]], DiscountCurve.flat(0.03))
credit = FlatHazard(0.02, recovery=0.4)
case = qcva_pl.Case(market, [ExchangeOption("A", "B", 2.0)], credit, 0.4)
result = qcva_pl.run(case)

# An option that we hold is all exposure, and its discounted value is a martingale. Its CVA is
# therefore today's price, times the share that is lost, times the chance of default by expiry.
price = margrabe(100, 95, 2.0 * (0.3**2 + 0.2**2 - 2 * 0.6 * 0.3 * 0.2))
exact = price * 0.6 * (1 - np.exp(-0.02 * 2.0))
print(f"Margrabe's formula     {exact:.5f}")
print(f"Monte Carlo            {result.cva.reference:.5f}")
print(f"Amplitude estimation   {result.cva.estimate:.5f}")
