"""What the layers above may ask of a book, whatever its kind."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

from qcva_pl.finance.case import Case
from qcva_pl.finance.monte_carlo import ClassicalResult
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.grids.date_groups import GridSource
from qcva_pl.grids.tables import Tables
from qcva_pl.inputs.description import Section
from qcva_pl.support.arrays import Floats
from qcva_pl.support.display import Row

AnyBook = Case | Scenarios | Tables


@runtime_checkable
class Book(Protocol):
    """One kind of book, behind the questions that runs and reports put to it.

    Attributes:
        name: What reports call it.
        dates: Its exposure dates, in years.
        currency: The currency of its amounts, if it names one.
        has_wrong_way: Whether default depends on the exposure.
        tables: Its grid, if that came ready, so that no setting can change it.
        axis_name: What an axis of its grids is.
        cell_description: What a cell of its grids is, for a report.
        indent: The indent of its document in a file, or None for one line.
    """

    name: str
    dates: Sequence[float]
    currency: str | None
    has_wrong_way: bool
    tables: Tables | None
    axis_name: str
    cell_description: str
    indent: int | None

    @property
    def raw(self) -> AnyBook:
        """The user's own object."""

    @property
    def mirrored(self) -> AnyBook | None:
        """The book whose CVA is this one's DVA, if it has own credit."""
        return None

    @property
    def arrays(self) -> dict[str, Floats]:
        """What is too large for its document, by the names of the .npy files that it points to."""
        return {}

    @property
    def counted_dates_error(self) -> float:
        """The part of a run's tolerance that its dates take, if they were chosen for it."""
        return 0.0

    def case(self, feature: str) -> Case:
        """Its market and trades, or an error that says why ``feature`` cannot do without them."""

    def classical(self, **options: Any) -> ClassicalResult:
        """What ``qcva classical`` shows, for the options of ``classical_cva``."""

    def reference(self, precision: float, seed: int, progress: bool) -> ClassicalResult | None:
        """The classical CVA to judge a run by, if there is one beyond its grid's."""

    def grids(self) -> GridSource:
        """The grids on offer for any group of its dates."""

    def least_market_qubits(self, qubits: int | Sequence[int] | None) -> int:
        """A width that its grids will reach, given the setting ``qubits``."""

    def document(self) -> dict[str, Any]:
        """All that its CVA depends on, which ``load_case`` reads back."""

    def same_as(self, other: "Book") -> bool:
        """Whether an encoding of one is an encoding of the other."""

    def trades_in_words(self) -> list[str]:
        """What we do in each of its trades, if it has any."""
        return []

    def outline(self) -> list[Row]:
        """What it holds, in a few rows."""

    def sections(self, max_rows: int) -> list[Section]:
        """Its inputs, as a report's tables."""

    def summary(self, notes: Sequence[tuple[str, str]]) -> str:
        """What ``qcva check`` prints, given where each input came from."""
