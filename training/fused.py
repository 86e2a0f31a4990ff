"""An exact simulator that runs a circuit's own gates in a few batched array operations.

Pauli words that share an eigenbasis form a stage: one change of basis and one vector of phases,
which is the Walsh transform of the words' angles.

Recording an operation for autograd costs far more than a small circuit's arithmetic. So the whole
circuit runs in NumPy as one torch operation, and its gradient comes from one sweep backwards.
Higher derivatives and ``torch.func`` take the same steps in torch, on autograd's record.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import torch

from qcva_pl.training.phases import Phases
from qcva_pl.training.stages import Stages
from qcva_pl.training.tensors import is_under_torch_func
from qcva_pl.training.words import LinearGate, Word, pauli_words

PullBack = Callable[[np.ndarray], np.ndarray]

# Each turns its Pauli operator into Z.
_EIGENBASES = {
    "X": np.array([[1, 1], [1, -1]], dtype=complex) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2, dtype=complex),
}


class FusedCircuit:
    """The outcome probabilities of some gates, from weights with any leading batch axes."""

    def __init__(self, gates: Iterable[LinearGate], width: int, size: int) -> None:
        words, home = pauli_words(gates, width)
        words = _observable(words)
        stages, places = _assign_stages(words)
        self._size = size
        self._phases = Phases(words, places, width, size)
        self._stages = Stages(list(_basis_changes(stages, width)), width)
        self._order = self._inverse_order = None
        if home != sorted(home):
            self._order = np.arange(2**width).reshape([2] * width).transpose(home).flatten()
            self._inverse_order = self._order.argsort()

    def __call__(self, weights: torch.Tensor, batch: tuple[int, ...]) -> torch.Tensor:
        """The probabilities, from float64 weights whose leading axes have the shape ``batch``."""
        if is_under_torch_func():
            return self.recorded(weights).reshape(*batch, -1)
        return _Probabilities.apply(weights, self, batch)

    def recorded(self, weights: torch.Tensor) -> torch.Tensor:
        """Rows of probabilities, in operations that torch can differentiate and transform."""
        factors = self._phases.recorded_factors(weights.reshape(-1, self._size))
        state, _ = self._stages.evolve(factors)
        # abs() has no gradient at zero; this has.
        chances = state.real.square() + state.imag.square()
        return chances if self._order is None else chances[:, torch.from_numpy(self._order)]

    def sweep(self, weights: np.ndarray) -> tuple[np.ndarray, PullBack]:
        """The probabilities, and a function from a gradient in them to one in the weights."""
        # NumPy is quicker on a vector than on a matrix of one row.
        shape = (-1,) if weights.size == self._size else (-1, self._size)
        factors = self._phases.factors(weights.reshape(shape))
        state, states = self._stages.evolve(factors)
        conjugate = state.conj()
        chances = (state * conjugate).real

        def pull_back(gradient: np.ndarray) -> np.ndarray:
            gradient = gradient.reshape(conjugate.shape)
            if self._inverse_order is not None:
                gradient = gradient.take(self._inverse_order, -1)
            # A change in |ψ|² is Im(2i · conj(ψ) · dψ).
            slope = 2j * gradient * conjugate
            return self._phases.pull_back(self._stages.rewind(slope, factors, states))

        return chances.copy() if self._order is None else chances.take(self._order, -1), pull_back


class _Probabilities(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, weights: torch.Tensor, circuit: FusedCircuit, batch: tuple[int, ...]
    ) -> torch.Tensor:
        chances, ctx.pull_back = circuit.sweep(weights.numpy())
        ctx.circuit = circuit
        ctx.save_for_backward(weights)
        return torch.from_numpy(chances.reshape(*batch, chances.shape[-1]))

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        (weights,) = ctx.saved_tensors
        if torch.is_grad_enabled() or is_under_torch_func():
            recorded_pull_back = torch.func.vjp(ctx.circuit.recorded, weights)[1]
            return recorded_pull_back(gradient.reshape(-1, gradient.shape[-1]))[0], None, None
        pull_back = ctx.pull_back or ctx.circuit.sweep(weights.numpy())[1]
        # Torch frees only the tensors that it saved. A list of past losses must not hold states.
        ctx.pull_back = None
        return torch.from_numpy(pull_back(gradient.numpy()).reshape(weights.shape)), None, None


def _observable(words: list[Word]) -> list[Word]:
    """The words, less those of Zs alone that commute to the end and so change no probability."""
    kept, turned_later = [], set[int]()
    for word in reversed(words):
        turned_later |= {wire for wire, letter in word.letters.items() if letter != "Z"}
        if not turned_later.isdisjoint(word.letters):
            kept.append(word)
    return kept[::-1]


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
