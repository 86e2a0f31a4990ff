"""What all estimators share: their limits, their loop and their way of stopping."""

import inspect
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators.contrast import NOISELESS, Contrast
from qcva_pl.estimators.ledger import Limits
from qcva_pl.estimators.likelihood import Counts, explains
from qcva_pl.estimators.progress import Progress, failure_reason
from qcva_pl.estimators.result import Belief, Estimate
from qcva_pl.estimators.run import Run, Sampler
from qcva_pl.support.checks import number, whole

Seed = int | np.random.Generator | np.random.SeedSequence | None

# Intervals hold on average over amplitudes, or for a fixed number of shots. They spend only this
# share of alpha, which leaves room for the amplitudes and stopping times that suit them least.
_ALPHA_SPENT = 0.7


@dataclass(frozen=True, kw_only=True)
class Estimator(ABC):
    """The base of every estimator: its settings, its limits and its way of stopping.

    To write your own, subclass it and implement ``beliefs``. For settings of your own, make the
    subclass a frozen, keyword-only dataclass. Results and run folders call it by its ``name``, a
    class attribute that defaults to the name of the class.

    Args:
        epsilon: Stop when the interval's half-width is at most this. It is absolute, in units of
            the amplitude, unless ``relative`` is set.
        alpha: The chance that the interval may miss.
        shots: Shots in a batch.
        max_queries: The most uses of A or its inverse; a shot at power k costs 2k + 1.
        max_power: The deepest Grover power allowed.
        relative: Read ``epsilon`` as a fraction of the estimate.
        max_shots: The most shots in all.
        max_jobs: The most calls to the sampler.
        revision: Which version of the algorithm to follow. 1 is that of release 0.1, by which
            the run folders that it began are finished.

    Examples:
        >>> from qcva_pl.estimators import Belief, Estimator
        >>> class Counting(Estimator):
        ...     def beliefs(self, run, rng):
        ...         while True:
        ...             run.sample((0, self.shots))
        ...             rate, margin = run.good / run.shots, run.shots**-0.5
        ...             yield Belief(rate, (max(rate - margin, 0), min(rate + margin, 1)))
        >>> estimate = Counting(epsilon=0.02).estimate(lambda power, shots: shots // 4)
        >>> estimate.estimator, estimate.amplitude, estimate.shots
        ('Counting', 0.25, 2560)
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
    revision: int = 2

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not hasattr(cls, "name") and not inspect.isabstract(cls):
            cls.name = cls.__name__

    def __post_init__(self) -> None:
        checked = {
            "epsilon": number("epsilon", self.epsilon, above=0, below=1),
            "alpha": number("alpha", self.alpha, least=1e-9, below=1),
            "shots": whole("shots", self.shots, least=1),
            "max_queries": whole("max_queries", self.max_queries, least=1, most=10**15),
            "revision": whole("revision", self.revision, least=1, most=2),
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
        """Estimate the amplitude behind a sampler.

        The same seed and counts give the same requests and result. An exception or interrupt
        passes through unchanged, but for an ``estimate`` attribute with every round paid for.

        Args:
            sampler: A callable ``(power, shots) -> good``, such as a ``DeviceSampler``.
            seed: Seeds the estimator's own random choices, not the sampler's.
        """
        return estimate_in_stages(self, sampler, seed)

    @abstractmethod
    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        """Buy shots with ``run.sample`` and yield what is then believed, over and over.

        This is the one method that a new estimator must have. It need not check when to stop:
        no further belief is asked for once one has converged or a limit is reached. If it returns
        before that, or yields with no new shot, the run ends with the stop reason ``finished``.

        Args:
            run: Buys shots within the limits, and holds the counts so far. Read the budget from
                here: a part of a split run has only a share, and a resumed run may get more.
            rng: The only source of randomness to use, so that a stored run can be resumed.
        """

    @property
    def noise_model(self) -> Contrast:
        """The estimator's ``contrast`` setting if it has one, or else a noiseless device's."""
        return self._given_contrast or NOISELESS

    @property
    def assumes_no_noise(self) -> bool:
        """Whether a noisy sampler deserves a warning. Override it if you learn the noise."""
        return self._given_contrast is None

    @property
    def cautious_alpha(self) -> float:
        """0.7 ``alpha``: intervals at this level leave room for stopping when they look narrow."""
        return _ALPHA_SPENT * self.alpha

    def target_half_width(self, amplitude: float) -> float:
        """The absolute half-width that ``epsilon`` asks for.

        Args:
            amplitude: The present estimate, which matters if ``epsilon`` is relative.
        """
        return self.epsilon * amplitude if self.relative else self.epsilon

    def has_converged(self, belief: Belief) -> bool:
        """Whether a belief is precise enough to end the run.

        Args:
            belief: One that ``beliefs`` has yielded.
        """
        low, high = belief.interval
        target = self.target_half_width(belief.amplitude)
        return not belief.provisional and (high - low) / 2 <= target

    def check_model(self, run: Run, belief: Belief) -> bool | None:
        """Whether the counts agree with the noise model, or None if they cannot tell.

        By default this is the belief's own verdict, or failing that a likelihood-ratio test.

        Args:
            run: The finished run.
            belief: Its last belief.
        """
        if belief.model_fits is not None:
            return belief.model_fits
        fits = explains(belief.contrast or self.noise_model, belief.interval, Counts.of(run.rounds))
        # A few powers often fit a wrong amplitude, so they cannot clear a device known to be noisy.
        return None if fits and run.noisy and self.assumes_no_noise else fits

    @property
    def _given_contrast(self) -> Contrast | None:
        return getattr(self, "contrast", None)


def estimate_in_stages(
    estimator: Estimator, sampler: Sampler, seed: Seed, later_limits: Sequence[Limits] = ()
) -> Estimate:
    """``Estimator.estimate``, going on under each of ``later_limits`` once a limit is reached."""
    rng = generator(seed)
    run = Run(
        sampler, estimator.max_queries, estimator.max_power, estimator.max_shots, estimator.max_jobs
    )
    warn_of_overlooked_noise(estimator, run.noisy)
    progress = Progress(run.ledger)
    try:
        reason = progress.follow(estimator.beliefs(run, rng), estimator.has_converged, later_limits)
        return estimate_of(estimator, run, progress, reason)
    except BaseException as error:
        reason = failure_reason(error, run.ledger)
        vars(error)["estimate"] = estimate_of(estimator, run, progress, reason)
        raise


def estimate_of(estimator: Estimator, run: Run, progress: Progress, reason: str) -> Estimate:
    """The result of a run, as it stands."""
    recorded = getattr(run.sampler, "recorded_powers", None)
    used = {batch.power for batch in run.rounds}
    belief = progress.belief
    return Estimate(
        estimator=estimator.name,
        amplitude=belief.amplitude,
        interval=belief.interval,
        alpha=estimator.alpha,
        rounds=tuple(run.rounds),
        trajectory=tuple(progress.trajectory),
        jobs=run.ledger.jobs,
        stop_reason=reason,
        model_fits=estimator.check_model(run, belief),
        contrast=belief.contrast or getattr(estimator, "contrast", None),
        source=getattr(run.sampler, "source", None),
        extrapolated=recorded is not None and not used <= set(recorded),
    )


def generator(seed: Seed) -> np.random.Generator:
    """The random numbers for a checked seed."""
    if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
        seed = whole("seed", seed)
    return np.random.default_rng(seed)


def warn_of_overlooked_noise(estimator: Estimator, noisy: bool) -> None:
    if noisy and estimator.assumes_no_noise:
        warnings.warn(
            f"{estimator.name} assumes no noise here, so its interval may miss by far on this "
            "device. The self-calibrating estimator learns the noise from the counts.",
            QcvaWarning,
            stacklevel=4,
        )


def sufficient_power(estimator: Estimator, angle: float) -> float:
    """The power at which one noiseless batch would reach the estimator's target alone."""
    target = estimator.target_half_width(math.sin(angle) ** 2)
    slope = max(math.sin(2 * angle), math.sqrt(target))
    spread = -ndtri(estimator.cautious_alpha / 2) * slope / (2 * math.sqrt(estimator.shots))
    return spread / max(target, 1e-300) / 2


def between_angles(low: float, high: float) -> Belief:
    """The amplitudes between two angles, with their midpoint as the estimate."""
    interval = (math.sin(low) ** 2, math.sin(high) ** 2)
    return Belief(sum(interval) / 2, interval)
