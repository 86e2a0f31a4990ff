"""Give the constants of estimators/fitted.py, and fail if the shipped ones differ. All simulated.

Usage: python benchmarks/fit_constants.py

The circuits are the two heaviest of each of 16 random books, which no other benchmark uses, on
fake_marrakesh and fake_fez in turn. A circuit's shift is the error in θ that the noise law is left
with after many shots at every useful power. Of the rough devices, only ZZ errors are fitted to.
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
from tqdm import tqdm

import qcva_pl
from qcva_pl.estimators import SelfCalibrating
from qcva_pl.estimators.fitted import FITTED, Fitted
from qcva_pl.estimators.forecast import least_angle_std
from qcva_pl.estimators.particles import Particles
from qcva_pl.estimators.priors import CalibratedPrior, initial_loss
from qcva_pl.estimators.result import CheckedRound
from qcva_pl.estimators.sampler import Checked, Request
from qcva_pl.estimators.unknown_noise import UnknownNoise, step_scale
from qcva_pl.hardware import DeviceSampler, IBMDevice
from qcva_pl.studies import random_case

# Run as a script, this file has its own folder on the path, and not the one above.
sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.rough_devices import rough_device

BOOKS, BACKENDS = range(5000, 5016), ("fake_marrakesh", "fake_fez")
SHOTS, QUERIES, DEEPEST, TRIAL_LAG = 50_000, 30_000, 20, 0.1


def shifts(sampler, amplitude, reference=None):
    """Of the circuit or its reference, in radians, with no lag and with the trial one."""
    expected, rounds, found = sampler.expected_contrast, [], []
    for power in range(int(np.clip(0.5 * expected.tau, 4, DEEPEST)) + 1):
        (seen,) = sampler.sample_requests([Request(0, Checked(power, reference), SHOTS)])
        rounds.append(CheckedRound(power, SHOTS, *seen))
    for lag in (0.0, TRIAL_LAG):
        prior = CalibratedPrior(expected)
        model = UnknownNoise(0.5, 0.05, prior, rough=True, checked=True, lag=lag)
        posterior = Particles(model, 1000, 6, np.random.default_rng(0))
        for start in (0, 1, 3, 7, 15):
            posterior.absorb(rounds[start : 2 * start + 1])
        found.append(posterior.quantiles(posterior.angles, 0.5)[0])
    return np.array(found) - math.asin(math.sqrt(amplitude))


def measure(oracle, backend, seed):
    """A circuit's inefficiency, and its shifts: as calibrated, under ZZ, and of its reference."""
    amplitude = oracle.exact_amplitude()
    sampler = DeviceSampler(oracle, IBMDevice(backend), seed=seed)
    expected = sampler.expected_contrast
    step_loss = 2 / expected.tau
    estimate = SelfCalibrating(epsilon=1e-6, max_queries=QUERIES).estimate(sampler, seed)
    angle_std = np.ptp(np.arcsin(np.sqrt(estimate.interval))) / 2 / 1.645
    inefficiency = angle_std / least_angle_std(initial_loss(expected), step_loss, QUERIES)
    incoherent = shifts(sampler, amplitude)
    with rough_device(backend, "zz", "strong", seed):
        rough, near = DeviceSampler(oracle, IBMDevice(backend), seed=seed), round(amplitude, 2)
        coherent = np.array([shifts(rough, amplitude), shifts(rough, near, near)])
    return inefficiency, incoherent, *coherent / step_scale(step_loss)


def main():
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)
    rows = []
    for seed in tqdm(BOOKS):
        backend = BACKENDS[seed % 2]
        parts = qcva_pl.encode(random_case(seed), backend=backend).parts
        for part in sorted(parts, key=lambda part: part.scale)[-2:]:
            if part.scale and 0.01 < part.oracle.exact_amplitude() < 0.99:
                rows.append(measure(part.oracle, backend, seed))
    inefficiency, *tables = (np.transpose(column) for column in zip(*rows, strict=True))
    # A shift is linear in the lag. The lag is the one that leaves the least, in the median.
    without, with_trial = tables[0]
    share = np.median(without / (without - with_trial))
    own, reference = (each[0] + share * (each[1] - each[0]) for each in tables[1:])
    fitted = Fitted(
        inefficiency=round(float(np.median(inefficiency)), 1),
        lag=round(float(share * TRIAL_LAG), 2),
        reference_correlation=round(
            float(own @ reference / np.linalg.norm(own) / np.linalg.norm(reference)), 1
        ),
    )
    print(f"{len(rows)} circuits give {fitted}")
    if fitted != FITTED:
        sys.exit(f"The package ships {FITTED}")


if __name__ == "__main__":
    main()
