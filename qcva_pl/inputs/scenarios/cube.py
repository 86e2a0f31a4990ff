"""What a file of simulated values holds, whatever its format."""

from dataclasses import dataclass
from datetime import date

from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class Cube:
    """Simulated values, before the case file's settings are applied.

    Attributes:
        values: Indexed [path, date], by the name of the netting set, which may be empty.
        dates: As the file writes them, unless it has none.
        layout: What kind of file it is, in words.
        today: The date on which the simulation starts, if the file says.
        discounted: Whether the values are in today's money, if the format says.
        has_collateral: False if the format leaves out any collateral.
    """

    values: dict[str, Floats]
    dates: Column | None
    layout: str
    today: date | None = None
    discounted: bool | None = None
    has_collateral: bool = True
