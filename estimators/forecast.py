"""The error to expect from SelfCalibrating, in closed form, for planning before any shot."""

import math

import numpy as np

from qcva_pl.estimators.fitted import FITTED
from qcva_pl.estimators.unknown_noise import ROUGHNESS, stray_per_roughness

# Without noise, a run's typical depth is about its queries over this.
_QUERIES_PER_DEPTH = 250.0
# The relative uncertainty of a predicted loss, which power 0 alone cannot lessen.
_LOSS_UNCERTAINTY = 0.4
# What the estimator's prior leaves open: the two losses, relatively, and the floor.
_OPEN_INITIAL_LOSS, _OPEN_STEP_LOSS, _OPEN_FLOOR = 0.7, 0.55, 0.05
# Checks throw out most faulty shots, and so leave this share of the law's roughness.
_STRAY_OF_CLEAN = 0.25
# Closer to one half than this, the bound promises too much: flat rates also look like decoherence.
_LEAST_OFFSET = 0.08


def amplitude_deviations(
    amplitude: float, initial_loss: float, step_loss: float, queries: float
) -> tuple[float, float]:
    """The standard deviations of an estimated amplitude: from shots, and from the noise.

    The first falls as the square root of the queries. The second falls slowly or not at all.

    Args:
        amplitude: The circuit's amplitude.
        initial_loss: −log of the contrast that the calibration predicts at power 0.
        step_loss: What each Grover step adds to that.
        queries: The queries that the circuit will get.
    """
    step_loss, queries = max(step_loss, 1e-9), max(queries, 1.0)
    angle_std = FITTED.inefficiency * least_angle_std(initial_loss, step_loss, queries)
    slope = 2 * math.sqrt(amplitude * (1 - amplitude))
    shot_std = math.hypot(slope * angle_std, angle_std**2)
    # Beyond a loss of about 1 a step, the oscillation no longer tells the contrast.
    blindness = 1 / (1 + step_loss**-6)
    loss_std = _LOSS_UNCERTAINTY * max(initial_loss, 0.25)
    unlearnt = blindness * loss_std * math.hypot(amplitude - 0.5, 0.2)
    confounded = slope * _confounded_angle_std(amplitude, initial_loss, step_loss, queries)
    return min(shot_std, 0.5), min(math.hypot(unlearnt, confounded), 0.5)


def least_angle_std(initial_loss: float, step_loss: float, queries: float) -> float:
    """The Cramér–Rao bound on θ from the objective wire at the best depth, with the noise known."""
    # Information per query, K·contrast², peaks at the depth K = 1 / step_loss.
    depth = max(1 / math.hypot(step_loss, _QUERIES_PER_DEPTH / queries), min(3, 1 + queries / 100))
    contrast = math.exp(-min(initial_loss + step_loss * (depth - 1) / 2, 20))
    return 1 / (2 * contrast * math.sqrt(depth * queries))


def _confounded_angle_std(
    amplitude: float, initial_loss: float, step_loss: float, queries: float
) -> float:
    """What a rough law and unknown noise add to the Cramér–Rao bound on θ.

    Near an amplitude of one half the rates swing slowly. If the contrast is gone before they turn,
    a small offset at high contrast looks like a larger one at low contrast.
    """
    initial_loss, step_loss = min(max(initial_loss, 1e-3), 20), min(step_loss, 20)
    powers = np.arange(min(max(round(1.5 / step_loss), 3), 60) + 1)
    offset = math.copysign(max(abs(amplitude - 0.5), _LEAST_OFFSET), amplitude - 0.5)
    depths, angle = 2 * powers + 1, math.asin(math.sqrt(0.5 + offset))
    contrast = np.exp(-initial_loss - step_loss * powers)
    swing = contrast * (np.sin(depths * angle) ** 2 - 0.5)
    # The rates' slopes in θ, and in each noise parameter over its prior's standard deviation.
    slopes = np.array(
        [
            contrast * depths * np.sin(2 * depths * angle),
            _OPEN_INITIAL_LOSS * initial_loss * swing,
            _OPEN_STEP_LOSS * step_loss * powers * swing,
            _OPEN_FLOOR * (1 - contrast),
        ]
    )
    shots = queries / len(powers) / depths
    variances = (0.25 - swing**2) / shots
    strays = _STRAY_OF_CLEAN * ROUGHNESS * stray_per_roughness(contrast)
    information = (slopes / (variances + strays**2)) @ slopes.T + np.eye(4)
    if_known = 1 / (1 + slopes[0] ** 2 @ (1 / variances))
    return math.sqrt(max(np.linalg.inv(information)[0, 0] - if_known, 0.0))
