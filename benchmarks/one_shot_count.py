"""What it costs to give every circuit of a job the same shots: jobs, circuits and accuracy.

The built-in book's oracle is estimated on a fake backend's exact rates, with and without rounding.
"""

import argparse
import math

import numpy as np
from qiskit_ibm_runtime.fake_provider import FakeMarrakesh

import qcva_pl
from qcva_pl.estimators import SelfCalibrating
from qcva_pl.estimators.sampler import Request
from qcva_pl.hardware.jobs.packing import pack_job, rounded_shots
from qcva_pl.hardware.simulators.noise_model import NoiseModelled
from qcva_pl.support.display import records_table


class AnyShots:
    """A sampler that takes any mix of shot counts in a job."""

    noisy = True

    def __init__(self, model: NoiseModelled, seed: int) -> None:
        self.expected_contrast = model.expected_contrast
        self.circuits: list[int] = []
        self._model, self._rng = model, np.random.default_rng(seed)

    def __call__(self, power: int, shots: int) -> int:
        return self.sample_batch([(power, shots)])[0]

    def sample_batch(self, requests: list[tuple[int, int]]) -> list[int]:
        self.circuits.append(self._circuits([shots for _, shots in requests]))
        return [int(self._rng.binomial(shots, self._model.rate(k))) for k, shots in requests]

    def _circuits(self, shots: list[int]) -> int:
        return len(shots)


class OneShotCount(AnyShots):
    """The same, with the rounding and the repeats of a run on IBM."""

    def round_shots(self, requests: list[tuple[int, int]]) -> list[int]:
        return rounded_shots([Request(0, power, shots) for power, shots in requests])

    def _circuits(self, shots: list[int]) -> int:
        return len(pack_job(shots, math.inf))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    runs = parser.parse_args().runs
    oracle = qcva_pl.encode(qcva_pl.paper_case()).oracle
    truth, model = oracle.exact_amplitude(), NoiseModelled(oracle, FakeMarrakesh(), None)
    estimator = SelfCalibrating(epsilon=1.5e-3, relative=True, max_queries=100_000)
    rows = []
    for name, kind in {"mixed": AnyShots, "one shot count": OneShotCount}.items():
        samplers = [kind(model, seed) for seed in range(runs)]
        estimates = [estimator.estimate(each, seed=runs + n) for n, each in enumerate(samplers)]
        errors = np.array([estimate.amplitude / truth - 1 for estimate in estimates])
        widths = [(e.interval[1] - e.interval[0]) / 2 / truth for e in estimates]
        rows.append(
            {
                "shots": name,
                "mean jobs": f"{np.mean([e.jobs for e in estimates]):.1f}",
                "circuits a job": f"{np.mean([n for s in samplers for n in s.circuits]):.1f}",
                "rms error": f"{np.sqrt(np.mean(errors**2)):.3%}",
                "median half-width": f"{np.median(widths):.3%}",
            }
        )
    print(records_table(rows))


if __name__ == "__main__":
    main()
