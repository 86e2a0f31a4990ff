"""Losses. Each takes ``(output, target)`` and reduces the last axis, so restarts batch."""

import torch

# The paper's ε_num: it keeps the logarithm, and its gradient, finite at zero probability.
PROBABILITY_FLOOR = 1e-12


def cross_entropy(output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    """−Σ target · log(output + ε): the paper's QCBM loss.

    Args:
        output: Probabilities, along the last axis.
        target: The values wanted.
    """
    return -(target * torch.log(output + PROBABILITY_FLOOR)).sum(dim=-1)


def kl_divergence(output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    """KL(target ‖ output): the cross-entropy less a constant, so that a perfect fit scores 0.

    Args:
        output: Probabilities, along the last axis.
        target: The values wanted.
    """
    return cross_entropy(output, target) - cross_entropy(target, target)


def mean_squared_error(output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    """The mean of (output − target)²: the paper's CRCA loss.

    Args:
        output: Values, along the last axis.
        target: The values wanted.
    """
    return ((output - target) ** 2).mean(dim=-1)


def cellwise_error(
    output: torch.Tensor, target: torch.Tensor, smoothing: float | torch.Tensor = 0.0
) -> torch.Tensor:
    """Σ|output − target| / Σ target, in which errors of opposite sign cannot cancel.

    Args:
        output: Values, along the last axis.
        target: The values wanted.
        smoothing: Rounds the corner of each |·| over this width, which optimisers prefer.

    Examples:
        >>> cellwise_error(torch.tensor([3.0, 1.0]), torch.tensor([1.0, 3.0])).item()
        1.0
    """
    width = torch.as_tensor(smoothing, dtype=output.dtype) + torch.finfo(output.dtype).eps ** 2
    return (torch.sqrt((output - target) ** 2 + width**2) - width).sum(dim=-1) / target.sum(dim=-1)
