"""The books of legs in tests/data/legs, against their outside values.

python benchmarks/legs.py [BOOK ...] [--quantum] [--backend fake_marrakesh]
python benchmarks/legs.py --swaptions 3 8
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np

import qcva_pl
from qcva_pl.finance import DiscountCurve, FlatHazard, HullWhite, Market, State, Swaption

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


def physical_swaptions(count):
    """Each has an expiry of its own, and every third is written."""
    rng, trades = np.random.default_rng(count), []
    for j in range(count):
        deal = ("payer", "receiver")[j % 2], 1e6 * rng.uniform(1, 3), rng.normal(0.03, 0.003)
        expiry, position = 0.5 + j * (3 / count), "short" if j % 3 == 2 else "long"
        terms = {"position": position, "settlement": "physical"}
        trades.append(Swaption(*deal, expiry, expiry + 4, 1, 0.5, **terms))
    market = Market((), (), DiscountCurve.flat(0.03), "EUR", HullWhite(0.03, 0.01))
    start = time.process_time()
    cva = qcva_pl.run(qcva_pl.Case(market, trades, FlatHazard(0.02), 0.4)).cva
    return f"CVA {cva.estimate / cva.reference - 1:+.2%}; {time.process_time() - start:.1f} CPU s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("books", nargs="*", metavar="BOOK", help=", ".join(EXPECTED))
    parser.add_argument("--quantum", action="store_true", help="run without noise")
    parser.add_argument("--backend", help="run on this noise model")
    parser.add_argument("--swaptions", type=int, nargs="+", default=(), help="sizes of books")
    options = parser.parse_args()
    for count in options.swaptions:
        print(f"{count} physical swaptions: {physical_swaptions(count)}", flush=True)
    warnings.filterwarnings("ignore", ".*on the given dates")
    for name in options.books or (() if options.swaptions else EXPECTED):
        case, start = qcva_pl.load_case(FOLDER / f"{name}.toml"), time.process_time()
        if options.quantum or options.backend:
            line = quantum(case, EXPECTED[name], options.backend)
        else:
            line = classical(case, EXPECTED[name])
        print(f"{name:18}{line}; {time.process_time() - start:.1f} CPU s", flush=True)
