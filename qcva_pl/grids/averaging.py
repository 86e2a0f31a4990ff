"""A cell's mean loss over the normal moves that the grid does not resolve, in closed form.

Around each node the value is expanded to second order in those moves. That gives its mean,
variance, skewness and the swing of its variance there, and from them its mean positive part.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple, cast

import numpy as np

from qcva_pl.finance.model import DateModel, Holding
from qcva_pl.finance.positions import OptionPosition
from qcva_pl.grids.positive_parts import (
    beyond_collateral,
    normal_positive_part,
    skew_beyond_collateral,
    skewed_positive_part,
)
from qcva_pl.support.arrays import Floats

# Differences over this many deviations are the three-point Gauss–Hermite rule.
_STEP = np.sqrt(3)
# With up to this many factors, all trades share one expansion, so that their gammas can cancel.
_MAX_JOINT_FACTORS = 4
_MAX_CROSSED_DIRECTIONS = 6
_NEGLIGIBLE_MOVE = 1e-5
_MAX_SWING = 0.9
_VALUES_AT_ONCE = 2**14


class _Moments(NamedTuple):
    """Of the legs at each point. ``slopes`` is indexed [leg, driver, point].

    ``third`` is the first leg's third moment. ``swing`` is the standard deviation of its variance,
    as moves across its slope make that slope steeper or flatter.
    """

    mean: Floats
    slopes: Floats
    covariance: Floats
    third: Floats
    swing: Floats | None = None


class Averaging:
    """Means over a further move of ``residual @ u`` in the factors, for standard normal u.

    Without ``skewed``, the value is taken as normal around each point.
    """

    def __init__(self, model: DateModel, residual: Floats, skewed: bool) -> None:
        self._model, self._residual, self._skewed = model, residual, skewed
        self._expansion = (_OneFactor if model.separable else _Stencils)(model, residual)

    def __call__(self, values: Floats) -> tuple[Floats, Floats | float]:
        """The mean exposure given default, and the mean default weight, around each point."""
        model = self._model
        if not self._residual.any():
            return model.exposure(values), model.default_weight(values)
        mean, slopes, covariance, third, swing = self._expansion.moments(values)
        weight: Floats | float = 1.0
        skewness = third / np.maximum(covariance[0, 0], 1e-200) ** 1.5
        if model.default is not None:
            loading = self._residual[model.default_row] / model.deviations[model.default_row]
            weight, shift, change = model.default.tilt(
                model.default_score(values), loading @ loading
            )
            with_score = loading @ slopes
            mean = mean + shift * with_score
            covariance = covariance + change * with_score[:, None] * with_score
        if model.thresholds is None and not self._skewed:
            return normal_positive_part(mean[0], covariance[0, 0]), weight
        if not model.may_be_negative:
            return np.maximum(mean[0], 0.0), weight
        if swing is None:
            return self._exposure(mean, covariance, skewness, 1.0), weight
        share = np.minimum(swing / np.maximum(covariance[0, 0], 1e-200), _MAX_SWING)
        calm, wild = (self._exposure(mean, covariance, skewness, 1 + s) for s in (-share, share))
        exposure = (calm + wild) / 2
        if model.thresholds is not None:
            exposure += skew_beyond_collateral(mean, covariance, skewness, model.thresholds)
        return np.maximum(exposure, 0.0), weight

    def _exposure(
        self, mean: Floats, covariance: Floats, skewness: Floats, stretch: Floats | float
    ) -> Floats:
        """The mean exposure, with the first leg's variance multiplied by ``stretch``."""
        if self._model.thresholds is None:
            return skewed_positive_part(mean[0], stretch * covariance[0, 0], skewness)
        covariance = covariance.copy()
        covariance[0] *= np.sqrt(stretch)
        covariance[:, 0] *= np.sqrt(stretch)
        return beyond_collateral(mean, covariance, self._model.thresholds)


class _OneFactor:
    """For positions that each read one price: their means are exact, and their gammas apart."""

    def __init__(self, model: DateModel, residual: Floats) -> None:
        self._rows = [holding.rows[0] for holding in model.holdings]
        self._residual = residual[self._rows]
        self._covariance = self._residual @ self._residual.T
        self._positions = [
            cast(OptionPosition, holding.position).blurred(variance)
            for holding, variance in zip(model.holdings, np.diag(self._covariance), strict=True)
        ]

    def moments(self, values: Floats) -> _Moments:
        covariance = self._covariance
        step = np.maximum(np.sqrt(np.diag(covariance))[:, None] / 4, 1e-5)
        moved = np.hstack([values[self._rows] + move for move in (-step, 0, step)])
        prices = np.array([each.at(x) for each, x in zip(self._positions, moved, strict=True)])
        below, centre, above = np.hsplit(prices, 3)
        delta, gamma = (above - below) / (2 * step), (above - 2 * centre + below) / step**2
        comovement = covariance @ delta
        variance = (delta * comovement + gamma * (covariance**2 @ gamma) / 2).sum(axis=0)
        third = 3 * gamma * comovement**2 + (gamma * np.diag(covariance)[:, None]) ** 3
        slopes = self._residual.T @ delta
        return _Moments(
            centre.sum(axis=0)[None], slopes[None], variance[None, None], third.sum(axis=0)
        )


class _Stencils:
    """For any positions: central differences along the moves of the factors that each reads."""

    def __init__(self, model: DateModel, residual: Floats) -> None:
        self._model, self._residual = model, residual
        groups = [model.holdings] if len(model.factors) <= _MAX_JOINT_FACTORS else model.groups()
        self._groups = [(group, self._axes(group)) for group in groups]

    def moments(self, values: Floats) -> _Moments:
        legs, points = 1 if self._model.thresholds is None else 2, values.shape[1]
        mean, slopes = np.zeros((legs, points)), np.zeros((legs, self._residual.shape[1], points))
        covariance, curvatures = np.zeros((legs, legs, points)), []
        for group, axes in self._groups:
            centre, gradient, hessian = self._derivatives(group, axes, values)
            mean += centre + np.einsum("liip->lp", hessian) / 2
            slopes += axes.T @ gradient
            covariance += np.einsum("lijp,mijp->lmp", hessian, hessian) / 2
            curvatures.append((axes, hessian[0]))
        covariance += np.einsum("ldp,mdp->lmp", slopes, slopes)
        slope, steepening, cubes = slopes[0], np.zeros_like(slopes[0]), np.zeros(points)
        for axes, hessian in curvatures:
            steepening += axes.T @ np.einsum("ijp,jp->ip", hessian, axes @ slope)
            cubes += (np.einsum("iip->ip", hessian) ** 3).sum(axis=0)
        along = (slope * steepening).sum(axis=0)
        across = steepening - slope * along / np.maximum((slope**2).sum(axis=0), 1e-200)
        swing = 2 * np.linalg.norm(across, axis=0)
        return _Moments(mean, slopes, covariance, 3 * along + cubes, swing)

    def _axes(self, group: list[Holding]) -> Floats:
        """Orthonormal directions [axis, driver] that span all moves of the group's factors."""
        rows = sorted({row for holding in group for row in holding.rows})
        scales = np.maximum(self._model.deviations[rows, None], 1e-200)
        _, sizes, axes = np.linalg.svd(self._residual[rows] / scales, full_matrices=False)
        # Turned to follow the drivers in order. Axes that swung with the allocation, or between
        # two bumped markets, would change the differences' own error and pass for a real effect.
        return np.linalg.qr(axes[sizes > _NEGLIGIBLE_MOVE]).R

    def _derivatives(
        self, group: list[Holding], axes: Floats, values: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The legs, their gradients [leg, axis, point] and Hessians [leg, axis, axis, point]."""
        count = len(axes)
        offsets, (first, second) = _stencil(count)
        samples = np.concatenate(list(self._samples(group, offsets @ axes, values)), axis=1)
        centre, above, below = np.split(samples, [1, 1 + len(offsets) // 2], axis=1)
        bends = (above + below - 2 * centre) / _STEP**2
        hessian = np.zeros((len(samples), count, count, values.shape[1]))
        hessian[:, range(count), range(count)] = bends[:, :count]
        crossed = (bends[:, count:] - bends[:, first] - bends[:, second]) / 2
        hessian[:, first, second] = hessian[:, second, first] = crossed
        return centre[:, 0], (above - below)[:, :count] / (2 * _STEP), hessian

    def _samples(self, group: list[Holding], offsets: Floats, values: Floats) -> Iterator[Floats]:
        """The legs [leg, offset, point], a few offsets at a time."""
        moves, points = self._residual @ offsets.T, values.shape[1]
        step = max(_VALUES_AT_ONCE // points, 1)
        for start in range(0, len(offsets), step):
            moved = values[:, None] + moves[:, start : start + step, None]
            legs = self._model.legs(moved.reshape(len(values), -1), group)
            yield legs.reshape(len(legs), -1, points)


@cache
def _stencil(count: int) -> tuple[Floats, tuple[list[int], list[int]]]:
    """The centre, then steps along each axis and each pair of axes, then their opposites."""
    pairs = list(combinations(range(min(count, _MAX_CROSSED_DIRECTIONS)), 2))
    first, second = [i for i, _ in pairs], [j for _, j in pairs]
    axes = _STEP * np.eye(count)
    steps = np.vstack([axes, axes[first] + axes[second]])
    return np.vstack([np.zeros((1, count)), steps, -steps]), (first, second)
