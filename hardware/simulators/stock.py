"""Carrying a state from one circuit to the next on PennyLane's own simulators."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import DefaultMixed, DefaultQubit, Device
from pennylane.measurements import DensityMatrixMP, StateMP
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qcva_pl.hardware.simulators.transforms import Gates

_LIGHTNING = ("LightningQubit", "LightningGPU", "LightningKokkos")
# A state covers all of a device's wires. Beyond this many, the spare ones would dominate its cost.
_WIDEST_WITH_SPARE_WIRES = 14
# Up to this many wires, default.qubit applies a CZ by einsum, which is far slower for each entry.
_WIDEST_BY_EINSUM = 12


def is_stock_simulator(device: Device) -> bool:
    """Subclasses do not count: they may add noise of their own."""
    kind = type(device)
    lightning = kind.__module__.startswith("pennylane_lightning") and kind.__name__ in _LIGHTNING
    return lightning or kind in (DefaultQubit, DefaultMixed)


def with_toffolis(gates: Sequence[Operator]) -> Gates:
    """The gates with a Toffoli for each temporary AND, which simulators would expand into twelve.

    The two agree on every state where the AND or its inverse is defined.
    """

    def is_and(gate: Operator) -> bool:
        base = gate.base if isinstance(gate, qml.ops.Adjoint) else gate
        return isinstance(base, qml.TemporaryAND) and all(base.hyperparameters["control_values"])

    return [qml.Toffoli(gate.wires) if is_and(gate) else gate for gate in gates]


class StockSimulator:
    """Evolves state vectors, or on ``default.mixed`` density matrices.

    Args:
        device: A stock simulator, without transforms.
        wires: The device's wires that are in use.
    """

    def __init__(self, device: Device, wires: Sequence[Hashable]) -> None:
        self._mixed = isinstance(device, DefaultMixed)
        self._device, self._wires = device, list(wires)
        if device.wires is None:
            # Such a device orders its state by first use, unless the labels are 0, 1, 2 and so on.
            if set(wires) == set(range(len(wires))):
                self._wires = list(range(len(wires)))
        elif not self._mixed:
            if len(device.wires) > max(len(wires), _WIDEST_WITH_SPARE_WIRES):
                self._device = type(device)(wires=self._wires, seed=0)
            self._wires = list(self._device.wires)

    @property
    def gate_seconds(self) -> float:
        """About how long one core takes for a gate: an overhead, and a pass over the state."""
        if self._mixed:
            return 450e-6 + 15e-9 * 4.0 ** min(len(self._wires), 64)
        overhead, each = 20e-6, 1e-9
        if isinstance(self._device, DefaultQubit):
            overhead, each = 90e-6, 45e-9 if len(self._wires) <= _WIDEST_BY_EINSUM else 3e-9
        return overhead + each * 2.0 ** min(len(self._wires), 64)

    def native(self, gates: Gates) -> Gates:
        """The gates as the device runs them, so that it need not check them at every step."""
        (tape,), _ = self._device.preprocess()[0]([self._tape(None, gates)])
        return tape.operations[len(self._wires) :]

    def evolve(self, state: Any, gates: Gates) -> Any:
        """The state after native ``gates``. With no ``state``, they start from |0…0⟩."""
        return np.array(self._device.execute([self._tape(state, gates)])[0])

    def outcomes(self, state: Any, gates: Gates, measured: Sequence[Hashable]) -> Operator:
        """An operation that gives ``measured`` the outcomes that they have after ``gates``."""
        tape = QuantumScript([*self._start(state), *gates], [qml.probs(wires=measured)])
        chances = qml.execute([tape], self._device, cache=False)[0]
        return qml.StatePrep(np.sqrt(np.maximum(chances, 0)), measured, normalize=True)

    def _tape(self, state: Any, gates: Gates) -> QuantumScript:
        wanted = DensityMatrixMP if self._mixed else StateMP
        return QuantumScript([*self._start(state), *gates], [wanted(Wires(self._wires))])

    def _start(self, state: Any) -> Gates:
        if state is None:
            return [qml.Identity(wire) for wire in self._wires]
        if self._mixed:
            return [qml.QubitDensityMatrix(state, self._wires)]
        return [qml.StatePrep(state, self._wires, normalize=True)]
