"""Tables against arithmetic, from 1 to 20 assets. Draws docs/arithmetic_scaling.png.

python benchmarks/arithmetic_scaling.py
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import qcva_pl
from qcva_pl.circuits.gates import decomposed
from qcva_pl.plots.style import BLUE, GREY, ORANGE, axes
from qcva_pl.studies.books import random_case

ASSETS = (1, 2, 3, 4, 5, 8, 10, 20)
SEEDS = {"mixed": 0, "far out of the money": 1}
# T gates are the common currency. The rotation's price is the default of QDK's estimator.
T_PER_TOFFOLI, T_PER_ROTATION = 4, 20


def t_gates(gates):
    """Those of T gates and rotations. Odd eighths of a turn take one, and quarters none."""
    eighths = np.array([4 * gate.parameters[0] / np.pi for gate in gates if gate.parameters])
    exact = np.isclose(eighths, np.rint(eighths), rtol=0, atol=1e-9)
    named = sum(gate.name == "T" for gate in gates)
    return int(named + (np.rint(eighths[exact]) % 2).sum() + T_PER_ROTATION * (~exact).sum())


def tables_cost(case):
    with warnings.catch_warnings(action="ignore", category=qcva_pl.QcvaWarning):
        encoding = qcva_pl.encode(case)
    step = decomposed(encoding.oracle.grover)
    error = encoding.choices.grid_error_estimate + encoding.cellwise_error
    return {
        "tables_error_%": round(100 * error, 2),
        "tables_cnots": sum(len(gate.wires) == 2 for gate in step),
        "tables_t": t_gates(step),
    }


def arithmetic_cost(case):
    oracle = qcva_pl.encode(case, preset="arithmetic").oracle
    toffolis = oracle.toffolis()[1]
    return {
        "arithmetic_qubits": len(oracle.wires),
        "arithmetic_toffolis": toffolis,
        "arithmetic_cnots": oracle.cnots()[1],
        "arithmetic_t": T_PER_TOFFOLI * toffolis + 2 * t_gates(oracle.loader),
    }


def measure(style, sizes=ASSETS, missed=False):
    """Tables that miss the tolerance take minutes each, so after one only the largest is built."""
    for assets in sizes:
        case = random_case(SEEDS[style], assets=assets, trades=25 * assets, dates=8)
        row = {"style": style, "assets": assets, **arithmetic_cost(case)}
        if not missed or assets == sizes[-1]:
            row |= tables_cost(case)
            missed = row["tables_error_%"] > 1
        print(row, flush=True)
        yield row


def draw(table):
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, len(SEEDS), sharey=True)
    for ax, (style, rows) in zip(panels, table.groupby("style", sort=False), strict=True):
        axes(ax, "Assets, with 25 trades each", "T gates in one Grover step")
        ax.loglog(rows.assets, rows.arithmetic_t, "s-", color=ORANGE, label="Arithmetic")
        built = rows.dropna()
        ax.loglog(built.assets, built.tables_t, "o-", color=BLUE, label="Tables (default preset)")
        missed = rows[rows["tables_error_%"] > 1]
        hollow = {
            "color": BLUE,
            "markerfacecolor": "white",
            "label": "Tables, beyond the tolerance",
        }
        ax.loglog(missed.assets, missed.tables_t, "o", **hollow)
        dense = np.geomspace(ASSETS[0], ASSETS[-1], 1000)
        tables, arithmetic = (
            np.exp(np.interp(np.log(dense), np.log(line.assets), np.log(line[column])))
            for line, column in ((built, "tables_t"), (rows, "arithmetic_t"))
        )
        shade = {"color": GREY, "alpha": 0.15, "lw": 0, "label": "Arithmetic is cheaper"}
        ax.fill_between(dense, arithmetic, tables, where=tables > arithmetic, **shade)
        ax.set_xticks(ASSETS, map(str, ASSETS))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_title(style.capitalize())
        ax.label_outer()
    figure.legend(
        *panels[-1].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    figure.savefig(Path(__file__).parents[1] / "docs" / "arithmetic_scaling.png", dpi=110)


def report(table):
    print(table.to_string(index=False))
    for style, rows in table.groupby("style", sort=False):
        toffolis = rows.set_index("assets").arithmetic_toffolis
        doublings = [
            f"{n} to {2 * n}: {toffolis[2 * n] / toffolis[n]:.1f}"
            for n in ASSETS
            if 2 * n in ASSETS
        ]
        print(f"Toffolis on doubling, {style}:", ", ".join(doublings))
    draw(table)


if __name__ == "__main__":
    report(pd.DataFrame(row for style in SEEDS for row in measure(style)))
