"""When would a fault-tolerant machine pay? Three books, at several tolerances.

python benchmarks/arithmetic_costs.py
"""

from pathlib import Path

import qcva_pl
from qcva_pl.reports.fault_tolerant import sweep_text
from qcva_pl.studies.books import random_case

SWAPS = Path(__file__).parents[1] / "tests" / "data" / "desk" / "swaps_and_swaption.toml"

if __name__ == "__main__":
    large = random_case(1, assets=20, trades=500, dates=8)
    for case in (qcva_pl.paper_case(), qcva_pl.load_case(SWAPS), large):
        costs = [qcva_pl.fault_tolerant_cost(case, tolerance=each) for each in (0.01, 0.003)]
        print(f"{case.name}\n{sweep_text(costs)}\n", flush=True)
