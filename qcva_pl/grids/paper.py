"""The paper's grid: one fixed price range an asset, in equal bins valued at their left edges."""

from collections.abc import Sequence

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.grids.tables import Tables, checked_allocation, qubits_for
from qcva_pl.support.arrays import Floats, Ints

_RANGE_IN_DEVIATIONS = 3
_POINTS = 2**19
# Prices are valued in logs, and a range that is clipped at zero starts at a price of zero.
_MIN_PRICE = 1e-300


def paper_tables(case: Case, qubits: int | Sequence[int] = 2) -> Tables:
    """The paper's tables, with ``qubits`` for each asset (one number, or one an asset).

    Each range spans three standard deviations of the price at the last date. A bin's probability
    is its share of the quasi-random points that fall inside the ranges.
    """
    models = _models(case)
    count = len(case.market.assets)
    allocation = checked_allocation(qubits, count, qubits_for(len(case.dates)), least=1)
    edges = _bin_edges(case, [2**each for each in allocation])
    corners = np.meshgrid(*(asset_edges[:-1] for asset_edges in edges), indexing="ij")
    log_prices = _log(np.reshape(corners, (count, -1)))

    normals = SobolNormals(count, np.random.default_rng(0))
    probability = np.array([_bin_shares(case, date, edges, normals) for date in case.dates])
    exposure = np.reshape([model.exposure(log_prices) for model in models], probability.shape)
    nodes = {
        f"{asset.name} price": np.broadcast_to(prices, probability.shape)
        for asset, prices in zip(case.market.assets, corners, strict=True)
    }
    return Tables.of(case, probability / len(case.dates), exposure, exposure, nodes)


def paper_grid_cva(case: Case, qubits: int) -> float:
    """``paper_tables(case, qubits).cva`` without the tables, for grids too fine to tabulate."""
    models = _models(case)
    edges = _bin_edges(case, [2**qubits] * len(case.market.assets))
    normals = SobolNormals(len(edges), np.random.default_rng(0))
    expected = []
    for date, model in zip(case.dates, models, strict=True):
        bins = _bins_hit(case, date, edges, normals)
        corners = np.array([each[hit] for each, hit in zip(edges, bins, strict=True)])
        expected.append(model.exposure(_log(corners)).mean())
    return float(case.loss_weights @ expected)


def check_paper_grid(case: Case) -> None:
    """Refuse a case whose state on some date is more than that date's asset prices."""
    market = case.market
    features = {
        "stochastic rates": market.rate_factors,
        "foreign currencies": market.currencies,
        "a margin period (prices on two dates)": case.margin_period,
        "wrong-way risk (a default probability for each cell)": case.wrong_way,
        "no asset": not market.assets and not market.factors,
    }
    if reasons := [name for name, present in features.items() if present]:
        raise _refusal(" and ".join(reasons))


def _models(case: Case) -> list[DateModel]:
    check_paper_grid(case)
    models = [DateModel(case, row) for row in range(len(case.dates))]
    for model in models:
        for name, time, *_ in model.factors[len(case.market.assets) :]:
            raise _refusal(f"a trade that reads {name} as it was at {time:g}y")
    return models


def _refusal(reason: str) -> InputError:
    return InputError(
        "The paper's grid holds one price for each asset on each date, and nothing else. "
        f"This book has {reason}. Use the default preset."
    )


def _log(prices: Floats) -> Floats:
    return np.log(np.maximum(prices, _MIN_PRICE))


def _bin_edges(case: Case, bins: list[int]) -> list[Floats]:
    horizon = case.dates[-1]
    means = case.market.forwards(horizon)
    variances = np.diag(case.market.covariance(0.0, horizon))
    for asset, variance in zip(case.market.assets, variances, strict=True):
        if variance == 0:
            raise InputError(
                f"The paper's grid has no range for {asset.name}: its volatility is 0."
            )
    reaches = _RANGE_IN_DEVIATIONS * means * np.sqrt(np.expm1(variances))
    return [
        np.linspace(max(mean - reach, 0.0), mean + reach, count + 1)
        for mean, reach, count in zip(means, reaches, bins, strict=True)
    ]


def _bin_shares(case: Case, date: float, edges: list[Floats], normals: SobolNormals) -> Floats:
    shape = tuple(len(asset_edges) - 1 for asset_edges in edges)
    cells = np.ravel_multi_index(tuple(_bins_hit(case, date, edges, normals)), shape)
    return np.bincount(cells, minlength=np.prod(shape)).reshape(shape) / len(cells)


def _bins_hit(case: Case, date: float, edges: list[Floats], normals: SobolNormals) -> Ints:
    """The bins [asset, point] of the points that fall inside every range."""
    mean, loadings = case.market.log_prices(date)
    sizes = np.array([[len(asset_edges) - 1] for asset_edges in edges])
    lows, seconds = np.array([asset_edges[:2] for asset_edges in edges]).T[:, :, None]
    hits = []
    for z in normals.blocks(_POINTS):
        bins = np.floor((np.exp(mean[:, None] + loadings @ z) - lows) / (seconds - lows))
        hits.append(bins[:, ((bins >= 0) & (bins < sizes)).all(axis=0)].astype(np.int64))
    if not any(block.size for block in hits):
        raise InputError(
            f"The paper's grid misses every price at {date:g}y: the drift is too large."
        )
    return np.hstack(hits)
