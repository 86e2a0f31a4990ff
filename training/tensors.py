"""Users' numbers as torch tensors, whatever they came in."""

import reprlib
from contextlib import suppress

import numpy as np
import torch
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError

Values = ArrayLike | torch.Tensor

# Torch has no public test for this. The public way to serve torch.func, an autograd function with
# setup_context, inspects its own signature at each call, which takes as long as a small circuit.
is_under_torch_func = torch._C._are_functorch_transforms_active


def real_tensor(name: str, values: Values) -> torch.Tensor:
    """A tensor as it is, or a new one of an array or a list. Tensors in a list keep their graph."""
    tensor = None
    with suppress(TypeError, ValueError, RuntimeError):
        if isinstance(values, torch.Tensor):
            tensor = values
        elif isinstance(values, list | tuple) and any(isinstance(v, torch.Tensor) for v in values):
            tensor = torch.stack([real_tensor(name, value) for value in values])
        else:
            # Through NumPy, because torch would round a list's floats to its default type.
            tensor = torch.from_numpy(np.array(values))
    if tensor is None or tensor.is_complex():
        raise InputError(
            f"{name} must be a tensor, an array or a list of real numbers, not "
            f"{reprlib.repr(values)}."
        )
    return tensor
