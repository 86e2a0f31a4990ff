"""The arithmetic circuit as an oracle, with a Grover step that computes the exposure only once."""

from functools import cached_property
from os import PathLike

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from qcva_pl.arithmetic.blocks import reflect_zeros
from qcva_pl.arithmetic.circuit import LOADED, Circuit
from qcva_pl.arithmetic.drivers import load_normal, load_uniform
from qcva_pl.arithmetic.gates import CNOT, count_cnots, count_toffolis, gate, inverse
from qcva_pl.arithmetic.integrand import sample_size
from qcva_pl.arithmetic.verification import BitSimulation, simulate
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.support import checks

_FIRST_SAMPLES = 2**16


class ArithmeticOracle(Oracle):
    """A = load, compute, copy the answer to the objective, uncompute.

    A Grover step marks the good states between one computation and its undoing. Every other wire
    is then back at 0, so the reflection needs only the loaded ones.

    Args:
        circuit: The computation.
        precision: The relative standard error at which ``simulation`` aims.
        seed: Fixes that simulation's inputs.
    """

    fusable = False

    def __init__(self, circuit: Circuit, precision: float, seed: int) -> None:
        self.name_wires(circuit.objective + 1, [circuit.objective], work_wire=False, echo=False)
        self.circuit, self._precision, self._seed = circuit, precision, seed
        self._compute = circuit.gates
        self._uncompute = inverse(self._compute)
        copy = gate(CNOT, circuit.margin[-1], circuit.objective)
        self.preparation = (*self.loader, *self._compute, copy, *self._uncompute)

    @property
    def registers(self) -> dict[str, list[int]]:
        """The wires of each register, by name, the least significant first."""
        return self.circuit.registers | {"objective": [self.circuit.objective]}

    @cached_property
    def loader(self) -> tuple[Operator, ...]:
        """One RY or H on each wire of the scenario, the drivers and the uniform register."""
        normals = [each for driver in self.circuit.drivers for each in load_normal(driver)]
        return (*load_uniform(self.circuit.wires("scenario", "uniform")), *normals)

    @cached_property
    def marking(self) -> tuple[Operator, ...]:
        """Compute, flip the sign of the good states, and uncompute."""
        with qml.QueuingManager.stop_recording():
            return (*self._compute, qml.Z([self.circuit.margin[-1]]), *self._uncompute)

    @cached_property
    def reflection(self) -> tuple[Operator, ...]:
        """S₀ on the loaded wires, which borrows the others."""
        loaded = self.circuit.wires(*LOADED)
        idle = [wire for wire in range(self.circuit.objective) if wire not in loaded]
        return tuple(reflect_zeros(loaded, idle))

    def cnots(self) -> tuple[int, int]:
        """The CNOTs in A and in one Grover step, with three for an AND and for its undoing."""
        return count_cnots(self.preparation), count_cnots(self.grover)

    def toffolis(self) -> tuple[int, int]:
        """The Toffolis in A and in one Grover step. An AND is one, and its undoing none."""
        return count_toffolis(self.preparation), count_toffolis(self.grover)

    def toffolis_by_stage(self) -> dict[str, int]:
        """Those of one Grover step, with each stage's undoing counted in it."""
        stages = self.circuit.stages.items()
        counts = {name: count_toffolis(gates + inverse(gates)) for name, gates in stages}
        return counts | {"reflection": count_toffolis(self.reflection)}

    def simulate_bits(self, samples: int = _FIRST_SAMPLES, seed: int = 0) -> BitSimulation:
        """Run every gate of A on sampled inputs, and check that the work wires return to zero.

        Args:
            samples: About how many inputs to run. It is rounded to a power of two.
            seed: Fixes the inputs.

        Examples:
            >>> encoding = qcva_pl.encode(qcva_pl.paper_case(), preset="arithmetic")
            >>> round(encoding.scale * encoding.oracle.simulate_bits().amplitude, 2)
            1.06
        """
        samples = checks.whole("samples", samples, least=64, most=2**24)
        # The second number keeps these inputs apart from those on which the bits were chosen.
        rng = np.random.default_rng([checks.whole("seed", seed), 1])
        return simulate(self.circuit, self.rotation, samples, rng)

    @cached_property
    def simulation(self) -> BitSimulation:
        """``simulate_bits`` with inputs enough for the precision, as far as memory allows."""
        found = self.simulate_bits(seed=self._seed)
        if found.std_error <= self._precision * found.amplitude:
            return found
        excess = found.std_error / (self._precision * found.amplitude)
        samples = sample_size(2 * found.samples * excess**2, len(self.circuit.drivers))
        return self.simulate_bits(max(samples, found.samples), self._seed)

    def save(self, path: str | PathLike[str]) -> None:
        """Write A as standard gates, which ``Oracle.load`` reads as an ordinary oracle.

        Args:
            path: The JSON file.
        """
        Oracle(self.__call__, self.wires, self.objective).save(path)

    def exact_amplitude(self) -> float:
        """The amplitude from ``simulation``, which is exact only where its standard error is 0."""
        return self.simulation.amplitude
