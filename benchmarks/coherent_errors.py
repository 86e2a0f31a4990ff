"""How often the interval holds on devices that are rougher than the noise law. All is simulated.

    python benchmarks/coherent_errors.py [--device default.mixed] [--first 3000] [--count 30]
    python benchmarks/coherent_errors.py --kinds zz twirled-zz --strengths strong gross --seeds 0 1

Random books are priced with default settings on the devices of rough_devices.py. A run *holds* if
the estimator's interval has the CVA that its circuits encode, and is *flagged* if ``model_fits`` is
False. The row "all" covers the rough kinds, without "none" and "twirled-zz". A book's circuits are
planned once, for the device without any fault. Only its CVA is scored, and only if that is not 0.
Unless --strengths names some, each book meets each kind at one strength, and they take turns.
"""

import argparse
import sys
import time
import warnings
from itertools import product
from pathlib import Path

import pandas as pd

import qcva_pl
from qcva_pl.studies import random_case

# Run as a script, this file has its own folder on the path, and not the one above.
sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.rough_devices import ROUGH_KINDS, SIZES, STRENGTHS, rough_device


def runs(number, options):
    """A row for each run of the book with this seed."""
    book = random_case(number)
    with rough_device(options.device, "none", STRENGTHS[0]) as device:
        encoding = qcva_pl.encode(book, **device)
    for kind, seed in product(options.kinds, options.seeds) if encoding.scale else ():
        in_turn = STRENGTHS[(number + list(SIZES).index(kind)) % len(STRENGTHS)]
        for strength in [in_turn] if kind == "none" else options.strengths or [in_turn]:
            start = time.process_time()
            with rough_device(options.device, kind, strength, 1000 * number + seed) as device:
                result = qcva_pl.run(book, encoding=encoding, seed=seed, **device)
            (low, high), encoded = result.cva.interval, result.cva.encoded
            yield {
                "book": number,
                "seed": seed,
                "kind": kind,
                "strength": "" if kind == "none" else strength,
                "holds": low <= encoded <= high,
                "flagged": result.estimate.model_fits is False,
                "half_width_%": 50 * (high - low) / encoded,
                "error_%": 100 * abs(result.cva.estimate / encoded - 1),
                "cpu_seconds": time.process_time() - start,
            }


def summary(table):
    """By kind and strength, by kind, and over all the rough kinds."""
    table = table.assign(holds_or_flags=table["holds"] | table["flagged"])
    rough = table[table["kind"].isin(ROUGH_KINDS)].assign(strength="all")
    groups = pd.concat([table, rough, rough.assign(kind="all")])
    groups["strength"] = pd.Categorical(groups["strength"], ["", *STRENGTHS, "all"])
    medians = ("half_width_%", "error_%", "cpu_seconds")
    return groups.groupby(["kind", "strength"], observed=True).agg(
        runs=("holds", "size"),
        holds=("holds", "mean"),
        holds_or_flags=("holds_or_flags", "mean"),
        **{f"median_{name}": (name, "median") for name in medians},
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--device", "--backend", default="fake_marrakesh", help="or default.mixed")
    parser.add_argument("--kinds", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--strengths", nargs="+", choices=STRENGTHS)
    parser.add_argument("--first", type=int, default=3000, help="the first book's seed")
    parser.add_argument("--count", "--books", type=int, default=30, help="the number of books")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0], help="of faults and shots")
    parser.add_argument("--csv", type=Path, help="a file for every run, rewritten after each book")
    options = parser.parse_args()
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)

    rows = []
    for number in range(options.first, options.first + options.count):
        rows += runs(number, options)
        if options.csv:
            pd.DataFrame(rows).to_csv(options.csv, index=False)
    if not rows:
        sys.exit("None of these books has any exposure.")
    table = pd.DataFrame(rows)
    print(f"{table['book'].nunique()} books on {options.device} (simulated)")
    print(summary(table).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
