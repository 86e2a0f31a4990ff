"""How often SelfCalibrating is confidently wrong on made-up recordings of a decohered device.

Usage: python benchmarks/decohered.py [--runs N]

A recording has five powers, and every rate lies within 0.1 of the floor. A run is confidently
wrong if it reports no misfit and its interval misses the amplitude by more than 0.02. On good
devices, a false alarm is a reported misfit, and a run is undecided if its interval is [0, 1].
"""

import argparse
from collections.abc import Callable

import numpy as np

from qcva_pl.estimators import Contrast, Estimate, SelfCalibrating

POWERS = np.arange(5)
FLOORS = (0.125, 0.25, 0.5)
Recipe = Callable[[np.random.Generator, float], tuple[float, np.ndarray]]


def scattered(rng: np.random.Generator, floor: float) -> tuple[float, np.ndarray]:
    """Rates that have nothing to do with the amplitude."""
    return rng.uniform(0.05, 0.95), floor + rng.uniform(0.1, 1) * rng.uniform(-0.1, 0.1, 5)


def relaxing(rng: np.random.Generator, floor: float) -> tuple[float, np.ndarray]:
    """An offset that swells and dies away, as on the recorded device."""
    offsets = (1 + rng.uniform(0, 3) * POWERS) * rng.uniform(0.25, 0.65) ** POWERS
    offsets *= rng.choice([-1, 1]) * rng.uniform(0.03, 0.09) / offsets.max()
    return rng.uniform(0.05, 0.95), floor + offsets + rng.normal(0, 0.003, 5)


def faint(rng: np.random.Generator, floor: float) -> tuple[float, np.ndarray]:
    """The true oscillation at a low contrast, slightly distorted."""
    while True:
        amplitude, tau = rng.uniform(0.05, 0.95), rng.uniform(1, 8)
        noise = Contrast(rng.uniform(0.03, 0.45) * np.exp(1 / tau), tau, floor)
        rates = noise.probability(amplitude, POWERS) + rng.normal(0, rng.uniform(0, 0.015), 5)
        if np.abs(rates - floor).max() < 0.1:
            return amplitude, rates


class Device:
    """Binomial counts at given rates."""

    def __init__(self, rates: np.ndarray, rng: np.random.Generator, expected: Contrast | None):
        self.rates, self.rng, self.expected_contrast = rates, rng, expected
        self.powers = range(len(rates))

    def __call__(self, power: int, shots: int) -> int:
        return self.rng.binomial(shots, self.rates[power])

    def sample_batch(self, requests: list[tuple[int, int]]) -> list[int]:
        return [self(*request) for request in requests]


def miss(estimate: Estimate, amplitude: float) -> float:
    low, high = estimate.interval
    return max(low - amplitude, amplitude - high, 0)


def confidently_wrong(recipe: Recipe, expected_tau: float | None, runs: int) -> float:
    """The share of runs that are, given a calibration that predicts a decay length or none."""
    wrong = 0
    for seed in range(runs):
        rng, floor = np.random.default_rng([seed, 1]), FLOORS[seed % 3]
        amplitude, rates = recipe(rng, floor)
        device = Device(rates, rng, expected_tau and Contrast(tau=expected_tau, floor=floor))
        estimator = SelfCalibrating(max_queries=100_000, floor=floor)
        estimate = estimator.estimate(device, seed)
        wrong += estimate.model_fits is not False and miss(estimate, amplitude) > 0.02
    return wrong / runs


def good_devices(near_floor: bool, calibrated: bool, runs: int) -> np.ndarray:
    """The shares of false alarms, of undecided runs, and of intervals that hold the amplitude."""
    rows = []
    for seed in range(runs):
        rng, floor = np.random.default_rng([seed, 2]), FLOORS[seed % 3]
        amplitude = floor + rng.uniform(-0.03, 0.03) if near_floor else rng.uniform(0.02, 0.98)
        tau = np.exp(rng.uniform(np.log(4), np.log(150)))
        noise = Contrast(rng.uniform(0.9, 1), tau, floor + rng.normal(0, 0.01))
        expected = Contrast(tau=tau * rng.uniform(0.8, 2), floor=floor) if calibrated else None
        rates = noise.probability(amplitude, np.arange(5 if seed % 2 else 200))
        estimator = SelfCalibrating(max_queries=100_000, floor=floor)
        estimate = estimator.estimate(Device(rates, rng, expected), seed)
        alarm, undecided = estimate.model_fits is False, estimate.interval == (0, 1)
        rows.append((alarm, undecided, miss(estimate, amplitude) == 0))
    return np.mean(rows, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    options = parser.parse_args()
    print("Confidently wrong with no calibration, one that predicts tau = 2, and tau = 15")
    for recipe in (scattered, relaxing, faint):
        shares = [confidently_wrong(recipe, tau, **vars(options)) for tau in (None, 2, 15)]
        print(f"  {recipe.__name__:36}", *(f"{share:7.1%}" for share in shares), flush=True)
    print("Good devices: false alarms, undecided, coverage")
    for near_floor in (False, True):
        for calibrated in (False, True):
            label = "near the floor" if near_floor else "any amplitude"
            label += ", calibrated" * calibrated
            shares = good_devices(near_floor, calibrated, **vars(options))
            print(f"  {label:36}", *(f"{share:7.1%}" for share in shares), flush=True)


if __name__ == "__main__":
    main()
