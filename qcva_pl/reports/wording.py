"""How every view of a result words its figures."""

from typing import Any

Document = dict[str, Any]


def sides(result: Document) -> dict[str, Document]:
    """The CVA's figures and any DVA's, each under the keys that the CVA's have."""
    if "dva" not in result:
        return {"CVA": result}
    return {"CVA": result, "DVA": result["own_default"] | {"cva": result["dva"]}}


def money(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1e5 else f"{amount:.6g}"


def percent(fraction: float | None) -> str:
    return "unbounded" if fraction is None else f"{round(100 * fraction, 6):.3g}%"
