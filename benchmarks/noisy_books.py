"""Random books under a processor's noise model, with default settings. All figures are simulated.

    python benchmarks/noisy_books.py [--backend fake_marrakesh] [--first 1000] [--count 40]
    python benchmarks/noisy_books.py tests/data/desk/swap.toml tests/data/desk/fx.toml
    python benchmarks/noisy_books.py --own --count 20

With --own, each book is priced again with a user's templates, an RY on each wire and a full
multiplexer, and ``widening`` is its total interval's width over that of the built-in circuits.
CPU seconds leave out the imports and the loading of the backend, which all books share.
A book with no exposure takes no shot, and is left out.
"""

import argparse
import time
import warnings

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


def compare(case, device):
    users = measure(case, device, qcbm=product_qcbm, crca=full_crca)
    for ours, own in zip(measure(case, device), users, strict=True):
        yield own | {"widening": own["half_width_%"] / ours["half_width_%"]}


def measure(case, device, **modules):
    start = time.process_time()
    result = qcva_pl.run(case, backend=device, **modules)
    seconds = time.process_time() - start
    for label, side in {case.name: result, f"{case.name}, DVA": result.own_default}.items():
        if side is not None and side.encoding.scale:
            low, high = side.cva.total_interval
            yield {
                "book": label,
                "parts": side.circuit.parts,
                "qubits": side.circuit.qubits,
                "cnots_q": side.circuit.cnots_q,
                **{
                    f"{name}_%": 100 * getattr(side.errors, name)
                    for name in ("grid", "cellwise", "estimation", "total")
                },
                "forecast_%": 100 * side.encoding.forecast.total,
                "half_width_%": 50 * (high - low) / side.cva.reference,
                "covered": low <= side.cva.reference <= high,
                "misfit": side.estimate.model_fits is False,
                "cpu_seconds": seconds,
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="case files, in place of random books")
    parser.add_argument("--backend", default="fake_marrakesh")
    parser.add_argument("--first", type=int, default=1000, help="the first book's seed")
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--own", action="store_true", help="compare with a user's templates")
    options = parser.parse_args()
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)

    seeds = range(options.first, options.first + options.count)
    books = map(qcva_pl.load_case, options.cases) if options.cases else map(random_case, seeds)
    device, rows = IBMDevice(options.backend), []
    for book in books:
        for row in (compare if options.own else measure)(book, device):
            if not rows:
                print(*row, sep="\t")
            rows.append(row)
            cells = (
                f"{value:.2f}" if isinstance(value, float) else value for value in row.values()
            )
            print(*cells, sep="\t", flush=True)
    table = pd.DataFrame(rows)
    print(table.describe(percentiles=[0.5, 0.9]).loc[["50%", "90%", "max"]].round(2).to_string())
    print(
        f"Of {len(table)}: {(table['total_%'] <= 1).sum()} within 1%, {table['covered'].sum()} "
        f"inside their total interval, {table['misfit'].sum()} flagged as misfits."
    )


if __name__ == "__main__":
    main()
