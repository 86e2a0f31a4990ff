"""The arithmetic construction: a circuit that computes the exposure, with no joint table."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from qcva_pl.arithmetic.circuit import Circuit
from qcva_pl.arithmetic.design import SIMULATION_SHARE, Design, design_for
from qcva_pl.arithmetic.oracle import ArithmeticOracle
from qcva_pl.books import Book
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.construction import Construction, DeviceBudget
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.records import Choices, GridProfile
from qcva_pl.constructions.settings import Settings
from qcva_pl.finance.case import Case
from qcva_pl.support.files import reading_json, write_json

FORMAT_VERSION = 1
# A driver, the uniform register and a work wire of one bit each, a margin of two, the objective.
_MIN_WIRES = 6
# The roundings that come before the grid's CVA. The later ones are the encoding's error.
_GRID_ERRORS = ("ceiling", "range", "drivers")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ArithmeticEncoding(Encoding):
    """An encoding with no tables and no training. Its ``cva`` comes from running its gates on bits.

    Attributes:
        design: The oracle's bits and errors, or None for a book with no exposure.
    """

    design: Design | None

    @property
    def bits(self) -> dict[str, int | list[int]]:
        """The bits that the tolerance chose, by rounding."""
        return self.design.bits if self.design else {}

    @property
    def errors(self) -> dict[str, float]:
        """Each rounding's estimated error, as a fraction of the CVA."""
        return self.design.errors if self.design else {}

    @property
    def std_error(self) -> float:
        """The standard error of ``cva``: 0 where the gates ran on every input."""
        return self.scale * self.design.oracle.simulation.std_error if self.design else 0.0

    def save(self, folder: Path) -> None:
        """Write encoding.json, which holds the gates too.

        Args:
            folder: A folder that exists.
        """
        design = self.design and vars(self.design) | {
            "oracle": self.design.oracle.circuit.to_dict(),
            "on_nodes": self.design.on_nodes.tolist(),
        }
        document = {"choices": asdict(self.choices), "design": design}
        write_json(folder / "encoding.json", FORMAT_VERSION, document)


class ArithmeticConstruction(Construction):
    """Look-ups and adders, whose bits the tolerance chooses. Noise is not planned for."""

    needs_fault_tolerance = True
    remedies = Construction.remedies | dict.fromkeys(
        ("grid", "encoding"),
        "Most of it is from the circuit's roundings: allow more --qubits, or leave the bits to "
        "the tolerance.",
    )

    def encode(
        self, book: Book, settings: Settings, budget: DeviceBudget | None, progress: bool
    ) -> ArithmeticEncoding:
        case = book.case("The arithmetic preset")
        return _encoding(case, design_for(case, settings.tolerance, settings.qubits, settings.seed))

    def least_wires(self, book: Book, settings: Settings) -> int:
        return _MIN_WIRES

    def load(self, folder: Path, book: Book, settings: Settings) -> ArithmeticEncoding:
        case = book.case("The arithmetic preset")
        with reading_json(folder / "encoding.json", FORMAT_VERSION) as document:
            if (stored := document["design"]) is None:
                return _encoding(case, None)
            circuit = Circuit.from_dict(stored["oracle"])
            oracle = ArithmeticOracle(circuit, SIMULATION_SHARE * settings.tolerance, settings.seed)
            on_nodes = np.array(stored["on_nodes"], dtype=float).reshape(len(case.dates))
            return _encoding(case, Design(**stored | {"oracle": oracle, "on_nodes": on_nodes}))


def _encoding(case: Case, design: Design | None) -> ArithmeticEncoding:
    dates = np.array(case.dates)
    contributions = design.on_nodes if design else np.zeros(len(dates))
    profile = GridProfile(case.name, dates, contributions, case.loss_weights)
    if design is None:
        empty = Oracle(lambda: None, wires=1, objective=[0])
        choices = Choices("arithmetic", "none", (), 0)
        return ArithmeticEncoding(
            None, empty, 0.0, 0.0, choices, {}, untabulated=profile, design=None
        )
    grid_error = sum(design.errors.get(name, 0.0) for name in _GRID_ERRORS)
    choices = Choices(
        "arithmetic",
        "none",
        tuple(design.bits["drivers"]),
        design.bits["scenario"],
        grid_error_estimate=grid_error + 2 * design.on_nodes_std_error,
    )
    return ArithmeticEncoding(
        None,
        design.oracle,
        design.scale,
        design.cellwise_error,
        choices,
        {},
        untabulated=profile,
        design=design,
    )
