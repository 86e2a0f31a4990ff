"""Ever longer multiplexers for a small table, each fitted as well as its CZs allow.

A multiplexer's terms are corners of a cube, and its CZs are the edges of a closed tour through
them. The tour grows by detours, and every corner that it passes is a term at no further cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.linalg import hadamard

from qcva_pl.circuits.multiplexers import WalshRotation
from qcva_pl.support.arrays import Floats

_REWEIGHTINGS = 6
# Errors below this share of the mean one count quadratically, which keeps the weights finite.
_SMOOTHING = 0.2
# A cellwise error below this is as good as exact.
_EXACT = 1e-7


@dataclass(frozen=True, eq=False)
class Rung:
    """A multiplexer with its weights and its cellwise error."""

    rotation: WalshRotation
    weights: Floats
    error: float

    @classmethod
    def of(
        cls, rotation: WalshRotation, weights: Floats, target: Floats, probability: Floats
    ) -> "Rung":
        angles = hadamard(len(target))[:, rotation.terms] @ weights
        return cls(rotation, weights, _cellwise(angles, target, probability))


def ladder(target: Floats, probability: Floats) -> Iterator[Rung]:
    """Multiplexers from a single rotation up to an exact fit, two or four CZs at a time."""
    signs, angles = hadamard(len(target)).astype(float), 2 * np.arcsin(np.sqrt(target))
    width = len(target).bit_length()
    tour, output = [0], np.full(len(target), probability @ angles)
    while True:
        terms = list(dict.fromkeys(tour))
        # Iteratively reweighted least squares, on the angles, for the cells' absolute errors.
        for _ in range(_REWEIGHTINGS):
            roots = np.sqrt(_importance(output, angles, probability))
            weights = np.linalg.lstsq(roots[:, None] * signs[:, terms], roots * angles)[0]
            output = signs[:, terms] @ weights
        error = _cellwise(output, target, probability)
        yield Rung(WalshRotation(width, tuple(terms)), weights, error)
        if error < _EXACT or len(terms) == len(target):
            return
        gains = _gains(roots[:, None] * signs, roots * (angles - output), terms)
        tour = _with_best_detour(tour, gains, width - 1)
        if set(tour) == set(terms):
            return


def _cellwise(angles: Floats, target: Floats, probability: Floats) -> float:
    return float(probability @ np.abs(np.sin(angles / 2) ** 2 - target) / (probability @ target))


def _importance(output: Floats, angles: Floats, probability: Floats) -> Floats:
    """Weights under which squared misses of the angles add up to the cellwise error."""
    # sin²(x/2) − sin²(y/2) = sin((x + y)/2) · sin((x − y)/2)
    slopes = np.maximum(np.abs(np.sin((output + angles) / 2)), 0.02) / 2
    errors = slopes * np.abs(output - angles)
    return probability * slopes**2 / np.hypot(errors, _SMOOTHING * (probability @ errors) + 1e-12)


def _gains(columns: Floats, residual: Floats, terms: list[int]) -> Floats:
    """How much of the squared residual each further term would remove."""
    basis = np.linalg.qr(columns[:, terms])[0]
    novel = columns - basis @ (basis.T @ columns)
    sizes = (novel**2).sum(axis=0)
    gains = (residual @ novel) ** 2 / (sizes + 1e-9 * (columns[:, 0] @ columns[:, 0]))
    gains[terms] = 0.0
    return gains


def _with_best_detour(tour: list[int], gains: Floats, bits: int) -> list[int]:
    """The tour with the detour that gains most for each CZ, one or two edges off its course."""
    masks = [1 << bit for bit in range(bits)]
    ways_out = [[mask] for mask in masks] + [[a, a ^ b] for a, b in permutations(masks, 2)]
    starts, ends = np.array(tour), np.roll(tour, -1)
    scores = [
        sum(gains[starts ^ step] + (starts != ends) * gains[ends ^ step] for step in way) / len(way)
        for way in ways_out
    ]
    way, place = np.unravel_index(np.argmax(scores), (len(ways_out), len(tour)))
    out = [int(starts[place]) ^ step for step in ways_out[way]]
    back = [int(ends[place]) ^ step for step in reversed(ways_out[way])]
    return [*tour[: place + 1], *out, *back, *tour[place + 1 :]]
