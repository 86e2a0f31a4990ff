"""Accuracy on a desk's books: Monte Carlo against ORE, and amplitude estimation against both.

python benchmarks/desk_books.py classical    the example books against their outside values
python benchmarks/desk_books.py quantum      the same by amplitude estimation, with no noise
python benchmarks/desk_books.py random [N]   N random books of each kind against Monte Carlo
python benchmarks/desk_books.py sensitivities
"""

import json
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import qcva_pl
from qcva_pl.studies import random_case

DESK = Path(__file__).parents[1] / "tests" / "data" / "desk"
EXPECTED = json.loads((DESK / "expected.json").read_text(encoding="utf-8"))


def classical(case):
    result, expected = qcva_pl.classical_cva(case), EXPECTED[case.name]
    profile = result.expected_exposure * case.market.discount(case.dates)
    gap = np.abs(profile - expected["discounted_epe"]).max() / profile.max()
    cva, dva = result.cva / expected["cva"] - 1, result.dva.cva / expected["dva"] - 1
    return f"CVA {cva:+.3%}  DVA {dva:+.3%}  profile {gap:.2%} of its peak"


def quantum(case):
    document, figures = qcva_pl.run(case).to_dict(), []
    for side in ("cva", "dva"):
        found = document[side]
        truth = EXPECTED.get(case.name, {}).get(side, found["reference"])
        low, high = found["total_interval"]
        held = "inside" if low <= truth <= high else "OUTSIDE"
        figures.append(f"{side.upper()} {found['estimate'] / truth - 1:+.2%} ({held})")
    return f"{'  '.join(figures)}  {document['circuit']['qubits']} qubits"


def sensitivities(case):
    table = qcva_pl.sensitivities(case, quantum=True)
    largest = table["reference"].abs().groupby(table["kind"]).transform("max")
    worst = ((table["estimate"] - table["reference"]).abs() / largest).max()
    held = sum(
        low <= row.reference <= high for row in table.itertuples() for low, high in [row.interval]
    )
    return (
        f"worst {worst:.2%} of the largest of its kind, {held} of {len(table)} in their intervals"
    )


def books(task):
    if task == "random":
        seeds = range(100, 100 + int(sys.argv[2] if len(sys.argv) > 2 else 2))
        kinds = ("swaps", "fx", "collateral", "wrong-way")
        return [random_case(seed, kind=kind) for seed in seeds for kind in kinds]
    names = ("equity", "fx", "swap") if task == "sensitivities" else EXPECTED
    cases = [qcva_pl.load_case(DESK / f"{name}.toml") for name in names]
    return [qcva_pl.paper_case(), *cases] if task == "sensitivities" else cases


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*on the given dates")
    task = sys.argv[1] if len(sys.argv) > 1 else "classical"
    measure = {"classical": classical, "sensitivities": sensitivities}.get(task, quantum)
    for case in books(task):
        start = time.process_time()
        line = measure(case)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
        seconds = time.process_time() - start
        print(f"{case.name:30} {line}  {seconds:.1f} CPU s, peak so far {peak:,.0f} MB", flush=True)
