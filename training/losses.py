"""Losses. Each takes ``(output, target)`` and reduces the last axis, so restarts batch.

Either side may be a tensor, an array or a list. The loss has the output's type and device.
"""

import numpy as np
import torch

from qcva_pl.errors import InputError
from qcva_pl.training.tensors import Values, real_tensor

# The paper's ε_num: it keeps the logarithm, and its gradient, finite at zero probability.
PROBABILITY_FLOOR = 1e-12


def cross_entropy(output: Values, target: Values) -> torch.Tensor:
    """−Σ target · log(output + ε): the paper's QCBM loss.

    Args:
        output: Probabilities, along the last axis.
        target: The values wanted.
    """
    output, target = _alike(output, target)
    return -(target * torch.log(output + PROBABILITY_FLOOR)).sum(dim=-1)


def kl_divergence(output: Values, target: Values) -> torch.Tensor:
    """KL(target ‖ output): the cross-entropy less a constant, so that a perfect fit scores 0.

    Args:
        output: Probabilities, along the last axis.
        target: The values wanted.
    """
    output, target = _alike(output, target)
    return cross_entropy(output, target) - cross_entropy(target, target)


def mean_squared_error(output: Values, target: Values) -> torch.Tensor:
    """The mean of (output − target)²: the paper's CRCA loss.

    Args:
        output: Values, along the last axis.
        target: The values wanted.
    """
    output, target = _alike(output, target)
    return ((output - target) ** 2).mean(dim=-1)


def cellwise_error(output: Values, target: Values, smoothing: Values = 0.0) -> torch.Tensor:
    """Σ|output − target| / Σ target, in which errors of opposite sign cannot cancel.

    Args:
        output: Values, along the last axis.
        target: The values wanted.
        smoothing: Rounds the corner of each |·| over this width, which optimisers prefer.

    Examples:
        >>> cellwise_error(torch.tensor([3.0, 1.0]), torch.tensor([1.0, 3.0])).item()
        1.0
    """
    output, target = _alike(output, target)
    width = real_tensor("smoothing", smoothing).to(output) + torch.finfo(output.dtype).eps ** 2
    return (torch.sqrt((output - target) ** 2 + width**2) - width).sum(dim=-1) / target.sum(dim=-1)


def _alike(output: Values, target: Values) -> tuple[torch.Tensor, torch.Tensor]:
    """Both as tensors of the output's type and device. Whole numbers become float64."""
    found, wanted = real_tensor("output", output), real_tensor("target", target)
    if not found.is_floating_point():
        found = found.double()
    try:
        np.broadcast_shapes(found.shape, wanted.shape)
    except ValueError:
        raise InputError(
            f"target has the shape {tuple(wanted.shape)}, but output has {tuple(found.shape)}."
        ) from None
    return found, wanted.to(found)
