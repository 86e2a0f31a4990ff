"""A trade of your own: a digital that pays if the index ends inside a range."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import norm

import qcva_pl
from qcva_pl.finance import Digital


@dataclass(frozen=True)
class RangeDigital:
    asset: str
    low: float
    high: float
    maturity: float
    amount: float

    def factors(self, market, date):
        return [self.asset]

    def payment_times(self):  # Optional: it spares automatic dates a search for jumps.
        return [self.maturity]

    def value(self, state):
        forward = state.forward(self.asset, self.maturity)
        variance = state.covariance([self.asset], self.maturity).item()
        if variance == 0:  # On its maturity.
            chance = (self.low < forward) & (forward < self.high)
        else:
            log_price = norm(np.log(forward) - variance / 2, np.sqrt(variance))
            chance = log_price.cdf(np.log(self.high)) - log_price.cdf(np.log(self.low))
        return self.amount * state.discount(self.maturity) * chance


case = replace(qcva_pl.paper_case(), dates="auto")
result = qcva_pl.run(replace(case, trades=[RangeDigital("SX5E", 5400, 6200, 0.5, 1e5)]))
print(f"Amplitude estimation    {result.cva.estimate:.4f}")

# Two built-in digitals make the same payoff.
legs = [("long", 5400), ("short", 6200)]
spread = [Digital("SX5E", "digital_call", strike, 0.5, side, 1e5) for side, strike in legs]
built_in = qcva_pl.classical_cva(replace(case, trades=spread))
print(f"Built in, Monte Carlo   {built_in.cva:.4f}")
