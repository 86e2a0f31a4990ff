import numpy as np
import pennylane as qml
import pytest

from qcva_pl import Oracle
from qcva_pl.estimators import Contrast, SelfCalibrating
from qcva_pl.hardware import DeviceSampler, IBMDevice


def draws(rate, seed):
    rng = np.random.default_rng(seed)
    return lambda power, shots: rng.binomial(shots, rate(power))


@pytest.mark.qiskit
def test_the_allowance_restores_coverage_under_a_processors_noise():
    def multiplexer():
        """Shaped like a CVA oracle, with an amplitude far from 1/2, where the shift is large."""
        for wire in range(3):
            qml.Hadamard(wire)
        qml.RY(2.35, 3)
        for control, angle in [(0, 0.2), (1, -0.1), (0, 0.15), (1, 0.0), (2, 0.1), (2, 0.0)]:
            qml.CNOT([control, 3])
            qml.RY(angle, 3)

    oracle = Oracle(multiplexer, wires=4, objective=[3])
    sampler = DeviceSampler(oracle, IBMDevice("fake_fez", layout=[142, 136, 144, 143, 145]), seed=0)

    def covered(**options):
        estimator = SelfCalibrating(epsilon=1e-5, max_queries=10**7, **options)
        intervals = [estimator.estimate(sampler, seed).interval for seed in range(10)]
        return sum(low <= oracle.exact_amplitude() <= high for low, high in intervals)

    assert covered(gate_noise=False) <= 5 < 9 <= covered()


@pytest.mark.parametrize("amplitude", [0.0, 0.3, 0.85, 1.0])
def test_the_allowance_costs_width_and_no_coverage_where_the_law_is_exact(amplitude):
    def rate(power):
        return Contrast(tau=12).probability(amplitude, power)

    plain, wide = (
        SelfCalibrating(epsilon=1e-6, max_queries=20_000, gate_noise=on).estimate(draws(rate, 0), 0)
        for on in (False, True)
    )
    # At 0 and 1 an interval has one free end, which a few stray shots decide.
    assert amplitude in (0, 1) or np.ptp(wide.interval) > np.ptp(plain.interval)
    assert wide.interval[0] <= amplitude <= wide.interval[1]


def test_it_buys_no_shots_that_cannot_narrow_the_interval():
    sampler = draws(lambda power: Contrast(tau=8).probability(0.85, power), 0)
    estimate = SelfCalibrating(epsilon=1e-5, max_queries=10**9, gate_noise=True).estimate(
        sampler, 0
    )
    assert estimate.stop_reason == "noise_limit"
    assert estimate.queries < 10**8
