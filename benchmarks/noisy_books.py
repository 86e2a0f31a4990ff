"""Random books under a processor's noise model, with default settings. All figures are simulated.

    python benchmarks/noisy_books.py [--backend fake_marrakesh] [--first 1000] [--count 40]
    python benchmarks/noisy_books.py tests/data/desk/swap.toml tests/data/desk/fx.toml
    python benchmarks/noisy_books.py --own --count 20
    python benchmarks/noisy_books.py --runs 10 --count 12

With --own, each book is priced again with a user's templates, an RY on each wire and a full
multiplexer, and ``widening`` is its total interval's width over that of the built-in circuits.
``register`` is the mean width of the parts' registers. ``holds`` says whether the estimator's
interval holds the encoded value, and ``covered`` whether the total one holds the reference.
With --runs, each book's circuits are run under that many seeds. Its figures are then means, and
``realised_gain`` is (direct_std_error / root-mean-square estimation error)², to set beside the
stated ``gain_over_direct``. From N runs it has a relative standard error of about √(2/N), and
its median lies a little above the truth. CPU seconds are those of the first run.
CPU seconds leave out the imports and the loading of the backend, which all books share.
A book with no exposure takes no shot, and is left out.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
import pennylane as qml

import qcva_pl
from qcva_pl.hardware import IBMDevice
from qcva_pl.studies import random_case
from qcva_pl.training import CRCA, QCBM


def rotations(weights, wires):
    for weight, wire in zip(weights, wires, strict=True):
        qml.RY(weight, wire)


def gray_code_multiplexer(weights, wires):
    *controls, ancilla = wires
    for step, weight in enumerate(weights, start=1):
        qml.RY(weight, ancilla)
        if step < len(weights):
            qml.CNOT([controls[-(step & -step).bit_length()], ancilla])


def product_qcbm(wires):
    return QCBM.from_template(rotations, wires, wires)


def full_crca(controls):
    return CRCA.from_template(gray_code_multiplexer, 2**controls, controls)


def compare(case, device, runs):
    users = measure(case, device, runs, qcbm=product_qcbm, crca=full_crca)
    for ours, own in zip(measure(case, device, runs), users, strict=True):
        yield own | {"widening": own["half_width_%"] / ours["half_width_%"]}


def measure(case, device, runs, **modules):
    start = time.process_time()
    first = qcva_pl.run(case, backend=device, **modules)
    seconds = time.process_time() - start
    # Only the CVA's circuits can be given, so a DVA's are built anew, from the same modules.
    again = modules if modules and first.own_default else {"encoding": first.encoding}
    again = again | {"backend": device}
    results = [first, *(qcva_pl.run(case, seed=seed, **again) for seed in range(1, runs))]
    both = {case.name: results, f"{case.name}, DVA": [each.own_default for each in results]}
    for label, sides in both.items():
        if sides[0] is not None and sides[0].encoding.scale:
            row = {"book": label, **pd.DataFrame(map(figures, sides), dtype=float).mean()}
            if runs > 1:
                direct = np.mean([side.baselines.direct_std_error**2 for side in sides])
                found = np.mean([(side.cva.estimate - side.cva.encoded) ** 2 for side in sides])
                row["realised_gain"] = direct / found
                row["realised_over_stated"] = row["realised_gain"] / row["gain_over_direct"]
            yield row | {"cpu_seconds": seconds}


def figures(side):
    cva, (low, high) = side.cva, side.cva.total_interval
    registers = [p.choices.time_qubits + sum(p.choices.qubits) for p in side.encoding.parts]
    return {
        "parts": side.circuit.parts,
        "qubits": side.circuit.qubits,
        "register": np.mean(registers),
        "cnots_q": side.circuit.cnots_q,
        **{
            f"{name}_%": 100 * getattr(side.errors, name)
            for name in ("grid", "cellwise", "estimation", "total")
        },
        "forecast_%": 100 * side.encoding.forecast.total,
        "half_width_%": 50 * (high - low) / cva.reference,
        "within_1%": side.errors.total <= 0.01,
        "covered": low <= cva.reference <= high,
        "holds": cva.interval[0] <= cva.encoded <= cva.interval[1],
        "misfit": side.estimate.model_fits is False,
        "gain_over_classical": side.baselines.gain_over_classical,
        "gain_over_direct": side.baselines.gain_over_direct,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="case files, in place of random books")
    parser.add_argument("--backend", default="fake_marrakesh")
    parser.add_argument("--first", type=int, default=1000, help="the first book's seed")
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--runs", type=int, default=1, help="the seeds to run each book under")
    parser.add_argument("--own", action="store_true", help="compare with a user's templates")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)

    seeds = range(options.first, options.first + options.count)
    books = map(qcva_pl.load_case, options.cases) if options.cases else map(random_case, seeds)
    device, rows = IBMDevice(options.backend), []
    for book in books:
        for row in (compare if options.own else measure)(book, device, options.runs):
            if not rows:
                print(*row, sep="\t")
            rows.append(row)
            cells = (
                f"{value:.3g}" if isinstance(value, float) else value for value in row.values()
            )
            print(*cells, sep="\t", flush=True)
    table = pd.DataFrame(rows)
    verdicts = ["within_1%", "covered", "holds", "misfit"]
    spread = table.drop(columns=verdicts).describe(percentiles=[0.1, 0.5, 0.9])
    print(spread.loc[["mean", "10%", "50%", "90%", "max"]].T.round(3).to_string())
    close, covered, holds, misfit = (table[verdicts].sum() * options.runs).round().astype(int)
    print(
        f"Of {len(table) * options.runs} runs: {close} within 1%, {covered} inside their total "
        f"interval, {holds} whose interval holds the encoded value, {misfit} flagged as misfits."
    )


if __name__ == "__main__":
    main()
