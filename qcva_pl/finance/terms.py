"""What is read of a case by the code that it calls on, to check itself and to choose its dates."""

from dataclasses import dataclass
from typing import Protocol

from qcva_pl.finance.collateral import Collateral
from qcva_pl.finance.credit import Credit, SurvivalCurve
from qcva_pl.finance.market import Market
from qcva_pl.finance.netting_set import NettingSet
from qcva_pl.finance.periods import Periods
from qcva_pl.finance.trades import Instrument
from qcva_pl.finance.wrong_way import WrongWay


@dataclass(frozen=True, match_args=False)  # Frozen, so that its members are read-only.
class CaseTerms(Protocol):
    """``Case`` describes each of these."""

    market: Market
    trades: tuple[Instrument, ...]
    netting_set: NettingSet
    flows_on_date: str
    collateral: Collateral | None
    wrong_way: WrongWay | None
    survival: SurvivalCurve
    own_credit: Credit | None

    @property
    def margin_period(self) -> float: ...

    @property
    def has_automatic_dates(self) -> bool: ...

    @property
    def horizon(self) -> float: ...

    @property
    def periods(self) -> Periods: ...
