"""Nodes for one standard normal driver, whose qubits are independent of each other."""

from functools import cache

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri

from qcva_pl.support.arrays import Floats

_MAX_OPTIMISED_BITS = 9


@cache
def normal_nodes(qubits: int) -> tuple[Floats, Floats]:
    """The node and the probability of each of ``2**qubits`` cells, by basis state.

    This is the Lloyd–Max quantiser, among those whose cell probabilities are a product over
    bits, so that one rotation a qubit loads it with no entangler. The first bit is the sign, and
    the others count cells outward from zero. Each node is its cell's mean, with all of them then
    stretched to the unit variance that averaging within cells loses.
    """
    if qubits == 0:
        return np.zeros(1), np.ones(1)
    means, masses = _half_line(_log_odds(qubits - 1))
    nodes = means / np.sqrt(masses @ means**2)
    return np.concatenate([nodes, -nodes]), np.concatenate([masses, masses]) / 2


@cache
def cell_variance(qubits: int) -> float:
    """The mean variance within a cell, which the stretch of ``normal_nodes`` makes up for."""
    return float(np.exp(_log_distortion(_log_odds(qubits - 1)))) if qubits else 1.0


@cache
def _log_odds(bits: int) -> Floats:
    if bits > _MAX_OPTIMISED_BITS:
        # The search is slow at this size and gains little, so each bit halves the last one's tilt.
        return np.append(_log_odds(bits - 1), _log_odds(bits - 1)[-1] / 2)
    start = -np.exp2(-np.arange(float(bits)))
    options = {"ftol": 1e-15, "gtol": 1e-12}
    return minimize(_log_distortion, start, method="L-BFGS-B", options=options).x if bits else start


def _half_line(log_odds: Floats) -> tuple[Floats, Floats]:
    """The means and masses of the cells of |z|, when each bit is 1 at these log odds."""
    masses = np.ones(1)
    for bit in log_odds:
        masses = np.outer(masses, expit([-bit, bit])).ravel()
    beyond = np.minimum(np.cumsum(masses[::-1])[::-1], 1.0)
    density = np.append(np.exp(-(ndtri(beyond / 2) ** 2) / 2) * np.sqrt(2 / np.pi), 0.0)
    return -np.diff(density) / masses, masses


def _log_distortion(log_odds: Floats) -> float:
    means, masses = _half_line(log_odds)
    return float(np.log(1 - masses @ means**2))
