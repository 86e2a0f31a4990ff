"""Ready tables as a book: one grid, with no market behind it."""

from collections.abc import Sequence
from typing import Any, NoReturn

from qcva_pl.books.book import Book
from qcva_pl.books.case import default_row
from qcva_pl.errors import InputError
from qcva_pl.grids.date_groups import ReadyTables
from qcva_pl.grids.tables import Tables, qubits_for
from qcva_pl.inputs.description import Section, section
from qcva_pl.inputs.documents import tables_document
from qcva_pl.support.display import Row, counted, money, titled


class TablesBook(Book):
    currency = None
    has_wrong_way = False
    axis_name = "table axis"
    cell_description = "A cell is one entry of the given tables."
    # A line for each cell would take large tables past the size that can be read back.
    indent = None

    def __init__(self, tables: Tables) -> None:
        self.tables: Tables = tables
        self.name, self.dates = tables.name, tables.dates.tolist()

    @property
    def raw(self) -> Tables:
        return self.tables

    def case(self, feature: str) -> NoReturn:
        raise InputError(
            f"{feature} needs a case, with a market and trades, but {self.name!r} is ready tables. "
            "`qcva check` shows a tables file's exact CVA, and `qcva run` estimates it."
        )

    def classical(self, **options: Any) -> NoReturn:
        self.case("Monte Carlo")

    def reference(self, precision: float, seed: int, progress: bool) -> None:
        return None

    def grids(self) -> ReadyTables:
        return ReadyTables(self.tables)

    def least_market_qubits(self, qubits: int | Sequence[int] | None) -> int:
        return sum(map(qubits_for, self.tables.probability.shape[1:]))

    def document(self) -> dict[str, Any]:
        return tables_document(self.tables)

    def same_as(self, other: Book) -> bool:
        ours, theirs = self.tables, other.tables
        return theirs is not None and ours.contributions.tolist() == theirs.contributions.tolist()

    def outline(self) -> list[Row]:
        tables = self.tables
        return [
            ("ready tables", counted(tables.probability.size, "cell"), "with no trades or market"),
            default_row(
                "counterparty default", tables.default.sum(), self.dates[-1], tables.recovery
            ),
        ]

    def sections(self, max_rows: int) -> list[Section]:
        return [section("Exposure dates", self._by_date("Default probability"), max_rows)]

    def summary(self, notes: Sequence[tuple[str, str]]) -> str:
        tables = self.tables
        title = (
            f"tables of shape {tables.probability.shape}, exact CVA {money(tables.cva)}, "
            f"recovery {tables.recovery:g}"
        )
        return str(section(titled(self.name, title), self._by_date("Default")))

    def _by_date(self, default: str) -> dict[str, Any]:
        tables = self.tables
        return {"Years": tables.dates, "Discount factor": tables.discount, default: tables.default}
