"""Price what the package has no model for: an Asian call under Heston, from your own paths."""

import numpy as np

import qcva_pl
from qcva_pl.finance import DiscountCurve, FlatHazard

SPOT, STRIKE, RATE, PREMIUM_DUE = 100.0, 100.0, 0.03, 4.0
VARIANCE, REVERSION, VOL_OF_VOL, CORRELATION = 0.04, 1.5, 0.5, -0.7
PATHS, MONTHS, STEPS_A_MONTH = 20_000, 12, 8
rng, step = np.random.default_rng(0), 1 / (12 * STEPS_A_MONTH)

# Euler steps of the price and its variance, of which we keep each month's end.
price, variance, states = np.full(PATHS, SPOT), np.full(PATHS, VARIANCE), []
for _ in range(MONTHS):
    for _ in range(STEPS_A_MONTH):
        own, other = rng.normal(size=(2, PATHS))
        shared = CORRELATION * own + np.sqrt(1 - CORRELATION**2) * other
        now = np.maximum(variance, 0)
        price = price * np.exp((RATE - now / 2) * step + np.sqrt(now * step) * own)
        variance = variance + REVERSION * (VARIANCE - now) * step
        variance = variance + VOL_OF_VOL * np.sqrt(now * step) * shared
    states.append((price, variance))

# The call pays on the mean of the monthly prices, and its premium is due then too.
dates = np.arange(1, MONTHS + 1) / 12
prices = np.array([price for price, _ in states]).T
payoff = np.maximum(prices.mean(axis=1) - STRIKE, 0) - PREMIUM_DUE

# Its value on each date is the regression of that payoff on what is known by then.
values = np.empty((PATHS, MONTHS))
for month, (price, variance) in enumerate(states):
    mean = (prices[:, : month + 1].sum(axis=1) + (MONTHS - 1 - month) * price) / MONTHS
    calls = [np.maximum(mean - STRIKE - shift, 0) for shift in (-10, -4, 0, 4, 10)]
    basis = np.column_stack([np.ones(PATHS), mean, variance, *calls])
    expected = basis @ np.linalg.lstsq(basis, payoff)[0]
    values[:, month] = expected * np.exp(-RATE * (dates[-1] - dates[month]))

book = qcva_pl.Scenarios(
    dates, values, FlatHazard(0.02), 0.4, discount=DiscountCurve.flat(RATE), name="Asian call"
)
result = qcva_pl.run(book)
print(result)
