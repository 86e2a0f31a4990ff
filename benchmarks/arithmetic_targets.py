"""The arithmetic oracle's error and size, and where its Toffolis go.

python benchmarks/arithmetic_targets.py [FIRST COUNT]
"""

import resource
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

import qcva_pl
from qcva_pl.arithmetic.design import design_for
from qcva_pl.finance.monte_carlo import reference_cva
from qcva_pl.studies.books import random_case

DESK = Path(__file__).parents[1] / "tests" / "data" / "desk"
TOLERANCE = 0.01


def measure(case):
    start = time.process_time()
    encoding = qcva_pl.encode(case, preset="arithmetic", tolerance=TOLERANCE)
    cva, seconds = encoding.cva, time.process_time() - start
    reference = reference_cva(case, TOLERANCE / 20, seed=0, progress=False)
    return {
        "book": case.name,
        "error_%": 100 * abs(cva / reference.cva - 1),
        "estimated_%": 100 * sum(encoding.errors.values()),
        "std_error_%": 100 * encoding.std_error / cva,
        "reference_std_error_%": 100 * reference.std_error / reference.cva,
        "amplitude": cva / encoding.scale,
        "qubits": len(encoding.oracle.wires),
        "toffolis_q": encoding.oracle.toffolis()[1],
        "cpu_seconds": seconds,
        **encoding.oracle.toffolis_by_stage(),
    }


def without_interpolation(case):
    stages = design_for(case, TOLERANCE, interpolate=False).oracle.toffolis_by_stage()
    return {"book": case.name, "toffolis_q": sum(stages.values()), **stages}


def show(title, table):
    print(f"\n{title}\n{table.round(2).to_string()}", flush=True)


def main(first=0, count=20):
    small = pd.DataFrame(measure(random_case(seed)) for seed in range(first, first + count))
    show(f"{count} random books", small.describe().loc[["50%", "max"]])
    swaps, fx = (qcva_pl.load_case(DESK / f"{name}.toml") for name in ("swaps_and_swaption", "fx"))
    forwards = tuple(trade for trade in fx.trades if trade.type == "forward")
    desk = [qcva_pl.paper_case(), swaps, replace(fx, trades=forwards, name="FX forward")]
    large = [random_case(first + style, assets=20, trades=500, dates=8) for style in range(3)]
    show("Other books", pd.DataFrame(map(measure, desk + large)))
    show("Without interpolation", pd.DataFrame(map(without_interpolation, [swaps, *large])))
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
