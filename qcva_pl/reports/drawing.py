"""A circuit's diagram, with named wires."""

import matplotlib
import pennylane as qml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from qcva_pl.books import AnyBook
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.plots.style import as_text
from qcva_pl.reports.page import Picture, data_uri, foreign_letters
from qcva_pl.reports.wires import wire_names

_MAX_GATES = 48
MAX_WIRES = 24


def circuit_drawing(part: Encoding, book: AnyBook | None) -> Picture:
    """The start of A, or all of it if it is short."""
    oracle, names = part.oracle, wire_names(part, book)
    gates = oracle.preparation
    caption = "The circuit A. A good shot reads 1 on every measured wire."
    readings = [qml.sample(wires=wire) for wire in oracle.objective]
    if len(gates) > _MAX_GATES:
        caption, readings = f"The first {_MAX_GATES} of the {len(gates):,} gates of A.", []
    if oracle.work_wire is not None:
        caption += " The work wire is used only in Grover steps."
    tape = qml.tape.QuantumScript(gates[:_MAX_GATES], readings)
    # The drawer measures its text on a canvas, and sets global styles.
    canvas = FigureCanvasAgg(Figure())
    with matplotlib.rc_context(), foreign_letters():
        figure, ax = qml.drawer.tape_mpl(
            tape,
            wire_order=oracle.all_wires,
            show_all_wires=True,
            show_wire_labels=False,
            decimals=2,
            fig=canvas.figure,
        )
        for place, wire in enumerate(oracle.all_wires):
            ax.text(-1.1, place, as_text(names[wire]), ha="right", va="center", fontsize=16)
        return Picture(caption, data_uri(figure, bbox_inches="tight"), wide=True)
