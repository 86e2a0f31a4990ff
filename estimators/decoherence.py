"""The rival to the noise law: a device so decohered that its rates say nothing of the amplitude.

Such rates stray a little from the floor, in no particular pattern. The law has four free
parameters and can often follow a few of them, with a narrow interval around a wrong amplitude. So
it is not enough that the law fits: it must make the counts more likely than this rival does.
"""

import math
from collections.abc import Iterable

import numpy as np

from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.result import CheckedRound

# The rival is an even mixture over how far the rate at power 0 strays from the floor, as a
# standard deviation, and over the share of that which is left after each Grover step.
_STRAYS = np.array([0.004, 0.012, 0.03, 0.06])
_PERSISTENCES = np.array([0.2, 0.65, 1.0])
# The rival also allows, at this weight and spread, that the floor is nowhere near the expected
# one. Not so for rates this close to 0 or 1, where an amplitude of 0 or 1 gives flat counts too.
_WRONG_FLOOR, _WRONG_FLOOR_STD, _EDGE = 0.2, 0.3, 0.08
# A circuit keeps a signal if this share of its shots is clean, beyond those that chance makes so.
_LEAST_CLEAN = 0.15


def log_evidence_of_decoherence(counts: Counts, floor: float, floor_std: float) -> float:
    """The rival's log-likelihood less that of the observed rates, in the normal approximation."""
    evidence = _log_evidence(counts, floor, floor_std)
    if not _EDGE < counts.good.sum() / counts.shots.sum() < 1 - _EDGE:
        return evidence
    elsewhere = math.log(_WRONG_FLOOR) + _log_evidence(counts, floor, _WRONG_FLOOR_STD)
    return float(np.logaddexp(evidence, elsewhere))


def survives_checks(rounds: Iterable[CheckedRound], checks: int) -> bool:
    """Whether, after a Grover step, clearly more shots are clean than a mixed state would give."""
    stepped = [batch for batch in rounds if batch.power]
    for deepest in {batch.power for batch in stepped}:
        shots = sum(b.shots for b in stepped if b.power <= deepest)
        clean = sum(b.clean_good + b.clean_bad for b in stepped if b.power <= deepest)
        if clean - math.sqrt(shots) > shots * (_LEAST_CLEAN + (1 - _LEAST_CLEAN) / 2**checks):
            return True
    return False


def _log_evidence(counts: Counts, floor: float, floor_std: float) -> float:
    powers, shots, good = counts.powers[:, 0], counts.shots[:, 0], counts.good[:, 0]
    rates = (good + 0.5) / (shots + 1)
    shot_variance = rates * (1 - rates) / shots
    strays = _STRAYS[:, None, None] * _PERSISTENCES[:, None] ** powers
    precision = 1 / (shot_variance + strays**2)
    offsets = rates - floor
    # The floor's own error is common to all powers, and is integrated out in closed form.
    floor_precision = floor_std**-2 + precision.sum(axis=-1)
    misfit = precision @ offsets**2 - (precision @ offsets) ** 2 / floor_precision
    volume = np.log(shot_variance * precision).sum(axis=-1) - np.log(floor_precision * floor_std**2)
    return float(np.logaddexp.reduce((volume - misfit).ravel() / 2) - math.log(misfit.size))
