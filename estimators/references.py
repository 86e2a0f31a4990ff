"""What reference circuits show of a coherent shift, and which of them to run next.

A coherent error turns every Grover step a little too far, or not far enough. The counts then obey
the law at a shifted angle θ, so nothing in a circuit's own counts gives it away. Its reference has
the same gates and a known amplitude, and so shows its own shift, which is much like the circuit's.

Most devices that twirl, and noise models, have next to no such error. Others have it at any
strength. The strength belongs to the device, and is learnt from all the references together.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, ndtri

from qcva_pl.estimators.fitted import FITTED
from qcva_pl.estimators.noise_fit import NoiseFit
from qcva_pl.estimators.observations import Observations
from qcva_pl.estimators.result import Round
from qcva_pl.estimators.sampler import Checked, Request
from qcva_pl.estimators.shot_gains import CANDIDATE_POWERS, ShotGains
from qcva_pl.estimators.unknown_noise import step_scale
from qcva_pl.support.arrays import Floats, Ints
from qcva_pl.support.reference_margin import REFERENCE_MARGIN

# Shifts of θ, in radians, close together near 0.
_SHIFTS = 1e-3 * np.sinh(np.linspace(-5.6, 5.6, 225))
_CELLS = np.gradient(_SHIFTS)
# The device's strength is a shift's standard deviation over ``step_scale``. It is too faint to
# show, or else equally likely to be of any order of magnitude.
_STRENGTHS = np.append(0.001, np.geomspace(0.01, 0.25, 8))
# The prior chance of the latter: if a calibration accounts for all the contrast lost, and if not.
_CHANCE_IF_AS_CALIBRATED, _CHANCE_OTHERWISE = 0.04, 0.25
# What the shifts of one run's references have in common, as a standard normal score.
_COMMON = np.linspace(-3, 3, 13)
_PART_CORRELATION = 0.5
# An error that changes only what the loader loads cannot move a reference, whose table is flat. It
# does cost contrast that the calibration left out, so a shift of this share of that is allowed for.
_PER_EXCESS_LOSS = 0.3
# The references' share of a job's queries: as a check, and once a shift is certain.
_SHARE_TO_CHECK, _SHARE_TO_CORRECT = 0.1, 0.4
# A reference with fewer shots in a job is not worth its circuit.
_LEAST_SHOTS = 24
# The draws of a shift from which its next power is chosen.
_DESIGN_DRAWS = 400


class CoherentShifts:
    """The posterior of each part's shift of θ.

    Attributes:
        draws: Joint draws, indexed [part, draw]. They are 0 for a part that has no reference.
        chance: The probability that the device has coherent errors.
    """

    def __init__(self, fits: Sequence[NoiseFit], count: int, rng: np.random.Generator) -> None:
        self._fits = fits
        step_losses = np.array([2 / fit.contrast.tau for fit in fits])
        scales = step_scale(step_losses)[:, None] * _STRENGTHS
        excess = np.array([[fit.excess_loss] for fit in fits])
        as_calibrated = fits[0].run.expected_contrast and np.mean(excess > 0) < 1 / 3
        chance = _CHANCE_IF_AS_CALIBRATED if as_calibrated else _CHANCE_OTHERWISE
        prior = np.append(1 - chance, np.full(len(_STRENGTHS) - 1, chance / (len(_STRENGTHS) - 1)))
        log_joint = np.log(prior)[:, None] - _COMMON**2 / 2
        tables = {}
        for part, fit in enumerate(fits):
            if fit.references:
                tables[part] = _log_chances(scales[part]) + _log_likelihood(fit)
                log_joint = log_joint + logsumexp(tables[part], axis=-1)
        joint = np.exp(log_joint - log_joint.max()).ravel()
        self.chance = float(1 - joint[: len(_COMMON)].sum() / joint.sum())

        cells = rng.permutation(_drawn(joint, (np.arange(count) + 0.5) / count))
        strength, common = np.divmod(cells, len(_COMMON))
        scales = scales[:, strength]
        own = rng.standard_normal(scales.shape)
        self._references = scales * _scores(_COMMON[common], own)
        for part, table in tables.items():
            chances = np.exp(table - table.max(axis=-1, keepdims=True)).reshape(-1, len(_SHIFTS))
            ends = np.cumsum(chances / chances.sum(axis=1, keepdims=True))
            places = np.searchsorted(ends, cells + rng.uniform(1e-9, 1 - 1e-9, count))
            self._references[part] = _SHIFTS[places % len(_SHIFTS)]
        likeness = FITTED.reference_correlation
        rest = _scores(rng.standard_normal(count), rng.standard_normal(scales.shape))
        rest *= np.hypot(math.sqrt(1 - likeness**2) * scales, _PER_EXCESS_LOSS * excess)
        self.draws = likeness * self._references + rest
        self.draws *= np.array([[fit.has_reference] for fit in fits])

    @property
    def share(self) -> float:
        """The part of the next job's queries that references should have."""
        certainty = min(max(3 * (self.chance - 2 * _CHANCE_IF_AS_CALIBRATED), 0.0), 1.0)
        return _SHARE_TO_CHECK + (_SHARE_TO_CORRECT - _SHARE_TO_CHECK) * certainty

    def requests(
        self, queries: float, deepest: dict[int, int], claims: Floats
    ) -> dict[int, list[Request]]:
        """Shots for the references that have had least, for their parts' claims, so far.

        Args:
            queries: For all of them.
            deepest: The deepest power worth trying, for each part that may have a reference.
            claims: How much each part's shift matters.
        """
        spent = {part: sum(b.queries for b in self._fits[part].references) for part in deepest}
        order = sorted(deepest, key=lambda part: (spent[part] + queries / 4) / claims[part])
        costs = np.cumsum([_LEAST_SHOTS * (2 * deepest[part] + 1) for part in order])
        chosen = order[: max(int(np.sum(costs <= queries)), 1)]
        shares = claims[chosen] / claims[chosen].sum()
        return {
            part: self._best_power(part, deepest[part], share * queries)
            for part, share in zip(chosen, shares, strict=True)
        }

    def _best_power(self, part: int, deepest: int, queries: float) -> list[Request]:
        fit = self._fits[part]
        known = fit.references[0].reference if fit.references else None
        near = min(max(fit.amplitude, REFERENCE_MARGIN), 1 - REFERENCE_MARGIN)
        amplitude = known or round(near, 3)
        powers = fit.run.powers(1, min(deepest, (queries - 1) / 2), CANDIDATE_POWERS)
        if not len(powers):
            return []
        shifts = self._references[part, :_DESIGN_DRAWS]
        (rates, _), clean = fit.reference_rates(amplitude, shifts, powers)
        # By rank, so that a remote shift, which the early shallow jobs would show, does not rule.
        levels = (np.argsort(np.argsort(shifts)) + 0.5) / len(shifts)
        forecast = ShotGains(np.full(len(shifts), 1 / len(shifts)), rates, ndtri(levels))
        shots = queries / (2 * powers + 1)
        best = np.argmax(forecast.gains(shots * clean[:, 0]))
        circuit = Checked(int(powers[best]), amplitude)
        return [Request(fit.run.ledger.part, circuit, int(shots[best]))]


def _scores(common: Floats, own: Floats) -> Floats:
    return math.sqrt(_PART_CORRELATION) * common + math.sqrt(1 - _PART_CORRELATION) * own


def _drawn(chances: Floats, levels: Floats) -> Ints:
    return np.searchsorted(np.cumsum(chances) / chances.sum(), levels).clip(max=len(chances) - 1)


def _log_chances(scales: Floats) -> Floats:
    """The prior of a reference's shift, indexed [strength, common score, shift]."""
    means = scales[:, None, None] * math.sqrt(_PART_CORRELATION) * _COMMON[:, None]
    deviations = scales[:, None, None] * math.sqrt(1 - _PART_CORRELATION)
    densities = np.log(_CELLS) - ((_SHIFTS - means) / deviations) ** 2 / 2
    return densities - logsumexp(densities, axis=-1, keepdims=True)


def _log_likelihood(fit: NoiseFit) -> Floats:
    """Of each shift, from the good shots among a reference's clean ones."""
    total = np.zeros(len(_SHIFTS))
    for amplitude in {batch.reference for batch in fit.references}:
        clean = [
            Round(batch.power, batch.clean_good + batch.clean_bad, batch.clean_good)
            for batch in fit.references
            if batch.reference == amplitude and batch.clean_good + batch.clean_bad
        ]
        seen = Observations.of(clean)
        prediction, _ = fit.reference_rates(amplitude or 0.0, _SHIFTS, seen.plain[:, 0])
        total += seen.log_likelihood(prediction)
    return total
