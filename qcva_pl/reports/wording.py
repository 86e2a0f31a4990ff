"""What every view of a result shares."""

from collections.abc import Sequence

from qcva_pl.support.display import Row
from qcva_pl.support.files import Document


def sides(result: Document) -> dict[str, Document]:
    """The CVA's figures and any DVA's, each under the keys that the CVA's have."""
    if "dva" not in result:
        return {"CVA": result}
    return {"CVA": result, "DVA": result["own_default"] | {"cva": result["dva"]}}


def row_lines(rows: Sequence[Row], aligned_with: Sequence[Row] = ()) -> list[str]:
    """Labels, values and notes in columns, which are wide enough for other rows too."""
    left, right = (max(len(row[column]) for row in (*rows, *aligned_with)) for column in (0, 1))
    return [f"  {label:<{left}}  {value:>{right}}  {note}".rstrip() for label, value, note in rows]
