"""What was priced, in a few rows."""

from collections import Counter
from collections.abc import Sequence

from qcva_pl.finance import Digital, Instrument, Swap, Swaption, Trade
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables
from qcva_pl.reports.wording import Row, counted, money, percent
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support import limits

_MAX_NAMES = 5
_DAYS_A_YEAR = 365


def book_rows(result: PricedBook) -> list[Row]:
    """The trades, market, credit, collateral, dates and seed."""
    book, dates = result.encoding.book, result.encoding.grid.dates
    rows: list[Row] = []
    if isinstance(book, Case):
        rows = _case_rows(book)
    elif isinstance(book, Tables):
        rows = [
            ("ready tables", counted(book.probability.size, "cell"), "with no trades or market"),
            _default_row("default", book.default.sum(), dates[-1], book.recovery),
        ]
    reach = f"{dates[0]:.4g} to " if len(dates) > 1 else ""
    return [
        *rows,
        ("exposure dates", f"{len(dates):,}", f"{reach}{dates[-1]:.4g}, in years from today"),
        ("seed", str(result.seed), ""),
    ]


def _case_rows(case: Case) -> list[Row]:
    market = case.market
    kinds = Counter(map(_kind, case.trades)).most_common()
    rows = [
        ("trades", f"{len(case.trades):,}", _few([counted(count, kind) for kind, count in kinds])),
        ("currency", market.currency or "not named", ""),
        ("market factors", f"{len(market.factors):,}", _few(market.factors)),
    ]
    for label, side in (("their default", case), ("our default", case.mirrored)):
        if side is not None:
            chance = side.survival.default_probabilities(side.dates).sum()
            rows.append(_default_row(label, chance, side.dates[-1], side.recovery))
    rows.append(_collateral_row(case))
    if link := case.wrong_way:
        rows.append(("wrong-way risk", f"{link.correlation:g}", f"correlation with {link.factor}"))
    return rows


def _kind(trade: Instrument) -> str:
    if type(trade) is Trade or type(trade) is Digital:
        return trade.type.replace("_", " ")
    if type(trade) is Swap or type(trade) is Swaption:
        return f"{trade.side} {type(trade).__name__.lower()}"
    return f"{type(trade).__name__} trade"


def _default_row(label: str, chance: float, horizon: float, recovery: float) -> Row:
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
    rest = len(names) - _MAX_NAMES
    return ", ".join(names[:_MAX_NAMES]) + f" and {rest:,} more" * (rest > 0)
