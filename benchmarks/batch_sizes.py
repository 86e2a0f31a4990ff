"""The trade between jobs and queries, and BAE's rare large errors, on noiseless simulated counts.

    python benchmarks/batch_sizes.py [--runs 1500] [--seed 0]

Amplitudes are uniform in (0.1, 0.9), and epsilon is 1e-3, absolute. An estimator's cost is its
95th-percentile error times its mean queries. The exit code is 1 if BAE, in batches of 8 shots,
costs more than 5.5, or ends over 10 epsilon off in more than 1 run in 1,500.
"""

import argparse
import math

import numpy as np

from qcva_pl.estimators import BAE, BIQAE, CABIQAE, IQAE, MLAE, SelfCalibrating

EPSILON = 1e-3


def binomial(amplitude, rng):
    angle = math.asin(math.sqrt(amplitude))
    return lambda power, shots: rng.binomial(shots, math.sin((2 * power + 1) * angle) ** 2)


def measure(estimator, runs, seed):
    """Print one row. Returns the cost, and the number of runs that were far off."""
    amplitudes = np.random.default_rng(seed).uniform(0.1, 0.9, runs)
    estimates = []
    for index, amplitude in enumerate(amplitudes):
        counts_rng, own_rng = np.random.default_rng([seed, index]).spawn(2)
        estimates.append(estimator.estimate(binomial(amplitude, counts_rng), seed=own_rng))
    errors = np.abs([each.amplitude for each in estimates] - amplitudes)
    lows, highs = np.transpose([each.interval for each in estimates])
    coverage = np.mean((lows <= amplitudes) & (amplitudes <= highs))
    queries = np.mean([each.queries for each in estimates])
    jobs = np.mean([each.jobs for each in estimates])
    cost, far_off = np.quantile(errors, 0.95) * queries, np.sum(errors > 10 * EPSILON)
    print(
        f"| {estimator.name} | {estimator.shots} | {runs} | {jobs:.1f} | {queries:,.0f} "
        f"| {cost:.1f} | {coverage:.2f} | {far_off} | {errors.max():.1e} |",
        flush=True,
    )
    return cost, far_off


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1500, help="for the first row; others take 1/5")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    print("| Estimator | Shots | Runs | Jobs | Queries | Cost | Coverage | Far off | Worst error |")
    print("|---" * 9 + "|")
    cost, far_off = measure(BAE(epsilon=EPSILON, shots=8), options.runs, options.seed)
    others = [BAE(epsilon=EPSILON, shots=32), CABIQAE(epsilon=EPSILON, shots=8)]
    others += [kind(epsilon=EPSILON) for kind in (BAE, CABIQAE, BIQAE, IQAE, MLAE, SelfCalibrating)]
    for estimator in others:
        measure(estimator, max(options.runs // 5, 1), options.seed)
    return int(cost > 5.5 or far_off > options.runs / 1500)


if __name__ == "__main__":
    raise SystemExit(main())
