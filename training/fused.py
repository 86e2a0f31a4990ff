"""An exact simulator that runs a circuit's own gates in a few batched torch calls.

Pauli words that share an eigenbasis form a stage: one change of basis and one vector of phases,
which is the Walsh transform of the words' angles.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import torch

from qcva_pl.training.stages import Stages
from qcva_pl.training.walsh import walsh_transform
from qcva_pl.training.words import CONSTANT, LinearGate, Word, pauli_words

# Each turns its Pauli operator into Z.
_EIGENBASES = {
    "X": np.array([[1, 1], [1, -1]], dtype=complex) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2, dtype=complex),
}


class FusedCircuit:
    """The outcome probabilities of some gates, from flat weights with any leading batch axes."""

    def __init__(self, gates: Iterable[LinearGate], width: int, size: int) -> None:
        words, home = pauli_words(gates, width)
        stages, places = _assign_stages(words)
        cells, sources, factors = [], [], []
        for word, stage in zip(words, places, strict=True):
            mask = sum(1 << (width - 1 - wire) for wire in word.letters)
            for index, coefficient in word.angle.items():
                cells.append(stage * 2**width + mask)
                # A fixed angle multiplies a constant 1, which is appended to the weights.
                sources.append(size if index == CONSTANT else index)
                factors.append(word.factor * coefficient)

        # Arrays, since a tensor would keep the mode of the first call, such as inference mode.
        self._terms = np.array(cells, np.int64), np.array(sources, np.int64), np.array(factors)
        self._shape = (len(stages), 2**width)
        self._stages = Stages(list(_basis_changes(stages, width)), width)
        self._order = None
        if home != sorted(home):
            self._order = np.arange(2**width).reshape([2] * width).transpose(home).flatten()

    def __call__(self, weights: torch.Tensor) -> torch.Tensor:
        cells, sources, factors = map(torch.from_numpy, self._terms)
        angles = torch.nn.functional.pad(weights, (0, 1), value=1.0)[..., sources]
        spectrum = factors.new_zeros(*weights.shape[:-1], self._shape[0] * self._shape[1])
        spectrum = spectrum.index_add(-1, cells, angles * factors)
        phases = walsh_transform(spectrum.unflatten(-1, self._shape))
        # abs() has no gradient at zero; this has.
        chances = torch.view_as_real(self._stages(phases)).square().sum(dim=-1)
        return chances if self._order is None else chances[..., torch.from_numpy(self._order)]


def _assign_stages(words: list[Word]) -> tuple[list[dict[int, str]], list[int]]:
    """Each stage's letters by wire, and each word's stage: the earliest that it can join."""
    stages: list[dict[int, str]] = [{}]
    latest: dict[int, int] = {}
    places = []
    for word in words:
        place = max(
            latest[wire] + (stages[latest[wire]][wire] != letter) if wire in latest else 0
            for wire, letter in word.letters.items()
        )
        if place == len(stages):
            stages.append({})
        stages[place].update(word.letters)
        latest.update(dict.fromkeys(word.letters, place))
        places.append(place)
    return stages, places


def _basis_changes(stages: list[dict[int, str]], width: int) -> Iterator[dict[int, np.ndarray]]:
    """The change into each stage's eigenbasis, and then back to the computational one."""
    current = dict.fromkeys(range(width), "Z")
    for stage in [*stages, dict(current)]:
        yield {
            wire: _EIGENBASES[letter] @ _EIGENBASES[current[wire]].conj().T
            for wire, letter in stage.items()
            if letter != current[wire]
        }
        current |= stage
