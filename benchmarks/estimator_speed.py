"""Classical CPU time per trajectory, beside qiskit-algorithms' IterativeAmplitudeEstimation.

    python benchmarks/estimator_speed.py [--runs 100] [--shots 256]

Every estimator gets binomial counts for the same amplitudes, at epsilon = 1e-3 and alpha = 0.1.
The peer builds no circuits. The exit code is 1 if a ratio misses its target.
"""

import argparse
import time
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np
from estimator_targets import binomial
from qiskit import QuantumCircuit
from qiskit_algorithms import EstimationProblem, IterativeAmplitudeEstimation

from qcva_pl.estimators.registry import ESTIMATORS
from qcva_pl.estimators.sampler import CountFunction

EPSILON, ALPHA = 1e-3, 0.1
# The peer has no budget, and with small batches some of its runs go on without end.
MOST_PEER_ROUNDS = 1000
MOST_RATIO = {"iqae": 1, "cabiqae": 5, "bae": 100, "self-calibrating": 100}


class CountsAsPrimitive:
    """As much of a Qiskit sampler as the peer reads. Its "circuits" are Grover powers."""

    def __init__(self, sampler: CountFunction, shots: int) -> None:
        self.sampler, self.shots, self.rounds = sampler, shots, 0

    def run(self, pubs: list[tuple[int]]) -> SimpleNamespace:
        self.rounds += 1
        if self.rounds > MOST_PEER_ROUNDS:
            raise SystemExit(
                f"The peer had not ended after {MOST_PEER_ROUNDS} rounds: raise --shots."
            )
        good = self.sampler(pubs[0][0], self.shots)
        bits = SimpleNamespace(get_counts=lambda: {"1": good, "0": self.shots - good})
        data = SimpleNamespace(keys=lambda: ["bits"], bits=bits)
        result = SimpleNamespace(data=data, metadata={"shots": self.shots})
        return SimpleNamespace(result=lambda: [result])


class Peer(IterativeAmplitudeEstimation):
    def construct_circuit(self, problem: object, k: int = 0, measurement: bool = False) -> int:
        return k


def timed(estimate: Callable[[CountFunction], float], runs: int) -> tuple[float, float]:
    """The mean seconds of a run, and the median error, which shows that the work was done."""
    problems = [binomial(0.1, 0.9)(np.random.default_rng(seed)) for seed in range(runs + 1)]
    estimate(problems.pop()[1])  # the first call pays for imports
    start = time.process_time()
    errors = [abs(estimate(sampler) - truth) for truth, sampler in problems]
    return (time.process_time() - start) / runs, float(np.median(errors))


def compare(shots: int, runs: int) -> bool:
    problem = EstimationProblem(QuantumCircuit(1), objective_qubits=[0])

    def by_peer(sampler: CountFunction) -> float:
        peer = Peer(EPSILON, ALPHA, sampler=CountsAsPrimitive(sampler, shots))
        return peer.estimate(problem).estimation

    baseline, error = timed(by_peer, runs)
    print(f"{f'{shots} shots a batch':<20}{'ms':>8}{'ratio':>8}{'median error':>14}")
    print(f"{'qiskit-algorithms':<20}{1e3 * baseline:>8.2f}{1:>8.2f}{error:>14.1e}")
    all_met = True
    for name, kind in ESTIMATORS.items():
        ours = kind(epsilon=EPSILON, alpha=ALPHA, shots=shots)
        seconds, error = timed(lambda sampler, ours=ours: ours.estimate(sampler, 0).amplitude, runs)
        ratio, verdict = seconds / baseline, ""
        if most := MOST_RATIO.get(name):
            verdict = f"   ratio <= {most}" + "  MISSED" * (ratio > most)
            all_met &= ratio <= most
        print(f"{name:<20}{1e3 * seconds:>8.2f}{ratio:>8.2f}{error:>14.1e}{verdict}")
    return all_met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--shots", type=int, default=256)
    arguments = parser.parse_args()
    raise SystemExit(0 if compare(arguments.shots, arguments.runs) else 1)
