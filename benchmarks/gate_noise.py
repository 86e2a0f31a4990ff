"""Fit the constants of estimators/gate_noise.py on routed circuits, and test them on others.

Usage: python benchmarks/gate_noise.py [--runs N] [--cache FILE]

Each book is planned for fake_marrakesh or fake_fez in turn, and its circuits' exact rates are
simulated with idle decay. No other benchmark uses these books. Each book's heaviest circuit is also
run without the echo, as a user's own oracle would be. The shift of a circuit is the error in θ,
times τ, that SelfCalibrating is left with when its counts have no shot noise.
"""

import argparse
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
import pennylane as qml
from scipy.optimize import minimize

import qcva_pl
from qcva_pl.estimators import Contrast, SelfCalibrating, gate_noise, self_calibrating
from qcva_pl.estimators.base import estimate_sums
from qcva_pl.estimators.gate_noise import GateNoise
from qcva_pl.estimators.sampler import Sampler
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import site_for
from qcva_pl.hardware.simulators.shortcut import AUTOMATIC
from qcva_pl.studies import random_case

FITTED, TESTED = (*range(5000, 5020), *range(6000, 6020)), range(7000, 7020)
BACKENDS = ("fake_marrakesh", "fake_fez")
ESTIMATOR = SelfCalibrating(epsilon=1e-6, max_queries=1_000_000)
TRIAL_LAG = 0.15
# Beyond these decay lengths, counts are rejected or the shift is lost in the particles' own noise.
TAUS = (2.5, 100)
TRIAL_RELAXATIONS = (0, 5, 10, 20)

Circuit = dict[str, Any]
Book = list[Circuit]


@cache
def device(name: str) -> IBMDevice:
    return IBMDevice(name)


def simulate(oracle: qcva_pl.Oracle, backend: IBMDevice, weight: float) -> Circuit:
    executor: Any = site_for(backend, len(oracle.all_wires), AUTOMATIC).place(oracle, None)
    expected = executor.expected_contrast
    return {
        "weight": weight,
        "amplitude": oracle.exact_amplitude(),
        "expected": [expected.c0, expected.tau],
        "rates": [executor.rate(power) for power in range(int(np.clip(2 * expected.tau, 12, 100)))],
    }


def simulate_book(seed: int) -> Book:
    """A book's circuits, and then the heaviest without the echo, at a weight of 0."""
    backend = device(BACKENDS[seed % 2])
    encoding = qcva_pl.encode(random_case(seed), backend=backend)
    if not encoding.scale:
        return []
    echoed = max(encoding.parts, key=lambda part: part.scale).oracle
    plain = qcva_pl.Oracle(
        lambda: [qml.apply(gate) for gate in echoed.preparation], echoed.wires, echoed.objective
    )
    parts = [(part.oracle, part.scale / encoding.scale) for part in encoding.parts]
    return [simulate(oracle, backend, weight) for oracle, weight in [*parts, (plain, 0.0)]]


@dataclass
class Rates(Sampler):
    """A sampler for the circuits of a book. With no ``rng``, counts are their expected values."""

    circuits: Book
    rng: np.random.Generator | None = None
    calibrated: bool = True

    def part(self, number: int) -> object:
        return SimpleNamespace(
            noisy=True,
            powers=range(len(self.circuits[number]["rates"])),
            expected_contrast=self.calibrated and Contrast(*self.circuits[number]["expected"]),
        )

    def sample_parts(self, requests: list[tuple[int, int, int]]) -> list[int]:
        rates = [self.circuits[part]["rates"][power] for part, power, _ in requests]
        shots = [count for *_, count in requests]
        if self.rng is None:
            return np.round(np.multiply(shots, rates)).astype(int).tolist()
        return self.rng.binomial(shots, rates).tolist()


def shifts_of(circuits: list[Circuit], lag: float, relaxation: float) -> np.ndarray:
    shifts = []
    with patch.object(self_calibrating, "WITH_CALIBRATION", GateNoise(lag, 0, 0, 0, 0, relaxation)):
        for circuit in circuits:
            estimate = estimate_sums(ESTIMATOR, Rates([circuit]), [[1]], [0])[0].total
            angles = np.arcsin(np.sqrt([estimate.amplitude, circuit["amplitude"]]))
            shifts.append((angles[0] - angles[1]) * circuit["expected"][1])
    return np.array(shifts)


def measurable(books: list[Book]) -> list[Circuit]:
    """Each book's three heaviest circuits and its plain one, if their shifts can be measured."""
    return [
        circuit | {"book": number}
        for number, book in enumerate(books)
        for circuit in [*sorted(book[:-1], key=lambda each: -each["weight"])[:3], book[-1]]
        if TAUS[0] < circuit["expected"][1] < TAUS[1]
    ]


def columns(circuits: list[Circuit]) -> np.ndarray:
    """The amplitudes, decay lengths and books."""
    return np.array([(each["amplitude"], each["expected"][1], each["book"]) for each in circuits]).T


def fit_allowance(
    circuits: list[Circuit], shifts: np.ndarray, lag: float, relaxation: float
) -> GateNoise:
    """By maximum likelihood, with the shifts of a book's circuits jointly normal."""
    amplitudes, taus, books = columns(circuits)
    tilts = 1 - 2 * amplitudes

    def surprise(constants: np.ndarray) -> float:
        steady, lopsided, steepness, correlation = constants
        alike = correlation * (books[:, None] == books) + (1 - correlation) * np.eye(len(books))
        scales = (gate_noise.REFERENCE_TAU / taus) ** steepness
        covariance = alike * (steady**2 + lopsided**2 * np.outer(tilts, tilts))
        covariance *= np.outer(scales, scales)
        return shifts @ np.linalg.solve(covariance, shifts) + np.linalg.slogdet(covariance)[1]

    bounds = [(1e-3, 1), (0, 1), (0, 2), (0, 0.99)]
    best = minimize(surprise, [0.01, 0.02, 0.3, 0.5], method="Powell", bounds=bounds)
    return GateNoise(lag, *best.x, relaxation)


def report_fit(circuits: list[Circuit]) -> None:
    noisiest = [circuit for circuit in circuits if circuit["expected"][1] < 8]
    relaxation = min(
        TRIAL_RELAXATIONS, key=lambda trial: np.linalg.norm(shifts_of(noisiest, TRIAL_LAG, trial))
    )
    plain, lagged = (shifts_of(circuits, lag, relaxation) for lag in (0, TRIAL_LAG))
    effect = (lagged - plain) / TRIAL_LAG
    lag = -(plain @ effect) / (effect @ effect)
    print(f"Fitted on {len(circuits)} circuits:")
    for label, law in (("with", (lag, relaxation)), ("without", (0, 0))):
        constants = vars(fit_allowance(circuits, shifts_of(circuits, *law), *law)).items()
        print(f"  {label} calibration:", *(f"{name}={value:.3g}" for name, value in constants))


def report_shifts(circuits: list[Circuit]) -> None:
    print(f"The package's constants, on {len(circuits)} other circuits:")
    amplitudes, taus, _ = columns(circuits)
    for constants in (gate_noise.WITH_CALIBRATION, gate_noise.WITHOUT_CALIBRATION):
        shifts = shifts_of(circuits, constants.lag, constants.relaxation)
        allowances = taus * np.vectorize(constants.angle_std)(amplitudes, taus)
        print(
            f"  lag {constants.lag:g}: root mean square shift {math.sqrt(np.mean(shifts**2)):.4f}, "
            f"{np.mean(np.abs(shifts) < 1.645 * allowances):.0%} within the 90% allowance"
        )


def report_sums(books: list[Book], queries: int, runs: int, calibrated: bool) -> None:
    estimator, rows = replace(ESTIMATOR, max_queries=queries), []
    for number, book in enumerate(books):
        weights = np.array([circuit["weight"] for circuit in book])
        truth = weights @ [circuit["amplitude"] for circuit in book]
        for seed in range(runs):
            sampler = Rates(book, np.random.default_rng([number, seed]), calibrated)
            total = estimate_sums(estimator, sampler, [weights], [seed])[0].total
            low, high = total.interval
            errors = abs(total.amplitude / truth - 1), (high - low) / 2 / truth
            rows.append((*errors, low <= truth <= high, total.model_fits is False, total.jobs))
    (error, width, *_, jobs), (*_, coverage, misfits, _) = np.median(rows, 0), np.mean(rows, 0)
    print(
        f"  {queries:>9,} queries, {calibrated=!s:5}: median error {error:.2%}, half-width "
        f"{width:.2%}, jobs {jobs:g}; coverage {coverage:.2f}, misfits {misfits:.1%}",
        flush=True,
    )


def load_books(seeds: Sequence[int], path: Path | None) -> list[Book]:
    known = json.loads(path.read_text()) if path and path.exists() else {}
    for seed in seeds:
        if str(seed) not in known:
            known[str(seed)] = simulate_book(seed)
            if path:
                path.write_text(json.dumps(known))
    return [book for seed in seeds if (book := known[str(seed)])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="for each tested book")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the simulated rates")
    options = parser.parse_args()
    fitted, tested = (load_books(seeds, options.cache) for seeds in (FITTED, TESTED))
    report_fit(measurable(fitted))
    report_shifts(measurable(tested))
    print("The sum over each of those other books, with shot noise:")
    for queries, calibrated in ((100_000, True), (2_000_000, True), (100_000, False)):
        report_sums(tested, queries, options.runs, calibrated)


if __name__ == "__main__":
    main()
