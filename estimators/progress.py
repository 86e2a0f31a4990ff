"""The loop that follows an estimator's beliefs until one is precise enough or a limit is met."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.estimators.ledger import Ledger
from qcva_pl.estimators.result import Belief, Step


class Progress:
    """The latest belief about an amplitude, and the steps that led to it."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.belief = Belief(0.5, (0.0, 1.0))
        self.trajectory: list[Step] = []
        self.stop_reason: str | None = None

    @property
    def is_current(self) -> bool:
        """Whether no shot has been bought since the last belief."""
        return bool(self.trajectory) and self.trajectory[-1].queries == self.ledger.queries

    def update(self, belief: Belief) -> None:
        if not isinstance(belief, Belief):
            raise InputError(f"An estimator's beliefs() must yield a Belief, not {belief!r}.")
        if self.is_current:
            self.trajectory.pop()
        self.belief = _closed_at_the_ends(belief, self.ledger)
        self.trajectory.append(
            Step(self.ledger.queries, self.belief.amplitude, self.belief.interval)
        )

    def revise(self, **changes: Any) -> None:
        """Change the latest belief, without a new step."""
        self.belief = replace(self.belief, **changes)
        if self.trajectory:
            self.trajectory[-1] = replace(self.trajectory[-1], interval=self.belief.interval)

    def follow(
        self,
        beliefs: Iterator[Belief],
        has_converged: Callable[[Belief], bool],
        is_behind: Callable[[], bool],
    ) -> None:
        """Take beliefs until the run is over, which it is not while stored counts are unheard."""
        ledger = self.ledger
        for belief in beliefs:
            stalled = self.is_current
            if not (stalled and ledger.limit):
                self.update(belief)
            if is_behind() and not stalled:
                ledger.limit = None
            elif has_converged(self.belief):
                self.stop_reason = "converged"
                return
            elif stalled or ledger.limit:
                break
        self.stop_reason = ledger.limit or "finished"


def _closed_at_the_ends(belief: Belief, ledger: Ledger) -> Belief:
    """Counts that were never good cannot rule out 0, nor those that always were rule out 1."""
    amplitude, (low, high) = belief.amplitude, belief.interval
    if ledger.rounds and ledger.good == 0:
        amplitude = low = 0.0
    elif ledger.good == ledger.shots - sum(batch.shots for batch in ledger.references) > 0:
        amplitude = high = 1.0
    interval = (float(min(low, amplitude)), float(max(high, amplitude)))
    return replace(belief, amplitude=float(amplitude), interval=interval)
