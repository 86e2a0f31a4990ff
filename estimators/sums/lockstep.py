"""A sum by any estimator: a copy of it for each part, all taking their steps in the same jobs."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from qcva_pl.estimators.progress import Progress
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.sampler import Request
from qcva_pl.estimators.settings import EstimatorSettings, Method, with_settings
from qcva_pl.estimators.sums.combination import around, misfits_are_heavy, with_unknown_parts
from qcva_pl.estimators.sums.sum_run import SumRun
from qcva_pl.estimators.sums.turns import Turns
from qcva_pl.support.arrays import Floats

# A part's share of the queries, and of the sum's squared error, goes as this power of its weight.
# That is the cheapest split for an error that falls as 1/queries, and near it for 1/√queries.
_SHARE_EXPONENT = 2 / 3
# Less than this share of a limit is not worth dealing out again.
_REMAINDER = 0.02
# The states of a part's limit in which a further share lets it go on.
_RENEWABLE = (None, "max_queries", "max_shots")


def lockstep_beliefs(
    estimator: Method,
    beliefs: Callable[[Method, Run, np.random.Generator], Iterator[Belief]],
    whole: SumRun,
    rng: np.random.Generator,
) -> Generator[Belief, None, None]:
    """The belief about the sum after each job. The parts' errors add in quadrature."""
    weights = whole.weights
    if len(weights) == 1:  # with nobody to wait for, it needs no thread
        whole.runs[0].ledger.buy, whole.part_progress = whole.buy, [whole.progress]
        yield from beliefs(estimator, whole.runs[0], rng)
        return
    shares = weights**_SHARE_EXPONENT / np.sum(weights**_SHARE_EXPONENT)
    slack = np.sqrt(shares) / weights
    with ExitStack() as threads:
        parts = []
        for run, progress, factor, own_rng in zip(
            whole.runs, whole.part_progress, slack, rng.spawn(len(weights)), strict=True
        ):
            own = with_settings(estimator, epsilon=min(factor * estimator.epsilon, 0.5))
            parts.append(_Part(own, run, progress, partial(beliefs, own, run, own_rng)))
            threads.callback(parts[-1].turns.close)
        dealing = True
        while True:
            wanting = [number for number, part in enumerate(parts) if part.wants_shots]
            if dealing or all(parts[number].run.limit for number in wanting):
                dealing = True
                _deal_out_budget(whole, parts, shares, wanting)
            spent = whole.ledger.queries
            whole.order({number: parts[number].next_requests() for number in wanting})
            for part in parts:
                part.receive()
            belief, symmetry = _sum_of(parts, weights)
            # Just inside the sum's target, so that it has converged once every part has.
            target = 0.999 * symmetry * estimator.target_half_width(belief.amplitude)
            for part, factor in zip(parts, slack, strict=True):
                part.aim_at(factor * target)
            bought = whole.ledger.queries > spent
            _note_the_end(whole, parts, in_vain=dealing and not bought)
            dealing = False
            if bought or whole.ledger.limit:
                yield belief


class _Part:
    """One part's estimator, paused at a belief or at a request."""

    def __init__(
        self,
        estimator: EstimatorSettings,
        run: Run,
        progress: Progress,
        beliefs: Callable[[], Iterator[Belief]],
    ) -> None:
        self.estimator, self.run, self.progress = estimator, run, progress
        self._ended = False
        self._requests: list[Request] | None = None

        def work(pause: Callable[[Any], Any]) -> None:
            run.ledger.buy = pause
            for belief in beliefs():
                pause((belief,))

        self.turns = Turns(work)

    @property
    def wants_shots(self) -> bool:
        if self._ended or self.run.limit not in _RENEWABLE:
            return False
        is_due = not self.progress.trajectory or self._requests is not None
        return is_due or not self.estimator.has_converged(self.progress.belief)

    def aim_at(self, half_width: float) -> None:
        """Change the target of this part's private copy of the estimator, even in mid-run."""
        vars(self.estimator).update(epsilon=min(max(half_width, 1e-15), 0.49), relative=False)

    def next_requests(self) -> list[Request]:
        """What the estimator asks for next; nothing if it has used up its share."""
        while self._requests is None and not (self.run.limit or self._ended):
            self._advance()
        return self._requests or []

    def receive(self) -> None:
        """Hand over any counts. A request that the job left out is made again."""
        if self._requests == []:
            self._advance()
        # Stored counts may come for a part that has not asked for any.
        while self.run.ledger.has_unheard and not self._ended:
            self._advance()

    def _advance(self) -> None:
        message = self.turns.resume()
        self._requests = message if isinstance(message, list) else None
        self._ended = message is None
        if isinstance(message, tuple):
            self._ended = self.progress.is_current and not self.run.limit
            self.progress.update(*message)


def _deal_out_budget(whole: SumRun, parts: list[_Part], shares: Floats, wanting: list[int]) -> None:
    """Share all that is left among the parts that still want shots."""
    queries, shots = whole.ledger.queries_left, whole.ledger.shots_left
    for number in wanting:
        share, ledger = shares[number] / shares[wanting].sum(), parts[number].run.ledger
        ledger.max_queries = ledger.queries + math.ceil(share * queries)
        ledger.max_shots = ledger.shots + math.ceil(share * shots)
        ledger.limit = None


def _note_the_end(whole: SumRun, parts: list[_Part], in_vain: bool) -> None:
    """Stop the whole if no part can go on, and too little is left to deal out again."""
    ledger = whole.ledger
    limits = [part.run.limit for part in parts if part.wants_shots]
    if not limits:
        reasons = (part.run.limit for part in parts if not part.wants_shots)
        own = (reason for reason in reasons if reason not in _RENEWABLE)
        ledger.limit = ledger.limit or next(own, "finished")
    elif all(limits):
        if ledger.queries_left < _REMAINDER * ledger.max_queries:
            ledger.limit = ledger.limit or "max_queries"
        elif ledger.shots_left < _REMAINDER * ledger.shots:
            ledger.limit = ledger.limit or "max_shots"
        elif in_vain:
            ledger.limit = ledger.limit or limits[0]


def _sum_of(parts: list[_Part], weights: Floats) -> tuple[Belief, float]:
    """The belief about the sum, and its half-width were no interval lopsided, over its own."""
    beliefs = [part.progress.belief for part in parts]
    amplitudes = np.array([belief.amplitude for belief in beliefs])
    lows, highs = np.array([belief.interval for belief in beliefs]).T
    total = min(float(weights @ amplitudes), 1.0)
    below, above = (float(np.linalg.norm(weights * (end - amplitudes))) for end in (lows, highs))
    symmetry = float(np.linalg.norm(weights * (highs - lows))) / max(below + above, 1e-300)
    provisional = any(belief.provisional for belief in beliefs)
    return Belief(total, around(total, below, above), provisional=provisional), symmetry


def record_verdicts(whole: SumRun, check_model: Callable[[Run, Belief], bool | None]) -> None:
    """Revise the last beliefs in the light of each part's check of its model."""
    for run, own in zip(whole.runs, whole.part_progress, strict=True):
        own.revise(model_fits=check_model(run, own.belief))
    beliefs = [own.belief for own in whole.part_progress]
    misfits = np.array([belief.model_fits is False for belief in beliefs])
    if misfits_are_heavy(whole.weights, misfits):
        whole.progress.revise(model_fits=False)
        return
    amplitudes = np.array([belief.amplitude for belief in beliefs])
    interval = whole.progress.belief.interval
    whole.progress.revise(
        interval=with_unknown_parts(interval, whole.weights, amplitudes, misfits),
        model_fits=bool(whole.weights @ [b.model_fits is True for b in beliefs] > 0.5) or None,
    )
