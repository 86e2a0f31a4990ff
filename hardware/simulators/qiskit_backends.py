"""Counts from Qiskit's local backends: a processor's noise model, or a user's own simulator."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SaveProbabilities, SetDensityMatrix
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.backends.ibm_device import WIDEST_NOISE_MODEL
from qcva_pl.hardware.compilation.qiskit_circuits import Logical, measured
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Circuit, Request, Simulator
from qcva_pl.hardware.simulators.pennylane_devices import fused_state

_SETTLED = 1e-12
# Gates times entries of the density matrix. One core gets through about 5e8 in a second.
_SLOW_STEP = 1e10


class NoiseModelled(Routed, Simulator):
    """The circuits that a processor would run, under Aer's model of its gates and readout.

    Only the qubits in use are simulated, as a density matrix that goes through each Grover step
    once. Counts are then drawn from the exact rate.
    """

    def __init__(self, oracle: Oracle, backend: BackendV2, layout: Sequence[int] | None) -> None:
        super().__init__(oracle, backend, layout)
        if (width := len(self.oracle.all_wires)) > WIDEST_NOISE_MODEL:
            raise InputError(
                f"The circuit needs {width} qubits, but the noise of {backend.name} can be "
                f"simulated on at most {WIDEST_NOISE_MODEL}. Use a smaller register."
            )
        self.source = f"{backend.name} (simulated, with noise)"
        self._rates: list[float] = []
        self._state: Any = None
        self._settled = False

    def run(self, requests: Sequence[Request], seed: int) -> list[int]:
        rng = np.random.default_rng(seed)
        return [int(rng.binomial(shots, self.rate(circuit))) for circuit, shots in requests]

    def rate(self, circuit: Circuit) -> float:
        """The chance that a shot reads good."""
        if isinstance(circuit, str):
            return self._read(self._blank(), self.compiled.compact(circuit))[1]
        while len(self._rates) <= circuit and not self._settled:
            self._advance()
        return self._rates[min(circuit, len(self._rates) - 1)]

    def _advance(self) -> None:
        before, circuit = self._state, self._blank()
        if before is not None:
            circuit.append(SetDensityMatrix(before), circuit.qubits)
            circuit.compose(self.compiled.step, inplace=True)
        self._state, rate = self._read(circuit, self.compiled.preparation)
        self._rates.append(rate)
        # Once noise has erased the state, deeper powers change nothing.
        self._settled = before is not None and np.abs((self._state - before).data).max() < _SETTLED

    def _read(self, circuit: QuantumCircuit, last: QuantumCircuit) -> tuple[Any, float]:
        """The state after ``circuit``, and the rate of good shots if ``last`` follows."""
        circuit.append(SaveDensityMatrix(circuit.num_qubits, "state"), circuit.qubits)
        circuit.compose(last, inplace=True)
        objective = self.compiled.objective
        circuit.append(SaveProbabilities(len(objective), "chances"), objective)
        saved = self._aer.run(circuit, shots=1).result().data()
        return saved["state"], float(np.clip(saved["chances"] @ self._reads_good, 0, 1))

    def _blank(self) -> QuantumCircuit:
        return QuantumCircuit(len(self.compiled.layout))

    @cached_property
    def _aer(self) -> AerSimulator:
        width, step = len(self.compiled.layout), self.compiled.step
        if step.size() * 4**width > _SLOW_STEP:
            warnings.warn(
                f"A Grover step has {step.num_nonlocal_gates():,} entangling gates on {width} "
                f"qubits. Its noise may take minutes a power to simulate, and leaves a contrast of "
                f"about {self.compiled.sizes(1)['expected_contrast']:.2g} at power 1. "
                "A looser tolerance gives a smaller circuit.",
                QcvaWarning,
                stacklevel=2,
            )
        noise = NoiseModel(basis_gates=list(self.compiled.target.operation_names))
        for gate, qubits, error in basic_device_gate_errors(target=self.compiled.target):
            noise.add_quantum_error(error, gate, qubits)
        return AerSimulator(method="density_matrix", noise_model=noise, enable_truncation=False)

    @cached_property
    def _reads_good(self) -> Any:
        """For each outcome of the objective qubits, the chance that it is read as all ones."""
        qubits = [self.compiled.layout[place] for place in reversed(self.compiled.objective)]
        errors = [self._processor.error("measure", (qubit,)) for qubit in qubits]
        return reduce(np.kron, (np.array([error, 1 - error]) for error in errors))


class OwnSimulator(Simulator):
    """A user's Aer or basic simulator, with the options that they gave it.

    Args:
        routed: The circuits for a coupling map. Without one, ``transpiling`` is used.
    """

    def __init__(
        self,
        oracle: Oracle,
        backend: BackendV2,
        routed: Routed | None,
        transpiling: Mapping[str, Any],
        options: Mapping[str, Any],
    ) -> None:
        self.oracle = routed.oracle if routed else oracle
        self._backend, self._routed, self._options = backend, routed, options
        # Higher levels may merge gates into unitaries, on which a noise model puts no noise.
        self._transpiling = {"backend": backend, "optimization_level": 1, "seed_transpiler": 0}
        self._transpiling |= transpiling
        self._circuits: dict[Circuit, QuantumCircuit] = {}
        noise = options.get("noise_model") or getattr(backend.options, "noise_model", None)
        self.noisy = noise is not None and not noise.is_ideal()
        self.source = f"{backend.name} (simulated, {'with' if self.noisy else 'no'} noise)"

    @property
    def compiled(self) -> Any:
        return self._routed and self._routed.compiled

    def run(self, requests: Sequence[Request], seed: int) -> list[int]:
        # Circuits that share a seed, or have neighbouring ones, get correlated shots.
        seeds = np.random.default_rng(seed).integers(1, 2**31, len(requests)).tolist()
        return [self._draw(*request, own) for request, own in zip(requests, seeds, strict=True)]

    def _draw(self, circuit: Circuit, shots: int, seed: int) -> int:
        if circuit not in self._circuits:
            self._circuits[circuit] = self._built(circuit)
        options = {**self._options, "shots": shots, "seed_simulator": seed, "memory": False}
        counts = self._backend.run(self._circuits[circuit], **options).result().get_counts()
        return sum(count for outcome, count in counts.items() if "0" not in outcome)

    def _built(self, circuit: Circuit) -> QuantumCircuit:
        if self.compiled:
            return self.compiled.circuit(circuit)
        if self.noisy or isinstance(circuit, str):
            return transpile(self._logical.circuit(circuit), **self._transpiling)
        state, width, objective = fused_state(self.oracle, circuit)
        fused = QuantumCircuit(width)
        fused.prepare_state(state, range(width)[::-1], normalize=True)
        return transpile(measured(fused, objective), **self._transpiling)

    @cached_property
    def _logical(self) -> Logical:
        return Logical(self.oracle)
