"""The built-in book under a Heron's noise model. Every figure is simulated.

    python benchmarks/noisy_backend.py [--backend fake_marrakesh] [--runs 200] [--case FILE]
    python benchmarks/noisy_backend.py --books 8 --runs 50

Each power is simulated once, so the runs differ in their shots and the estimator's draws alone,
as `qcva run --seed N` does. It exits 1 if a target is missed.
"""

import argparse
import itertools
import resource
import subprocess
import sys
import time
import warnings

import numpy as np
from scipy.optimize import curve_fit

import qcva_pl
from qcva_pl.constructions.settings import DEFAULT_TOLERANCE
from qcva_pl.hardware import DeviceSampler, IBMDevice, resources
from qcva_pl.pipeline.estimation import EstimatorChoice
from qcva_pl.studies.books import random_case
from qcva_pl.support.display import records_table

QUERIES = 100_000
ESTIMATORS = ("self-calibrating", "direct", "biqae")
# Enough that shot noise plays no part in a contrast length.
SCAN_SHOTS = 10**9
# The interval's allowance for gate noise was set on books with lower seeds.
FIRST_BOOK, WIDEST_BOOK = 100, 7


def one_command(options: argparse.Namespace) -> float:
    """The CPU seconds of a whole `qcva run`, imports and compilation included."""
    words = ["run", "--backend", options.backend, "--max-queries", str(QUERIES)]
    words += [options.case] if options.case else []
    subprocess.run([sys.executable, "-m", "qcva_pl", *words], check=True, capture_output=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def accuracy(name: str, encoding, sampler: DeviceSampler, reference: float, runs: int) -> dict:
    choice = EstimatorChoice(name, DEFAULT_TOLERANCE, max_queries=QUERIES)
    estimator = choice.for_device(encoding.oracle, sampler.noisy)
    estimates = [estimator.estimate(sampler, seed=seed) for seed in range(runs)]
    values = encoding.scale * np.array([[e.amplitude, *e.interval] for e in estimates])
    cva, low, high = values.T
    encoded = encoding.cva
    return {
        "estimator": name,
        "total_error_%": float(100 * np.median(np.abs(cva / reference - 1))),
        "estimation_error_%": float(100 * np.median(np.abs(cva / encoded - 1))),
        "half_width_%": float(50 * np.median(high - low) / encoded),
        "coverage": float(np.mean((low <= encoded) & (encoded <= high))),
        "misfits": float(np.mean([e.model_fits is False for e in estimates])),
        "queries": int(np.median([e.queries for e in estimates])),
    }


def contrast_length(preset: str, oracle, sampler: DeviceSampler, powers: range) -> dict:
    """Fit floor + c0·exp(−K/τ)·(sin²Kθ − floor) to the rates, given the true θ."""
    rates = np.array(sampler.sample_batch([(power, SCAN_SHOTS) for power in powers])) / SCAN_SHOTS
    angle = np.arcsin(np.sqrt(oracle.exact_amplitude()))

    def law(depth, c0, tau, floor):
        return floor + c0 * np.exp(-depth / tau) * (np.sin(depth * angle) ** 2 - floor)

    start = [1.0, len(powers) / 2, 0.5 ** len(oracle.objective)]
    (c0, tau, floor), _ = curve_fit(law, 2 * np.array(powers) + 1, rates, start)
    sizes = sampler.plan([1]).circuits[0]
    fitted = {"c0": float(c0), "tau": float(tau), "floor": float(floor)}
    return {"preset": preset, "cz_in_QA": sizes["routed_cz"], "powers": len(powers), **fitted}


def other_books(count: int, device: IBMDevice, runs: int) -> list[dict]:
    """Random books at the default tolerance, of those whose noise is quick to simulate."""
    rows = []
    for seed in itertools.count(FIRST_BOOK):
        if len(rows) == count:
            break
        case = random_case(seed, assets=1 + seed % 2, dates=1 + seed % 4)
        encoding = qcva_pl.encode(case)
        if encoding.scale and len(encoding.oracle.all_wires) <= WIDEST_BOOK:
            sampler = DeviceSampler(encoding.oracle, device, seed=0)
            row = accuracy(ESTIMATORS[0], encoding, sampler, qcva_pl.classical_cva(case).cva, runs)
            del row["estimator"]
            sizes = {"cz_in_QA": sampler.plan([1]).circuits[0]["routed_cz"]}
            rows.append({"book": seed, "a": encoding.oracle.exact_amplitude(), **sizes, **row})
    return rows


def main() -> int:
    # Estimators that overlook the noise are here on purpose.
    warnings.filterwarnings("ignore", ".* assumes no noise")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="fake_marrakesh")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--case")
    parser.add_argument("--no-paper", action="store_true", help="skip the slow paper preset")
    parser.add_argument("--books", type=int, help="run this many random books instead")
    options = parser.parse_args()
    if options.books:
        print(records_table(other_books(options.books, IBMDevice(options.backend), options.runs)))
        return 0

    case = qcva_pl.load_case(options.case) if options.case else qcva_pl.paper_case()
    encoding, device = qcva_pl.encode(case), IBMDevice(options.backend)
    routed = resources(encoding.oracle, [1], "fake_fez")[0]["routed_cz"]
    print(f"Q·A routed on fake_fez: {routed} CZ (target 200, paper 1,122)")
    seconds = one_command(options)
    print(f"One run on {options.backend}: {seconds:.0f} s of CPU (target 240)\n")

    sampler = DeviceSampler(encoding.oracle, device, seed=0)
    reference = qcva_pl.classical_cva(case).cva
    rows = [accuracy(name, encoding, sampler, reference, options.runs) for name in ESTIMATORS]
    print(
        f"Medians of {options.runs} runs on {sampler.source}\n{records_table(rows)}\n", flush=True
    )

    lengths = [contrast_length("shallow", encoding.oracle, sampler, range(13))]
    start = time.process_time()
    if not options.no_paper:
        oracle = qcva_pl.encode(case, preset="paper").oracle
        lengths.append(contrast_length("paper", oracle, DeviceSampler(oracle, device, 0), range(5)))
    print(
        records_table(lengths),
        f"The paper's preset took {time.process_time() - start:.0f} s of CPU.",
        sep="\n",
    )

    error, coverage = rows[0]["total_error_%"], rows[0]["coverage"]
    return int(routed > 200 or seconds > 240 or error > 2.5 or coverage < 0.85)


if __name__ == "__main__":
    sys.exit(main())
