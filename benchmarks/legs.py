"""The books of legs in tests/data/legs, against their outside values.

python benchmarks/legs.py [BOOK ...] [--quantum] [--backend fake_marrakesh]
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np

import qcva_pl
from qcva_pl.finance import State

FOLDER = Path(__file__).parents[1] / "tests/data/legs"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def classical(case, expected):
    result, profile = qcva_pl.classical_cva(case), np.array(expected["discounted_exposure"])
    today = sum(trade.value(State.today(case.market)).item() for trade in case.trades)
    gaps = case.market.discount(case.dates) * result.expected_exposure - profile
    return (
        f"today {today - expected['value_today']:+.2f}, "
        f"CVA {result.cva / expected['cva'] - 1:+.3%}, "
        f"DVA {result.dva.cva / expected['dva'] - 1:+.3%}, "
        f"profile {np.abs(gaps).max() / profile.max():.3%}"
    )


def quantum(case, expected, backend):
    run, parts = qcva_pl.run(case, backend=backend), []
    for name, side in (("cva", run.cva), ("dva", run.dva)):
        low, high = side.total_interval
        parts.append(
            f"{name.upper()} {side.estimate / expected[name] - 1:+.2%} "
            f"(grid {side.grid / expected[name] - 1:+.2%}, "
            f"interval ±{(high - low) / 2 / expected[name]:.2%} "
            f"{'holds' if low <= expected[name] <= high else 'misses'})"
        )
    return ", ".join([*parts, f"{run.circuit.qubits} qubits"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("books", nargs="*", metavar="BOOK", help=", ".join(EXPECTED))
    parser.add_argument("--quantum", action="store_true", help="run without noise")
    parser.add_argument("--backend", help="run on this noise model")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".*on the given dates")
    for name in options.books or EXPECTED:
        case, start = qcva_pl.load_case(FOLDER / f"{name}.toml"), time.process_time()
        if options.quantum or options.backend:
            line = quantum(case, EXPECTED[name], options.backend)
        else:
            line = classical(case, EXPECTED[name])
        print(f"{name:18}{line}; {time.process_time() - start:.1f} CPU s", flush=True)
