"""A netting set with its market and counterparty: all that a CVA depends on."""

from dataclasses import dataclass, field
from functools import cached_property

from qcva_pl.errors import InputError
from qcva_pl.finance.credit import CreditQuotes, SurvivalCurve
from qcva_pl.finance.market import Market
from qcva_pl.finance.steps import SAME_TIME, increasing_times
from qcva_pl.finance.trades import Trade
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True)
class Case:
    """A calibrated netting set. ``dates`` are the exposure dates, in years from today."""

    market: Market
    trades: tuple[Trade, ...]
    credit: CreditQuotes
    recovery: float
    dates: tuple[float, ...]
    name: str = field(default="netting set", compare=False)
    survival: SurvivalCurve = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        checks.number("recovery", self.recovery, least=0, most=1)
        limits.check_count("dates", len(self.dates), limits.MOST_DATES)
        object.__setattr__(self, "dates", increasing_times("exposure date", self.dates))
        object.__setattr__(self, "trades", tuple(self.trades))
        limits.check_count("trades", len(self.trades), limits.MOST_TRADES)
        if not self.trades:
            raise InputError("trades is empty: a netting set needs at least one.")
        names = dict.fromkeys(asset.name for asset in self.market.assets)
        for number, trade in enumerate(self.trades, start=1):
            checks.choice(f"the asset of trade {number}", trade.asset, names)
        self._check_curves_reach_far_enough()
        survival = SurvivalCurve.from_cds(self.credit, self.market.discount)
        object.__setattr__(self, "survival", survival)

    @cached_property
    def trades_by_asset(self) -> dict[str, list[Trade]]:
        """The trades on each asset, in the market's order of assets."""
        grouped: dict[str, list[Trade]] = {asset.name: [] for asset in self.market.assets}
        for trade in self.trades:
            grouped[trade.asset].append(trade)
        return grouped

    @property
    def loss_weights(self) -> Floats:
        """What a unit of expected exposure at each date adds to the CVA: (1 − R) D(t) Δq(t)."""
        default = self.survival.default_probabilities(self.dates)
        return (1 - self.recovery) * self.market.discount(self.dates) * default

    def _check_curves_reach_far_enough(self) -> None:
        horizon = self.dates[-1]
        _check_reach("credit", self.credit.end, horizon)
        last_maturity = max(trade.maturity for trade in self.trades)
        _check_reach("discount", self.market.discount.end, max(horizon, last_maturity))
        # The assets move together for as long as any trade is exposed.
        simulated = min(horizon, last_maturity)
        for asset in self.market.assets:
            needed = max([simulated, *(t.maturity for t in self.trades_by_asset[asset.name])])
            _check_reach(f"{asset.name} volatility", asset.volatility.end, needed)


def _check_reach(curve: str, end: float, needed: float) -> None:
    if end < needed - SAME_TIME:
        raise InputError(
            f"The {curve} curve ends at {end:g}y, but the book needs it up to {needed:g}y. "
            "Add a later quote, or set extrapolate = true for that curve."
        )
