"""What SelfCalibrating knows of one circuit, and its checks on that knowledge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.decoherence import log_evidence_of_decoherence
from qcva_pl.estimators.gate_noise import GateNoise
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.particles import Particles
from qcva_pl.estimators.result import Round
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.unknown_noise import (
    AfterMove,
    BroadPrior,
    CalibratedPrior,
    UnknownNoise,
    initial_loss,
)

# Below this p-value the model is rejected.
MISFIT_LEVEL = 0.003

_MOVES = 10
# At a shorter decay length a Grover step keeps too little signal to tell amplitude from noise.
_SHORTEST_DECAY = 2.0
# The model is rejected unless this much of the posterior lies above that length.
_LEAST_WITH_SIGNAL = 0.3
# The amplitude counts as identified if the law makes the counts this many times likelier than
# decoherence does. The odds needed depend on what else is known of the device.
_ODDS, _ODDS_ON_A_GOOD_DEVICE, _ODDS_ON_A_POOR_DEVICE = 3.0, 2e-3, 30.0
# A calibration shows a good device if it predicts this much contrast at power 1, unless the
# counts decay so many times faster than it says.
_GOOD_CONTRAST, _DECAY_FACTOR = 0.3, 2.5
# A fit contradicts the calibration if their losses at power 0 differ by this factor and margin.
_LOSS_FACTOR, _LOSS_MARGIN = 4.0, 0.25


@dataclass(frozen=True)
class Assumptions:
    """The settings of a fit."""

    floor: float
    floor_std: float
    particles: int
    gate_noise: GateNoise | None


class NoiseFit:
    """The posterior of a circuit's amplitude and noise.

    Attributes:
        rounds: The counts from the circuit's present layout.
        plausibility: The posterior predictive p-value: how often the model's own counts would
            stray this far. After a move, the least among the layouts.
        log_odds: The log of how much likelier the law makes the counts than decoherence does.
    """

    def __init__(self, run: Run, assumptions: Assumptions, rng: np.random.Generator) -> None:
        self._run, self._assumptions, self._rng = run, assumptions, rng
        self._epoch = run.noise_epoch
        self._expected, self.model = self._present_model()
        self.posterior = Particles(self.model, assumptions.particles, _MOVES, rng)
        self.rounds: list[Round] = []
        self.plausibility = self._earlier_plausibility = 1.0
        self.log_odds = self._earlier_log_odds = 0.0

    def absorb(self, rounds: list[Round]) -> None:
        """Take in the counts of the job that has just been answered."""
        if not rounds:
            return
        if self._run.noise_epoch != self._epoch:
            self._start_on_new_layout()
        self.rounds += rounds
        self.posterior.absorb(rounds)
        counts = Counts.of(self.rounds)
        self.plausibility = min(self._p_value(counts), self._earlier_plausibility)
        rival = log_evidence_of_decoherence(counts, self.model.floor, self.model.floor_std)
        self.log_odds = self._earlier_log_odds + self.posterior.log_evidence - rival

    @property
    def powers(self) -> list[int]:
        """The powers that have been run on the present layout, ascending."""
        return sorted({batch.power for batch in self.rounds})

    @property
    def verdict(self) -> bool | None:
        """Counts at any number of powers can refute the model, but two cannot support it."""
        if self.plausibility < MISFIT_LEVEL:
            return False
        return True if len({batch.power for batch in self._run.rounds}) > 2 else None

    @property
    def shows_signal(self) -> bool:
        """Whether the counts alone rule out a decohered device."""
        return self.log_odds > math.log(_ODDS)

    def identifies_amplitude(self, device_is_good: bool = False) -> bool:
        """Whether decoherence is ruled out, by the counts and all else that is known."""
        if expected := self._expected:
            if expected.at(1) < _GOOD_CONTRAST:
                return self.log_odds > math.log(_ODDS_ON_A_POOR_DEVICE)
            device_is_good = _DECAY_FACTOR * median_contrast(self.posterior).tau > expected.tau
        elif getattr(self._run.sampler, "noisy", None) is False:
            return True
        elif not (device_is_good or self.shows_signal):
            device_is_good = self._run.keeps_signal
        return self.log_odds > math.log(_ODDS_ON_A_GOOD_DEVICE if device_is_good else _ODDS)

    def _present_model(self) -> tuple[Contrast | None, UnknownNoise]:
        given = self._assumptions
        expected = self._run.expected_contrast
        losses = CalibratedPrior(expected) if expected else BroadPrior()
        terms = (given.gate_noise.lag, given.gate_noise.relaxation) if given.gate_noise else ()
        return expected, UnknownNoise(given.floor, given.floor_std, losses, *terms)

    def _start_on_new_layout(self) -> None:
        self._epoch = self._run.noise_epoch
        self._expected, self.model = self._present_model()
        model = AfterMove(self.model, self.posterior, Counts.of(self.rounds))
        self.posterior = Particles(model, self._assumptions.particles, _MOVES, self._rng)
        self.rounds = []
        self._earlier_plausibility, self._earlier_log_odds = self.plausibility, self.log_odds

    def _p_value(self, counts: Counts) -> float:
        """A floor far from the expected one counts as straying too.

        Hypotheses that lose their contrast within a Grover step would fit almost any counts, and
        earn no credit for it. Nor do those that contradict the calibration.
        """
        log_loss, log_tau, floor = self.posterior.points[1:4]
        weights = self.posterior.weights * (log_tau > math.log(_SHORTEST_DECAY))
        if self._expected:
            loss, expected = np.exp(log_loss), max(initial_loss(self._expected), 0.0)
            weights *= loss < _LOSS_FACTOR * expected + _LOSS_MARGIN
            weights *= expected < _LOSS_FACTOR * loss + _LOSS_MARGIN
        if weights.sum() < _LEAST_WITH_SIGNAL:
            return 0.0
        strayed = counts.deviance(self.posterior.rates(counts.powers))
        strayed += self.model.floor_score(floor) ** 2
        return float(chdtrc(len(counts.powers) + 1, strayed) @ weights)


def all_decohered(fits: Sequence[NoiseFit]) -> bool:
    """Whether several circuits' counts together point to decoherence, whatever was predicted.

    One amplitude may happen to lie at the floor, but hardly all of them.
    """
    log_odds = sum(fit.log_odds for fit in fits)
    return log_odds < math.log(_ODDS_ON_A_GOOD_DEVICE) and not any(fit.shows_signal for fit in fits)


def median_contrast(posterior: Particles) -> Contrast:
    """The posterior medians of the noise, in the paper's form."""
    log_loss, log_tau, floor = (posterior.quantiles(row, 0.5)[0] for row in posterior.points[1:4])
    tau = max(math.exp(log_tau), 0.01)
    return Contrast(c0=math.exp(1 / tau - min(math.exp(log_loss), 20)), tau=tau, floor=floor)
