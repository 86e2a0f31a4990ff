"""Finding where one date's exposure lies, however far out, with a few weighted samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qcva_pl.arithmetic.curves import tilt
from qcva_pl.arithmetic.losses import DateLoss
from qcva_pl.finance.sobol import BLOCK, SobolNormals
from qcva_pl.support.arrays import Floats

# The form of a shift along the exposure's mean gradient, which no trade need read.
UPHILL = -1
SHIFTS_PER_TAIL = 7
_DISTANCES = np.outer([-1.0, 1.0], np.arange(1, SHIFTS_PER_TAIL + 1)).ravel()
# A form this nearly parallel to one that already has shifts gets none of its own.
_SIMILAR = 0.95
_PILOTS, _PILOT_POINTS, _MAX_SEARCHES = 3, 2048, 8
# Every sample keeps these shares for evenly spread shifts and for wide normals, to meet surprises.
_EVEN_SHARE, _WIDE_SHARE = 0.15, 0.1
_WIDTHS = np.array([2.0, 3.5])


@dataclass(frozen=True, eq=False)
class Shifts:
    """Moves of the drivers' mean that the circuit might make. The first is no move at all.

    Args:
        forms: The form along which each moves, or ``UPHILL``.
        distances: How far, in standard deviations.
        directions: The unit vector of each, as [shift, driver].
    """

    forms: NDArray[np.intp]
    distances: Floats
    directions: Floats

    def ratios(self, z: Floats) -> Floats:
        """Each shift's density over the true one, as [shift, point]."""
        return tilt(self.distances[:, None], self.directions @ z)


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """Points with exposure, whose ``losses`` add up to an estimate of the date's part of the CVA.

    Args:
        losses: Each point's exposure times its weight.
        covers: Each shift's density ratio times the same weight, as [shift, point].
    """

    losses: Floats
    covers: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Survey:
    """A date's shifts, a sample to choose among them, and another to judge the choice."""

    loss: DateLoss
    shifts: Shifts
    training: WeightedSample
    validation: WeightedSample


def survey(loss: DateLoss, points: int, rng: np.random.Generator) -> Survey | None:
    """Survey a date with two samples of ``points``. None means that no exposure was found."""
    normals = SobolNormals(loss.forms.shape[1], rng)
    shifts = _shifts(loss, uphill=loss.forms[0])
    chances = np.full(len(shifts.forms), 1 / len(shifts.forms))
    pilots = 0
    for _ in range(_MAX_SEARCHES + _PILOTS):
        z, weights, losses = _draw(loss, shifts, chances, _PILOT_POINTS, normals, rng)
        if losses.any():
            # By Stein's lemma this gradient points at the exposure's mean, with far less noise.
            shifts = _shifts(loss, uphill=loss.forms.T @ (loss.slopes(z) @ weights))
            chances = _likeliest_chances(shifts.ratios(z), losses / losses.sum())
            if (pilots := pilots + 1) == _PILOTS:
                break
    if not pilots:
        return None
    draws = [_draw(loss, shifts, chances, points, normals, rng) for _ in range(2)]
    samples = [
        WeightedSample(losses, (shifts.ratios(z) * weights).astype(np.float32))
        for z, weights, losses in draws
    ]
    return Survey(loss, shifts, *samples) if all(s.losses.any() for s in samples) else None


def _shifts(loss: DateLoss, uphill: Floats) -> Shifts:
    chosen: list[int] = []
    for form in np.argsort(-np.abs(loss.slopes(np.zeros((len(uphill), 1)))[:, 0])).tolist():
        if all(abs(loss.forms[form] @ loss.forms[other]) < _SIMILAR for other in chosen):
            chosen.append(form)
    directions = loss.forms[chosen]
    if len(uphill) > 1:
        chosen.append(UPHILL)
        length = np.linalg.norm(uphill)
        directions = np.vstack([directions, uphill / length if length else directions[0]])
    lines = np.append(0, np.repeat(np.arange(len(chosen)), len(_DISTANCES)))
    distances = np.append(0.0, np.tile(_DISTANCES, len(chosen)))
    return Shifts(np.array(chosen)[lines], distances, directions[lines])


def _draw(
    loss: DateLoss,
    shifts: Shifts,
    chances: Floats,
    points: int,
    normals: SobolNormals,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """The points that have exposure, their weights, and their weighted exposures."""
    chances = (1 - _EVEN_SHARE - _WIDE_SHARE) * chances + _EVEN_SHARE / len(chances)
    wide = np.full(len(_WIDTHS), _WIDE_SHARE / len(_WIDTHS))
    edges = np.cumsum(np.append(chances, wide))[:-1]
    component = np.searchsorted(edges, (np.arange(points) + rng.random()) / points)
    z = np.hstack(list(normals.blocks(points))) if points > BLOCK else normals.block(points)
    means = np.pad(shifts.distances[:, None] * shifts.directions, ((0, len(wide)), (0, 0)))
    z = means[component].T + np.append(np.ones(len(chances)), _WIDTHS)[component] * z

    exposure = loss.exposure(z)
    z, exposure = z[:, exposure > 0], exposure[exposure > 0]
    widths = _WIDTHS[:, None]
    log_ratios = (z**2).sum(axis=0) * (1 - widths**-2) / 2 - len(z) * np.log(widths)
    density = chances @ shifts.ratios(z) + wide @ np.exp(np.minimum(log_ratios, 600))
    weights = 1 / (points * density)
    return z, weights, weights * exposure


def _likeliest_chances(ratios: Floats, shares: Floats) -> Floats:
    """The mixture of shifts under which the exposure is likeliest, by a few steps of EM."""
    chances = np.full(len(ratios), 1 / len(ratios))
    for _ in range(8):
        chances *= ratios @ (shares / (chances @ ratios))
    return chances / chances.sum()
