"""Counts from a user's own Qiskit simulator."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.providers import BackendV2
from qiskit.quantum_info import Statevector

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.estimators.sampler import Checked, Circuit
from qcva_pl.hardware.compilation.qiskit_circuits import Logical, with_measurement
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Batch, Simulator, power_of
from qcva_pl.hardware.histograms import Counts, good_shots, histogram_of
from qcva_pl.hardware.simulators.checkpoints import Checkpoints
from qcva_pl.hardware.simulators.shortcut import (
    AUTOMATIC,
    Simulation,
    noiseless_source,
    shortcut_state,
)
from qcva_pl.hardware.simulators.unmet_noise import warn_of_unmet_noise


class OwnSimulator(Simulator):
    """A user's Aer or basic simulator, with the options that they gave it.

    Args:
        oracle: The circuit A and its objective wires.
        backend: The simulator.
        routed: The circuits for a coupling map. Without one, ``transpiling`` is used.
        transpiling: Arguments for Qiskit's ``transpile``.
        options: Arguments for the backend's ``run``.
        simulation: How far the gates run, if there is no noise.
    """

    def __init__(
        self,
        oracle: Oracle,
        backend: BackendV2,
        routed: Routed | None,
        transpiling: Mapping[str, Any],
        options: Mapping[str, Any],
        simulation: Simulation = AUTOMATIC,
    ) -> None:
        self.oracle = routed.oracle if routed else oracle
        self._backend, self._routed, self._options = backend, routed, options
        # Higher levels may merge gates into unitaries, on which a noise model puts no noise.
        self._transpiling = {"backend": backend, "optimization_level": 1, "seed_transpiler": 0}
        self._transpiling |= transpiling
        self.max_qubits = routed.max_qubits if routed else backend.num_qubits or math.inf
        self._circuits: dict[Circuit, QuantumCircuit] = {}
        noise = self._option("noise_model")
        self.noisy = noise is not None and not noise.is_ideal()
        self._shortcut_from = math.inf
        self.source = f"{backend.name} (simulated, {'with' if self.noisy else 'no'} noise)"
        if self.noisy or routed:
            simulation.refuse_shortcut(
                f"{self.source} on a coupling map" if routed else self.source
            )
        else:
            self._shortcut_from = simulation.shortcut_from(oracle, self._step_seconds)
            self.source = noiseless_source(backend.name, self._shortcut_from, 0)
        if self.noisy:
            self._check_noise_is_met(noise.noise_instructions)

    @property
    def compiled(self) -> Any:
        return self._routed and self._routed.compiled

    def run(self, batches: Sequence[Batch], seed: int) -> list[Counts]:
        # Circuits that share a seed, or have neighbouring ones, get correlated shots.
        seeds = np.random.default_rng(seed).integers(1, 2**31, len(batches)).tolist()
        return [self._draw(*batch, own) for batch, own in zip(batches, seeds, strict=True)]

    def _draw(self, circuit: Circuit, shots: int, seed: int) -> Counts:
        counts = self._result(self._built(circuit), shots, seed).get_counts()
        if isinstance(circuit, Checked):
            return histogram_of(counts, len(self.oracle.all_wires))
        return good_shots(counts)

    def _result(self, circuit: QuantumCircuit, shots: int = 1, seed: int = 1) -> Any:
        options = {**self._options, "shots": shots, "seed_simulator": seed, "memory": False}
        return self._backend.run(circuit, **options).result()

    def _check_noise_is_met(self, noisy_gates: Sequence[str]) -> None:
        # One Grover step holds every gate that any power does.
        gates = self._built(1).count_ops().keys() - {"barrier"}
        # A model that names no gate adds its noise by passes of its own.
        if noisy_gates and gates.isdisjoint(noisy_gates):
            warn_of_unmet_noise(gates)

    def _built(self, circuit: Circuit) -> QuantumCircuit:
        if circuit not in self._circuits:
            self._circuits[circuit] = self._build(circuit)
        return self._circuits[circuit]

    def _build(self, circuit: Circuit) -> QuantumCircuit:
        if self.compiled:
            return self.compiled.circuit(circuit)
        power = power_of(circuit)
        if not isinstance(circuit, str) and power >= self._shortcut_from:
            self.source = noiseless_source(self._backend.name, self._shortcut_from, power)
            return self._sampling(circuit, *shortcut_state(self.oracle, circuit))
        if isinstance(circuit, str) or not self._continues:
            return transpile(self._logical.circuit(circuit), **self._transpiling)
        state = self._evolve(self._checkpoints.after(power), [self._logical.ending(circuit)])
        chances = Statevector(state).probabilities(measured := self._logical.measured(circuit))
        return self._sampling(circuit, np.sqrt(chances), len(measured), range(len(measured)))

    def _sampling(
        self, circuit: Circuit, state: Any, width: int, measured: Sequence[int]
    ) -> QuantumCircuit:
        """A circuit that prepares ``state``, whose leading bit is qubit 0."""
        gates = QuantumCircuit(width)
        gates.prepare_state(state, range(width)[::-1], normalize=True)
        bits = measured[::-1] if isinstance(circuit, Checked) else measured
        return transpile(with_measurement(gates, bits), **self._transpiling)

    @cached_property
    def _continues(self) -> bool:
        """Whether the backend can take up the state in which an earlier circuit ended."""
        return not self.noisy and self._option("method") in ("automatic", "statevector")

    @property
    def _step_seconds(self) -> float:
        """About what one more Grover step adds to a run: an overhead, and a pass over the state."""
        width = min(len(self.oracle.all_wires), 64)
        if self._continues:
            return len(self.oracle.grover) * (30e-6 + 1e-9 * 2.0**width)
        # Every job starts again from |0…0⟩.
        entries = (4.0 if self._option("method") == "density_matrix" else 2.0) ** width
        return len(self.oracle.grover) * (300e-6 + 20e-9 * entries)

    @cached_property
    def _checkpoints(self) -> Checkpoints:
        loader, step = self._logical.loader, self._logical.step
        return Checkpoints(
            self._evolve(None, [loader]),
            lambda state, steps: self._evolve(state, steps * [step]),
            step.size(),
        )

    def _evolve(self, state: Any, parts: Sequence[QuantumCircuit]) -> Any:
        from qiskit_aer.library import SaveStatevector, SetStatevector

        circuit = QuantumCircuit(len(self.oracle.all_wires))
        if state is not None:
            circuit.append(SetStatevector(state / np.linalg.norm(state)), circuit.qubits)
        for part in parts:
            circuit.compose(part, inplace=True)
        circuit.append(SaveStatevector(circuit.num_qubits), circuit.qubits)
        return np.asarray(self._result(circuit).get_statevector(), dtype=complex)

    def _option(self, name: str) -> Any:
        return self._options.get(name) or getattr(self._backend.options, name, None)

    @cached_property
    def _logical(self) -> Logical:
        return Logical(self.oracle)
