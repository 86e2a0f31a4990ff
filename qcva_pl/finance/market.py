"""Correlated lognormal assets under the risk-neutral measure."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.volatility import VolatilityCurve
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

_SMALLEST_EIGENVALUE = 1e-10


@dataclass(frozen=True)
class Asset:
    """An underlying with a continuous dividend yield."""

    name: str
    spot: float
    volatility: VolatilityCurve
    dividend_yield: float = 0.0

    def __post_init__(self) -> None:
        checks.number("spot", self.spot, above=0, most=limits.MOST_AMOUNT)
        most = limits.MOST_RATE
        checks.number("dividend_yield", self.dividend_yield, least=-most, most=most)


@dataclass(frozen=True)
class Market:
    """Assets, the correlation of their Brownian motions, and the risk-free curve.

    A correlation matrix that is not positive definite is given the smallest spectral shift
    that makes it so, with a warning.
    """

    assets: tuple[Asset, ...]
    correlation: tuple[tuple[float, ...], ...]
    discount: DiscountCurve

    def __post_init__(self) -> None:
        names = [asset.name for asset in self.assets]
        if not names:
            raise InputError("assets is empty: a market needs at least one.")
        limits.check_count("assets", len(names), limits.MOST_ASSETS)
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"assets has the name {repeated!r} twice.")
        matrix = _positive_definite(_checked_correlation(self.correlation, names))
        object.__setattr__(self, "assets", tuple(self.assets))
        object.__setattr__(self, "correlation", tuple(map(tuple, matrix.tolist())))

    def forwards(self, time: float) -> Floats:
        """Each asset's expected price at ``time``."""
        carried = [asset.spot * np.exp(-asset.dividend_yield * time) for asset in self.assets]
        return np.array(carried) / self.discount(time)

    def covariance(self, start: float, end: float) -> Floats:
        """The covariance of log returns over a period, integrated across volatility changes."""
        starts, ends, volatilities = self._volatility_steps
        overlaps = np.maximum(np.minimum(ends, end) - np.maximum(starts, start), 0.0)
        return self._correlation_matrix * ((volatilities * overlaps) @ volatilities.T)

    def log_prices(self, time: float) -> tuple[Floats, Floats]:
        """The mean, and loadings L, such that log prices are mean + L z for standard normal z."""
        covariance = self.covariance(0.0, time)
        return np.log(self.forwards(time)) - np.diag(covariance) / 2, _square_root(covariance)

    def simulate(self, dates: Sequence[float], paths: int, rng: np.random.Generator) -> Floats:
        """Price paths by exact lognormal steps, indexed [date, asset, path]."""
        prices = np.empty((len(dates), len(self.assets), paths))
        martingale = np.zeros(prices.shape[1:])
        for step, (start, end) in enumerate(zip((0.0, *dates), dates, strict=False)):
            covariance = self.covariance(start, end)
            martingale += _square_root(covariance) @ rng.standard_normal(martingale.shape)
            martingale -= np.diag(covariance)[:, None] / 2
            prices[step] = self.forwards(end)[:, None] * np.exp(martingale)
        return prices

    @cached_property
    def _correlation_matrix(self) -> Floats:
        return np.array(self.correlation)

    @cached_property
    def _volatility_steps(self) -> tuple[Floats, Floats, Floats]:
        """Periods in which no volatility changes, and each asset's volatility in each."""
        curves = [asset.volatility for asset in self.assets]
        ends = np.append(np.unique(np.concatenate([curve.expiries for curve in curves])), np.inf)
        return np.append(0.0, ends[:-1]), ends, np.array([curve.forward(ends) for curve in curves])


def _square_root(covariance: Floats) -> Floats:
    """Unlike Cholesky's factor, this exists for an asset with no volatility."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1]


def _checked_correlation(rows: Sequence[Sequence[float]], names: list[str]) -> Floats:
    size = len(names)
    if len(rows) != size or any(np.shape(row) != (size,) for row in rows):
        raise InputError(
            f"correlation must have {size} rows of {size} numbers, one for each asset, not {rows}."
        )
    most = 1 + 1e-12  # A covariance over two deviations can pass 1 in its last bit.
    for first, row in zip(names, rows, strict=True):
        for second, value in zip(names, row, strict=True):
            checks.number(f"correlation of {first} with {second}", value, least=-most, most=most)
    matrix = np.array(rows, dtype=float)
    for i in np.flatnonzero(_differ(np.diag(matrix), 1.0)):
        raise InputError(f"correlation of {names[i]} with itself must be 1, not {matrix[i, i]}.")
    for i, j in np.argwhere(_differ(matrix, matrix.T)):
        raise InputError(
            f"correlation must be symmetric, but {names[i]} with {names[j]} is {matrix[i, j]} "
            f"and {names[j]} with {names[i]} is {matrix[j, i]}."
        )
    return matrix


def _differ(first: Floats, second: ArrayLike) -> np.ndarray:
    return np.abs(first - np.asarray(second)) > 1e-9


def _positive_definite(correlation: Floats) -> Floats:
    smallest = np.linalg.eigvalsh(correlation)[0]
    # Half the target, so that a matrix that was shifted once passes unchanged.
    if smallest >= _SMALLEST_EIGENVALUE / 2:
        return correlation
    shift = (_SMALLEST_EIGENVALUE - smallest) / (1 - _SMALLEST_EIGENVALUE)
    shifted = (correlation + shift * np.eye(len(correlation))) / (1 + shift)
    warnings.warn(
        f"correlation is not positive definite (smallest eigenvalue {smallest:.3g}). A spectral "
        f"shift moved its entries by at most {np.abs(shifted - correlation).max():.3g}.",
        QcvaWarning,
        stacklevel=4,
    )
    return shifted
