"""Giving every circuit of a job the same number of shots, as IBM's client demands.

A request for more shots is served by repeats of its circuit. That wastes nothing if the requests
share a large divisor, so estimators let ``rounded_shots`` arrange for one. It takes a divisor that
twirls of several shots each can fill exactly.
"""

import math
from collections.abc import Sequence

import numpy as np

from qcva_pl.estimators.sampler import Request
from qcva_pl.hardware.jobs.job import Sent
from qcva_pl.hardware.services.twirling import (
    FEWEST_SHOTS_A_TWIRL,
    MOST_SHOTS_A_TWIRL,
    shots_a_twirl,
)

# Rounding gives up, or buys in surplus, this share of a job; twice as much if repeats abound.
_ROUNDING_SHARE = 0.03
# Each repeat has its entries in the job and the journal, so a job has few, or else not tiny ones.
_FEW_CIRCUITS, _MAX_CIRCUITS, _MIN_SHOTS = 32, 300, 8


def rounded_shots(requests: Sequence[Request]) -> list[int]:
    """For each request, slightly fewer shots, all multiples of one number."""
    powers, wanted = np.array([(each.power, each.shots) for each in requests]).T
    weights = np.array([np.ones(len(wanted)), 2 * powers + 1])  # of shots, and of queries
    best, kept_most = wanted, 0.0
    for unit in _units(wanted, round_up=False):
        rounded = wanted // unit * unit
        if not _is_compact(unit, rounded) or shots_a_twirl(unit) < min(unit, FEWEST_SHOTS_A_TWIRL):
            continue
        kept = min(weights @ rounded / (weights @ wanted))
        if kept >= 1 - _slack(unit, rounded) and rounded.all():
            return rounded.tolist()
        # Failing that, a tiny request is dropped only if it must be.
        if (score := kept + rounded.astype(bool).mean()) > kept_most:
            best, kept_most = rounded, score
    return best.tolist()


def pack_job(missing: Sequence[int], spare_shots: float) -> Sent:
    """The circuits of the next job, given the shots that each request still lacks.

    Where repeats cannot be exact, the job buys a few shots too many, if ``spare_shots`` allows.
    Otherwise it serves only some of the requests, and another job must follow.
    """
    wanted = np.array(missing)
    unit = math.gcd(*missing)
    if not _is_compact(unit, wanted):
        unit, surplus = _least_wasteful(wanted)
        if surplus > spare_shots:
            unit = max(missing)
            wanted = np.where(wanted == unit, unit, 0)
    repeats = -(-wanted // unit)
    return tuple((place, unit) for place, count in enumerate(repeats) for _ in range(count))


def _least_wasteful(wanted: np.ndarray) -> tuple[int, int]:
    """The largest unit with little surplus, or else the one with the least; and that surplus."""
    surpluses = {}
    for unit in _units(wanted, round_up=True):
        bought = -(-wanted // unit) * unit
        if _is_compact(unit, bought):
            surpluses[unit] = int((bought - wanted).sum())
            if surpluses[unit] <= _slack(unit, bought) * wanted.sum():
                break
    return min(surpluses.items(), key=lambda found: found[1])


def _units(wanted: np.ndarray, round_up: bool) -> list[int]:
    """The shots per circuit that are worth trying, largest first."""
    shares = np.unique(wanted[wanted > 0])[:, None] / np.arange(1, _MAX_CIRCUITS + 1)
    units = (np.ceil(shares) if round_up else np.floor(shares)).astype(np.int64)
    if not round_up:
        filled = (units // each * each for each in (FEWEST_SHOTS_A_TWIRL, MOST_SHOTS_A_TWIRL))
        units = np.append(units, list(filled))
    return np.unique(units[units > 0])[::-1].tolist()


def _slack(unit: int, shots: np.ndarray) -> float:
    return _ROUNDING_SHARE if shots.sum() // unit <= 2 * _FEW_CIRCUITS else 2 * _ROUNDING_SHARE


def _is_compact(unit: int, shots: np.ndarray) -> bool:
    circuits, requests = shots.sum() // unit, np.count_nonzero(shots)
    few = max(_FEW_CIRCUITS, 4 * requests)
    return circuits <= few or (unit >= _MIN_SHOTS and circuits <= _MAX_CIRCUITS)
