"""The QCBM and the CRCA, as torch modules around QNodes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import pi
from typing import Any, Self

import pennylane as qml
import torch
from numpy.typing import ArrayLike

from qcva_pl.circuits.ansatzes import Ansatz, BornLayers, SnakeRotation, TreeRotation, paper_edges
from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.support.limits import MOST_REGISTER_QUBITS
from qcva_pl.training.fused import FusedCircuit

_ROTATIONS: dict[str, Callable[[int, int], Ansatz]] = {"snake": SnakeRotation, "tree": TreeRotation}


class CircuitModule(torch.nn.Module):
    """Float64 ``weights`` and a ``qnode`` of them. Leading axes of the weights are a batch."""

    def __init__(self, ansatz: Ansatz, device: Any, shots: int | None, seed: int | None) -> None:
        super().__init__()
        self.ansatz = ansatz
        self.shots = shots
        generator = (
            None if seed is None else torch.Generator().manual_seed(checks.whole("seed", seed))
        )
        self.weights = torch.nn.Parameter(random_angles((ansatz.size,), generator))

        fused = device is None and shots is None
        if device is None or isinstance(device, str):
            device = qml.device(device or "default.qubit", wires=ansatz.width, seed=seed)
        self._wires = list(range(ansatz.width) if device.wires is None else device.wires)
        if len(self._wires) < ansatz.width:
            raise InputError(
                f"The circuit needs {ansatz.width} wires, but the device has {len(self._wires)}."
            )
        self.qnode = qml.QNode(self._measured, device, interface="torch", shots=shots)
        self._fused = FusedCircuit(self._measured, ansatz.width, ansatz.size) if fused else None

    @classmethod
    def from_ansatz(cls, ansatz: Ansatz, weights: ArrayLike) -> Self:
        """A fused module with any ansatz, starting from given weights."""
        module = cls.__new__(cls)
        CircuitModule.__init__(module, ansatz, device=None, shots=None, seed=0)
        module.weights.data = torch.tensor(weights, dtype=torch.float64)
        return module

    def circuit(self, wires: Sequence[Any] | None = None) -> None:
        """Queue the gates at the current weights, to use them in an Oracle or any other circuit."""
        wires = list(range(self.ansatz.width) if wires is None else wires)
        if len(wires) != self.ansatz.width:
            raise InputError(f"wires must list {self.ansatz.width} wires, not {wires}.")
        self.ansatz(self.weights.tolist(), wires)

    def extra_repr(self) -> str:
        return f"{type(self.ansatz).__name__}, {self.ansatz.size} weights, shots={self.shots}"

    def _probabilities(self) -> torch.Tensor:
        if self._fused is not None:
            return self._fused(self.weights)
        with _double_precision():
            rows = [self.qnode(row) for row in self.weights.reshape(-1, self.ansatz.size)]
        return torch.stack(rows).to(torch.float64).reshape(*self.weights.shape[:-1], -1)

    def _measured(self, weights: Any) -> Any:
        wires = self._wires[: self.ansatz.width]
        self._prepare(wires)
        self.ansatz(weights, wires)
        return qml.probs(wires=wires)

    def _prepare(self, wires: list[Any]) -> None:
        """Queue whatever precedes the ansatz."""


class QCBM(CircuitModule):
    """A quantum circuit Born machine. Calling it gives each basis state's probability.

    Args:
        wires: The number of qubits. Wire 0 is the highest bit of a state's index.
        layers: Blocks of RX and RZ on each wire and RZZ on each edge.
        edges: The pairs of wires to entangle. The default is the paper's heavy-hex tree.
        device: A PennyLane device, or its name. With neither ``device`` nor ``shots``, the
            QNode's gates run as fused torch operations: the same result, many times quicker.
        shots: Estimate probabilities from this many shots, and gradients by parameter shift.
        seed: Fixes the starting weights. Without it they come from torch's global generator.

    Example:
        >>> QCBM(wires=6, layers=3)().shape
        torch.Size([64])
    """

    def __init__(
        self,
        wires: int,
        layers: int = 3,
        *,
        edges: Iterable[tuple[int, int]] | None = None,
        device: Any = None,
        shots: int | None = None,
        seed: int | None = None,
    ) -> None:
        wires = checks.whole("wires", wires, 1, MOST_REGISTER_QUBITS)
        pairs = paper_edges(wires) if edges is None else tuple(_edge(e, wires) for e in edges)
        ansatz = BornLayers(wires, checks.whole("layers", layers, least=1), pairs)
        super().__init__(ansatz, device, _checked_shots(shots), seed)

    def forward(self) -> torch.Tensor:
        return self._probabilities()


class CRCA(CircuitModule):
    """A controlled-rotations ansatz. Calling it gives P(ancilla = 1) for each control state.

    Args:
        controls: The number of control qubits. The ancilla is the wire after them.
        layers: Repetitions of the ansatz.
        ansatz: ``"snake"`` (the paper's exposure rotation) or ``"tree"`` (discount and default).
        device: As for the QCBM.
        shots: Shots for each control state, on average: all states are measured in one circuit.
        seed: As for the QCBM.

    Example:
        >>> CRCA(controls=6, layers=2).weights.shape
        torch.Size([40])
    """

    def __init__(
        self,
        controls: int,
        layers: int = 2,
        *,
        ansatz: str = "snake",
        device: Any = None,
        shots: int | None = None,
        seed: int | None = None,
    ) -> None:
        controls = checks.whole("controls", controls, 0, MOST_REGISTER_QUBITS)
        kind = _ROTATIONS[checks.choice("ansatz", ansatz, _ROTATIONS)]
        rotation = kind(controls + 1, checks.whole("layers", layers, least=1))
        shots = _checked_shots(shots)
        super().__init__(rotation, device, shots and shots * 2**controls, seed)

    def forward(self) -> torch.Tensor:
        joint = self._probabilities().unflatten(-1, (-1, 2))
        seen = joint.sum(dim=-1)
        # With very few shots a state may go unseen; it reads 0, with a finite gradient.
        return joint[..., 1] / torch.where(seen > 0, seen, 1.0)

    def _prepare(self, wires: list[Any]) -> None:
        for control in wires[:-1]:
            qml.RY(pi / 2, [control])


def random_angles(shape: tuple[int, ...], generator: torch.Generator | None) -> torch.Tensor:
    """Starting weights."""
    return torch.randn(shape, generator=generator, dtype=torch.float64)


@contextmanager
def _double_precision() -> Iterator[None]:
    """default.mixed builds some gates in torch's default type, which would cost nine digits."""
    before = torch.get_default_dtype()
    torch.set_default_dtype(torch.float64)
    try:
        yield
    finally:
        torch.set_default_dtype(before)


def _checked_shots(shots: int | None) -> int | None:
    return None if shots is None else checks.whole("shots", shots, least=1)


def _edge(edge: tuple[int, int], wires: int) -> tuple[int, int]:
    if not isinstance(edge, Sequence) or len(edge) != 2 or edge[0] == edge[1]:
        raise InputError(f"An edge must be a pair of different wires, not {edge!r}.")
    first, second = (checks.whole(f"A wire of edge {edge}", end, 0, wires - 1) for end in edge)
    return first, second
