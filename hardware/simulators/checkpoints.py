"""Reaching each Grover power from the state of the nearest one below it."""

from collections.abc import Callable
from typing import Any

_MAX_BYTES = 2**28
# A simulator holds a whole circuit in memory, so many steps are run in stages.
_MAX_GATES_AT_ONCE = 20_000


class Checkpoints:
    """The states after given numbers of Grover steps.

    Args:
        first: The state before any step, as an array.
        advance: Takes a state through a number of steps.
        step_gates: The number of gates in a step.
    """

    def __init__(self, first: Any, advance: Callable[[Any, int], Any], step_gates: int) -> None:
        self._states = {0: first}
        self._advance = advance
        self._stride = max(_MAX_GATES_AT_ONCE // max(step_gates, 1), 1)
        self._capacity = max(_MAX_BYTES // first.nbytes, 2)

    def after(self, steps: int) -> Any:
        """The state after ``steps`` steps."""
        nearest = max(known for known in self._states if known <= steps)
        state = self._states[nearest]
        for done in range(nearest, steps, self._stride):
            state = self._advance(state, min(self._stride, steps - done))
        self._states[steps] = state
        if len(self._states) > self._capacity:
            del self._states[next(known for known in self._states if known)]
        return state
