"""Simulated values as a book: histograms for its grids, and the paths' own mean as reference."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from qcva_pl.books.book import Book
from qcva_pl.books.case import default_row
from qcva_pl.errors import InputError
from qcva_pl.finance.monte_carlo import ClassicalResult, classical_cva, mean_over_paths
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.grids.value_bins import ValueBins, value_qubits
from qcva_pl.inputs.description import Section, credit_sections, section
from qcva_pl.inputs.documents import KEPT_VALUES, scenarios_document
from qcva_pl.inputs.summary import sources_text
from qcva_pl.support.arrays import Floats
from qcva_pl.support.display import Row, amounts


class ScenariosBook(Book):
    tables = None
    has_wrong_way = False
    axis_name = "value bin"
    cell_description = (
        "A cell is a bin of the netting set's simulated value. The bins have one width, but the "
        "outer ones also hold the tails. The QCBM has learnt the share of the paths in each bin, "
        "with each date weighted by its chance of default. The CRCA holds the mean positive part "
        "of each bin's values, scaled to fit between 0 and 1."
    )
    indent = 2

    def __init__(self, scenarios: Scenarios) -> None:
        self._book, self.name, self.dates = scenarios, scenarios.name, scenarios.dates
        self.currency = scenarios.currency

    @property
    def raw(self) -> Scenarios:
        return self._book

    @property
    def mirrored(self) -> Scenarios | None:
        return self._book.mirrored

    @property
    def arrays(self) -> dict[str, Floats]:
        return {KEPT_VALUES: self._book.values}

    def case(self, feature: str) -> NoReturn:
        raise InputError(
            f"{feature} needs a market and trades, to value them anew, but {self.name!r} has only "
            "the values that another engine simulated. `qcva classical` and `qcva run`, with the "
            "default preset, price those. For a sensitivity, price the engine's bumped paths too."
        )

    def classical(self, **options: Any) -> ClassicalResult:
        return classical_cva(self._book, **options)

    def reference(self, precision: float, seed: int, progress: bool) -> ClassicalResult:
        return mean_over_paths(self._book)

    def grids(self) -> ValueBins:
        return ValueBins(self._book)

    def least_market_qubits(self, qubits: int | Sequence[int] | None) -> int:
        return value_qubits(qubits)

    def document(self) -> dict[str, Any]:
        return scenarios_document(self._book)

    def same_as(self, other: Book) -> bool:
        return self.document() | {"name": None} == other.document() | {"name": None}

    def outline(self) -> list[Row]:
        book = self._book
        money = "already discounted" if book.is_discounted else "discounted on the given curve"
        rows = [
            ("paths", f"{book.paths:,}", f"simulated by another engine, {money}"),
            ("currency", book.currency or "not named", ""),
        ]
        for label, side in (("counterparty default", book), ("own default", book.mirrored)):
            if side is not None:
                chance = side.default_probabilities.sum()
                rows.append(default_row(label, chance, side.dates[-1], side.recovery))
        return rows

    def sections(self, max_rows: int | None) -> list[Section]:
        book = self._book
        columns: dict[str, Any] = {
            "Years": book.dates,
            "Least": amounts(book.values.min(axis=0)),
            "Mean": amounts(book.values.mean(axis=0)),
            "Greatest": amounts(book.values.max(axis=0)),
            "Positive": [f"{share:.1%}" for share in np.mean(book.values > 0, axis=0)],
            "Default probability": book.default_probabilities,
        }
        if not book.is_discounted:
            columns["Discount factor"] = book.discount_factors
        title = (
            f"The {'discounted ' * book.is_discounted}values on {book.paths:,} paths"
            f"{f' in {book.currency}' if book.currency else ''}, at recovery {book.recovery:g}"
        )
        curves = credit_sections(book.credit, book.own_credit, book.cds_discount, book.dates[-1])
        return [section(*each, max_rows) for each in [(title, columns), *curves]]

    def summary(self, notes: Sequence[tuple[str, str]]) -> str:
        return "\n\n".join([sources_text(self.name, notes), *map(str, self.sections(None))])
