"""The phases of a fused circuit's stages, which are linear in its weights."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.sparse import csr_array

from qcva_pl.training.walsh import Array, walsh_transform
from qcva_pl.training.words import CONSTANT, Word

# Up to this many entries, one product with the whole matrix is quicker than a Walsh transform.
_MOST_DENSE_ENTRIES = 2**16
# From this many phases, torch's vectorised sine and cosine repay the cost of calling it.
_LEAST_TORCH_PHASES = 512


class Phases:
    """Each stage's phase on each basis state: the Walsh transform of its words' angles.

    Args:
        words: The circuit's Pauli words.
        places: The stage of each word.
        width: The number of wires.
        size: The number of weights.
    """

    def __init__(self, words: Sequence[Word], places: Sequence[int], width: int, size: int) -> None:
        self._shape = (max(places, default=0) + 1, 2**width)
        count = self._shape[0] * self._shape[1]
        cells, sources, slopes, fixed = [], [], [], np.zeros(count)
        for word, stage in zip(words, places, strict=True):
            cell = stage * 2**width + sum(1 << (width - 1 - wire) for wire in word.letters)
            for index, coefficient in word.angle.items():
                if index == CONSTANT:
                    fixed[cell] += word.factor * coefficient
                else:
                    cells.append(cell)
                    sources.append(index)
                    slopes.append(word.factor * coefficient)

        # Arrays, since a tensor would keep the mode of the first call, such as inference mode.
        self._terms = np.array(cells, np.int64), np.array(sources, np.int64), np.array(slopes)
        self._gather = csr_array((slopes, (sources, cells)), shape=(size, count), dtype=float)
        self._scatter = self._gather.T
        self._offsets = self._transform(fixed) if fixed.any() else None
        is_small = size * count <= _MOST_DENSE_ENTRIES
        self._matrix = self._transform(self._gather.toarray()) if is_small else None

    def factors(self, weights: np.ndarray) -> np.ndarray:
        """exp(i · phases) by stage, for a vector of weights or for each row of a matrix."""
        if self._matrix is None:
            phases = self._transform((self._scatter @ weights.T).T)
        else:
            phases = weights.dot(self._matrix)
        if self._offsets is not None:
            phases += self._offsets
        if phases.size < _LEAST_TORCH_PHASES:
            factors = np.exp(1j * phases)
        else:
            factors = _exponential(torch.from_numpy(phases)).numpy()
        return factors.reshape(weights.shape[:-1] + self._shape).swapaxes(0, -2)

    def recorded_factors(self, rows: torch.Tensor) -> torch.Tensor:
        """The same, in operations that torch can differentiate and transform."""
        cells, sources, slopes = map(torch.from_numpy, self._terms)
        spectrum = slopes.new_zeros(len(rows), self._gather.shape[1])
        phases = self._transform(spectrum.index_add(-1, cells, rows[:, sources] * slopes))
        if self._offsets is not None:
            phases = phases + torch.from_numpy(self._offsets)
        return _exponential(phases).unflatten(-1, self._shape).swapaxes(0, 1)

    def pull_back(self, gradients: np.ndarray) -> np.ndarray:
        """Gradients in the weights, from gradients in all stages' phases."""
        if self._matrix is None:
            return (self._gather @ self._transform(gradients).T).T
        return gradients.dot(self._matrix.T)

    def _transform(self, values: Array) -> Array:
        return walsh_transform(values.reshape(-1, self._shape[1])).reshape(values.shape)


def _exponential(phases: torch.Tensor) -> torch.Tensor:
    return torch.complex(phases.cos(), phases.sin())
