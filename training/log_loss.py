"""The sum that the cross-entropy and the KL divergence share.

Each operation that autograd records shows in a small circuit's training step, so in ordinary
training the sum is a single one.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import torch

from qcva_pl.training.tensors import is_under_torch_func

# The paper's ε_num: it keeps the logarithm, and its gradient, finite at zero probability.
PROBABILITY_FLOOR = 1e-12


def log_loss(output: torch.Tensor, target: torch.Tensor, is_relative: bool) -> torch.Tensor:
    """Σ target · log(top / (output + ε)), where top is target + ε if relative, and otherwise 1."""
    if _is_ordinary_training(output, target):
        # Forward-mode derivatives are left to torch's own operations.
        with suppress(NotImplementedError):
            return _LogLoss.apply(output, target, is_relative)
    tops = torch.log(target + PROBABILITY_FLOOR) if is_relative else 0
    return (target * (tops - torch.log(output + PROBABILITY_FLOOR))).sum(dim=-1)


def _is_ordinary_training(output: torch.Tensor, target: torch.Tensor) -> bool:
    """Whether NumPy can read both, and only the output needs a gradient."""
    return (
        output.requires_grad
        and not target.requires_grad
        and output.dtype is torch.float64
        and output.is_cpu
        and output.ndim > 0
        and output.shape[-1:] == target.shape[-1:]
        and not is_under_torch_func()
    )


class _LogLoss(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, output: torch.Tensor, target: torch.Tensor, is_relative: bool
    ) -> torch.Tensor:
        ctx.save_for_backward(output, target)
        found, wanted = output.numpy() + PROBABILITY_FLOOR, target.numpy()
        tops = wanted + PROBABILITY_FLOOR if is_relative else 1
        return torch.from_numpy(np.asarray(np.vecdot(wanted, np.log(tops / found))))

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        output, target = ctx.saved_tensors
        if torch.is_grad_enabled():
            slope = target / (-PROBABILITY_FLOOR - output)
        else:
            slope = torch.from_numpy(target.numpy() / (-PROBABILITY_FLOOR - output.numpy()))
        return slope * (gradient[..., None] if gradient.ndim else gradient), None, None
