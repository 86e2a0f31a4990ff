"""A circuit's amplitude at any width, from running its own gates on bits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pennylane.operation import Operator

from qcva_pl.arithmetic.bit_simulator import BitState, CircuitError, Integers
from qcva_pl.arithmetic.circuit import LOADED, Circuit, good_share
from qcva_pl.arithmetic.drivers import cells_of
from qcva_pl.arithmetic.integrand import Points
from qcva_pl.grids.nodes import normal_nodes
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class BitSimulation:
    """What an oracle's gates gave when they ran on bits. Every work wire returned to zero.

    Args:
        amplitude: The probability that the objective reads 1.
        std_error: Its standard error: 0 if every scenario ran with every node of the drivers.
        samples: The number of inputs that ran.
    """

    amplitude: float
    std_error: float
    samples: int


def simulate(
    circuit: Circuit, gates: Sequence[Operator], samples: int, rng: np.random.Generator
) -> BitSimulation:
    """Run the gates that follow the loading layer, on inputs drawn as that layer draws them."""
    scenarios = 2 ** len(circuit.wires("scenario"))
    bits = [len(driver) for driver in circuit.drivers]
    if scenarios << sum(bits) > samples:
        points = Points.draw(scenarios, len(bits), samples, rng)
        shares = _good_shares(circuit, gates, points.scenarios, cells_of(points.drivers, bits), rng)
        return BitSimulation(*points.mean(shares), len(shares))

    # Where inputs are few, all run, each several times so as to meet several uniform numbers.
    numbers = np.arange(2 ** (samples.bit_length() - 1))
    chances, cells = np.full(len(numbers), 2 ** sum(bits) / len(numbers)), []
    for width in bits:
        numbers, cell = np.divmod(numbers, 2**width)
        cells.append(cell)
        chances *= normal_nodes(width)[1][cell]
    shares = _good_shares(circuit, gates, numbers % scenarios, cells, rng)
    return BitSimulation(float(min(chances @ shares, 1)), 0.0, len(shares))


def _good_shares(
    circuit: Circuit,
    gates: Sequence[Operator],
    scenarios: Integers,
    cells: Sequence[Integers],
    rng: np.random.Generator,
) -> Floats:
    """Each input's probability of a good outcome, over all values of the uniform register.

    It follows from the loss and the ceiling, which are read just before the comparison. Each
    input also has a uniform number of its own, with which the objective must agree.
    """
    scenario, uniform, ceiling = map(circuit.wires, ("scenario", "uniform", "ceiling"))
    draws = rng.integers(2 ** len(uniform), size=len(scenarios))
    inputs = [(scenario, scenarios), (uniform, draws), *zip(circuit.drivers, cells, strict=True)]
    state = BitState(circuit.objective + 1, len(scenarios))
    for register, numbers in inputs:
        state.write(register, numbers)

    pause = sum(map(len, list(circuit.stages.values())[:-1]))
    state.apply(gates[:pause])
    highs = state.read(ceiling) if ceiling else 2 ** len(uniform)
    shares = good_share(-state.read(circuit.margin, signed=True), highs, len(uniform))
    state.apply(gates[pause:])

    if dirty := sorted(set(state.nonzero_wires()) - {*circuit.wires(*LOADED), circuit.objective}):
        raise CircuitError(f"The work wires {dirty} did not return to zero.")
    if any((state.read(register) != numbers).any() for register, numbers in inputs):
        raise CircuitError("The circuit changed one of its inputs.")
    if (state.read([circuit.objective]) != (draws < shares * 2 ** len(uniform))).any():
        raise CircuitError("The objective disagrees with the registers that it compares.")
    return shares
