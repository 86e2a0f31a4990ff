"""The normal drivers of one date's factors, turned and aimed at where the exposure lies."""

from dataclasses import dataclass, replace

import numpy as np

from qcva_pl.finance.model import DateModel
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.support.arrays import Floats

# The first pilot mixes these widths, so that it meets exposure many deviations from the centre.
_PILOT_WIDTHS = np.array([1.0, 1.0, 2.0, 3.5])
_PILOT_POINTS = 1024
_ENOUGH_EFFECTIVE_POINTS = 400
_MAX_PILOTS = 4
# A date in which this many first pilots find nothing is taken to have no exposure.
_MAX_SEARCHES = 32
_AIMED_DIRECTIONS = 4
# The close-out's first direction comes after these, early enough for a grid to test it.
_MARGIN_CALL_DIRECTIONS = 5
# All but this share of the exposure must lie within this many widths of the aimed points' centre.
_TAIL_SHARE = 1e-3
_TAIL_REACH = 3.3


@dataclass(frozen=True, eq=False)
class Drivers:
    """The factors are ``mean + loadings @ z``, for independent standard normal z.

    The columns of ``loadings`` come in order of their ``effects``: the mean squared slope of the
    loss along each. Normal points moved to ``shift + width * z`` fall where the exposure is, and
    ``log_density_ratio`` gives the weight that undoes the move: importance sampling, which changes
    no expectation. ``spread`` is the exposure's own width, which may be less than 1.
    """

    mean: Floats
    loadings: Floats
    shift: Floats
    spread: Floats
    effects: Floats
    exposed: bool = False
    # Narrower points would give the tails unbounded weights: safe on a grid, but not in a sample.
    min_width: float = 1.0

    @property
    def width(self) -> Floats:
        """The aimed points' standard deviation in each direction."""
        return np.maximum(self.spread, self.min_width)

    def values(self, z: Floats) -> Floats:
        """Factor values [factor, point] at driver values [direction, point]."""
        return self.mean[:, None] + self.loadings @ z

    def moved_to(self, model: DateModel) -> "Drivers":
        """The drivers of a slightly different model, turned to lie closest to these."""
        scales = np.maximum(model.deviations, np.linalg.norm(self.loadings, axis=1))[:, None]
        ours, theirs = (
            each / np.maximum(scales, 1e-200) for each in (self.loadings, model.loadings)
        )
        left, _, right = np.linalg.svd(theirs.T @ ours)
        return replace(self, mean=model.mean, loadings=model.loadings @ left @ right)

    def margin_call_first(self, model: DateModel) -> "Drivers":
        """The drivers turned so that those known at the margin call lead, and close-out follows.

        Given the first, the value's move over the margin period is all but normal. Its size
        depends on them, which in a book of many factors no few directions of that move can show.
        """
        known = ~model.after_date & (model.deviations > 0)
        _, sizes, basis = np.linalg.svd(self.loadings[known] / model.deviations[known, None])
        before, after = (
            span.T @ _principal_axes((span * self.effects) @ span.T)[1]
            for span in np.split(basis, [np.count_nonzero(sizes > 1e-6)])
        )
        lead = _MARGIN_CALL_DIRECTIONS
        axes = np.hstack([before[:, :lead], after[:, :1], before[:, lead:], after[:, 1:]])
        axes = axes * np.where(self.shift @ axes < 0, -1.0, 1.0)
        return replace(
            self,
            loadings=self.loadings @ axes,
            shift=self.shift @ axes,
            spread=np.ones(len(axes)),
            effects=self.effects @ axes**2,
        )

    def aimed(self, z: Floats) -> Floats:
        """Standard normal points, moved toward the exposure."""
        return self.shift[:, None] + self.width[:, None] * z

    def log_density_ratio(self, z: Floats) -> Floats:
        """The log of the aimed points' density over the true one, as [direction, point]."""
        shift, width = self.shift[:, None], self.width[:, None]
        return (z**2 - ((z - shift) / width) ** 2) / 2 - np.log(width)

    def mixture(self, plain: Floats, to_aim: Floats) -> tuple[Floats, Floats]:
        """Equally many plain and aimed points, and weights of at most 2 that average to 1."""
        z = np.hstack([plain, self.aimed(to_aim)])
        return z, 2 * np.exp(-np.logaddexp(0.0, self.log_density_ratio(z).sum(axis=0)))


def find_drivers(model: DateModel, normals: SobolNormals) -> Drivers:
    """Locate a date's exposure with a few small pilot samples."""
    size = model.size
    drivers = Drivers(model.mean, model.loadings, np.zeros(size), np.ones(size), np.zeros(size))

    for _ in range(_MAX_SEARCHES if model.may_be_exposed else 1):
        z, weights = _search(size, normals)
        if (exposure := model.loss(drivers.values(z))).any():
            break
    for _ in range(_MAX_PILOTS):
        live = exposure * weights > 0
        if not live.any():
            break
        shares = exposure[live] * weights[live]
        shares /= shares.sum()
        drivers = _refocused(drivers, model, z[:, live], weights[live], shares)
        if 1 / (shares @ shares) >= _ENOUGH_EFFECTIVE_POINTS:
            break
        z, weights = drivers.mixture(normals.block()[:size], normals.block()[:size])
        exposure = model.loss(drivers.values(z))
    return drivers


def _search(size: int, normals: SobolNormals) -> tuple[Floats, Floats]:
    """Points of several widths, with their weights."""
    z = np.hstack([width * normals.block(_PILOT_POINTS)[:size] for width in _PILOT_WIDTHS])
    widths = _PILOT_WIDTHS[:, None]
    log_ratios = (z**2).sum(axis=0) * (1 - widths**-2) / 2 - size * np.log(widths)
    return z, np.exp(-np.logaddexp.reduce(log_ratios, axis=0))


def _spread(offsets: Floats, shares: Floats) -> float:
    """Wide enough for the exposure's spread, and for a small part of it that lies far out."""
    reach = np.quantile(np.abs(offsets), 1 - _TAIL_SHARE, weights=shares, method="inverted_cdf")
    return float(max(np.sqrt(offsets**2 @ shares), reach / _TAIL_REACH))


def _refocused(
    drivers: Drivers, model: DateModel, z: Floats, weights: Floats, shares: Floats
) -> Drivers:
    """Turn to the principal axes of the value's gradient, then match the exposure's moments."""
    values = drivers.values(z)
    gradients = drivers.loadings.T @ model.gradient(values)
    weights = weights * model.default_weight(values)
    weights /= weights.max()
    effects, axes = _principal_axes((gradients * weights) @ gradients.T)
    # Every date's axes point uphill, so that the dates' tables look alike.
    axes = axes * np.where(axes.T @ gradients @ weights < 0, -1.0, 1.0)

    leading = axes[:, :_AIMED_DIRECTIONS].T @ z
    shift, spread = np.zeros(len(axes)), np.ones(len(axes))
    shift[: len(leading)] = centre = leading @ shares
    spread[: len(leading)] = [_spread(offsets, shares) for offsets in leading - centre[:, None]]
    return Drivers(drivers.mean, drivers.loadings @ axes, shift, spread, effects, exposed=True)


def _principal_axes(matrix: Floats) -> tuple[Floats, Floats]:
    """A symmetric matrix's eigenvalues and eigenvectors, the largest first."""
    sizes, axes = np.linalg.eigh(matrix)
    return sizes[::-1], axes[:, ::-1]
