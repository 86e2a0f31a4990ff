"""A case as a book: trades and a market, from which grids and a reference are made."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from qcva_pl.books.book import Book
from qcva_pl.finance import Digital, Instrument, Leg, Swap, Swaption, Trade
from qcva_pl.finance.case import Case
from qcva_pl.finance.monte_carlo import ClassicalResult, classical_cva, reference_cva
from qcva_pl.finance.plausibility import first_few
from qcva_pl.grids.date_groups import DriverGrids
from qcva_pl.inputs.description import Section, describe_case
from qcva_pl.inputs.documents import case_document
from qcva_pl.inputs.summary import in_words, summarise
from qcva_pl.support import limits
from qcva_pl.support.display import Row, counted, money, percent

_MAX_NAMES = 5
_DAYS_A_YEAR = 365


class CaseBook(Book):
    tables = None
    axis_name = "driver"
    cell_description = (
        "A cell is a range of the market's main random drivers on one date, not a bin of one "
        "price. Prices are those at the cell's node, with the other drivers at their means, so "
        "several cells may share a price. A cell's exposure is averaged over the drivers that have "
        "no qubit, and on some grids over its own range. Cells are placed where the exposure lies, "
        "and each target is the exposure times the weight that undoes that move, scaled to fit "
        "between 0 and 1. A target can therefore fall while the exposure rises. Training weighs "
        "each cell by its chance, so the fit is looser on rare cells and on dates that add little."
    )
    indent = 2

    def __init__(self, case: Case) -> None:
        self._case, self.name, self.dates = case, case.name, case.dates
        self.currency, self.has_wrong_way = case.market.currency, case.wrong_way is not None

    @property
    def raw(self) -> Case:
        return self._case

    @property
    def mirrored(self) -> Case | None:
        return self._case.mirrored

    @property
    def counted_dates_error(self) -> float:
        return (self._case.has_automatic_dates and self._case.dates_error) or 0.0

    def case(self, feature: str) -> Case:
        return self._case

    def classical(self, **options: Any) -> ClassicalResult:
        return classical_cva(self._case, **options)

    def reference(self, precision: float, seed: int, progress: bool) -> ClassicalResult:
        return reference_cva(self._case, precision, seed, progress)

    def grids(self) -> DriverGrids:
        return DriverGrids(self._case)

    def least_market_qubits(self, qubits: int | Sequence[int] | None) -> int:
        if isinstance(qubits, int):
            return qubits * max(len(self._case.market.assets), 1)
        whole = isinstance(qubits, Sequence) and all(isinstance(count, int) for count in qubits)
        return sum(qubits or ()) if whole else 1

    def document(self) -> dict[str, Any]:
        return case_document(self._case)

    def same_as(self, other: Book) -> bool:
        return self._case == other.raw

    def trades_in_words(self) -> list[str]:
        return [in_words(trade, self._case.market) for trade in self._case.trades]

    def outline(self) -> list[Row]:
        return _case_rows(self._case)

    def sections(self, max_rows: int) -> list[Section]:
        return describe_case(self._case, max_rows)

    def summary(self, notes: Sequence[tuple[str, str]]) -> str:
        return summarise(self._case, notes)


def _case_rows(case: Case) -> list[Row]:
    market = case.market
    kinds = Counter(map(_kind, case.trades)).most_common()
    rows = [
        ("trades", f"{len(case.trades):,}", _few([counted(count, kind) for kind, count in kinds])),
        ("currency", market.currency or "not named", ""),
        ("market factors", f"{len(market.factors):,}", _few(market.factors)),
    ]
    for label, side in (("counterparty default", case), ("own default", case.mirrored)):
        if side is not None:
            chance = 1 - float(side.survival(side.horizon))
            rows.append(default_row(label, chance, side.horizon, side.recovery))
    rows.append(_collateral_row(case))
    if link := case.wrong_way:
        rows.append(("wrong-way risk", f"{link.correlation:g}", f"correlation with {link.factor}"))
    return rows


def _kind(trade: Instrument) -> str:
    if type(trade) is Trade or type(trade) is Digital:
        return trade.type.replace("_", " ")
    if type(trade) is Swap or type(trade) is Swaption:
        return f"{trade.side} {type(trade).__name__.lower()}"
    if type(trade) is Leg:
        return "floating leg" if trade.fixed_rate is None else "fixed leg"
    return f"{type(trade).__name__} trade"


def default_row(label: str, chance: float, horizon: float, recovery: float) -> Row:
    return label, percent(chance), f"chance by year {horizon:.4g}, recovery {percent(recovery)}"


def _collateral_row(case: Case) -> Row:
    if (terms := case.collateral) is None:
        return "collateral", "none", ""
    theirs, ours = (
        "never post" if amount >= limits.MOST_AMOUNT else f"post above {money(amount)}"
        for amount in (terms.threshold, terms.own_threshold)
    )
    days = _DAYS_A_YEAR * terms.margin_period
    return "collateral", "cash", f"they {theirs}, we {ours}, margin period {days:.3g} days"


def _few(names: Sequence[str]) -> str:
    return first_few(names, _MAX_NAMES, ", ")
