"""What the QCBM and the CRCA share: weights, a QNode, and a fused path that stands in for it."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import pi
from typing import Any, Self

import pennylane as qml
import torch
from numpy.typing import ArrayLike

from qcva_pl.circuits.ansatzes import Ansatz
from qcva_pl.circuits.recording import evaluate
from qcva_pl.circuits.reflection import Wire
from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.training import qnodes
from qcva_pl.training.fused import FusedCircuit
from qcva_pl.training.templates import Template
from qcva_pl.training.words import CONSTANT, LinearGate, linear_gates


class CircuitModule(torch.nn.Module):
    """A torch module around a QNode of its ``weights``, whose extra leading axes are a batch.

    Attributes:
        ansatz: The circuit, as a function of ``(weights, wires)``.
        weights: The one parameter. It starts as float64, and the output has its type.
        weight_shape: The shape of one set of weights.
        wires: The labels of the wires that ``circuit`` uses by default.
    """

    def __init__(
        self,
        ansatz: Ansatz,
        device: Any = None,
        shots: int | None = None,
        seed: int | None = None,
        diff_method: Any = "best",
        wires: Sequence[Wire] | None = None,
    ) -> None:
        super().__init__()
        self.ansatz = ansatz
        self.wires = tuple(range(ansatz.width) if wires is None else wires)
        self.weight_shape: tuple[int, ...] = getattr(ansatz, "weight_shape", (ansatz.size,))
        self._seed = None if seed is None else checks.whole("seed", seed)
        generator = None if self._seed is None else torch.Generator().manual_seed(self._seed)
        self.weights = torch.nn.Parameter(random_angles(self.weight_shape, generator))

        self._device_wires = self.wires
        self._default_device = None
        self._qnode: qml.QNode | None = None
        if device is not None or shots is not None or diff_method != "best":
            self._qnode = self._new_qnode(device, shots, diff_method)

    @classmethod
    def from_ansatz(cls, ansatz: Ansatz, weights: ArrayLike | torch.Tensor) -> Self:
        """A module with a given ansatz and weights. It builds no simulator until it is called.

        Args:
            ansatz: Another module's ``ansatz``, or any object with its ``width`` and ``size``
                that queues gates when called with ``(weights, wires)``.
            weights: ``ansatz.size`` numbers, which are copied.
        """
        module = cls._with_ansatz(ansatz, seed=0, wires=getattr(ansatz, "wires", None))
        values = torch.asarray(weights, dtype=torch.float64, copy=True, requires_grad=False)
        if values.numel() != ansatz.size:
            raise InputError(f"The ansatz takes {ansatz.size} weights, not {values.numel()}.")
        module.weights.data = values.reshape(module.weight_shape)
        return module

    @property
    def qnode(self) -> qml.QNode:
        """The QNode from weights to probabilities. Assign another, and the module runs that."""
        if self._qnode is None:
            self._qnode = self._new_qnode(None, None, "best")
        return self._qnode

    @qnode.setter
    def qnode(self, qnode: qml.QNode) -> None:
        self._qnode = qnodes.checked_qnode(qnode)

    @property
    def shots(self) -> int | None:
        """The shots of one call, over all basis states, or None if it is exact. It can be set."""
        return None if self._qnode is None else self._qnode.shots.total_shots

    @shots.setter
    def shots(self, shots: int | None) -> None:
        self._qnode = self.qnode.update_shots(checked_shots(shots))

    @property
    def is_fused(self) -> bool:
        """Whether a call runs as one fused operation, rather than as the QNode."""
        qnode = self._qnode
        is_plain = qnode is None or (
            qnode.device is self._default_device
            and qnode.func == self._measure
            and qnode.diff_method == "best"
            and not (qnode.shots or qnode.compile_pipeline)
        )
        return is_plain and self._fused_circuit is not None

    def circuit(self, wires: Iterable[Wire] | None = None) -> None:
        """Queue the gates at the current weights, to use them in an Oracle or any other circuit.

        Args:
            wires: Where to apply them, in the order of the module's own ``wires``, the default.
        """
        labels: list[Any] = list(self.wires if wires is None else wires)
        if len(labels) != self.ansatz.width or len(set(labels)) < len(labels):
            raise InputError(f"wires must list {self.ansatz.width} different wires, not {labels}.")
        self._check_qnode_runs_ansatz()
        self.ansatz(self.weights.tolist(), labels)

    def extra_repr(self) -> str:
        """What ``repr`` shows: the ansatz, its size and the shots."""
        name = getattr(self.ansatz, "name", type(self.ansatz).__name__)
        return f"{name}, {self.ansatz.size} weights, shots={self.shots}"

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if self._qnode is not None:
            state["_qnode"] = qnodes.copyable(self._qnode)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # The fused circuit is built anew, since the saved one may be another release's.
        vars(self).pop("_fused_circuit", None)

    @classmethod
    def _with_ansatz(cls, ansatz: Ansatz, *arguments: Any, **options: Any) -> Self:
        module = cls.__new__(cls)
        CircuitModule.__init__(module, ansatz, *arguments, **options)
        return module

    @property
    def _controls(self) -> int:
        """How many of the first wires start in an equal superposition."""
        return 0

    def _output(self, probabilities: torch.Tensor) -> torch.Tensor:
        """What the module gives, from the probabilities of all its wires."""
        return probabilities

    def forward(self) -> torch.Tensor:
        """The module's values at its current weights, one for each basis state."""
        return evaluate(self._values, f"a {type(self).__name__}", "module.circuit()")

    def _values(self) -> torch.Tensor:
        weights = self.weights
        # Even a conversion that does nothing shows in the time of a small circuit.
        if weights.dtype is torch.float64 and weights.is_cpu:
            return self._output(self._probabilities(weights))
        return self._output(self._probabilities(weights.to("cpu", torch.float64))).to(weights)

    def _probabilities(self, weights: torch.Tensor) -> torch.Tensor:
        batch = weights.shape[: weights.ndim - len(self.weight_shape)]
        if self.is_fused and self._fused_circuit:
            return self._fused_circuit(weights, batch)
        rows = weights.reshape(-1, *self.weight_shape)
        return qnodes.probabilities(self.qnode, rows, 2**self.ansatz.width).reshape(*batch, -1)

    @cached_property
    def _fused_circuit(self) -> FusedCircuit | None:
        ansatz = self.ansatz
        gates = ansatz.linear_gates if isinstance(ansatz, Template) else linear_gates(ansatz)
        if gates is None:
            return None
        start = [LinearGate("RY", (wire,), {CONSTANT: pi / 2}) for wire in range(self._controls)]
        return FusedCircuit([*start, *gates], ansatz.width, ansatz.size)

    def _measure(self, weights: Any) -> Any:
        wires: list[Any] = list(self._device_wires)
        for control in wires[: self._controls]:
            qml.RY(pi / 2, [control])
        self.ansatz(weights, wires)
        return qml.probs(wires=wires)

    def _new_qnode(self, device: Any, shots: int | None, diff_method: Any) -> qml.QNode:
        if device is None:
            # Its wires are left open, since some gradients and measurements need a spare one.
            device = self._default_device = qml.device("default.qubit", seed=self._seed)
        device = qnodes.checked_device(device, self.wires, self._seed)
        self._device_wires = qnodes.wires_on(device, self.wires)
        return qnodes.torch_qnode(self._measure, device, shots, diff_method)

    def _check_qnode_runs_ansatz(self) -> None:
        """An oracle must hold the circuit that was trained."""
        if self._qnode is None or self._qnode.func == self._measure:
            return
        weights = self.weights.detach().double()
        with qml.QueuingManager.stop_recording():
            ours, theirs = (
                qml.tape.make_qscript(function)(weights).operations
                for function in (self._measure, self._qnode.func)
            )
        if len(ours) != len(theirs) or not all(map(qml.equal, ours, theirs)):
            raise InputError(
                "The module's qnode was replaced by one with other gates than its ansatz, so it "
                f"has no one circuit. Build it with {type(self).__name__}.from_template instead."
            )


def random_angles(shape: tuple[int, ...], generator: torch.Generator | None) -> torch.Tensor:
    """Starting weights."""
    return torch.randn(shape, generator=generator, dtype=torch.float64)


def checked_shots(shots: int | None) -> int | None:
    """A positive number of shots, or None for exact values."""
    return None if shots is None else checks.whole("shots", shots, least=1)
