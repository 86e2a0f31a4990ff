"""What SelfCalibrating knows of one circuit, and its checks on that knowledge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.decoherence import log_evidence_of_decoherence, survives_checks
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.observations import Observations, Prediction
from qcva_pl.estimators.particles import Particles
from qcva_pl.estimators.priors import BroadPrior, CalibratedPrior, initial_loss
from qcva_pl.estimators.result import CheckedRound, Round
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.sampler import Checked, Request
from qcva_pl.estimators.unknown_noise import (
    ANGLE,
    FLOOR,
    LOG_LOSS,
    LOG_TAU,
    AfterMove,
    UnknownNoise,
)
from qcva_pl.support.arrays import Floats, Ints

# Below this p-value the model is rejected.
MISFIT_LEVEL = 0.003

# The Metropolis moves after each resampling.
_MOVES = 6
# At a shorter decay length a Grover step keeps too little signal to tell amplitude from noise.
_SHORTEST_DECAY = 2.0
# A device whose faulty shots stray further than this obeys no law worth the name.
_ROUGHEST = 0.5
# The model is rejected unless this much of the posterior is within those two limits.
_LEAST_WITH_SIGNAL = 0.3
# The amplitude counts as identified if the law makes the counts this many times likelier than
# decoherence does. The odds needed depend on what else is known of the device.
_ODDS, _ODDS_ON_A_GOOD_DEVICE, _ODDS_ON_A_POOR_DEVICE = 3.0, 2e-3, 30.0
# A calibration shows a good device if it predicts this much contrast at power 1, unless the
# counts decay so many times faster than it says.
_GOOD_CONTRAST, _DECAY_FACTOR = 0.3, 2.5
# A fit contradicts the calibration if their losses at power 0 differ by this factor and margin.
_LOSS_FACTOR, _LOSS_MARGIN = 4.0, 0.25
# The predicted loss of a step may be this far short even on a device that is as calibrated.
_PREDICTION_MARGIN = 1.2
# A reference is chosen once the standard deviation of its part's amplitude is below this.
_LOCATED = 0.03


@dataclass(frozen=True)
class Assumptions:
    """The settings of a fit.

    Attributes:
        rough: Whether the law holds only roughly.
        coherent: Whether the gates may shift the angle.
        references: Whether to run reference circuits, where they can be made.
    """

    floor: float
    floor_std: float
    particles: int
    rough: bool
    coherent: bool
    references: bool

    def checks(self, run: Run) -> int:
        """The check wires of a part's circuits, or 0 if plain ones are run."""
        return getattr(run.sampler, "checks", 0) if self.rough and run.noisy else 0

    def request(self, run: Run, power: int | np.integer, shots: float) -> Request:
        circuit = Checked(int(power)) if self.checks(run) else int(power)
        return Request(run.ledger.part, circuit, int(shots))


class NoiseFit:
    """The posterior of a circuit's amplitude and noise.

    Attributes:
        own_posterior: From the counts of the circuit's present layout, and of any earlier one.
        posterior: The same, with what other parts have shown of the noise.
        has_reference: Whether the part's shift is left to reference circuits.
        plausibility: The posterior predictive p-value: how often the model's own counts would
            stray this far. After a move, the least among the layouts.
        log_odds: The log of how much likelier the law makes the counts than decoherence does.
    """

    def __init__(self, run: Run, assumptions: Assumptions, rng: np.random.Generator) -> None:
        self.run, self._assumptions, self._rng = run, assumptions, rng
        wanted = assumptions.coherent and assumptions.references and assumptions.checks(run)
        self.has_reference = bool(wanted and getattr(run.sampler, "has_reference", False))
        self._epoch, self._references_heard = run.noise_epoch, 0
        self._expected, self.model = self._present_model()
        self.own_posterior = Particles(self.model, assumptions.particles, _MOVES, rng)
        self.borrow(np.ones(assumptions.particles))
        self.plausibility = self._earlier_plausibility = 1.0
        self.log_odds = self._earlier_log_odds = 0.0

    def absorb(self) -> None:
        """Take in the counts of the job that has just been answered."""
        ledger = self.run.ledger
        rounds = [*ledger.unheard(), *ledger.references[self._references_heard :]]
        self._references_heard = len(ledger.references)
        if not rounds:
            return
        if self.run.noise_epoch != self._epoch:
            self._start_on_new_layout()
        self.own_posterior.absorb(rounds)
        self.borrow(np.ones(self._assumptions.particles))
        self.plausibility = min(self._p_value(), self._earlier_plausibility)
        self.log_odds = self._earlier_log_odds + self._log_odds()

    def borrow(self, factors: Floats) -> None:
        """Weigh the hypotheses by what other parts have shown, in place of what they had before."""
        self.posterior = self.own_posterior.reweighted(factors)
        vars(self).pop("_medians", None)

    def request(self, power: int | np.integer, shots: float) -> Request:
        return self._assumptions.request(self.run, power, shots)

    @property
    def amplitude(self) -> float:
        """The posterior median, before any correction by references."""
        return math.sin(self._medians[ANGLE, 0]) ** 2

    @property
    def contrast(self) -> Contrast:
        """The posterior medians of the noise, in the paper's form."""
        log_loss, log_tau, floor = self._medians[[LOG_LOSS, LOG_TAU, FLOOR], 0]
        tau = max(math.exp(log_tau), 0.01)
        return Contrast(c0=math.exp(1 / tau - min(math.exp(log_loss), 20)), tau=tau, floor=floor)

    @property
    def excess_loss(self) -> float:
        """What a Grover step surely loses beyond the calibration's prediction, if there is one."""
        if not self._expected:
            return 0.0
        (longest,) = np.exp(self.posterior.quantiles(self.posterior.points[LOG_TAU], 0.95))
        return max(2 / longest - _PREDICTION_MARGIN * 2 / self._expected.tau, 0.0)

    @property
    def noise_scores(self) -> Floats:
        return self.model.noise_scores(self.own_posterior.points)

    @property
    def references(self) -> list[CheckedRound]:
        """The reference's rounds on the present layout."""
        checked = (b for b in self.own_posterior.rounds if isinstance(b, CheckedRound))
        return [batch for batch in checked if batch.reference is not None]

    @property
    def is_located(self) -> bool:
        """Whether the counts show the amplitude well enough to set a reference near it."""
        return bool(self.references) or self.posterior.std < _LOCATED or self.run.ledger.jobs > 1

    def reference_rates(
        self, amplitude: float, shifts: Floats, powers: Ints
    ) -> tuple[Prediction, Floats]:
        """``model.signal`` for a reference under each shift, at the median noise."""
        points = np.repeat(self._medians, len(shifts), axis=1)
        points[ANGLE] = math.asin(math.sqrt(amplitude)) + shifts
        return self.model.signal(points, powers[:, None], of_reference=True)

    def shots_at(self, power: int) -> int:
        return sum(batch.shots for batch in self._own_rounds if batch.power == power)

    @property
    def powers(self) -> list[int]:
        """The powers that the circuit has run on the present layout, ascending."""
        return sorted({batch.power for batch in self._own_rounds})

    @property
    def is_tested(self) -> bool:
        """Counts at any number of powers can refute the model, but two cannot support it."""
        return self.plausibility < MISFIT_LEVEL or len({b.power for b in self.run.rounds}) > 2

    @property
    def shows_signal(self) -> bool:
        """Whether the counts alone rule out a decohered device."""
        return self.log_odds > math.log(_ODDS)

    def identifies_amplitude(self, device_is_good: bool = False) -> bool:
        """Whether decoherence is ruled out, by the counts and all else that is known."""
        if expected := self._expected:
            if expected.at(1) < _GOOD_CONTRAST:
                return self.log_odds > math.log(_ODDS_ON_A_POOR_DEVICE)
            device_is_good = _DECAY_FACTOR * self.contrast.tau > expected.tau
        elif getattr(self.run.sampler, "noisy", None) is False:
            return True
        elif not (device_is_good or self.shows_signal):
            device_is_good = self.run.keeps_signal
        return self.log_odds > math.log(_ODDS_ON_A_GOOD_DEVICE if device_is_good else _ODDS)

    @cached_property
    def _medians(self) -> Floats:
        return np.array([self.posterior.quantiles(row, 0.5) for row in self.posterior.points])

    @property
    def _own_rounds(self) -> list[Round]:
        return [b for b in self.own_posterior.rounds if getattr(b, "reference", None) is None]

    def _present_model(self) -> tuple[Contrast | None, UnknownNoise]:
        given, expected = self._assumptions, self.run.expected_contrast
        checked = given.checks(self.run) > 0
        return expected, UnknownNoise(
            given.floor,
            given.floor_std,
            CalibratedPrior(expected, given.rough and not checked) if expected else BroadPrior(),
            rough=given.rough,
            shifted=given.coherent and not self.has_reference,
            checked=checked,
        )

    def _start_on_new_layout(self) -> None:
        self._epoch, earlier = self.run.noise_epoch, self.own_posterior
        self._expected, self.model = self._present_model()
        model = AfterMove(self.model, earlier, Observations.of(earlier.rounds))
        self.own_posterior = Particles(model, self._assumptions.particles, _MOVES, self._rng)
        self._earlier_plausibility, self._earlier_log_odds = self.plausibility, self.log_odds

    def _log_odds(self) -> float:
        rounds = self.own_posterior.rounds
        if checked := [batch for batch in rounds if isinstance(batch, CheckedRound)]:
            checks = self._assumptions.checks(self.run)
            return 2 * math.log(_ODDS_ON_A_POOR_DEVICE) * survives_checks(checked, checks)
        rival = log_evidence_of_decoherence(
            Counts.of(rounds), self.model.floor, self.model.floor_std
        )
        return self.own_posterior.log_evidence - rival

    def _p_value(self) -> float:
        """A floor far from the expected one counts as straying too.

        Hypotheses that lose their contrast within a Grover step, or are very rough, would fit
        almost any counts, and earn no credit for it. Nor do those that contradict the calibration.
        """
        points, seen = self.own_posterior.points, Observations.of(self.own_posterior.rounds)
        log_loss, log_tau, floor = points[[LOG_LOSS, LOG_TAU, FLOOR]]
        weights = self.own_posterior.weights * (log_tau > math.log(_SHORTEST_DECAY))
        weights *= self.model.roughness(points) < _ROUGHEST
        if self._expected:
            loss, expected = np.exp(log_loss), max(initial_loss(self._expected), 0.0)
            weights *= loss < _LOSS_FACTOR * expected + _LOSS_MARGIN
            weights *= expected < _LOSS_FACTOR * loss + _LOSS_MARGIN
        if weights.sum() < _LEAST_WITH_SIGNAL:
            return 0.0
        strayed = seen.deviances(self.model.predict(points, seen)).sum(axis=0).clip(0)
        strayed += self.model.floor_score(floor) ** 2
        return float(chdtrc(seen.count + 1, strayed) @ weights)


def all_decohered(fits: Sequence[NoiseFit]) -> bool:
    """Whether several circuits' counts together point to decoherence, whatever was predicted.

    One amplitude may happen to lie at the floor, but hardly all of them.
    """
    log_odds = sum(fit.log_odds for fit in fits)
    return log_odds < math.log(_ODDS_ON_A_GOOD_DEVICE) and not any(fit.shows_signal for fit in fits)
