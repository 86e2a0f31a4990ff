"""What all estimators share: their limits, their loop and their way of stopping."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators.contrast import NOISELESS, Contrast
from qcva_pl.estimators.likelihood import Counts, explains
from qcva_pl.estimators.result import Estimate, Interval, Step
from qcva_pl.estimators.run import Run, Sampler
from qcva_pl.support.checks import number, whole

Seed = int | np.random.Generator | np.random.SeedSequence | None

# Intervals hold on average over amplitudes, or for a fixed number of shots. They spend only this
# share of alpha, which leaves room for the amplitudes and stopping times that suit them least.
_ALPHA_SPENT = 0.7


@dataclass(frozen=True)
class Belief:
    """What an estimator holds after a step. A provisional belief does not end the run."""

    amplitude: float
    interval: Interval
    contrast: Contrast | None = None
    model_fits: bool | None = None
    provisional: bool = False


@dataclass(frozen=True, kw_only=True)
class Estimator(ABC):
    """The settings that every estimator takes.

    Args:
        epsilon: Stop when the interval's half-width is at most this.
        alpha: The chance that the interval may miss.
        shots: Shots in a batch.
        max_queries: The most uses of A or its inverse; a shot at power k costs 2k + 1.
        max_power: The deepest Grover power allowed.
        relative: Read ``epsilon`` as a fraction of the estimate.
        max_shots: The most shots in all.
        max_jobs: The most calls to the sampler.
    """

    name: ClassVar[str]

    epsilon: float = 1e-3
    alpha: float = 0.1
    shots: int = 256
    max_queries: int = 100_000_000
    max_power: int | None = None
    relative: bool = False
    max_shots: int | None = None
    max_jobs: int | None = None

    def __post_init__(self) -> None:
        checked = {
            "epsilon": number("epsilon", self.epsilon, above=0, below=1),
            "alpha": number("alpha", self.alpha, least=1e-9, below=1),
            "shots": whole("shots", self.shots, least=1),
            "max_queries": whole("max_queries", self.max_queries, least=1, most=10**15),
        }
        for field, least in {"max_power": 0, "max_shots": 1, "max_jobs": 1}.items():
            if getattr(self, field) is not None:
                checked[field] = whole(field, getattr(self, field), least)
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        if not isinstance(self.relative, bool):
            raise InputError(f"relative must be True or False, not {self.relative!r}.")
        if not isinstance(self._given_contrast, Contrast | None):
            raise InputError(f"contrast must be a Contrast or None, not {self._given_contrast!r}.")

    @property
    def most_shots(self) -> int:
        """An upper bound on the shots of a run, whatever the counts."""
        return min(self.max_queries, self.max_shots or self.max_queries)

    @property
    def most_jobs(self) -> int:
        """An upper bound on the jobs of a run, for a sampler that has ``sample_batch``."""
        batches = math.ceil(self.most_shots / self.shots)
        return min(batches, self.max_jobs or batches)

    def estimate(self, sampler: Sampler, seed: Seed = None) -> Estimate:
        """Estimate the amplitude behind ``sampler``, a callable ``(power, shots) -> good``.

        The same seed and counts give the same requests and result. An exception or interrupt
        passes through unchanged, but for an ``estimate`` attribute with every round paid for.
        """
        if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
            seed = whole("seed", seed)
        run = Run(sampler, self.max_queries, self.max_power, self.max_shots, self.max_jobs)
        if self._overlooks_noise(run):
            warnings.warn(
                f"{self.name} assumes no noise here, so its interval may miss by far on this "
                "device. The self-calibrating estimator learns the noise from the counts.",
                QcvaWarning,
                stacklevel=2,
            )
        belief = Belief(0.5, (0.0, 1.0))
        trajectory: list[Step] = []
        try:
            for raw in self._beliefs(run, np.random.default_rng(seed)):
                if trajectory and trajectory[-1].queries == run.queries:
                    break  # not one more shot was affordable
                belief = _closed_at_the_ends(raw, run)
                trajectory.append(Step(run.queries, belief.amplitude, belief.interval))
                if run.limit or self._converged(belief):
                    break
            reason = "converged" if self._converged(belief) else run.limit or "max_queries"
            return self._result(run, belief, trajectory, reason)
        except BaseException as error:
            reason = "error" if isinstance(error, Exception) else "interrupted"
            vars(error)["estimate"] = self._result(run, belief, trajectory, reason)
            error.add_note(
                f"The {len(run.rounds)} rounds already paid for are in this exception's "
                "`estimate` attribute."
            )
            raise

    @abstractmethod
    def _beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        """Sample and yield the new belief, for as long as the caller asks."""

    @property
    def _given_contrast(self) -> Contrast | None:
        return getattr(self, "contrast", None)

    @property
    def _noise(self) -> Contrast:
        return self._given_contrast or NOISELESS

    @property
    def _cautious_alpha(self) -> float:
        return _ALPHA_SPENT * self.alpha

    def _tolerance(self, amplitude: float) -> float:
        return self.epsilon * amplitude if self.relative else self.epsilon

    def _converged(self, belief: Belief) -> bool:
        low, high = belief.interval
        return not belief.provisional and (high - low) / 2 <= self._tolerance(belief.amplitude)

    def _sufficient_power(self, angle: float) -> float:
        """The power at which one noiseless batch would reach the tolerance alone."""
        tolerance = self._tolerance(math.sin(angle) ** 2)
        slope = max(math.sin(2 * angle), math.sqrt(tolerance))
        spread = -ndtri(self._cautious_alpha / 2) * slope / (2 * math.sqrt(self.shots))
        return spread / max(tolerance, 1e-300) / 2

    def _affordable_power(self, run: Run) -> float:
        """The deepest power at which a whole batch is within the budget."""
        return (run.queries_left / self.shots - 1) / 2

    def _model_fits(self, run: Run, belief: Belief) -> bool | None:
        fits = explains(self._noise, belief.interval, Counts.of(run.rounds))
        # A few powers often fit a wrong amplitude, so they cannot clear a device known to be noisy.
        return None if fits and self._overlooks_noise(run) else fits

    def _overlooks_noise(self, run: Run) -> bool:
        return run.noisy and self._given_contrast is None

    def _result(self, run: Run, belief: Belief, trajectory: list[Step], reason: str) -> Estimate:
        recorded = getattr(run.sampler, "recorded_powers", None)
        used = {batch.power for batch in run.rounds}
        return Estimate(
            estimator=self.name,
            amplitude=belief.amplitude,
            interval=belief.interval,
            alpha=self.alpha,
            rounds=tuple(run.rounds),
            trajectory=tuple(trajectory),
            jobs=run.jobs,
            stop_reason=reason,
            model_fits=self._model_fits(run, belief),
            contrast=belief.contrast or self._given_contrast,
            source=getattr(run.sampler, "source", None),
            extrapolated=recorded is not None and not used <= set(recorded),
        )


def between_angles(low: float, high: float) -> Belief:
    """The amplitudes between two angles, with their midpoint as the estimate."""
    interval = (math.sin(low) ** 2, math.sin(high) ** 2)
    return Belief(sum(interval) / 2, interval)


def _closed_at_the_ends(belief: Belief, run: Run) -> Belief:
    """Counts that were never good cannot rule out 0, nor those that always were rule out 1."""
    amplitude, (low, high) = belief.amplitude, belief.interval
    if run.good == 0:
        amplitude = low = 0.0
    elif run.good == run.shots:
        amplitude = high = 1.0
    interval = (float(min(low, amplitude)), float(max(high, amplitude)))
    return Belief(
        float(amplitude), interval, belief.contrast, belief.model_fits, belief.provisional
    )
