"""What it costs to give every circuit of a job the same shots: jobs, circuits and accuracy.

The built-in book's oracle is estimated on a fake backend, with and without rounding.
"""

import argparse
import math

import numpy as np

import qcva_pl
from qcva_pl.estimators import SelfCalibrating
from qcva_pl.hardware import DeviceSampler, IBMDevice
from qcva_pl.hardware.jobs.packing import pack_job
from qcva_pl.support.display import records_table


class OneShotCount(DeviceSampler):
    """A fake backend's sampler, which notes how many circuits each job has."""

    def __init__(self, oracle):
        super().__init__(oracle, IBMDevice("fake_marrakesh"), seed=0)
        self.circuits = []

    def sample_requests(self, requests):
        self.circuits.append(len(pack_job([request.shots for request in requests], math.inf)))
        return super().sample_requests(requests)


class AnyShots(OneShotCount):
    """The same, as if a job could have any mix of shot counts."""

    def round_shots(self, requests):
        return [shots for _, shots in requests]

    def sample_requests(self, requests):
        self.circuits.append(len(requests))
        return [DeviceSampler.sample_requests(self, [request])[0] for request in requests]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    runs = parser.parse_args().runs
    oracle = qcva_pl.encode(qcva_pl.paper_case()).oracle
    truth = oracle.exact_amplitude()
    estimator = SelfCalibrating(epsilon=1.5e-3, relative=True, max_queries=100_000)
    rows = []
    for name, kind in {"mixed": AnyShots, "one shot count": OneShotCount}.items():
        sampler = kind(oracle)
        estimates = [estimator.estimate(sampler, seed) for seed in range(runs)]
        errors = np.array([estimate.amplitude / truth - 1 for estimate in estimates])
        widths = [(e.interval[1] - e.interval[0]) / 2 / truth for e in estimates]
        rows.append(
            {
                "shots": name,
                "mean jobs": f"{np.mean([e.jobs for e in estimates]):.1f}",
                "circuits a job": f"{np.mean(sampler.circuits):.1f}",
                "rms error": f"{np.sqrt(np.mean(errors**2)):.3%}",
                "median half-width": f"{np.median(widths):.3%}",
            }
        )
    print(records_table(rows))


if __name__ == "__main__":
    main()
