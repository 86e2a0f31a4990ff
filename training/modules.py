"""The QCBM and the CRCA, as torch modules around QNodes."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from numbers import Integral
from typing import Any, Self

import torch

from qcva_pl.circuits.ansatzes import Ansatz, BornLayers, SnakeRotation, TreeRotation, paper_edges
from qcva_pl.circuits.reflection import Wire
from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.support.limits import MOST_REGISTER_QUBITS
from qcva_pl.training.circuit_module import CircuitModule, checked_shots
from qcva_pl.training.templates import Template

__all__ = ["CRCA", "QCBM", "CircuitModule"]

_ROTATIONS: dict[str, Callable[[int, int], Ansatz]] = {"snake": SnakeRotation, "tree": TreeRotation}


class QCBM(CircuitModule):
    """A quantum circuit Born machine. Calling it gives each basis state's probability.

    With no ``device``, ``shots`` or ``diff_method``, the QNode's gates run as one fused
    operation, which gives the same result many times quicker.

    Args:
        wires: The number of qubits, or their labels. The first is the highest bit of an index.
        layers: Blocks of RX and RZ on each wire and RZZ on each edge.
        edges: The pairs of wires to entangle. The default is the paper's heavy-hex tree.
        device: A PennyLane device, or its name.
        shots: Estimate probabilities from this many shots. The default is the device's own.
        seed: Fixes the starting weights, and the shots of a device that the module makes itself,
            if that takes a seed. Without it the weights come from torch's global generator.
        diff_method: How the QNode finds gradients, such as ``"parameter-shift"`` or ``"spsa"``.

    Examples:
        >>> QCBM(wires=6, layers=3)().shape
        torch.Size([64])
    """

    def __init__(
        self,
        wires: int | Iterable[Wire],
        layers: int = 3,
        *,
        edges: Iterable[tuple[Wire, Wire]] | None = None,
        device: Any = None,
        shots: int | None = None,
        seed: int | None = None,
        diff_method: Any = "best",
    ) -> None:
        labels = _labels("wires", wires, least=1)
        width = len(labels)
        pairs = paper_edges(width) if edges is None else tuple(_edge(e, labels) for e in edges)
        ansatz = BornLayers(width, checks.whole("layers", layers, least=1), pairs)
        super().__init__(ansatz, device, checked_shots(shots), seed, diff_method, labels)

    @classmethod
    def from_template(
        cls,
        template: Callable[..., object],
        weight_shape: int | Sequence[int],
        wires: int | Iterable[Wire],
        *,
        device: Any = None,
        shots: int | None = None,
        seed: int | None = None,
        diff_method: Any = "best",
    ) -> Self:
        """A QCBM with your own circuit.

        It is fused if its gates' angles are linear in the weights, and otherwise runs as a QNode.

        Args:
            template: A PennyLane template, or any quantum function of ``(weights, wires)``.
            weight_shape: The shape of the tensor of weights that it takes.
            wires: The number of qubits, or their labels.
            device: As for the QCBM.
            shots: As for the QCBM.
            seed: As for the QCBM.
            diff_method: As for the QCBM.

        Examples:
            >>> import pennylane as qml
            >>> qcbm = QCBM.from_template(qml.StronglyEntanglingLayers, (2, 3, 3), wires=3)
            >>> qcbm().shape, qcbm.is_fused
            (torch.Size([8]), True)
        """
        labels = _labels("wires", wires, least=1)
        ansatz = Template(template, weight_shape, labels)
        return cls._with_ansatz(ansatz, device, checked_shots(shots), seed, diff_method, labels)


class CRCA(CircuitModule):
    """A controlled-rotations ansatz. Calling it gives P(ancilla = 1) for each control state.

    Args:
        controls: The number of control qubits, or their labels.
        layers: Repetitions of the ansatz.
        ansatz: ``"snake"`` (the paper's exposure rotation) or ``"tree"`` (discount and default).
        device: As for the QCBM.
        shots: Shots for each control state, on average: all states are measured in one circuit.
            A device's own shots, and the attribute ``shots``, count that whole circuit's.
        seed: As for the QCBM.
        diff_method: As for the QCBM.
        ancilla: The ancilla's label. By default it is the number of controls, or the next
            number that is free.

    Examples:
        >>> CRCA(controls=6, layers=2).weights.shape
        torch.Size([40])
    """

    def __init__(
        self,
        controls: int | Iterable[Wire],
        layers: int = 2,
        *,
        ansatz: str = "snake",
        device: Any = None,
        shots: int | None = None,
        seed: int | None = None,
        diff_method: Any = "best",
        ancilla: Wire | None = None,
    ) -> None:
        labels = _rotation_labels(controls, ancilla)
        kind = _ROTATIONS[checks.choice("ansatz", ansatz, _ROTATIONS)]
        rotation = kind(len(labels), checks.whole("layers", layers, least=1))
        super().__init__(rotation, device, _total_shots(shots, labels), seed, diff_method, labels)

    @classmethod
    def from_template(
        cls,
        template: Callable[..., object],
        weight_shape: int | Sequence[int],
        controls: int | Iterable[Wire],
        *,
        device: Any = None,
        shots: int | None = None,
        seed: int | None = None,
        diff_method: Any = "best",
        ancilla: Wire | None = None,
    ) -> Self:
        """A CRCA with your own circuit.

        It is fused if its gates' angles are linear in the weights, and otherwise runs as a QNode.

        Args:
            template: A quantum function of ``(weights, wires)``, whose last wire is the ancilla.
                It must leave the controls in the basis state that they came in with.
            weight_shape: The shape of the tensor of weights that it takes.
            controls: The number of control qubits, or their labels.
            device: As for the CRCA.
            shots: As for the CRCA.
            seed: As for the CRCA.
            diff_method: As for the CRCA.
            ancilla: As for the CRCA.

        Raises:
            InputError: If the template changes its controls' basis states.

        Examples:
            >>> import pennylane as qml
            >>> def turns(weights, wires):
            ...     for weight, control in zip(weights, wires[:-1]):
            ...         qml.CRY(weight, [control, wires[-1]])
            >>> CRCA.from_template(turns, weight_shape=(2,), controls=2)().shape
            torch.Size([4])
        """
        labels = _rotation_labels(controls, ancilla)
        ansatz = Template(template, weight_shape, labels)
        ansatz.check_keeps_controls()
        shots = _total_shots(shots, labels)
        return cls._with_ansatz(ansatz, device, shots, seed, diff_method, labels)

    @property
    def _controls(self) -> int:
        return self.ansatz.width - 1

    def _output(self, probabilities: torch.Tensor) -> torch.Tensor:
        joint = probabilities.unflatten(-1, (-1, 2))
        seen = joint.sum(dim=-1)
        # With very few shots a state may go unseen; it reads 0, with a finite gradient.
        return joint[..., 1] / torch.where(seen > 0, seen, 1.0)


def _labels(name: str, wires: int | Iterable[Wire], least: int) -> tuple[Wire, ...]:
    if not isinstance(wires, Iterable) or isinstance(wires, str):
        return tuple(range(checks.whole(name, wires, least, MOST_REGISTER_QUBITS)))
    labels = tuple(int(wire) if isinstance(wire, Integral) else wire for wire in wires)
    checks.whole(f"The number of {name}", len(labels), least, MOST_REGISTER_QUBITS)
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} must list no wire twice, not {list(labels)}.")
    return labels


def _rotation_labels(controls: int | Iterable[Wire], ancilla: Wire | None) -> tuple[Wire, ...]:
    labels = _labels("controls", controls, least=0)
    if ancilla is None:
        ancilla = next(wire for wire in count(len(labels)) if wire not in labels)
    if ancilla in labels:
        raise InputError(f"ancilla is {ancilla!r}, which is among the controls {list(labels)}.")
    return (*labels, ancilla)


def _total_shots(shots: int | None, labels: tuple[Wire, ...]) -> int | None:
    shots = checked_shots(shots)
    return shots and shots * 2 ** (len(labels) - 1)


def _edge(edge: tuple[Wire, Wire], labels: tuple[Wire, ...]) -> tuple[int, int]:
    if not isinstance(edge, Sequence) or len(edge) != 2 or edge[0] == edge[1]:
        raise InputError(f"An edge must be a pair of different wires, not {edge!r}.")
    if not all(end in labels for end in edge):
        raise InputError(f"The edge {edge} must join two of the wires {list(labels)}.")
    return labels.index(edge[0]), labels.index(edge[1])
