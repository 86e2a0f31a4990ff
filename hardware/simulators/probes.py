"""Circuits of known answer, and the contrast that a simulator leaves them."""

import math
from functools import cache
from typing import cast

import numpy as np
import pennylane as qml

from qcva_pl.circuits.multiplexers import WalshRotation
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.executor import Batch, Simulator

_TERMS, _SHOTS = 14, 20_000
# An amplitude of 1/4 becomes certainty at power 1, and again at these. Each is probed only if the
# contrast so far is above its figure, so that its own is not too faint to measure.
_DEEPER_PROBES = {4: math.sqrt(0.1), 16: 0.7}
# A dead device gives a rate of at most about one half, which is six standard errors below this.
_TWIN_SHOTS, _CLEAR_RATE = 1000, 0.6


@cache
def typical_oracle(wires: int) -> Oracle:
    """An echo oracle of amplitude 1/4: a product loader, and a sparse multiplexer."""
    controls, rng = wires - 1, np.random.default_rng(0)
    # As in a fitted multiplexer, terms on few controls are the likeliest, and are visited in order.
    ranks = np.bitwise_count(np.arange(2**controls)) + rng.uniform(0, 2.5, 2**controls)
    unvisited, terms = set(np.argsort(ranks)[:_TERMS].tolist()) - {0}, [0]
    while unvisited:
        terms.append(min(unvisited, key=lambda term: ((term ^ terms[-1]).bit_count(), term)))
        unvisited.remove(terms[-1])
    weights = rng.choice([-0.5, 0.5], len(terms)) / math.sqrt(len(terms))
    signs = (-1.0) ** np.bitwise_count(np.arange(2**controls)[:, None] & np.array(terms[1:], int))
    # The amplitude is half of 1 less the mean cosine of the angles.
    spread = np.exp(1j * signs @ weights[1:]).mean()
    weights[0] = np.arccos(0.5 / abs(spread)) - np.angle(spread)

    def circuit() -> None:
        for wire in range(controls):
            qml.RY(math.pi / 2, wire)
        WalshRotation(wires, tuple(terms))(weights, range(wires))

    return Oracle(circuit, wires, [controls], echo=True)


def probe(simulator: Simulator) -> tuple[float, float, float]:
    """−log contrast of the readout, of A with it, and of a step, for a ``typical_oracle``."""
    bad, good = _good_shots(simulator, [("bad", _SHOTS), ("good", _SHOTS)], seed=0)

    def contrast(power: int) -> float:
        (good,) = _good_shots(simulator, [(power, _SHOTS)], seed=power)
        return (good / _SHOTS - 0.5) / (0.5 if power else -0.25)

    contrasts = {1: contrast(1)}
    for power, least in _DEEPER_PROBES.items():
        if min(contrasts.values()) > least:
            contrasts[power] = contrast(power)
    if len(contrasts) == 1:
        contrasts[0] = contrast(0)
    losses = {power: _loss(found) for power, found in contrasts.items()}
    low, high = min(losses), max(losses)
    # No loss below one shot in all can be seen.
    step = max((losses[high] - losses[low]) / (high - low), 1 / _SHOTS)
    return _loss((good - bad) / _SHOTS), max(losses[low] - low * step, 0.0), step


def quarter_twin(oracle: Oracle) -> Oracle:
    """An oracle of amplitude 1/4 that first runs this one's gates and undoes them.

    It meets the same noise, on the same wires, and its answer is known.
    """
    first, *others = oracle.objective

    def circuit() -> None:
        for gate in oracle.preparation:
            qml.apply(gate)
        for gate in reversed(oracle.preparation):
            qml.adjoint(gate, lazy=False)
        qml.RY(math.pi / 3, first)
        for wire in others:
            qml.X(wire)

    return Oracle(circuit, oracle.wires, oracle.objective, work_wire=oracle.work_wire is not None)


def survives_a_step(twin: Simulator) -> bool:
    """Whether a ``quarter_twin`` keeps a clear signal at power 1, where its ideal rate is 1."""
    (good,) = _good_shots(twin, [(1, _TWIN_SHOTS)], seed=0)
    return good / _TWIN_SHOTS > _CLEAR_RATE


def _good_shots(simulator: Simulator, batches: list[Batch], seed: int) -> list[int]:
    return cast(list[int], simulator.run(batches, seed))


def _loss(contrast: float) -> float:
    # Shot noise hides a contrast below its own size.
    return -math.log(max(contrast, _SHOTS**-0.5))
