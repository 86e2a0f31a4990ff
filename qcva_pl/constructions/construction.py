"""What a construction must offer, and what it is told about the device."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from qcva_pl.books import Book
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.forecast import DeviceBudget
from qcva_pl.constructions.settings import Settings


class Construction(ABC):
    """A way from a book to one or more parts, each an oracle and a scale.

    Attributes:
        plans_for_noise: Whether its circuits depend on the device and the budget.
        holds_empty_cells: Whether dates with no loss and cells that never occur are fitted too.
        trains_from_scratch: Whether its training has a descent to show.
        is_baseline: Whether the others' sizes are shown beside its own.
        needs_fault_tolerance: Whether its cost is counted for a fault-tolerant machine.
        remedies: What to do about a missed tolerance, by the stage that is most to blame.
            "remote" is a grid error far beyond its estimate.
    """

    plans_for_noise = False
    holds_empty_cells = False
    trains_from_scratch = False
    is_baseline = False
    needs_fault_tolerance = False
    remedies: ClassVar[dict[str, str]] = {
        "remote": "The grid misses exposure that is too narrow or too remote for its pilot "
        "samples.",
        "grid": "Most of it is from the grid of {register_qubits} register qubits: allow more with "
        "--max-qubits or --qubits, or give each date its own with --split.",
        "encoding": "Most of it is from the encoding: allow more --terms, or train further.",
        "estimation": "Most of it is from the estimate: it needs more queries or, under noise, a "
        "smaller circuit.",
    }

    @abstractmethod
    def encode(
        self, book: Book, settings: Settings, budget: DeviceBudget | None, progress: bool
    ) -> Encoding:
        """Build the circuits. ``budget`` is None where there is no noise to plan against."""

    @abstractmethod
    def least_wires(self, book: Book, settings: Settings) -> int:
        """A width that some circuit will reach, as far as that is known before any work."""

    def load(self, folder: Path, book: Book, settings: Settings) -> Encoding:
        """The encoding that ``Encoding.save`` wrote in ``folder``."""
        return Encoding.load(folder)

    def untrained_oracle(self, book: Book, settings: Settings) -> Oracle | None:
        """An oracle of the right size, if that is known without training."""
        return None

    def axis_names(self, book: Book, count: int) -> list[str]:
        """What each of a circuit's ``count`` market axes is."""
        if count == 1:
            return [book.axis_name]
        return [f"{book.axis_name} {number + 1}" for number in range(count)]

    def cell_description(self, book: Book) -> str:
        """What a cell of its tables is, for a report."""
        return book.cell_description
