"""Several sums over one list of parts: their shared jobs, and their estimates."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError
from qcva_pl.estimators.ledger import Ledger
from qcva_pl.estimators.progress import Progress
from qcva_pl.estimators.purchases import Purchases
from qcva_pl.estimators.result import Belief, Estimate, PartRound, Round
from qcva_pl.estimators.sampler import Sampler
from qcva_pl.estimators.settings import EstimatorSettings
from qcva_pl.estimators.sums.sum_run import SumRun
from qcva_pl.estimators.sums.turns import Turns


@dataclass(frozen=True)
class SumEstimate:
    """The estimate of a weighted sum, with the cost of all its parts, and that of each part."""

    total: Estimate
    parts: tuple[Estimate, ...]


class Experiment:
    """A run for each sum that has any weight. The arguments are those of ``estimate_sums``."""

    def __init__(
        self,
        settings: EstimatorSettings,
        sampler: Sampler,
        scales: Sequence[ArrayLike],
        stored_only: bool,
    ) -> None:
        self._settings, self._sampler = settings, sampler
        self._purchases = Purchases(sampler, stored_only)
        sizes = [np.size(each) for each in scales]
        self._parts = [range(end - n, end) for n, end in zip(sizes, accumulate(sizes), strict=True)]
        self._runs: dict[int, SumRun] = {}
        for number, parts in enumerate(self._parts):
            own = np.asarray(scales[number], dtype=float)
            if own.ndim != 1 or not np.all(own >= 0):
                raise InputError(f"A sum's scales must be numbers of at least 0, not {own}.")
            if sampled := [part for part, scale in zip(parts, own, strict=True) if scale]:
                weights = own[own > 0] / own.sum()
                self._runs[number] = SumRun.of(settings, self._purchases, sampled, weights)

    @property
    def is_noisy(self) -> bool:
        return any(run.noisy for whole in self._runs.values() for run in whole.runs)

    def conduct(self, follow: Callable[[int, SumRun], None]) -> None:
        """Follow every sum to its end. What they ask for at the same time goes in one job."""
        if len(self._runs) == 1:  # with nobody to wait for, it needs no thread
            follow(*next(iter(self._runs.items())))
        else:
            self._take_turns(follow)
        # An estimator that ends by itself may leave stored jobs, which were paid for all the same.
        while self._sampler.stored_parts() and self._purchases.buy([]):
            pass

    def estimates(self, name: str, failure: str | None = None) -> list[SumEstimate]:
        """Each sum's result as it stands. ``failure`` is why those that have not ended did not."""
        found = []
        for number, parts in enumerate(self._parts):
            if (whole := self._runs.get(number)) is None:
                nothing = self._estimate(name, _unsampled(Belief(0.0, (0.0, 0.0))), "no_exposure")
                found.append(SumEstimate(nothing, (nothing,) * len(parts)))
                continue
            reason = whole.progress.stop_reason or failure or "finished"
            total = self._estimate(name, whole.progress, reason, parts)
            own = dict(zip((r.ledger.part for r in whole.runs), whole.part_progress, strict=True))
            unknown = _unsampled(Belief(0.5, (0.0, 1.0)))
            each = (self._estimate(name, own.get(n, unknown), reason, [n]) for n in parts)
            found.append(SumEstimate(total, tuple(each) if len(parts) > 1 else (total,)))
        return found

    def _take_turns(self, follow: Callable[[int, SumRun], None]) -> None:
        def work(number: int, pause: Callable[[Any], None]) -> None:
            self._runs[number].buy = pause
            follow(number, self._runs[number])

        with ExitStack() as threads:
            turns = {number: Turns(partial(work, number)) for number in self._runs}
            for each in turns.values():
                threads.callback(each.close)
            asked = {number: each.resume() for number, each in turns.items()}
            while asked := {n: requests for n, requests in asked.items() if requests is not None}:
                jobs = {number: self._runs[number].ledger.jobs for number in asked}
                ran = self._purchases.buy([each for own in asked.values() for each in own])
                for number in asked:
                    # A sum that the job left out, as a stored or a rounded one may, asks again.
                    if not ran or self._runs[number].ledger.jobs > jobs[number]:
                        asked[number] = turns[number].resume()

    def _estimate(
        self, name: str, progress: Progress, reason: str, parts: Sequence[int] = ()
    ) -> Estimate:
        """The one place where an estimate is built: for a sum, or for one of its parts."""
        ledger, belief = progress.ledger, progress.belief
        rounds: Sequence[Round] = ledger.rounds
        if len(parts) > 1:
            pairs = zip(ledger.rounds, ledger.parts, strict=True)
            rounds = [PartRound(b.power, b.shots, b.good, part - parts[0]) for b, part in pairs]
        known = self._sampler.part(parts[0]) if parts else None
        recorded = getattr(known, "recorded_powers", None)
        given = getattr(self._settings, "contrast", None) if len(parts) == 1 else None
        return Estimate(
            estimator=name,
            amplitude=belief.amplitude,
            interval=belief.interval,
            alpha=self._settings.alpha,
            rounds=tuple(rounds),
            trajectory=tuple(progress.trajectory),
            jobs=ledger.jobs,
            stop_reason=reason,
            model_fits=belief.model_fits,
            contrast=belief.contrast or given,
            source=getattr(known, "source", None) if parts else "no circuit was run",
            extrapolated=recorded is not None and any(b.power not in recorded for b in rounds),
            references=tuple(ledger.references),
            reference_check=belief.reference_check,
        )


def _unsampled(belief: Belief) -> Progress:
    progress = Progress(Ledger(0, None, None))
    progress.belief = belief
    return progress
