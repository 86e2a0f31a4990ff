"""A case in words and figures, for checking it against its sources."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from textwrap import indent

import numpy as np

from qcva_pl.finance.case import Case
from qcva_pl.finance.steps import SAME_TIME
from qcva_pl.grids.tables import Tables
from qcva_pl.support.display import Columns, text_table


def summarise(book: Case | Tables, notes: Sequence[tuple[str, str]]) -> str:
    """Where each input came from, then the curves, the trades and the dates."""
    if isinstance(book, Tables):
        title = f"{book.name}: tables of shape {book.probability.shape}, exact CVA {book.cva:.7g}"
        dates = {"Years": book.dates, "Discount factor": book.discount, "Default": book.default}
        return _section(f"{title}, recovery {book.recovery:g}", dates)
    width = max((len(subject) for subject, _ in notes), default=0)
    sources = "".join(f"\n  {subject:<{width}}  {text}" for subject, text in notes)
    return "\n\n".join([f"{book.name}: read from{sources}", *_market(book), *_netting_set(book)])


def _market(case: Case) -> Iterator[str]:
    market, credit = case.market, case.credit
    reach = max(case.dates[-1], *(trade.maturity for trade in case.trades))

    times = _up_to(market.discount.times, reach)
    yield _section(
        "Discount curve" + _rest(market.discount.times, times, market.discount.extrapolate),
        {
            "Years": times,
            "Zero rate % (continuous)": -100 * np.log(market.discount(times)) / times,
            "Discount factor": market.discount(times),
        },
    )
    tenors = np.array(credit.tenors)
    yield _section(
        f"Credit curve at recovery {credit.recovery:g}"
        + _rest(credit.tenors, tenors, credit.extrapolate),
        {
            "Years": tenors,
            "Spread bp": 1e4 * np.array(credit.spreads),
            "Hazard rate %": 100 * case.survival.hazard_rate(tenors),
            "Survival": case.survival(tenors),
        },
    )
    for asset in market.assets:
        curve = asset.volatility
        expiries = _up_to(curve.expiries, reach)
        yield _section(
            f"{asset.name}: spot {asset.spot:,.10g}, dividend yield {100 * asset.dividend_yield:g}%"
            f", volatility{_rest(curve.expiries, expiries, curve.extrapolate)}",
            {
                "Years": expiries,
                "Implied %": 100 * np.array(curve.implied[: len(expiries)]),
                "Forward %": 100 * curve.forward(expiries),
            },
        )
    if len(names := [asset.name for asset in market.assets]) > 1:
        yield _section(
            "Correlation", {"": names} | dict(zip(names, market.correlation, strict=True))
        )


def _netting_set(case: Case) -> Iterator[str]:
    fields = ("asset", "type", "position", "multiplier", "strike", "maturity")
    trades = {key.capitalize(): [getattr(trade, key) for trade in case.trades] for key in fields}
    yield _section("Trades, with maturities in years", trades)
    yield _section(
        f"Exposure dates, with a loss at recovery {case.recovery:g}",
        {
            "Years": case.dates,
            "Discount factor": case.market.discount(case.dates),
            "Default probability": case.survival.default_probabilities(case.dates),
        },
    )


def _up_to(times: Sequence[float], needed: float) -> np.ndarray:
    """The pillars up to the first at or past ``needed``."""
    return np.array(times[: bisect_left(times, needed - SAME_TIME) + 1])


def _rest(times: Sequence[float], shown: np.ndarray, extrapolate: bool) -> str:
    if len(shown) < len(times):
        return f" (later quotes, up to {times[-1]:.3g}y, are not needed)"
    return " (continued past the last row)" if extrapolate else ""


def _section(title: str, columns: Columns) -> str:
    return f"{title}\n{indent(text_table(columns), '  ')}"
