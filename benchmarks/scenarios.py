"""Scenarios: the time and memory to load and price a cube, and the quantum run's errors.

`speed` writes cubes in ORE's format, and loads each in a process of its own. `errors` prices case
files, or else invented cubes of several shapes, without noise and on a noise model.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import qcva_pl
from qcva_pl.finance import FlatHazard

CASE = 'recovery = 0.4\nscenarios = "netcube.csv"\n[credit]\nhazard_rate = 0.02\n'
SHAPES = {
    "swap": lambda walk, t: walk * (t[-1] - t),
    "deep in the money": lambda walk, t: walk + 6,
    "out of the money": lambda walk, t: walk - 2,
    "long option": lambda walk, t: np.maximum(np.exp(0.3 * walk) - 1.1, 0),
    "heavy tail": lambda walk, t: np.exp(0.6 * walk) - 1,
    "collateralised": lambda walk, t: np.diff(walk, prepend=0) * np.where(t % 1, 1, 8),
    "digital": lambda walk, t: np.tanh(5 * walk) - 0.2,
}


def write_cube(path, paths, dates):
    rng, today = np.random.default_rng(0), np.datetime64("2026-03-13")
    with path.open("w") as file:
        file.write(f"#Id,NettingSet,DateIndex,Date,Sample,Depth,Value\nCPTY,,0,{today},0,0,0.0\n")
        for index in range(1, dates + 1):
            start = f"CPTY,,{index},{today + 30 * index}"
            rows = enumerate(rng.normal(0, 1e5, paths).tolist(), start=1)
            file.writelines(f"{start},{sample},0,{value:.4f}\n" for sample, value in rows)


def speed():
    for paths in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            write_cube(Path(folder, "netcube.csv"), paths, 120)
            (case := Path(folder, "case.toml")).write_text(CASE)
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            command = [sys.executable, "-m", "qcva_pl", "classical", case]
            subprocess.run(command, check=True, capture_output=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        print(f"{paths:,} paths, 120 dates: {seconds:.1f} s, {after.ru_maxrss / 2**20:.2f} GB")


def invented_books():
    dates, rng = np.arange(1, 61) / 12, np.random.default_rng(0)
    for name, shape in SHAPES.items():
        walk = rng.normal(size=(1024, len(dates))).cumsum(axis=1) / np.sqrt(12)
        yield name, qcva_pl.Scenarios(dates, shape(walk, dates), FlatHazard(0.02), 0.4)


def errors(cases, backend, seeds):
    books = [(Path(case).parent.name, qcva_pl.load_case(case)) for case in cases]
    rows = []
    for name, book in books or invented_books():
        for device in ({}, {"backend": backend}):
            for seed in range(seeds):
                start = time.process_time()
                result = qcva_pl.run(book, seed=seed, **device)
                low, high = result.cva.total_interval
                rows.append(
                    {
                        "book": name,
                        "device": device.get("backend", "no noise"),
                        "error %": 100 * result.errors.total,
                        "holds": low <= result.cva.reference <= high,
                        "layers": result.encoding.choices.layers,
                        "CPU s": time.process_time() - start,
                    }
                )
    summaries = {"error %": ["median", "max"], "holds": "sum", "layers": "max", "CPU s": "max"}
    print(pd.DataFrame(rows).groupby(["device", "book"]).agg(summaries).round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "errors"])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--backend", default="fake_marrakesh")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)
    speed() if options.what == "speed" else errors(options.cases, options.backend, options.seeds)
