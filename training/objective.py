"""A module's loss as a function of one vector: its trainable parameters, laid end to end."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial

import pennylane as qml
import torch
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.training.circuit_module import CircuitModule
from qcva_pl.training.losses import kl_divergence, maximum_mean_discrepancy, mean_squared_error
from qcva_pl.training.modules import CRCA, QCBM
from qcva_pl.training.samples import Samples, frequencies
from qcva_pl.training.tensors import real_tensor

Loss = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


class ModuleObjective:
    """Gives a loss for each row of float64 weights, and leaves the module as it was.

    Attributes:
        start: The module's own weights.
        is_exact: Whether the same weights always give the same loss.
    """

    def __init__(
        self,
        module: torch.nn.Module,
        target: ArrayLike | torch.Tensor | None,
        loss: Loss | None,
        inputs: ArrayLike | torch.Tensor | None,
        samples: Samples | None = None,
    ) -> None:
        if not isinstance(module, torch.nn.Module):
            raise InputError(
                f"module must be a torch.nn.Module, not {module!r}. For a quantum function, use "
                "QCBM.from_template; for a QNode, qml.qnn.TorchLayer."
            )
        self._module, self._name = module, type(module).__name__
        self._parameters = {name: p for name, p in module.named_parameters() if p.requires_grad}
        if not self._parameters:
            raise InputError(f"The {self._name} has no parameter that requires a gradient.")
        self.start = torch.cat([p.detach().flatten().double() for p in self._parameters.values()])
        self._arguments = _arguments(module, inputs)
        self._target = self._table(target, samples)

        self.is_exact = not any(map(_takes_shots, module.modules()))
        self._is_circuit = type(module).forward is CircuitModule.forward
        self._output_axes = 1
        if isinstance(module, CircuitModule) and self._is_circuit:
            _check_probabilities(self._target, module)
        else:
            self._inspect_output(has_own_loss=loss is not None)
        self._loss = loss or self._default_loss(has_samples=samples is not None)

    def __call__(self, weights: torch.Tensor) -> torch.Tensor:
        batch = weights.shape[:-1]
        if self._is_circuit:
            return self._reduce(self._batch_output(weights), batch)
        if batch.numel() > 1 and self._batch_call:
            return self._reduce(self._batch_call(weights), batch)
        with self._restoring_weights():
            losses = [self._loss_at(row) for row in weights.reshape(-1, len(self.start))]
        return torch.stack(losses).reshape(batch)

    @torch.no_grad()
    def assign(self, weights: torch.Tensor) -> None:
        """Write one vector of weights into the module."""
        for name, piece in self._pieces(weights).items():
            self._parameters[name].copy_(piece)

    def _table(
        self, target: ArrayLike | torch.Tensor | None, samples: Samples | None
    ) -> torch.Tensor:
        if target is not None and samples is None:
            return real_tensor("target", target).detach().double().flatten()
        if target is not None or samples is None:
            raise InputError(
                "fit takes either target, a value for each output, or samples, the basis states "
                f"that were observed. It was given {'neither' if samples is None else 'both'}."
            )
        if isinstance(self._module, CRCA):
            raise InputError("A CRCA holds no distribution, so it takes target, not samples.")
        if isinstance(self._module, QCBM) and type(self._module).forward is QCBM.forward:
            return frequencies(samples, 2**self._module.ansatz.width)
        return frequencies(samples, self._own_output().numel())

    def _default_loss(self, has_samples: bool) -> Loss:
        if has_samples and not self.is_exact:
            # The logarithm of a frequency is biased, and its slope is 10¹² at an unseen state.
            shots = self._module.shots if isinstance(self._module, QCBM) else None
            return partial(maximum_mean_discrepancy, shots=None if shots == 1 else shots)
        is_distribution = has_samples or isinstance(self._module, QCBM)
        return kl_divergence if is_distribution else mean_squared_error

    @torch.no_grad()
    def _own_output(self) -> torch.Tensor:
        output = self._module(*self._arguments)
        if not isinstance(output, torch.Tensor):
            raise InputError(
                f"The {self._name} must return one torch tensor, not {type(output).__name__}."
            )
        return output

    def _inspect_output(self, has_own_loss: bool) -> None:
        output = self._own_output()
        if len(self._target) not in (1, output.numel()) and not has_own_loss:
            raise InputError(
                f"target has {len(self._target)} values, but the module gives {output.numel()}."
            )
        if len(self._target) == output.numel() or not has_own_loss:
            self._output_axes = output.ndim
        # A QNode that the module does not hold as an attribute shows its shots only by its noise.
        self.is_exact = self.is_exact and torch.equal(output, self._own_output())

    @cached_property
    def _batch_call(self) -> Callable[[torch.Tensor], torch.Tensor] | None:
        """A way to get all restarts' outputs in one call, if one agrees with separate calls."""
        if not self.is_exact:
            return None
        rows = torch.stack([self.start + shift for shift in (0.3, 0.7, 1.9)])
        with torch.no_grad(), self._restoring_weights():
            singly = torch.stack([self._output_at(row).clone() for row in rows])
        for call in (self._batch_output, torch.vmap(self._batch_output)):
            # A module that was not written for batches can fail on one in any way.
            with suppress(Exception):
                together = call(rows.requires_grad_())
                torch.autograd.grad(together.sum(), rows)
                if together.shape == singly.shape and torch.allclose(together, singly):
                    return call
        return None

    @contextmanager
    def _restoring_weights(self) -> Iterator[None]:
        try:
            yield
        finally:
            self.assign(self.start)

    def _output_at(self, weights: torch.Tensor) -> torch.Tensor:
        """The output through the real parameters: a TorchLayer or a closure reads no others."""
        self.assign(weights)
        return self._module(*self._arguments)

    def _batch_output(self, weights: torch.Tensor) -> torch.Tensor:
        pieces = self._pieces(weights)
        # The search for parameters with two names takes as long as a small circuit.
        ties = not self._is_circuit
        return torch.func.functional_call(self._module, pieces, self._arguments, tie_weights=ties)

    def _loss_at(self, weights: torch.Tensor) -> torch.Tensor:
        """One loss, with its gradient in the module's parameters attached to ``weights``."""
        value = self._reduce(self._output_at(weights), torch.Size())
        if not torch.is_grad_enabled():
            return value
        if not value.requires_grad:
            raise InputError(f"The {self._name}'s loss has no gradient in its parameters.")
        parts = torch.autograd.grad(value, [*self._parameters.values()], materialize_grads=True)
        gradient = torch.cat([part.flatten().double() for part in parts])
        if value.isfinite() and not gradient.isfinite().all():
            raise InputError(f"The {self._name}'s gradient is not finite; weights are unchanged.")
        return value.detach() + (weights - weights.detach()) @ gradient

    def _pieces(self, weights: torch.Tensor) -> dict[str, torch.Tensor]:
        sizes = [parameter.numel() for parameter in self._parameters.values()]
        pieces = weights.split(sizes, dim=-1) if len(sizes) > 1 else [weights]
        return {
            name: piece.reshape(weights.shape[:-1] + parameter.shape).to(parameter)
            for (name, parameter), piece in zip(self._parameters.items(), pieces, strict=True)
        }

    def _reduce(self, output: torch.Tensor, batch: torch.Size) -> torch.Tensor:
        if self._output_axes != 1:
            output = output.reshape(*batch, -1)
        value = self._loss(output, self._target.to(output))
        if value.numel() != batch.numel():
            raise InputError(
                f"loss gave the shape {tuple(value.shape)} for {batch.numel()} restarts. It must "
                "reduce the last axis alone, as in (output - target).abs().sum(dim=-1)."
            )
        return value.reshape(batch).double()


def _arguments(
    module: torch.nn.Module, inputs: ArrayLike | torch.Tensor | None
) -> tuple[torch.Tensor, ...]:
    arguments = () if inputs is None else (real_tensor("inputs", inputs).detach(),)
    if arguments and not isinstance(inputs, torch.Tensor):
        arguments = (arguments[0].to(next(module.parameters())),)
    try:
        inspect.signature(module.forward).bind(*arguments)
    except TypeError:
        wanted = "takes no inputs" if arguments else "needs data: pass it to fit as inputs="
        raise InputError(f"The {type(module).__name__} {wanted}.") from None
    return arguments


def _takes_shots(part: torch.nn.Module) -> bool:
    return any(isinstance(value, qml.QNode) and value.shots for value in vars(part).values())


def _check_probabilities(target: torch.Tensor, module: CircuitModule) -> None:
    outputs = 2 ** (module.ansatz.width - isinstance(module, CRCA))
    if len(target) != outputs:
        raise InputError(f"target has {len(target)} values, but the module gives {outputs}.")
    for index in torch.nonzero(~((target >= 0) & (target <= 1))).flatten().tolist():
        checks.number(f"target[{index}]", target[index].item(), least=0, most=1)
    if isinstance(module, QCBM) and abs(target.sum() - 1) > 1e-5:
        raise InputError(f"A QCBM's target must sum to 1, not {target.sum():.8g}.")
