"""How every view of a result words its figures."""

from collections.abc import Sequence
from typing import Any

from qcva_pl.support.display import money

Document = dict[str, Any]


def sides(result: Document) -> dict[str, Document]:
    """The CVA's figures and any DVA's, each under the keys that the CVA's have."""
    if "dva" not in result:
        return {"CVA": result}
    return {"CVA": result, "DVA": result["own_default"] | {"cva": result["dva"]}}


def span(interval: Sequence[float]) -> str:
    return f"[{money(interval[0])}, {money(interval[1])}]"


def two_digits(amount: float) -> str:
    return money(float(f"{amount:.2g}"))
