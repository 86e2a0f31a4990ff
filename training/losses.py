"""Losses. Each takes ``(output, target)`` and reduces the last axis, so restarts batch.

Either side may be a tensor, an array or a list. The loss has the output's type and device.
"""

from functools import lru_cache

import numpy as np
import torch

from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.training.log_loss import log_loss
from qcva_pl.training.tensors import Values, real_tensor


def cross_entropy(output: Values, target: Values) -> torch.Tensor:
    """−Σ target · log(output + ε): the paper's QCBM loss.

    Args:
        output: Probabilities, along the last axis.
        target: The values wanted.
    """
    return log_loss(*_alike(output, target), is_relative=False)


def kl_divergence(output: Values, target: Values) -> torch.Tensor:
    """KL(target ‖ output): the cross-entropy less a constant, so that a perfect fit scores 0.

    Args:
        output: Probabilities, along the last axis.
        target: The values wanted.
    """
    return log_loss(*_alike(output, target), is_relative=True)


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


def maximum_mean_discrepancy(
    output: Values, target: Values, bandwidths: Values | None = None, shots: int | None = None
) -> torch.Tensor:
    """The squared MMD, Σ d(x) K(x, y) d(y) over pairs of basis states, where d is output − target.

    The kernel K is the mean of exp(−(x − y)² / 2σ²) over the bandwidths σ. The loss is quadratic,
    so its gradient by the parameter-shift rule is unbiased at any number of shots.

    Args:
        output: Probabilities or measured frequencies, along the last axis.
        target: The probabilities wanted.
        bandwidths: One or more σ, in steps of the basis index. By default they are ½, 1, 2, 4 and
            so on, up to half the number of states.
        shots: How many shots the output's frequencies are from. Their noise adds up to 1 / shots to
            the mean value, and this takes that off, so the value can fall below 0. The gradient
            stays as it is.

    Examples:
        >>> near, far = [0, 1, 0, 0], [0, 0, 0, 1]
        >>> maximum_mean_discrepancy([near, far], [1, 0, 0, 0], bandwidths=1).numpy().round(2)
        array([0.79, 1.98])
    """
    output, target = _alike(output, target)
    gap = torch.atleast_1d(output - target)
    spectrum = _kernel_spectrum(gap.shape[-1], _checked_bandwidths(bandwidths))
    weights = torch.from_numpy(spectrum).to(gap)

    def kernel_sum(values: torch.Tensor) -> torch.Tensor:
        waves = torch.fft.rfft(values, n=2 * gap.shape[-1])
        return (waves * waves.conj()).real @ weights

    if shots is None:
        return kernel_sum(gap)
    # This leaves out each shot's pair with itself. It has no gradient, since the shifted circuits
    # take shots of their own, and so make no such pair.
    bias = (1 - kernel_sum(output.detach())) / (checks.whole("shots", shots, least=2) - 1)
    return kernel_sum(gap) - bias


def _checked_bandwidths(bandwidths: Values | None) -> tuple[float, ...] | None:
    if bandwidths is None:
        return None
    values = real_tensor("bandwidths", bandwidths).flatten().tolist()
    if not values:
        raise InputError("bandwidths must hold at least one number.")
    return tuple(checks.number("Each of bandwidths", value, above=0) for value in values)


@lru_cache(maxsize=16)
def _kernel_spectrum(states: int, bandwidths: tuple[float, ...] | None) -> np.ndarray:
    """The weight of each frequency's power in the kernel's double sum.

    The kernel depends on x − y alone. On a circle of twice the states no pair wraps around, so the
    sum is a convolution there, and a Fourier transform stands in for the kernel's matrix.
    """
    widths = bandwidths or 2.0 ** np.arange(-1, states.bit_length() - 1)
    distances = states - np.abs(np.arange(-states, states))
    kernel = sum(np.exp(-((distances / width) ** 2) / 2) for width in widths) / len(widths)
    spectrum = np.fft.rfft(kernel).real / states
    # Each other frequency stands for its negative too.
    spectrum[[0, -1]] /= 2
    return spectrum


def _alike(output: Values, target: Values) -> tuple[torch.Tensor, torch.Tensor]:
    """Both as tensors of the output's type and device. Whole numbers become float64."""
    if (
        isinstance(output, torch.Tensor)
        and isinstance(target, torch.Tensor)
        and output.dtype is target.dtype is torch.float64
        and output.shape == target.shape
        and output.is_cpu
        and target.is_cpu
    ):
        return output, target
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
