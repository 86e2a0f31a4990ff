"""The loop that follows an estimator's beliefs until one is precise enough or a limit is met."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from qcva_pl.errors import InputError
from qcva_pl.estimators.ledger import Ledger, Limits
from qcva_pl.estimators.result import Belief, Step


class Progress:
    """The latest belief about an amplitude, and the steps that led to it."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.belief = Belief(0.5, (0.0, 1.0))
        self.trajectory: list[Step] = []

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

    def follow(
        self,
        beliefs: Iterator[Belief],
        has_converged: Callable[[Belief], bool],
        later_limits: Sequence[Limits] = (),
    ) -> str:
        """Take beliefs until the run is over, and return the reason.

        Each of ``later_limits`` comes into force only once the run has stopped at the one before.
        Until then it asks for just what it would have, had the limits never been raised.
        """
        ledger, waiting = self.ledger, list(later_limits)
        for belief in beliefs:
            stalled = self.is_current
            if not (stalled and ledger.limit):
                self.update(belief)
            if has_converged(self.belief):
                return "converged"
            if stalled and not ledger.limit:
                break
            while ledger.limit and waiting:
                ledger.set_limits(*waiting.pop(0))
            if ledger.limit:
                break
        return ledger.limit or "finished"


def failure_reason(error: BaseException, ledger: Ledger) -> str:
    """The stop reason for an exception, which is given a note on where the counts are."""
    error.add_note(
        f"The {len(ledger.rounds)} rounds already paid for are in this exception's "
        "`estimate` attribute."
    )
    return "error" if isinstance(error, Exception) else "interrupted"


def _closed_at_the_ends(belief: Belief, ledger: Ledger) -> Belief:
    """Counts that were never good cannot rule out 0, nor those that always were rule out 1."""
    amplitude, (low, high) = belief.amplitude, belief.interval
    if ledger.shots and ledger.good == 0:
        amplitude = low = 0.0
    elif ledger.shots and ledger.good == ledger.shots:
        amplitude = high = 1.0
    interval = (float(min(low, amplitude)), float(max(high, amplitude)))
    return replace(belief, amplitude=float(amplitude), interval=interval)
