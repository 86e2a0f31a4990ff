"""Amplitude estimation that learns the device's noise from the same counts."""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field, fields
from typing import ClassVar

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.estimators.base import Estimator, Seed, infer_from
from qcva_pl.estimators.job_design import LEAST_GROWTH
from qcva_pl.estimators.noise_fit import Assumptions
from qcva_pl.estimators.result import Belief, Estimate, Round
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.settings import with_settings
from qcva_pl.estimators.sums.pooled import pooled_beliefs
from qcva_pl.estimators.sums.sum_run import SumRun
from qcva_pl.support.checks import number, whole


@dataclass(frozen=True, kw_only=True)
class SelfCalibrating(Estimator):
    """Infer the amplitude together with the contrast, its decay length and its floor.

    It needs no calibration and no knowledge of the answer, but starts from the sampler's
    ``expected_contrast`` if there is one. It takes the noise law to be only roughly true, and
    learns from the counts how rough. On a noisy device it reads every wire, which tells most faulty
    shots from the others, and runs reference circuits of known amplitude beside the real one.

    The first job takes ``shots`` at each of the two shallowest powers. Later jobs grow, and go to
    the powers that promise most for each query. The interval is a credible one, and a posterior
    predictive check sets ``model_fits``. Where that check is in doubt, up to three more jobs settle
    it. If a decohered device could as well have given the counts, the interval is all of [0, 1].
    It also takes the settings of ``Estimator``.

    Args:
        floor: The expected rate of good shots once all contrast is gone: 2⁻ᵐ for m objective wires.
        floor_std: How far the true floor may be from that, as a standard deviation.
        particles: The size of the sample that stands for the posterior.
        gate_noise: Allow for gates that shift the amplitude. By default, only if the sampler says
            that it is ``noisy``, or replays a recording. False takes the law to be exact.
        references: Spend a tenth of the queries or more on reference circuits, if the sampler can
            make them. They measure that shift, which must otherwise be guessed at.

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
    references: bool = field(default=True, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        number("floor", self.floor, least=0, most=1)
        number("floor_std", self.floor_std, above=0, most=1)
        whole("particles", self.particles, least=100)
        if not isinstance(self.gate_noise, bool | None):
            raise InputError(f"gate_noise must be True, False or None, not {self.gate_noise!r}.")
        if not isinstance(self.references, bool):
            raise InputError(f"references must be True or False, not {self.references!r}.")

    def __repr__(self) -> str:
        """Unnamed run folders are found by this, so a later setting shows only if it is changed."""
        shown = (f.name for f in fields(self) if f.repr or getattr(self, f.name) != f.default)
        settings = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"{type(self).__qualname__}({settings})"

    @property
    def most_jobs(self) -> int:
        """An upper bound on the jobs of a run, for a sampler that has ``sample_batch``."""
        jobs = 1 + math.ceil(math.log(max(self.max_queries / self.shots, 1), LEAST_GROWTH))
        return min(jobs, self.max_jobs or jobs)

    @property
    def assumes_no_noise(self) -> bool:
        """False: this estimator learns the noise."""
        return False

    def infer(self, rounds: Iterable[Round], seed: Seed = 0) -> Estimate:
        """The estimate from counts that exist, each used once. No shot is taken or redrawn.

        Args:
            rounds: The counts of one circuit, such as ``recording.rounds``. Those beyond
                ``max_power`` are left out.
            seed: Seeds the particles.

        Examples:
            >>> from qcva_pl.estimators import Round, SelfCalibrating
            >>> rounds = [Round(0, 2000, 213), Round(1, 2000, 1330), Round(2, 2000, 1895)]
            >>> round(SelfCalibrating().infer(rounds).amplitude, 2)
            0.1
        """
        # With one pass and no jobs to plan, more particles cost little.
        settings = {"gate_noise": self.gate_noise is not False, "particles": 4 * self.particles}
        return infer_from(with_settings(self, **settings), rounds, seed)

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
        run, coherent = whole.runs[0], self.gate_noise
        if coherent is None:
            coherent = run.noisy or hasattr(run.sampler, "recorded_powers")
        is_exact = self.gate_noise is False or getattr(run.sampler, "noisy", None) is False
        assumptions = Assumptions(
            self.floor,
            self.floor_std,
            self.particles,
            rough=coherent or not is_exact,
            coherent=coherent,
            references=self.references,
        )
        return pooled_beliefs(self, assumptions, whole, rng)
