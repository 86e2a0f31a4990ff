"""A state passed through stages, each a vector of phases and then a change of basis."""

from collections.abc import Sequence

import numpy as np
import torch

from qcva_pl.training.walsh import Array, WireMatrices


class Stages:
    """The changes of basis before each stage and after the last, as matrices by wire."""

    def __init__(self, changes: Sequence[dict[int, np.ndarray]], width: int) -> None:
        self._start = WireMatrices(changes[0], width)(np.eye(1, 2**width, dtype=complex)[0])
        self._changes = [WireMatrices(change, width) for change in changes[1:]]
        self._transposes = [
            WireMatrices({wire: matrix.T for wire, matrix in change.items()}, width)
            for change in changes[1:]
        ]

    def evolve(self, factors: Array) -> tuple[Array, list[Array]]:
        """The final state, and the state just after each stage's factors, exp(i · phases)."""
        state = self._start if isinstance(factors, np.ndarray) else torch.from_numpy(self._start)
        states = []
        for stage, change in enumerate(self._changes):
            states.append(state * factors[stage])
            state = change(states[-1])
        return state, states

    def rewind(
        self, slope: np.ndarray, factors: np.ndarray, states: list[np.ndarray]
    ) -> np.ndarray:
        """The gradient of Im(slope · final state) in all stages' phases, laid end to end."""
        gradients = []
        for stage in reversed(range(len(states))):
            slope = self._transposes[stage](slope)
            gradients.append((slope * states[stage]).real)
            slope = slope * factors[stage]
        return np.concatenate(gradients[::-1], axis=-1)
