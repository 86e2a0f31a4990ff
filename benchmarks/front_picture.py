"""The README's picture: the scenarios template, priced under a processor's noise model."""

from importlib.resources import files
from pathlib import Path

from matplotlib.figure import Figure

import qcva_pl
from qcva_pl import plots

if __name__ == "__main__":
    book = qcva_pl.load_case(files("qcva_pl.inputs.templates") / "scenarios.toml")
    result = qcva_pl.run(book, backend="fake_marrakesh")
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.circuit_fit(result, "distribution", left)
    plots.convergence(result, right)
    figure.savefig(Path(__file__).parents[1] / "docs" / "result.png", dpi=110)
    print(result)
