"""Seeded random netting sets, for measuring the pipeline on books that it was not built around."""

from dataclasses import replace

import numpy as np

from qcva_pl.finance import Asset, CreditQuotes, DiscountCurve, Market, Trade, VolatilityCurve
from qcva_pl.finance.case import Case
from qcva_pl.studies.desk_books import DESK_KINDS, desk_case
from qcva_pl.support import checks

STYLES = ("mixed", "far out of the money", "expiring", "hedged", "spreads")
KINDS = ("options", *DESK_KINDS)


def random_case(
    seed: int,
    *,
    assets: int | None = None,
    trades: int | None = None,
    dates: int | None = None,
    kind: str = "options",
) -> Case:
    """A random netting set. The same arguments always give the same book.

    Books of ``"options"`` have 1 to 3 assets and 1 to 16 dates, and the seed cycles through
    ``STYLES``. Rates may be negative, correlations take either sign, and a quarter of the
    counterparties are distressed. The other kinds have Hull–White rates, own credit, 8 to 40
    dates, and no asset unless told otherwise.

    Args:
        seed: Chooses the book.
        assets: The number of assets.
        trades: The number of positions.
        dates: The number of exposure dates.
        kind: ``"options"`` for options and forwards on assets; ``"swaps"`` for swaps and swaptions
            in one currency; ``"fx"`` for those in several, with FX options and forwards;
            ``"collateral"`` or ``"wrong-way"`` for either of the last two with that feature.

    Examples:
        >>> random_case(3, kind="swaps").market.factors
        ('EUR rate',)
    """
    seed = checks.whole("seed", seed)
    if checks.choice("kind", kind, KINDS) in DESK_KINDS:
        return desk_case(seed, kind, assets or 0, trades, dates)
    rng = np.random.default_rng(seed)
    style = STYLES[seed % len(STYLES)]
    market = _market(rng, assets or int(rng.integers(1, 4)))
    count, horizon = dates or int(rng.integers(1, 17)), float(rng.choice([0.25, 0.5, 1, 2, 5]))
    exposure_dates = horizon * np.arange(1, count + 1) / count

    book = []
    for number in range(trades or len(market.assets) + int(rng.integers(0, 4))):
        on_a_date = float(rng.choice(exposure_dates))
        maturity = (
            on_a_date if style == "expiring" else max(on_a_date, horizon * rng.uniform(0, 1.3))
        )
        book += _trades(rng, style, market, number, maturity)
    spread = rng.uniform(0.2, 0.9) if rng.random() < 0.25 else rng.uniform(0.001, 0.03)
    credit = CreditQuotes((1.0, 5.0), (spread, spread + rng.uniform(0, 0.003)), recovery=0.4)
    return Case(market, tuple(book), credit, 0.4, tuple(exposure_dates), f"{style} {seed}")


def _market(rng: np.random.Generator, size: int) -> Market:
    assets = []
    for number in range(size):
        short = rng.uniform(0.1, 0.6)
        curve = VolatilityCurve(
            (0.5, 2.0), (short, short * rng.uniform(0.8, 1.2)), extrapolate=True
        )
        assets.append(Asset(f"A{number + 1}", 10 ** rng.uniform(1, 4), curve, rng.uniform(0, 0.04)))
    factors = rng.standard_normal((size, 2))
    covariance = factors @ factors.T + np.diag(rng.uniform(0.2, 1, size))
    scale = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1.0)
    return Market(tuple(assets), correlation.tolist(), DiscountCurve.flat(rng.uniform(-0.02, 0.06)))


def _trades(
    rng: np.random.Generator, style: str, market: Market, number: int, maturity: float
) -> list[Trade]:
    """One position of the style. The first is long, so that the book has some exposure."""
    index = number % len(market.assets)
    asset, forward = market.assets[index], float(market.forwards(maturity)[index])
    deviation = float(np.sqrt(asset.volatility.total_variance(maturity)))
    kind = str(rng.choice(["call", "put", "forward"] if style == "mixed" else ["call", "put"]))
    outward = -1 if kind == "put" else 1
    distance = rng.uniform(2, 4) if style == "far out of the money" else rng.uniform(-1.2, 1.2)
    position, opposite = (
        ("long", "short") if number == 0 or rng.random() < 0.6 else ("short", "long")
    )
    strike = forward * float(np.exp(outward * distance * deviation))
    trade = Trade(asset.name, kind, strike, maturity, position, rng.uniform(0.5, 2) * 1e4 / forward)
    if style == "hedged":
        side = opposite if kind == "call" else position
        size = trade.multiplier * float(np.clip(0.5 - 0.35 * distance, 0.1, 0.9))
        return [trade, Trade(asset.name, "forward", forward, maturity, side, size)]
    if style == "spreads":
        further = strike * float(np.exp(outward * rng.uniform(0.1, 1) * deviation))
        return [trade, replace(trade, strike=further, position=opposite)]
    return [trade]
