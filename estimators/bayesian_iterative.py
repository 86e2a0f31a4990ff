"""BIQAE and CABIQAE: one Beta-Bayesian loop, with two rules for the next power."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qcva_pl.estimators.base import Estimator, between_angles, sufficient_power
from qcva_pl.estimators.beta_stage import BetaStage
from qcva_pl.estimators.branches import grown, in_one_branch, unambiguous_powers
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.support.arrays import Ints
from qcva_pl.support.checks import number

# A wrong branch is never noticed again, so a branch is chosen on a far wider interval than the
# one reported: it may miss with this fraction of alpha. That margin comes free with large batches,
# but small ones would wait many rounds for it, so their fraction rises toward the second figure.
_BRANCH_RISK, _SMALL_BATCH_RISK = 5e-4, 1e-2


@dataclass(frozen=True, kw_only=True)
class _BayesianIterative(Estimator):
    takes_any_counts: ClassVar[bool] = True

    min_growth: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number("min_growth", self.min_growth, above=1)

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        stage, power = BetaStage(self.noise_model), 0
        while True:
            for batch in run.sample((power, self.shots)):
                if batch.power != stage.power:
                    angles = stage.credible_angles(self.alpha)
                    if batch.power != power and not in_one_branch(angles, batch.power):
                        continue  # a stored round that cannot be read
                    stage = stage.transported(batch.power)
                stage = stage.updated(batch)
            yield between_angles(*stage.credible_angles(self.cautious_alpha))
            candidates = self._candidates(run, stage)
            power = self._next_power(stage, candidates) if len(candidates) else stage.power

    def _candidates(self, run: Run, stage: BetaStage) -> Ints:
        """Deeper powers that are unambiguous, affordable and not far beyond what is needed."""
        least = grown(stage.power, self.min_growth)
        ceiling = min(run.max_power, self.noise_model.tau)
        if ceiling < 1.5 * least:  # the last step, up to a ceiling, may be a short one
            least = stage.power + 1
        needed = max(1.4 * sufficient_power(self, stage.median), 1.5 * least + 1)
        most = min(ceiling, needed, run.affordable_power(self.shots))
        risk = max(_BRANCH_RISK, _SMALL_BATCH_RISK * min(10 / self.shots, 1))
        angles = stage.credible_angles(risk * min(self.alpha, 0.1))
        return unambiguous_powers(run, angles, least, most)

    @abstractmethod
    def _next_power(self, stage: BetaStage, candidates: Ints) -> int:
        """One of the candidates, or the stage's own power to stay there."""


@dataclass(frozen=True, kw_only=True)
class BIQAE(_BayesianIterative):
    """Beta-Bayesian iterative amplitude estimation (Li et al.), for noiseless devices.

    It always takes the deepest unambiguous power. The interval is a credible one.

    Args:
        min_growth: The least factor by which the depth 2k + 1 grows from stage to stage.
    """

    name: ClassVar[str] = "biqae"

    def _next_power(self, stage: BetaStage, candidates: Ints) -> int:
        return int(candidates[-1])


@dataclass(frozen=True, kw_only=True)
class CABIQAE(_BayesianIterative):
    """Contrast-aware Bayesian iterative amplitude estimation (Borràs Espert et al.).

    It reads counts through a known noise model, and goes deeper only while that raises the
    information per query. The interval is a credible one, and the estimate is its midpoint.

    Args:
        contrast: The device's noise, or None for a noiseless device.
        min_growth: The least factor by which the depth 2k + 1 grows from stage to stage.

    Examples:
        >>> from qcva_pl.estimators import CABIQAE, Contrast
        >>> def sampler(power, shots):
        ...     return round(shots * Contrast().probability(0.3, power))
        >>> estimate = CABIQAE(epsilon=1e-4).estimate(sampler)
        >>> round(estimate.amplitude, 3), estimate.stop_reason
        (0.3, 'converged')
    """

    name: ClassVar[str] = "cabiqae"

    contrast: Contrast | None = None

    def _next_power(self, stage: BetaStage, candidates: Ints) -> int:
        powers = candidates if stage.saturated else np.append(stage.power, candidates)
        return int(powers[np.argmax(stage.scores(powers))])
