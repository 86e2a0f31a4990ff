"""What a coherent gate error does to the interval, with and without twirling. All is simulated.

    python benchmarks/coherent_errors.py [--angle 0.04] [--books 6] [--runs 20]

Each two-qubit gate of a fake backend is followed by RZZ(angle), on top of its usual noise. Twirling
averages that rotation over Pauli frames, which leaves the diagonal of its transfer matrix. The
estimator is the default one for a noisy device, and knows nothing of the added error.
"""

import argparse
import warnings

import numpy as np
from qiskit.circuit.library import RZZGate

import qcva_pl
from qcva_pl.estimators import SelfCalibrating
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.compilation.sizes import route
from qcva_pl.hardware.simulators.channels import Channels, transfer_matrix
from qcva_pl.hardware.simulators.noisy_rates import NoisyRates
from qcva_pl.studies.books import random_case
from qcva_pl.support.display import records_table

ESTIMATOR = SelfCalibrating(epsilon=0.0015, relative=True, max_queries=100_000, gate_noise=True)
FIRST_BOOK = 3000


class WithExtraError(Channels):
    def __init__(self, compiled, extra):
        super().__init__([compiled.processor.decay_rates(qubit) for qubit in compiled.layout])
        self.extra = extra

    def noise(self, gate):
        usual = super().noise(gate)
        return self.extra @ usual if len(gate.qubits) == 2 else usual


class Sampler:
    noisy = True

    def __init__(self, executor, extra):
        compiled, self.expected_contrast = executor.compiled, executor.expected_contrast
        self.rates = NoisyRates(compiled, channels=WithExtraError(compiled, extra))
        self.rng = np.random.default_rng(0)

    def __call__(self, power, shots):
        return int(self.rng.binomial(shots, self.rates(power)))


def oracles(count):
    """The built-in book, then books of one date on 3 to 5 wires, like the parts of a split run."""
    yield qcva_pl.encode(qcva_pl.paper_case()).oracle
    seed = FIRST_BOOK
    while count > 1:
        encoding = qcva_pl.encode(random_case(seed := seed + 1, dates=1), max_qubits=2 + count % 3)
        if encoding.scale and len(encoding.oracle.wires) > 2:
            count -= 1
            yield encoding.oracle


def outcomes(executor, extra, runs):
    """For each run: whether its interval held, whether it was flagged, and its relative error."""
    sampler, truth = Sampler(executor, extra), executor.oracle.exact_amplitude()
    estimates = [ESTIMATOR.estimate(sampler, seed=seed) for seed in range(runs)]
    return [
        (e.interval[0] <= truth <= e.interval[1], e.model_fits is False, e.amplitude / truth - 1)
        for e in estimates
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="fake_marrakesh")
    parser.add_argument("--angle", type=float, default=0.04)
    parser.add_argument("--books", type=int, default=6)
    parser.add_argument("--runs", type=int, default=20)
    options = parser.parse_args()
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)

    rotation = transfer_matrix(RZZGate(options.angle).to_matrix())
    errors = {"none": np.eye(16), "coherent": rotation, "twirled": np.diag(np.diag(rotation))}
    device = IBMDevice(options.backend)
    executors = [route(oracle, device) for oracle in oracles(options.books)]
    rows = []
    for name, extra in errors.items():
        found = np.array([outcomes(executor, extra, options.runs) for executor in executors])
        held, flagged, error = np.moveaxis(found, -1, 0)
        rows.append(
            {
                "added_error": name,
                "coverage": float(held.mean()),
                "worst_book": float(held.mean(axis=1).min()),
                "flagged": float(flagged.mean()),
                "missed_unflagged": float(((1 - held) * (1 - flagged)).mean()),
                "median_error_%": float(100 * np.median(np.abs(error))),
            }
        )
    print(f"{options.books} books, {options.runs} runs each, on {options.backend} (simulated)")
    print(records_table(rows))


if __name__ == "__main__":
    main()
