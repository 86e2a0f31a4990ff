"""A cell's mean loss over the normal moves that the grid does not resolve, in closed form.

Around each node the value is expanded to second order in those moves. That gives its mean,
variance, skewness and the swing of its variance there, and from them its mean positive part.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtr

from qcva_pl.finance.model import DateModel, Holding
from qcva_pl.finance.positions import OptionPosition
from qcva_pl.grids.jumps import Piece, largest, pieces, smoothed, split_off_jumps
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


class _Expansion(NamedTuple):
    """Some holdings' legs, with their gradients [leg, axis, point] and Hessians along ``axes``."""

    axes: Floats
    centre: Floats
    gradient: Floats
    hessian: Floats

    @property
    def mean(self) -> Floats:
        return self.centre + np.einsum("liip->lp", self.hessian) / 2

    @property
    def slopes(self) -> Floats:
        return self.axes.T @ self.gradient

    def times(self, weight: Floats) -> "_Expansion":
        return _Expansion(self.axes, *(weight * each for each in self[1:]))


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
        averages = [
            (piece.chance, *self._average(values, piece, moments))
            for piece, moments in self._expansion.moments(values)
        ]
        if len(averages) == 1:
            return averages[0][1:]
        loss = sum(chance * weight * exposure for chance, exposure, weight in averages)
        total = sum(chance * weight for chance, _, weight in averages)
        return loss / np.maximum(total, 1e-200), total

    def _average(
        self, values: Floats, piece: Piece, moments: _Moments
    ) -> tuple[Floats, Floats | float]:
        model, (mean, slopes, covariance, third, swing) = self._model, moments
        weight: Floats | float = 1.0
        skewness = third / np.maximum(covariance[0, 0], 1e-200) ** 1.5
        if model.default is not None:
            loading = (
                self._residual[model.default_row, :, None] / model.deviations[model.default_row]
            )
            move, loading = piece.restricted(loading)
            score = model.default_score(values) + move
            weight, shift, change = model.default.tilt(score, (loading**2).sum(axis=0))
            with_score = (loading * slopes).sum(axis=1)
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

    def moments(self, values: Floats) -> Iterator[tuple[Piece, _Moments]]:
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
        yield (
            Piece(),
            _Moments(
                centre.sum(axis=0)[None], slopes[None], variance[None, None], third.sum(axis=0)
            ),
        )


class _Stencils:
    """For any positions: central differences along the moves of the factors that each reads."""

    def __init__(self, model: DateModel, residual: Floats) -> None:
        self._model, self._residual = model, residual
        smooth, jumps = split_off_jumps(model)
        groups = [smooth] if len(model.factors) <= _MAX_JOINT_FACTORS else model.groups(smooth)
        self._groups = [(group, self._axes(group)) for group in groups if group]
        self._jumps = [(jump, self._axes(jump.holdings)) for jump in jumps]
        self._split_at = largest(jumps)

    def moments(self, values: Floats) -> Iterator[tuple[Piece, _Moments]]:
        """The moments in each piece of the moves. With no jump there is one."""
        legs, points = 1 if self._model.thresholds is None else 2, values.shape[1]
        mean, slopes = np.zeros((legs, points)), np.zeros((legs, self._residual.shape[1], points))
        covariance, swaps = np.zeros((legs, legs, points)), {}
        parts = [self._expansion(group, axes, values) for group, axes in self._groups]
        split = {jump.exercise for group in self._split_at for jump in group}
        for jump, axes in self._jumps:
            swaps[jump.exercise] = swap = self._expansion(jump.holdings, axes, values)
            if jump.exercise not in split:
                score, direction = jump.seen_from(values, self._residual)
                parts.append(swap.times(ndtr(score)))
                extras = smoothed(swap.mean, swap.slopes, score, direction)
                for total, extra in zip((mean, slopes, covariance), extras, strict=True):
                    total += extra
        for piece in pieces(self._split_at, values, self._residual, Piece()):
            held = [*parts, *(swaps[exercise] for exercise in piece.exercised)]
            yield piece, self._summed(held, piece, mean, slopes, covariance)

    def _summed(
        self,
        parts: list[_Expansion],
        piece: Piece,
        mean: Floats,
        slopes: Floats,
        covariance: Floats,
    ) -> _Moments:
        """The moments of ``parts`` within a piece, added to those given."""
        for part in parts:
            mean, slopes = mean + part.mean, slopes + part.slopes
            covariance = covariance + np.einsum("lijp,mijp->lmp", part.hessian, part.hessian) / 2
        move, slopes = piece.restricted(slopes)
        covariance = covariance + np.einsum("ldp,mdp->lmp", slopes, slopes)
        curvatures, cubes = [(part.axes, part.hessian[0]) for part in parts], piece.third(slopes[0])
        slope, steepening = slopes[0], np.zeros_like(slopes[0])
        for axes, hessian in curvatures:
            steepening += axes.T @ np.einsum("ijp,jp->ip", hessian, axes @ slope)
            cubes += (np.einsum("iip->ip", hessian) ** 3).sum(axis=0)
        along = (slope * steepening).sum(axis=0)
        across = steepening - slope * along / np.maximum((slope**2).sum(axis=0), 1e-200)
        swing = 2 * np.linalg.norm(across, axis=0)
        return _Moments(mean + move, slopes, covariance, 3 * along + cubes, swing)

    def _axes(self, group: list[Holding]) -> Floats:
        """Orthonormal directions [axis, driver] that span all moves of the group's factors."""
        rows = sorted({row for holding in group for row in holding.rows})
        scales = np.maximum(self._model.deviations[rows, None], 1e-200)
        _, sizes, axes = np.linalg.svd(self._residual[rows] / scales, full_matrices=False)
        # Turned to follow the drivers in order. Axes that swung with the allocation, or between
        # two bumped markets, would change the differences' own error and pass for a real effect.
        return np.linalg.qr(axes[sizes > _NEGLIGIBLE_MOVE]).R

    def _expansion(self, group: list[Holding], axes: Floats, values: Floats) -> _Expansion:
        count = len(axes)
        offsets, (first, second) = _stencil(count)
        samples = np.concatenate(list(self._samples(group, offsets @ axes, values)), axis=1)
        centre, above, below = np.split(samples, [1, 1 + len(offsets) // 2], axis=1)
        bends = (above + below - 2 * centre) / _STEP**2
        hessian = np.zeros((len(samples), count, count, values.shape[1]))
        hessian[:, range(count), range(count)] = bends[:, :count]
        crossed = (bends[:, count:] - bends[:, first] - bends[:, second]) / 2
        hessian[:, first, second] = hessian[:, second, first] = crossed
        return _Expansion(axes, centre[:, 0], (above - below)[:, :count] / (2 * _STEP), hessian)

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
