"""The HTML report of one run."""

from pathlib import Path

import matplotlib
import pennylane as qml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from qcva_pl import plots
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.encoding import largest_part
from qcva_pl.reports.alerts import alerts
from qcva_pl.reports.page import Column, Picture, Section, Table, data_uri, write_page
from qcva_pl.reports.summary import answer, summary_sections
from qcva_pl.results.priced_book import PricedBook

_MOST_GATES_DRAWN = 120
_CIRCUITS = {
    "distribution": "The QCBM, which loads the distribution",
    "exposure": "The CRCA that turns an ancilla by the exposure",
    "discount": "The CRCA for the discount factors",
    "default": "The CRCA for the default probabilities",
}


def write_report(result: PricedBook, path: Path) -> None:
    document = result.to_dict()
    columns = [Column("", ""), Column("Value", "number"), Column("", "")]
    cva, errors, circuit, estimation, *_ = (
        [Table(caption, columns, rows)] for caption, rows in summary_sections(document).items()
    )
    profile = Picture.of(
        "Expected exposure (EE) and potential future exposure (PFE), before discounting.",
        plots.exposure_profile,
        result,
    )
    budget = Picture.of(
        "Each stage's error is relative to the stage before it.", plots.error_budget, result
    )
    sections = [Section("CVA and error budget", tables=cva + errors, pictures=[profile, budget])]
    if result.encoding.blocks:
        sections += [
            Section("Estimation", tables=estimation, pictures=_estimation_pictures(result)),
            Section("Circuits", tables=circuit, pictures=_circuit_pictures(result)),
        ]
    write_page(path, f"CVA of {document['name']}", answer(document), sections, alerts(document))


def _estimation_pictures(result: PricedBook) -> list[Picture]:
    noise = result.estimate.contrast
    model = (
        f"The noise model has c₀ = {noise.c0:.3g}, τ = {noise.tau:.3g} and floor {noise.floor:.3g}."
        if noise
        else "The estimator assumed no loss of contrast."
    )
    return [
        Picture.of(
            "The interval is for the encoded CVA, not the reference.", plots.convergence, result
        ),
        Picture.of(
            f"Counts, and the rates that the estimate implies. {model}", plots.contrast, result
        ),
    ]


def _circuit_pictures(result: PricedBook) -> list[Picture]:
    pictures = []
    for name in result.encoding.blocks:
        pictures.append(Picture.of(f"{_CIRCUITS[name]}.", plots.circuit_fit, result, name))
        # The shallow circuits start at or near their optimum, and have no descent to show.
        if result.encoding.choices.preset == "paper":
            pictures.append(Picture.of("Its training.", plots.loss_curve, result, name))
    return [*pictures, _drawing(largest_part(result.encoding.parts).oracle)]


def _drawing(oracle: Oracle) -> Picture:
    gates = oracle.preparation
    caption = "The oracle A. A good shot reads 1 on every measured wire."
    readings = [qml.sample(wires=wire) for wire in oracle.objective]
    if len(gates) > _MOST_GATES_DRAWN:
        caption, readings = f"The first {_MOST_GATES_DRAWN} of A's {len(gates):,} gates.", []
    tape = qml.tape.QuantumScript(gates[:_MOST_GATES_DRAWN], readings)
    # The drawer measures its text on a canvas, and sets global styles.
    canvas = FigureCanvasAgg(Figure())
    with matplotlib.rc_context():
        figure, _ = qml.drawer.tape_mpl(
            tape, wire_order=oracle.wires, show_all_wires=True, decimals=2, fig=canvas.figure
        )
        return Picture(caption, data_uri(figure), wide=True)
