"""Monte Carlo on a desk's books against a plain NumPy path simulation, at equal standard error.

    python benchmarks/desk_speed.py

The plain method steps every factor and the bank account along pseudo-random paths under the
risk-neutral measure, and reprices every trade on each date. It shares the trades' pricing formulas
with the package, but none of its means, covariances or changes of measure, so the two CVAs also
check each other. Its time is scaled to the number of paths that would match our error.
"""

import time
from pathlib import Path

import numpy as np

import qcva_pl
from qcva_pl.finance import Asset, Factor, State
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.studies import random_case

DESK = Path(__file__).parents[1] / "tests" / "data" / "desk"
PLAIN_PATHS, PLAIN_BATCH = 100_000, 20_000
PATHS, SEEDS = 2**13, 8


def step_times(case):
    """The exposure dates, their close-outs, and every fixing that they read."""
    dates = {date + lag for date in case.dates for lag in (0, case.margin_period)}
    read = (f for trade in case.trades for date in dates for f in trade.factors(case.market, date))
    return sorted(dates | {factor.time for factor in read if isinstance(factor, Factor)})


def simulate(market, times, paths, rng):
    """Each factor's paths, and the bank account's discount, with the trapezoid rule for rates."""
    names, correlation = market.factors, market.factor_correlation
    root, values, discounts = np.linalg.cholesky(correlation), {}, {}
    now = dict.fromkeys(names, np.zeros(paths))
    accrued = dict.fromkeys([None, *market.underlyings], 0.0)
    for start, end in zip([0.0, *times], times, strict=False):
        step, middle = end - start, (start + end) / 2
        shocks = dict(zip(names, root @ rng.standard_normal((len(names), paths)), strict=True))
        for name, currency in market.rate_factors.items():
            model, before = market.rate_model(currency), now[name]
            drift = model.variance(middle)
            if currency:
                fx = market.underlyings[currency].volatility.forward(middle)
                drift -= (
                    correlation[names.index(name), names.index(currency)] * fx * model.volatility
                )
            now[name] = before * np.exp(-model.mean_reversion * step) + drift * model.duration(step)
            now[name] = now[name] + np.sqrt(model.variance(step)) * shocks[name]
            accrued[currency] = accrued[currency] + (before + now[name]) / 2 * step
            values[Factor(name, end)] = now[name]
        for name, each in market.underlyings.items():
            variance = np.diff(each.volatility.total_variance([start, end])).item()
            now[name] = now[name] + np.sqrt(variance) * shocks[name] - variance / 2
            carry = accrued[None] - (0.0 if isinstance(each, Asset) else accrued[name])
            values[Factor(name, end)] = np.log(market.forward(name, end)) + carry + now[name]
        discounts[end] = market.discount(end) * np.exp(-accrued[None])
    return values, discounts


def pathwise_losses(case, paths, rng):
    values, discounts = simulate(case.market, step_times(case), paths, rng)

    def value(date):
        state = State(case.market, date, values, case.flows_on_date)
        live = (trade for trade in case.trades if state.is_due(trade.maturity))
        return sum((trade.value(state) for trade in live), np.zeros(paths))

    losses = np.zeros(paths)
    for date, default in zip(case.dates, case.default_probabilities, strict=True):
        net = value(date)
        if case.collateral:
            net = value(date + case.margin_period) - case.collateral.balance(net)
        losses += (1 - case.recovery) * default * discounts[date] * np.maximum(net, 0)
    return losses


def compare(case):
    rng, start = np.random.default_rng(0), time.process_time()
    batches = [pathwise_losses(case, PLAIN_BATCH, rng) for _ in range(PLAIN_PATHS // PLAIN_BATCH)]
    plain_seconds = time.process_time() - start
    plain, plain_error = np.mean(batches), np.std(batches, ddof=1) / PLAIN_PATHS**0.5

    start = time.process_time()
    results = [sampled_cva(case, paths=PATHS, seed=seed) for seed in range(SEEDS)]
    seconds = (time.process_time() - start) / SEEDS
    cvas = [result.cva for result in results]
    error = max(np.mean([result.std_error for result in results]), np.std(cvas, ddof=1))
    gain = plain_seconds * (plain_error / error) ** 2 / seconds
    print(
        f"{case.name:30} plain {plain:9.2f} ± {plain_error:5.2f} in {plain_seconds:4.1f} s   "
        f"ours {np.mean(cvas):9.2f} ± {error:5.3f} in {seconds:4.2f} s   {gain:9,.0f} times faster"
    )


if __name__ == "__main__":
    books = [qcva_pl.load_case(path) for path in sorted(DESK.glob("*.toml"))]
    books += [random_case(0, kind="fx", assets=1), random_case(1, kind="collateral")]
    for book in books:
        compare(book)
