"""The classical CVA against a plain NumPy Monte Carlo, in CPU time at equal standard error.

    python benchmarks/classical_speed.py

The plain method's error falls as one over the root of its paths. Its time is measured on
200,000 paths and scaled to the number that would match our error.
"""

import time

import numpy as np
from scaling import Size, load_book

from qcva_pl.finance.case import Case
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.finance.trades import black
from qcva_pl.inputs import paper_case
from qcva_pl.support.limits import SAME_TIME

PLAIN_PATHS, PLAIN_BATCH = 200_000, 20_000
SEEDS = 16


def pathwise_losses(case: Case, paths: int, rng: np.random.Generator) -> np.ndarray:
    """Pseudo-random paths, with every live trade repriced on each at every date."""
    market, losses = case.market, np.zeros(paths)
    simulated = market.simulate(case.dates, paths, rng)
    for date, weight, prices in zip(case.dates, case.loss_weights, simulated, strict=True):
        value = np.zeros(paths)
        for asset, log_price in zip(market.assets, np.log(prices), strict=True):
            for trade in case.trades_by_asset[asset.name]:
                if trade.maturity < date - SAME_TIME:
                    continue
                discount = market.discount(trade.maturity) / market.discount(date)
                carry = -np.log(discount) - asset.dividend_yield * (trade.maturity - date)
                if trade.type == "forward":
                    price = np.exp(log_price + carry) - trade.strike
                else:
                    before, after = asset.volatility.total_variance([date, trade.maturity])
                    deviation, sign = (
                        max(after - before, 0) ** 0.5,
                        1 if trade.type == "call" else -1,
                    )
                    price = black(log_price + carry, trade.strike, deviation, sign)
                value += trade.quantity * discount * price
        losses += weight * np.maximum(value, 0)
    return losses


def compare(name: str, case: Case, paths: int) -> None:
    rng, start = np.random.default_rng(0), time.process_time()
    batches = [pathwise_losses(case, PLAIN_BATCH, rng) for _ in range(PLAIN_PATHS // PLAIN_BATCH)]
    plain_seconds = time.process_time() - start
    plain, plain_error = np.mean(batches), np.std(batches, ddof=1) / PLAIN_PATHS**0.5

    start = time.process_time()
    results = [sampled_cva(case, paths=paths, seed=seed) for seed in range(SEEDS)]
    seconds = (time.process_time() - start) / SEEDS
    cvas = [result.cva for result in results]
    reported, spread = np.mean([result.std_error for result in results]), np.std(cvas, ddof=1)
    gain = plain_seconds * (plain_error / max(reported, spread)) ** 2 / seconds
    print(
        f"{name}\n"
        f"  plain NumPy    {plain:.6f} ± {plain_error:.1e} in {plain_seconds:.3f} s\n"
        f"  ours           {np.mean(cvas):.6f} ± {reported:.1e} in {seconds:.3f} s"
        f" at {paths:,} paths (spread over {SEEDS} seeds: {spread:.1e})\n"
        f"  {gain:,.0f} times faster at equal standard error, taking the larger of our two"
    )


if __name__ == "__main__":
    compare("The paper's book", paper_case(), 2**13)
    compare("10 assets, 200 trades, 32 dates", load_book(Size())[0], 2**14)
