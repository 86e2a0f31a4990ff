"""Amplitude estimation that learns the device's noise from the same counts."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.estimators.base import Estimator
from qcva_pl.estimators.gate_noise import WITH_CALIBRATION, WITHOUT_CALIBRATION
from qcva_pl.estimators.job_design import LEAST_GROWTH
from qcva_pl.estimators.noise_fit import Assumptions
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.sums.pooled import pooled_beliefs
from qcva_pl.estimators.sums.sum_run import SumRun
from qcva_pl.support.checks import number, whole


@dataclass(frozen=True, kw_only=True)
class SelfCalibrating(Estimator):
    """Infer the amplitude together with the contrast, its decay length and its floor.

    It needs no calibration and no knowledge of the answer, but starts from the sampler's
    ``expected_contrast`` if there is one. The first job takes ``shots`` at each of the two
    shallowest powers; later jobs grow, and go to the powers that promise the most variance
    reduction per query. The estimate is the posterior median, the interval a credible one, and a
    posterior predictive check sets ``model_fits``. Where that check is in doubt, up to three more
    jobs settle it before the run ends. If a decohered device could as well have given the counts,
    the interval is all of [0, 1]. It also takes the settings of ``Estimator``.

    Args:
        floor: The expected rate of good shots once all contrast is gone: 2⁻ᵐ for m objective wires.
        floor_std: How far the true floor may be from that, as a standard deviation.
        particles: The size of the sample that stands for the posterior.
        gate_noise: Widen the interval for the bias that real gates' faults leave, after removing
            its known part if the sampler has a calibration. By default, only if the sampler says
            that it is ``noisy``.

    Examples:
        >>> from qcva_pl.estimators import Contrast, SelfCalibrating
        >>> def sampler(power, shots):
        ...     return round(shots * Contrast(tau=30).probability(0.3, power))
        >>> estimate = SelfCalibrating(max_queries=50_000).estimate(sampler, seed=0)
        >>> round(estimate.amplitude, 2), estimate.model_fits
        (0.3, True)
    """

    name: ClassVar[str] = "self-calibrating"
    takes_any_counts: ClassVar[bool] = True

    floor: float = 0.5
    floor_std: float = 0.05
    particles: int = 1000
    gate_noise: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number("floor", self.floor, least=0, most=1)
        number("floor_std", self.floor_std, above=0, most=1)
        whole("particles", self.particles, least=100)
        if not isinstance(self.gate_noise, bool | None):
            raise InputError(f"gate_noise must be True, False or None, not {self.gate_noise!r}.")

    @property
    def most_jobs(self) -> int:
        """An upper bound on the jobs of a run, for a sampler that has ``sample_batch``."""
        jobs = 1 + math.ceil(math.log(max(self.max_queries / self.shots, 1), LEAST_GROWTH))
        return min(jobs, self.max_jobs or jobs)

    @property
    def assumes_no_noise(self) -> bool:
        """False: this estimator learns the noise."""
        return False

    def check_model(self, run: Run, belief: Belief) -> bool | None:
        """The verdict of the posterior predictive check.

        Args:
            run: The finished run.
            belief: Its last belief.
        """
        return belief.model_fits

    def beliefs(self, run: Run, rng: np.random.Generator) -> Iterator[Belief]:
        """Yield the belief after each job.

        Args:
            run: Buys the shots.
            rng: Draws and moves the particles.
        """
        return self._pooled(SumRun(np.ones(1), [run], run.ledger, run.ledger.buy), rng)

    def sum_beliefs(self, whole: SumRun, rng: np.random.Generator) -> Generator[Belief, None, None]:
        """The parts as one experiment, unless a subclass has a schedule of its own.

        Args:
            whole: The parts' runs.
            rng: Draws and moves the particles.
        """
        if type(self).beliefs is SelfCalibrating.beliefs:
            return self._pooled(whole, rng)
        return super().sum_beliefs(whole, rng)

    def _pooled(self, whole: SumRun, rng: np.random.Generator) -> Generator[Belief, None, None]:
        run, gates = whole.runs[0], None
        if run.noisy if self.gate_noise is None else self.gate_noise:
            gates = WITH_CALIBRATION if run.expected_contrast else WITHOUT_CALIBRATION
        return pooled_beliefs(
            self, Assumptions(self.floor, self.floor_std, self.particles, gates), whole, rng
        )
