"""The default pipeline's error on random books, without noise. All figures are simulated.

    python benchmarks/random_books.py [FIRST COUNT]

The simulator takes its shortcut to each Grover power, so the seconds are the package's own.
"""

import resource
import sys
import time
import warnings

import pandas as pd

import qcva_pl
from qcva_pl.studies.books import random_case


def measure(case):
    start = time.process_time()
    result = qcva_pl.run(case, simulation="shortcut")
    low, high = result.cva.total_interval
    row = {
        "book": case.name,
        "assets": len(case.market.assets),
        "dates": len(case.dates),
        "register_qubits": result.circuit.register_qubits,
        "cnots_q": result.circuit.cnots_q,
        **{f"{name}_%": 100 * getattr(result.errors, name) for name in ("grid", "total", "bound")},
        "cellwise_%": 100 * result.errors.cellwise,
        "half_width_%": 50 * (high - low) / result.cva.reference,
        "covered": low <= result.cva.reference <= high,
        "cpu_seconds": time.process_time() - start,
    }
    print(*(f"{v:.2f}" if isinstance(v, float) else v for v in row.values()), sep="\t", flush=True)
    return row


def main(first=0, count=40):
    small = pd.DataFrame(measure(random_case(seed)) for seed in range(first, first + count))
    print(small.describe(percentiles=[0.5, 0.9]).loc[["50%", "90%", "max"]].round(2).to_string())
    print(f"{small['covered'].sum()} of {count} are inside their total interval.")
    large = [random_case(first + style, assets=20, trades=500, dates=8) for style in range(3)]
    print(pd.DataFrame(map(measure, large)).round(2).to_string())
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(on the given dates|no exposure date)")
    main(*map(int, sys.argv[1:]))
