"""Choosing the Walsh terms of a sparse CRCA, and the order in which they share CZs."""

from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np
import torch
from tqdm import tqdm

from qcva_pl.circuits.multiplexers import WalshRotation
from qcva_pl.support.arrays import Floats, Ints
from qcva_pl.training.fitting import Objective, polish
from qcva_pl.training.losses import cellwise_error
from qcva_pl.training.objective import Loss
from qcva_pl.training.walsh import walsh_transform

# Each round adds this share of the terms so far, so that thousands of terms take few rounds.
_GROWTH = 0.12
_STEPS_A_ROUND = 80
# Routes of up to this many terms are improved by reversing stretches of them.
_LONGEST_IMPROVED_ROUTE = 1500


def weighted_loss(probability: Floats, target: Floats, accuracy: float) -> Loss:
    """The cellwise error of probability × output, smoothed on the scale of ``accuracy``."""
    weights = torch.tensor(probability)
    smoothing = accuracy * float(probability @ target) * weights
    return lambda output, target: cellwise_error(weights * output, weights * target, smoothing)


def choose_terms(
    target: Floats, probability: Floats, budget: float, most_terms: int, progress: bool = False
) -> tuple[WalshRotation, Floats]:
    """The fewest terms found whose cellwise error is within ``budget``, with starting weights.

    Terms are added greedily by the slope of the loss, and all are refitted after each round.
    With every term, the fit is exact.
    """
    goal, weights = torch.tensor(target), torch.tensor(probability)
    angles = 2 * goal.sqrt().arcsin()
    spectrum = torch.zeros_like(goal)
    spectrum[0] = weights @ angles
    terms = torch.tensor([0])
    for _ in (rounds := tqdm(count(), "Walsh terms", disable=not progress, leave=False, delay=1)):
        error = float(cellwise_error(weights * _output(spectrum), weights * goal))
        rounds.set_postfix(terms=len(terms), cellwise=f"{error:.2%}", refresh=False)
        room = min(most_terms, len(goal)) - len(terms)
        if error <= budget or room == 0:
            break
        loss = _convex_loss(weights, angles, accuracy=error)
        slopes = _slopes(spectrum, loss).index_fill(0, terms, -1.0)
        added = min(room, max(int(_GROWTH * len(terms)), 1))
        terms = torch.cat([terms, slopes.topk(added).indices])
        complete = len(terms) == len(goal)
        spectrum = (
            walsh_transform(angles) / len(goal) if complete else _refitted(spectrum, terms, loss)
        )

    route = _short_route(terms.numpy())
    if most_terms >= len(goal):
        route = _with_free_terms(route)
    return WalshRotation(len(goal).bit_length(), tuple(route.tolist())), spectrum.numpy()[route]


def _output(spectrum: torch.Tensor) -> torch.Tensor:
    """What a WalshRotation gives, without building the circuit anew for each trial."""
    return torch.sin(walsh_transform(spectrum) / 2) ** 2


def _convex_loss(probability: torch.Tensor, angles: torch.Tensor, accuracy: float) -> Objective:
    """A smoothed upper bound on a spectrum's cellwise error, from sin²'s slope and curvature.

    The error itself has false minima, where a cell's angle has the wrong sign.
    """
    total = probability @ torch.sin(angles / 2) ** 2
    slopes, smoothing = torch.sin(angles) / 2, accuracy * total

    def loss(spectrum: torch.Tensor) -> torch.Tensor:
        misses = walsh_transform(spectrum) - angles
        return probability @ (torch.hypot(slopes * misses, smoothing) + misses**2 / 4) / total

    return loss


def _slopes(spectrum: torch.Tensor, loss: Objective) -> torch.Tensor:
    spectrum = spectrum.clone().requires_grad_()
    return torch.autograd.grad(loss(spectrum), spectrum)[0].abs()


def _refitted(spectrum: torch.Tensor, terms: torch.Tensor, loss: Objective) -> torch.Tensor:
    def objective(kept: torch.Tensor) -> torch.Tensor:
        return loss(spectrum.index_put((terms,), kept))

    return spectrum.index_put((terms,), polish(objective, spectrum[terms], _STEPS_A_ROUND))


def _short_route(terms: Ints) -> Ints:
    """An order in which neighbours differ in few bits: nearest neighbour first, then 2-opt."""
    route = terms.copy()
    for place in range(1, len(route)):
        nearest = place + int(_bits_apart(route[place - 1], route[place:]).argmin())
        route[[place, nearest]] = route[[nearest, place]]
    improved = len(route) <= _LONGEST_IMPROVED_ROUTE
    while improved:
        improved = False
        for start in range(len(route) - 1):
            # The saving from reversing route[start : end + 1], for each end. Both ends are free.
            savings = np.zeros(len(route) - start, dtype=np.int64)
            ends, afters = route[start:-1], route[start + 1 :]
            savings[:-1] += _bits_apart(ends, afters) - _bits_apart(route[start], afters)
            if start:
                before = route[start - 1]
                savings += _bits_apart(before, route[start]) - _bits_apart(before, route[start:])
            if savings.max() > 0:
                stretch = slice(start, start + savings.argmax() + 1)
                route[stretch], improved = route[stretch][::-1].copy(), True
    return route


def _with_free_terms(route: Ints) -> Ints:
    """The route with every unused term that it passes through, since those cost no CZ."""
    used, longer = set(route.tolist()), [int(route[0])]
    for start, end in pairwise(route.tolist()):
        passed = [term for term in _between(start, end) if term not in used]
        used.update(passed)
        longer += [*passed, end]
    return np.array(longer)


def _between(start: int, end: int) -> Iterator[int]:
    while (difference := start ^ end).bit_count() > 1:
        start ^= difference & -difference
        yield start


def _bits_apart(first: Ints, second: Ints) -> Ints:
    return np.bitwise_count(first ^ second).astype(np.int64)
