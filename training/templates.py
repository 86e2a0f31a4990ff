"""A user's PennyLane template as an ansatz."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
import pennylane as qml
import torch
from pennylane.operation import Channel, Operator, StatePrepBase

from qcva_pl.circuits.gates import STANDARD_GATES, decomposed
from qcva_pl.circuits.recording import queued_gates
from qcva_pl.circuits.reflection import Wire
from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.training.words import CONSTANT, LinearGate

# A template is tried at these multiples of random weights, to show any branch, clamp or curve.
_TRIAL_SCALES = (1.0, -1.0, 1e-3, 1e3, -1e3)


class Template:
    """A function of ``(weights, wires)``, which is always given a float64 tensor and ``wires``.

    Attributes:
        linear_gates: Its standard gates, if their angles are linear in the weights, or else None.
    """

    def __init__(
        self,
        function: Callable[..., object],
        weight_shape: int | Sequence[int],
        wires: tuple[Wire, ...],
    ) -> None:
        self.function = function.func if isinstance(function, qml.QNode) else function
        lengths = weight_shape if isinstance(weight_shape, Sequence) else [weight_shape]
        self.weight_shape = tuple(checks.whole("A length of weight_shape", n, 1) for n in lengths)
        self.wires = wires
        self.width, self.size = len(wires), prod(self.weight_shape)
        self.name = getattr(self.function, "__name__", type(self.function).__name__)
        self._names_wires = _names_wires(self.function)
        self._trial = torch.tensor(np.random.default_rng(0).standard_normal(self.size))
        self._check_gates()
        self.linear_gates = self._linear_gates()

    def __call__(self, weights: Any, wires: Sequence[Wire]) -> None:
        """Queue the gates on other wires. Their angles are tensors only if ``weights`` is one."""
        gates = self._gates(torch.as_tensor(weights, dtype=torch.float64))
        with qml.QueuingManager.stop_recording():
            if isinstance(weights, torch.Tensor):
                gates = _without_products(gates)
            else:
                (tape,), _ = qml.transforms.convert_to_numpy_parameters(
                    qml.tape.QuantumScript(gates)
                )
                gates = tape.operations
            if tuple(wires) != self.wires:
                # Renaming afterwards also serves a template that spells out its own wires.
                names = dict(zip(self.wires, wires, strict=True))
                gates = [gate.map_wires(names) for gate in gates]
        for gate in gates:
            qml.apply(gate)

    def check_keeps_controls(self) -> None:
        """Refuse a template that changes the basis state of any wire but its last."""
        controls = self.wires[:-1]
        if not controls:
            return
        # No two basis states are equally likely in this input, so any move between them shows.
        angles = np.random.default_rng(1).uniform(0.5, 2.5, (len(controls), 2))
        with qml.QueuingManager.stop_recording():
            start = [qml.Rot(0, *pair, wire) for pair, wire in zip(angles, controls, strict=True)]
            trials: list[list[Operator]] = [[]]
            for scale in _TRIAL_SCALES[:2]:
                # With plain angles, as an oracle holds them: torch's would need its interface.
                script = qml.tape.make_qscript(self)(scale * self._trial.numpy(), self.wires)
                trials.append(script.operations)
            tapes = [qml.tape.QuantumScript(start + each, [qml.probs(controls)]) for each in trials]
            noisy = any(isinstance(gate, Channel) for gate in trials[1])
            device = qml.device("default.mixed" if noisy else "default.qubit", seed=0)
            before, *after = qml.execute(tapes, device, diff_method=None, interface=None)
        if np.abs(np.array(after) - before).sum() > 1e-6:
            raise InputError(
                f"The template {self.name} changes the basis states of the controls "
                f"{list(controls)}, so it is not a controlled rotation, and an oracle would not "
                f"hold the CRCA's values. Turn only the ancilla, wire {self.wires[-1]!r}, as "
                "qml.CRY([control, ancilla]) does, or undo what is done to the controls."
            )

    def _gates(self, weights: torch.Tensor) -> list[Operator]:
        shaped, wires = weights.reshape(self.weight_shape), list(self.wires)
        if self._names_wires:
            return queued_gates(lambda: self.function(shaped, wires=wires), "The template")
        return queued_gates(lambda: self.function(shaped, wires), "The template")

    def _check_gates(self) -> None:
        where = f"The template {self.name}, with weight_shape={self.weight_shape}"
        try:
            gates = self._gates(self._trial)
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(f"{where} and wires {list(self.wires)}, failed: {error}") from error
        if not gates:
            raise InputError(f"{where}, applies no gate.")
        # A layered template shows a batch only in its parts. Some gates have no parts.
        with suppress(ValueError, RuntimeError):
            gates += decomposed(_without_products(gates), STANDARD_GATES)
        for gate in gates:
            if not set(gate.wires) <= set(self.wires):
                raise InputError(
                    f"{where}, applies {gate.name} to {gate.wires.tolist()}, but its wires are "
                    f"{list(self.wires)}."
                )
            if gate.batch_size is not None:
                raise InputError(
                    f"{where}, gives {gate.name} a batch of {gate.batch_size} values, not one."
                )

    @torch.inference_mode(False)
    @torch.enable_grad()
    def _linear_gates(self) -> list[LinearGate] | None:
        weights = self._trial.clone().requires_grad_()
        try:
            layout, angles = self._standard_gates(weights)
            trials = [self._standard_gates(scale * weights.detach()) for scale in _TRIAL_SCALES]
        except (ValueError, RuntimeError):
            # It has a gate with no decomposition, or takes weights in some range alone.
            return None
        slopes = torch.zeros(len(angles), self.size, dtype=torch.float64)
        for row, angle in enumerate(angles):
            if angle.requires_grad:
                (slopes[row],) = torch.autograd.grad(
                    angle, weights, retain_graph=True, materialize_grads=True
                )
        offsets = torch.tensor([a.item() for a in angles], dtype=torch.float64)
        offsets -= slopes @ self._trial
        for scale, (other_layout, others) in zip(_TRIAL_SCALES, trials, strict=True):
            # An angle that still needs a gradient depends on a parameter from elsewhere.
            if other_layout != layout or any(angle.requires_grad for angle in others):
                return None
            expected = slopes @ (scale * self._trial) + offsets
            if not np.allclose([a.item() for a in others], expected, rtol=1e-11, atol=1e-11):
                return None
        return [
            LinearGate(name, wires, _angle(slope, offset) if has_angle else {})
            for (name, wires, has_angle), slope, offset in zip(layout, slopes, offsets, strict=True)
        ]

    def _standard_gates(
        self, weights: torch.Tensor
    ) -> tuple[list[tuple[str, tuple[int, ...], bool]], list[torch.Tensor]]:
        """Each gate's name, wire numbers and whether it has an angle; and each angle, or 0."""
        gates = decomposed(_without_products(self._gates(weights)), STANDARD_GATES)
        layout = [(g.name, tuple(map(self.wires.index, g.wires)), bool(g.data)) for g in gates]
        angles = [torch.as_tensor(g.data[0] if g.data else 0, dtype=torch.float64) for g in gates]
        return layout, angles


def _without_products(gates: Sequence[Operator]) -> list[Operator]:
    """The same gates, except that one with a product of gates in it gives way to its parts.

    Under torch, PennyLane drops the imaginary part of a product's matrix if its first factor is
    real, so that default.qubit gets templates such as ``qml.SelectPauliRot`` wrong.
    """
    with qml.QueuingManager.stop_recording():
        return [part for gate in gates for part in _opened(gate)]


def _opened(gate: Operator) -> list[Operator]:
    if isinstance(gate, qml.ops.Controlled) and len(parts := _opened(gate.base)) > 1:
        # Its own decomposition may read the product's matrix.
        return [qml.ctrl(part, gate.control_wires, gate.control_values) for part in parts]
    is_product = isinstance(getattr(gate, "base", gate), qml.ops.Prod)
    is_native = gate.has_matrix or isinstance(gate, StatePrepBase)
    if not gate.has_decomposition or (is_native and not is_product):
        return [gate]
    parts = gate.decomposition()
    opened = _without_products(parts)
    return opened if is_product or len(opened) != len(parts) else [gate]


def _angle(slope: torch.Tensor, offset: torch.Tensor) -> dict[int, float]:
    terms = {index: value for index, value in enumerate(slope.tolist()) if value}
    return terms | {CONSTANT: offset.item()}


def _names_wires(function: Callable[..., object]) -> bool:
    """Whether the function takes its wires by that name, rather than as its second argument."""
    if callable(function):
        signature = inspect.signature(function)
        for names_wires, arguments in ((True, {"wires": None}), (False, {})):
            try:
                signature.bind(*[None] * (2 - names_wires), **arguments)
            except TypeError:
                continue
            return names_wires
    raise InputError(
        f"template must be callable as template(weights, wires), which {function!r} is not. "
        "Fix its other arguments with functools.partial, or wrap it in a function."
    )
