"""Coverage and accuracy of the estimators, each figure over many seeded runs at alpha = 0.1.

    python benchmarks/estimator_targets.py [STUDY ...] [--runs 300] [--seed 0] [--data FOLDER]

All counts are simulated, or replayed from the reference data; `public` reads recorded counts
as they are. The exit code is 1 if a figure misses its target.
"""

import argparse
import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qcva_pl.estimators import (
    BAE,
    BIQAE,
    CABIQAE,
    IQAE,
    MLAE,
    DirectSampling,
    Estimate,
    Estimator,
    SelfCalibrating,
    supervised_calibration,
)
from qcva_pl.estimators.registry import ESTIMATORS
from qcva_pl.estimators.sampler import CountFunction
from qcva_pl.hardware import Recording, ReplaySampler

VALIDATION_AMPLITUDE, CVA_AMPLITUDE = 0.3602728053, 0.1328730943

Problem = Callable[[np.random.Generator], tuple[float, CountFunction]]


@dataclass(frozen=True)
class Trials:
    """Runs of one estimator, and the amplitude behind each."""

    truths: np.ndarray
    estimates: list[Estimate]

    def column(self, field: str) -> np.ndarray:
        return np.array([getattr(estimate, field) for estimate in self.estimates])

    def median(self, field: str) -> float:
        return float(np.median(self.column(field)))

    @property
    def errors(self) -> np.ndarray:
        return np.abs(self.column("amplitude") - self.truths)

    @property
    def relative_error(self) -> float:
        return float(np.median(self.errors / self.truths))

    @property
    def coverage(self) -> float:
        low, high = self.column("interval").T
        return float(np.mean((low <= self.truths) & (self.truths <= high)))

    @property
    def misfits(self) -> float:
        return float(np.mean([estimate.model_fits is False for estimate in self.estimates]))


class Bench:
    """Runs trials, prints figures and remembers the targets that were missed."""

    def __init__(self, runs: int, seed: int, data: Path) -> None:
        self.runs, self.seed, self.data = runs, seed, data
        self.missed: list[str] = []

    def trials(self, estimator: Estimator, problem: Problem, scale: float = 1) -> Trials:
        truths, estimates = [], []
        for index in range(math.ceil(scale * self.runs)):
            world, own = np.random.default_rng([self.seed, index]).spawn(2)
            truth, sampler = problem(world)
            truths.append(truth)
            estimates.append(estimator.estimate(sampler, seed=own))
        return Trials(np.array(truths), estimates)

    def report(
        self, name: str, value: float, least: float | None = None, most: float | None = None
    ) -> None:
        met = (least is None or value >= least) and (most is None or value <= most)
        bounds = [f"{sign} {at:g}" for sign, at in ((">=", least), ("<=", most)) if at is not None]
        line = f"  {name:<52}{value:>10.5g}   {', '.join(bounds)}{'' if met else '  MISSED'}"
        print(line.rstrip(), flush=True)
        if not met:
            self.missed.append(name)

    def recording(self, counts: str, readout: str | None = None) -> Recording:
        folder = self.data / "hardware"
        return Recording.load(folder / counts, readout and folder / readout)


def binomial(low: float, high: float, decay: tuple[float, float] | None = None) -> Problem:
    """A uniform amplitude behind a plain function. A decay length is drawn log-uniformly."""

    def problem(rng: np.random.Generator) -> tuple[float, CountFunction]:
        amplitude = rng.uniform(low, high)
        angle = math.asin(math.sqrt(amplitude))
        tau = math.exp(rng.uniform(*np.log(decay))) if decay else math.inf
        start = rng.uniform(0.85, 1) * math.exp(-rng.random() / tau) if decay else 1

        def sampler(power: int, shots: int) -> int:
            contrast = start * math.exp(-2 * power / tau)
            swing = math.sin((2 * power + 1) * angle) ** 2 - 0.5
            return rng.binomial(shots, 0.5 + contrast * swing)

        return amplitude, sampler

    return problem


def replayed(recording: Recording, amplitude: float) -> Problem:
    return lambda rng: (amplitude, ReplaySampler(recording, rng, warn=False))


def slope(levels: Iterable[Trials]) -> float:
    """The exponent of the median error in the median queries."""
    points = np.log([(level.median("queries"), np.median(level.errors)) for level in levels])
    return float(np.polyfit(*points.T, 1)[0])


def noiseless(bench: Bench) -> None:
    """Default settings, amplitudes uniform in (0.1, 0.9)."""
    for name, kind in ESTIMATORS.items():
        trials = bench.trials(kind(), binomial(0.1, 0.9))
        bench.report(f"{name}: coverage", trials.coverage, least=0.86)
        bench.report(f"{name}: median queries", trials.median("queries"))
        bench.report(f"{name}: median jobs", trials.median("jobs"))
        bench.report(f"{name}: share called a misfit", trials.misfits)


def scaling(bench: Bench) -> None:
    """Error against queries, for epsilon from 1e-2 to 1e-5 (direct sampling: to 1e-3)."""
    for kind in (BIQAE, CABIQAE, BAE, IQAE, MLAE, DirectSampling):
        epsilons = (1e-2, 1e-3) if kind is DirectSampling else (1e-2, 1e-3, 1e-4, 1e-5)
        levels = [bench.trials(kind(epsilon=epsilon), binomial(0.1, 0.9)) for epsilon in epsilons]
        target = -0.88 if kind in (BIQAE, CABIQAE, BAE) else None
        bench.report(f"{kind.name}: slope", slope(levels), most=target)
        bench.report(f"{kind.name}: least coverage", min(at.coverage for at in levels), least=0.86)


def efficiency(bench: Bench) -> None:
    """Batches of 10 shots, amplitudes uniform in (0.1, 0.9)."""
    products = []
    for kind in (BIQAE, CABIQAE, BAE, IQAE, MLAE):
        trials = bench.trials(kind(shots=10), binomial(0.1, 0.9))
        products.append(float(np.median(trials.errors * trials.column("queries"))))
        bench.report(f"{kind.name}: median |error| x queries", products[-1])
        bench.report(f"{kind.name}: coverage", trials.coverage, least=0.86)
    bench.report("best of BIQAE, CABIQAE and BAE", min(products[:3]), most=2.5)


def edges(bench: Bench) -> None:
    """Default settings but for 100,000 queries, at a = 0, 1e-4, 0.25, 0.5, 0.75 and 1."""
    for name, kind in ESTIMATORS.items():
        estimator = kind(max_queries=100_000)
        # At 0 and 1 the counts are certain, so a few runs show all that there is.
        shares = {0: 0.03, 1e-4: 1, 0.25: 1, 0.5: 1, 0.75: 1, 1: 0.03}
        levels = [bench.trials(estimator, binomial(a, a), share) for a, share in shares.items()]
        bench.report(f"{name}: least coverage", min(at.coverage for at in levels), least=0.86)
        most = max(at.column("queries").max() for at in levels)
        bench.report(f"{name}: most queries", most, most=100_000)


def tails(bench: Bench) -> None:
    """The pipeline's CABIQAE on amplitudes in (0.01, 0.95), over 20 times the runs."""
    estimator = CABIQAE(epsilon=0.0015, relative=True)
    trials = bench.trials(estimator, binomial(0.01, 0.95), scale=20)
    ratios = trials.errors / trials.truths / estimator.epsilon
    bench.report("coverage", trials.coverage, least=0.86)
    bench.report("99th percentile of error / epsilon", np.quantile(ratios, 0.99))
    bench.report("largest error / epsilon", ratios.max(), most=3)
    trials = bench.trials(replace(estimator, shots=10), binomial(0.01, 0.95), scale=10)
    ratios = trials.errors / trials.truths / estimator.epsilon
    bench.report("10-shot batches, half the runs: share beyond 3", np.mean(ratios > 3))


def near_floor(bench: Bench) -> None:
    """SelfCalibrating's hardest amplitudes, on a noiseless device, with default settings."""
    for low, high, scale in ((0.49, 0.51, 1 / 2), (0.5, 0.5, 1 / 10)):
        trials = bench.trials(SelfCalibrating(), binomial(low, high), scale)
        name = f"a from {low} to {high}, {len(trials.truths)} runs"
        bench.report(f"{name}: coverage", trials.coverage)
        bench.report(f"{name}: median queries", trials.median("queries"))
        bench.report(f"{name}: share undecided", np.mean(np.ptp(trials.column("interval"), 1) == 1))


def replay(bench: Bench) -> None:
    """Replay of validation_counts.csv, corrected for readout, with 50,000 queries."""
    recording = bench.recording("validation_counts.csv", "validation_readout.csv")
    problem = replayed(recording, VALIDATION_AMPLITUDE)
    for deepest in (25, None):
        contrast = supervised_calibration(
            recording.rounds, VALIDATION_AMPLITUDE, readout=recording.readout, max_power=deepest
        ).contrast
        # As in the paper, the budget and not a precision ends each run.
        limits = {"epsilon": 1e-6, "max_queries": 50_000, "max_power": deepest}
        for estimator, error, coverage in (
            (SelfCalibrating(**limits), 1.8e-3, 0.88),
            (CABIQAE(**limits, contrast=contrast), 2.2e-3, None),
            (BAE(**limits, contrast=contrast), None, None),
            (MLAE(**limits, contrast=contrast), None, None),
            (BIQAE(**limits), None, None),
            (DirectSampling(**limits), None, None),
        ):
            trials = bench.trials(estimator, problem)
            name = f"{estimator.name}, {f'powers to {deepest}' if deepest else 'all powers'}"
            bench.report(f"{name}: median error", trials.relative_error, most=deepest and error)
            bench.report(f"{name}: coverage", trials.coverage, least=deepest and coverage)
            bench.report(f"{name}: misfits", trials.misfits)


def blind(bench: Bench) -> None:
    """SelfCalibrating with 50,000 queries, amplitudes in (0.02, 0.98), by decay length."""
    for low, high in ((4, 150), (4, 4), (150, 150)):
        problem = binomial(0.02, 0.98, decay=(low, high))
        name = f"tau {low}" if low == high else f"tau {low} to {high}"
        trials = bench.trials(SelfCalibrating(max_queries=50_000), problem)
        bench.report(f"{name}: coverage", trials.coverage, least=0.85)
        bench.report(f"{name}: median |error|", np.median(trials.errors))
        bench.report(f"{name}: median jobs", trials.median("jobs"))
        bench.report(f"{name}: share called a misfit", trials.misfits)


def recorded(bench: Bench) -> None:
    """The supervised fit to validation_counts.csv, and the misfit of cva_counts.csv in replay."""
    validation = bench.recording("validation_counts.csv", "validation_readout.csv")
    for deepest in (40, 25):
        fit = supervised_calibration(
            validation.rounds, VALIDATION_AMPLITUDE, readout=validation.readout, max_power=deepest
        )
        print(
            f"  powers to {deepest}: {sum(point.used for point in fit.points)} points, "
            f"c0 = {fit.contrast.c0:.4f} ± {fit.c0_std_error:.3f}, "
            f"tau = {fit.contrast.tau:.3f} ± {fit.tau_std_error:.2f}, R² = {fit.r_squared:.3f}"
        )
    problem = replayed(bench.recording("cva_counts.csv"), CVA_AMPLITUDE)
    for floor in (0.125, 0.5):
        trials = bench.trials(SelfCalibrating(max_queries=100_000, floor=floor), problem, 1 / 3)
        bench.report(f"cva_counts, floor {floor}: share called a misfit", trials.misfits)
        honest = [
            estimate.model_fits is False or estimate.interval == (0, 1)
            for estimate in trials.estimates
        ]
        bench.report(f"cva_counts, floor {floor}: misfit or undecided", np.mean(honest), least=0.99)
        bench.report(f"cva_counts, floor {floor}: median relative error", trials.relative_error)


def public(bench: Bench) -> None:
    """Public recordings of real processors, each read once. index.json has their amplitudes."""
    rows = []
    for name, known in json.loads((bench.data / "hardware/public/index.json").read_text()).items():
        rounds, truth = bench.recording(f"public/{name}.csv").rounds, known["amplitude"]
        estimate = SelfCalibrating(floor=known["floor"]).infer(rounds)
        low, high = estimate.interval
        has_signal = estimate.model_fits is not False and high - low < 1
        rows.append((low <= truth <= high, has_signal, (high - low) / 2))
    holds, has_signal, half_widths = np.transpose(rows)
    bench.report("share of intervals that hold", holds.mean(), least=0.85)
    bench.report("share that keep a signal", has_signal.mean())
    bench.report("their median half-width", np.median(half_widths[has_signal > 0]), most=0.015)


_OF_RECORDINGS = replay, recorded, public
_SIMULATED = noiseless, scaling, efficiency, edges, tails, blind, near_floor
STUDIES = {study.__name__: study for study in (*_SIMULATED, *_OF_RECORDINGS)}


def main() -> int:
    beside = Path(__file__).parents[2] / "shared" / "data"
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, default=os.environ.get("QCVA_REFERENCE_DATA", beside))
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"no study is called {unknown.pop()}; choose from {', '.join(STUDIES)}")
    bench = Bench(arguments.runs, arguments.seed, arguments.data)
    for name in arguments.studies or STUDIES:
        print(f"{name}: {STUDIES[name].__doc__}")
        if STUDIES[name] in _OF_RECORDINGS and not bench.data.is_dir():
            print("  skipped: the reference data is absent; give its folder with --data")
        else:
            STUDIES[name](bench)
    return 1 if bench.missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
