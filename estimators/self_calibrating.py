"""Amplitude estimation that learns the device's noise from the same counts."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.estimators.base import Estimator
from qcva_pl.estimators.gate_noise import GateNoise, gate_noise_for
from qcva_pl.estimators.job_design import (
    LEAST_GROWTH,
    LEAST_JOBS,
    job_size,
    plan,
    retest,
    shallowest,
)
from qcva_pl.estimators.noise_fit import MISFIT_LEVEL, Assumptions, NoiseFit, median_contrast
from qcva_pl.estimators.result import Belief
from qcva_pl.estimators.run import Run
from qcva_pl.support.checks import number, whole

# Below this p-value the model is in doubt: before the run ends, a few more jobs repeat the
# powers, which dilutes a fluke and magnifies a misfit.
_DOUBT_LEVEL, _MOST_RETESTS = 0.08, 3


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
        first = run.sample(*((int(power), self.shots) for power in run.powers(0, 1)))
        gate_noise, assumptions = noise_assumptions(self, run)
        fit = NoiseFit(run, assumptions, rng)
        fit.absorb(first)
        retests = 0
        for jobs in itertools.count(1):
            posterior, contrast = fit.posterior, median_contrast(fit.posterior)
            belief = Belief(
                posterior.quantiles(posterior.amplitudes, 0.5)[0],
                posterior.interval(self.cautious_alpha),
                contrast,
                fit.verdict,
                provisional=jobs < LEAST_JOBS,
            )
            identified = self.revision == 1 or fit.identifies_amplitude()
            in_doubt = _in_doubt(run, fit) or (not identified and fit.verdict is not False)
            retesting = self.has_converged(belief) and retests < _MOST_RETESTS and in_doubt
            if retesting:
                retests += 1
                belief = replace(belief, provisional=not run.limit)
            yield self._with_allowances(run, belief, gate_noise, identified)
            if retesting:
                requests = retest(run, fit.powers)
            else:
                target = self.target_half_width(belief.amplitude)
                queries = job_size(run.ledger, belief, target, self.shots)
                faint = self.revision > 1 and not fit.shows_signal
                requests = plan(run, fit.powers, posterior, contrast, queries, faint)
            fit.absorb(run.sample(*requests))

    def _with_allowances(
        self, run: Run, belief: Belief, gate_noise: GateNoise | None, identified: bool
    ) -> Belief:
        """Widen the interval for what the law leaves out, and stop if shots cannot narrow it."""
        interval, exhausted = belief.interval, False
        if gate_noise and belief.contrast:
            interval, exhausted = gate_noise.widen(
                belief.amplitude, interval, belief.contrast.tau, self.cautious_alpha
            )
        if not identified:
            interval, exhausted = (0.0, 1.0), exhausted or self.has_converged(belief)
            belief = replace(belief, model_fits=False if belief.model_fits is False else None)
        if exhausted and not belief.provisional:
            run.stop("noise_limit")
        return replace(belief, interval=interval)


def noise_assumptions(estimator: SelfCalibrating, run: Run) -> tuple[GateNoise | None, Assumptions]:
    """The gate noise to allow for in a run, if any, and the settings of each fit."""
    allow = run.noisy if estimator.gate_noise is None else estimator.gate_noise
    calibrated = run.expected_contrast is not None
    gate_noise = gate_noise_for(estimator.revision, calibrated) if allow else None
    return gate_noise, Assumptions(
        estimator.floor,
        estimator.floor_std,
        estimator.particles,
        lag=gate_noise.lag if gate_noise else 0.0,
        relaxation=gate_noise.relaxation if gate_noise else 0.0,
        uses_calibration=estimator.revision > 1,
    )


def _in_doubt(run: Run, fit: NoiseFit) -> bool:
    """Whether the model is neither rejected nor well tested."""
    untested = len(fit.powers) < len(shallowest(run))
    return fit.plausibility >= MISFIT_LEVEL and (untested or fit.plausibility < _DOUBT_LEVEL)
