"""How every view of a result words its figures."""

from collections.abc import Sequence
from typing import Any

Document = dict[str, Any]
# A label, its value and a note.
Row = tuple[str, str, str]


def sides(result: Document) -> dict[str, Document]:
    """The CVA's figures and any DVA's, each under the keys that the CVA's have."""
    if "dva" not in result:
        return {"CVA": result}
    return {"CVA": result, "DVA": result["own_default"] | {"cva": result["dva"]}}


def money(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1e5 else f"{amount:,.6g}"


def span(interval: Sequence[float]) -> str:
    return f"[{money(interval[0])}, {money(interval[1])}]"


def two_digits(amount: float) -> str:
    return money(float(f"{amount:.2g}"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(fraction: float | None) -> str:
    if fraction is None:
        return "unbounded"
    return f"{fraction:,.0%}" if fraction > 9 else f"{round(100 * fraction, 6):.3g}%"
