"""Observed basis states as a table of their frequencies."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.training.tensors import Values, real_tensor

Samples = Values | Mapping[Any, int]


def frequencies(samples: Samples, states: int) -> torch.Tensor:
    """The share of the samples on each of so many basis states.

    Args:
        samples: Indices, bit strings or rows of bits, or a mapping from such states to counts.
        states: The number of basis states.
    """
    counts = None
    if isinstance(samples, Mapping):
        counts = [checks.whole(f"The count of {key} in samples", n) for key, n in samples.items()]
        samples = list(samples)
    table = np.bincount(_indices(samples, states), counts, minlength=states)
    if not table.any():
        raise InputError("samples must hold at least one observed state.")
    return torch.from_numpy(table / table.sum())


def _indices(samples: Any, states: int) -> np.ndarray:
    if isinstance(samples, list | tuple | np.ndarray) and _are_strings(samples):
        samples = [_bits(str(text), place, states) for place, text in enumerate(samples)]
    values = real_tensor("samples", samples).detach().cpu().double().numpy()
    are_bits = values.ndim == 2 and 2 ** values.shape[1] == states
    if values.ndim != 1 and not are_bits:
        raise InputError(
            f"samples must be a list of indices, or rows with a bit for each wire, but has the "
            f"shape {values.shape} for a module of {states} basis states."
        )
    most = 1 if are_bits else states - 1
    is_valid = (values >= 0) & (values <= most) & (values == values.round())
    if not is_valid.all():
        place = np.argwhere(~is_valid)[0].tolist()
        wanted = "a bit, 0 or 1" if are_bits else f"a basis state from 0 to {most}"
        raise InputError(f"samples{place} must be {wanted}, not {values[tuple(place)]:.15g}.")
    if are_bits:
        values = values @ 2.0 ** np.arange(values.shape[1])[::-1]
    return values.astype(np.int64)


def _are_strings(samples: Any) -> bool:
    return getattr(samples, "ndim", 1) == 1 and all(isinstance(each, str) for each in samples)


def _bits(text: str, place: int, states: int) -> list[int]:
    if 2 ** len(text) != states or text.strip("01"):
        raise InputError(
            f"samples[{place}] must have a 0 or 1 for each wire, but is {reprlib.repr(text)} for "
            f"a module of {states} basis states."
        )
    return [int(bit) for bit in text]
