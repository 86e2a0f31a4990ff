"""What all estimators share: the method that each must have, and the loop that drives it."""

import inspect
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators.contrast import NOISELESS, Contrast
from qcva_pl.estimators.likelihood import Counts, explains
from qcva_pl.estimators.result import Belief, Estimate, Round, rounds_of_one_circuit
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.sampler import CountFunction, OneCircuit, Sampler, StoredRounds
from qcva_pl.estimators.settings import EstimatorSettings, with_settings
from qcva_pl.estimators.sums.experiment import Experiment, SumEstimate
from qcva_pl.estimators.sums.lockstep import lockstep_beliefs, record_verdicts
from qcva_pl.estimators.sums.sum_run import SumRun
from qcva_pl.support.checks import whole

Seed = int | np.random.Generator | np.random.SeedSequence | None


@dataclass(frozen=True, kw_only=True)
class Estimator(EstimatorSettings, ABC):
    """The base of every estimator: its settings, its limits and its way of stopping.

    To write your own, subclass it and implement ``beliefs``. For settings of your own, give it an
    ``__init__`` or make it a frozen, keyword-only dataclass. Results and run folders call it by its
    ``name``, a class attribute that defaults to the name of the class. Set the class attribute
    ``takes_any_counts`` if it can use stored rounds at powers that it did not ask for.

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
        revision: Has no effect. It is accepted because release 0.1 took it.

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

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not hasattr(cls, "name") and not inspect.isabstract(cls):
            cls.name = cls.__name__
        if "beliefs" in vars(cls):
            cls.takes_any_counts = vars(cls).get("takes_any_counts", False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self._given_contrast, Contrast | None):
            raise InputError(f"contrast must be a Contrast or None, not {self._given_contrast!r}.")

    def estimate(self, sampler: CountFunction, seed: Seed = None) -> Estimate:
        """Estimate the amplitude behind a sampler.

        The same seed and counts give the same requests and result. An exception or interrupt
        passes through unchanged, but for an ``estimate`` attribute with every round paid for.

        Args:
            sampler: A callable ``(power, shots) -> good``, such as a ``DeviceSampler``.
            seed: Seeds the estimator's own random choices, not the sampler's.
        """
        parts = OneCircuit(sampler, resumes=self.takes_any_counts)
        return estimate_sums(self, parts, [[1.0]], [seed])[0].total

    @abstractmethod
    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        """Buy shots with ``run.sample`` and yield what is then believed, over and over.

        This is the one method that a new estimator must have. It need not check when to stop:
        no further belief is asked for once one has converged or a limit is reached. If it returns
        before that, or yields with no new shot, the run ends with the stop reason ``finished``.

        Args:
            run: Buys shots within the limits, and holds the counts so far. Read the budget from
                here: a part of a split run has only a share, which may grow.
            rng: The only source of randomness to use, so that a seed fixes the result.
        """

    def sum_beliefs(self, whole: SumRun, rng: np.random.Generator) -> Generator[Belief, None, None]:
        """``beliefs`` for a weighted sum: by default, from a copy of this estimator for each part.

        Args:
            whole: The parts' runs.
            rng: As for ``beliefs``.
        """
        try:
            yield from lockstep_beliefs(self, type(self).beliefs, whole, rng)
        finally:
            record_verdicts(whole, self.check_model)

    @property
    def noise_model(self) -> Contrast:
        """The estimator's ``contrast`` setting if it has one, or else a noiseless device's."""
        return self._given_contrast or NOISELESS

    @property
    def assumes_no_noise(self) -> bool:
        """Whether a noisy sampler deserves a warning. Override it if you learn the noise."""
        return self._given_contrast is None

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


def estimate_sums(
    estimator: Estimator,
    sampler: Sampler,
    scales: Sequence[ArrayLike],
    seeds: Sequence[Seed],
    stored_only: bool = False,
) -> list[SumEstimate]:
    """Estimate weighted means of a sampler's amplitudes, in jobs that they all share.

    An exception passes through with the first sum's ``estimate`` and ``parts`` as attributes,
    which hold every round that was paid for.

    Args:
        estimator: Its ``epsilon``, ``alpha`` and limits are for each sum.
        sampler: Its parts are those of the sums, end to end.
        scales: For each sum, numbers in proportion to its parts' weights. A part of weight 0
            takes no shot.
        seeds: For each sum, the seed of the estimator's own random choices.
        stored_only: Use the sampler's stored counts, and buy no others.
    """
    rngs = list(map(generator, seeds))
    experiment = Experiment(estimator, sampler, scales, stored_only)
    if experiment.is_noisy and estimator.assumes_no_noise:
        warnings.warn(
            f"{estimator.name} assumes no noise here, so its interval may miss by far on this "
            "device. The self-calibrating estimator learns the noise from the counts.",
            QcvaWarning,
            stacklevel=3,
        )

    def follow(number: int, run: SumRun) -> None:
        with closing(estimator.sum_beliefs(run, rngs[number])) as beliefs:
            run.progress.follow(beliefs, estimator.has_converged, lambda: run.is_behind)

    try:
        experiment.conduct(follow)
    except BaseException as error:
        reason = "error" if isinstance(error, Exception) else "interrupted"
        first = experiment.estimates(estimator.name, reason)[0]
        vars(error).update(estimate=first.total, parts=first.parts)
        error.add_note(
            f"The {len(first.total.rounds)} rounds already paid for are in this exception's "
            "`estimate` attribute."
        )
        raise
    return experiment.estimates(estimator.name)


def infer_from(estimator: Estimator, rounds: Iterable[Round], seed: Seed) -> Estimate:
    """Run an estimator that takes any counts on these alone, whatever its budget."""
    deepest = math.inf if estimator.max_power is None else estimator.max_power
    used = tuple(batch for batch in rounds_of_one_circuit(rounds) if batch.power <= deepest)
    if not used:
        raise InputError(f"rounds must hold a round within max_power = {estimator.max_power}.")
    limits = {"max_queries": sum(b.queries for b in used) + 1, "max_shots": None, "max_jobs": None}
    unlimited, sampler = with_settings(estimator, **limits), StoredRounds(used)
    (found,) = estimate_sums(unlimited, sampler, [[1.0]], [seed], stored_only=True)
    return replace(found.total, rounds=used, jobs=0, stop_reason="finished")


def generator(seed: Seed) -> np.random.Generator:
    """The random numbers for a checked seed."""
    if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
        seed = whole("seed", seed)
    return np.random.default_rng(seed)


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
