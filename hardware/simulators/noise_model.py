"""Counts from a model of a processor's noise, built from its calibration."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit.providers import BackendV2

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators.sampler import Checked, Circuit
from qcva_pl.hardware.backends.ibm_device import WIDEST_NOISE_MODEL
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Batch, Simulator
from qcva_pl.hardware.histograms import Counts, drawn
from qcva_pl.hardware.simulators.channels import Channels
from qcva_pl.hardware.simulators.noisy_outcomes import NoisyOutcomes
from qcva_pl.support.arrays import Floats

# Two-qubit gates times entries of the density matrix. One core gets through about 2e8 in a second.
_SLOW_STEP_WORK = 4e9


class NoiseModelled(Routed, Simulator):
    """The circuits that a processor would run, under the errors of its gates, idling and readout.

    Only the qubits in use are simulated. Counts are drawn from the exact chances.

    Args:
        oracle: The circuit A and its objective wires.
        backend: The processor's description.
        layout: The qubit for each wire, or None to choose.
        idle_decay: False for the model without it, in which older runs began.
    """

    def __init__(
        self,
        oracle: Oracle,
        backend: BackendV2,
        layout: Sequence[int] | None,
        idle_decay: bool = True,
    ) -> None:
        super().__init__(oracle, backend, layout)
        if (width := len(self.oracle.all_wires)) > WIDEST_NOISE_MODEL:
            raise InputError(
                f"The circuit needs {width} qubits, but the noise of {backend.name} can be "
                f"simulated on at most {WIDEST_NOISE_MODEL}. Use a smaller register."
            )
        self.source = f"{backend.name} (simulated, with noise)"
        self.max_qubits = min(self.max_qubits, WIDEST_NOISE_MODEL)
        self._idle_decay = idle_decay

    def run(self, batches: Sequence[Batch], seed: int) -> list[Counts]:
        rng = np.random.default_rng(seed)
        return [
            drawn(self.chances(circuit), shots, rng)
            if isinstance(circuit, Checked)
            else int(rng.binomial(shots, self.rate(circuit)))
            for circuit, shots in batches
        ]

    def rate(self, circuit: Circuit) -> float:
        """The chance that a shot reads good."""
        return float(self.chances(circuit).reshape(2 ** len(self.oracle.objective), -1)[-1].sum())

    def chances(self, circuit: Circuit) -> Floats:
        """The chance of each outcome of the wires that the circuit reads."""
        return self._outcomes(circuit)

    @cached_property
    def _outcomes(self) -> NoisyOutcomes:
        width, gates = len(self.compiled.layout), self.compiled.steps[0].num_nonlocal_gates()
        if gates * 4**width > _SLOW_STEP_WORK:
            warnings.warn(
                f"A Grover step has {gates:,} entangling gates on {width} qubits. Its noise may "
                "take minutes a power to simulate, and leaves a contrast of about "
                f"{self.compiled.sizes(1)['expected_contrast']:.2g} at power 1. "
                "A looser tolerance gives a smaller circuit.",
                QcvaWarning,
                stacklevel=2,
            )
        return NoisyOutcomes(self.compiled, Channels(self.compiled, self._idle_decay))
