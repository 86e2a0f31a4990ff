"""The paper's 22 market scenarios, applied to any book."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from qcva_pl.constructions.settings import Settings
from qcva_pl.finance import FlatHazard, HullWhite, Market, Trade
from qcva_pl.finance.case import Case
from qcva_pl.finance.plausibility import derived_cases
from qcva_pl.studies.accuracy import budget_row
from qcva_pl.studies.constructions import CONSTRUCTIONS, case_or_default, priced
from qcva_pl.studies.workers import Workers
from qcva_pl.support.checks import choice


@dataclass(frozen=True)
class Shock:
    """Factors on strikes, volatilities and CDS spreads, and a shift of every rate.

    The paper has two trades. In a longer book, ``k1`` and ``k2`` take the trades in turn.
    """

    k1: float = 1.0
    k2: float = 1.0
    volatility: float = 1.0
    rate: float = 0.0
    spread: float = 1.0

    def __str__(self) -> str:
        factors = {"K1": self.k1, "K2": self.k2, "vol": self.volatility, "CDS": self.spread}
        moves = [f"{name} ×{factor:g}" for name, factor in factors.items() if factor != 1]
        moves += [f"rates {1e4 * self.rate:+g} bp"] if self.rate else []
        return ", ".join(moves) or "baseline"

    @derived_cases()
    def applied_to(self, case: Case) -> Case:
        """The shocked book. Only options and forwards have a strike to move."""
        trades = tuple(
            replace(trade, strike=trade.strike * (self.k1, self.k2)[number % 2])
            if isinstance(trade, Trade)
            else trade
            for number, trade in enumerate(case.trades)
        )
        credit = case.credit
        if isinstance(credit, FlatHazard):
            credit = replace(credit, hazard_rate=self.spread * credit.hazard_rate)
        else:
            credit = replace(credit, spreads=tuple(self.spread * each for each in credit.spreads))
        return replace(case, trades=trades, market=self._market(case.market), credit=credit)

    def _market(self, market: Market) -> Market:
        assets = tuple(
            replace(asset, volatility=asset.volatility.scaled(self.volatility))
            for asset in market.assets
        )
        currencies = tuple(
            replace(
                each,
                volatility=each.volatility.scaled(self.volatility),
                discount=each.discount.shifted(self.rate),
                rates=self._rates(each.rates),
            )
            for each in market.currencies
        )
        discount, rates = market.discount.shifted(self.rate), self._rates(market.rates)
        forwarding = tuple(replace(f, curve=f.curve.shifted(self.rate)) for f in market.forwarding)
        market = replace(market, discount=discount, forwarding=forwarding)
        return replace(market, assets=assets, currencies=currencies, rates=rates)

    def _rates(self, model: HullWhite | None) -> HullWhite | None:
        return model and replace(model, volatility=self.volatility * model.volatility)


SHOCKS = (
    Shock(),
    *(Shock(k1=factor) for factor in (0.9, 1.1)),
    *(Shock(k2=factor) for factor in (0.9, 1.1)),
    *(Shock(k1=factor, k2=factor) for factor in (0.9, 1.1)),
    *(Shock(volatility=factor) for factor in (0.8, 0.9, 1.1, 1.2)),
    *(Shock(rate=shift) for shift in (-0.01, -0.005, 0.005, 0.01)),
    *(Shock(spread=factor) for factor in (0.75, 0.9, 1.1, 1.25)),
    Shock(0.95, 1.05, 0.9, 0.005, 0.9),
    Shock(1.05, 0.95, 1.1, -0.005, 1.1),
    Shock(1.1, 0.9, 1.2, -0.01, 1.25),
)


def scenarios(
    case: Case | None = None,
    *,
    constructions: str | Sequence[str] = ("paper", "shallow"),
    quick: bool = False,
    seed: int = 0,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """``error_budget`` under the scenarios S1 to S22, each with a new grid and new training.

    Args:
        case: The book. The default is the paper's netting set.
        constructions: Any of "paper", "paper, CVA loss" and "shallow".
        quick: Train briefly, for a first look.
        seed: Fixes the training and the shots.
        workers: Where to run the scenarios side by side.
    """
    case = case_or_default(case)
    rows, runs = [], []
    for name in [constructions] if isinstance(constructions, str) else constructions:
        settings = Settings(
            **CONSTRUCTIONS[choice("constructions", name, CONSTRUCTIONS)], seed=seed
        )
        for number, shock in enumerate(SHOCKS, start=1):
            rows.append({"scenario": f"S{number}", "shock": str(shock), "construction": name})
            runs.append((shock.applied_to(case), settings))
    results = priced("Scenarios", runs, quick, workers)
    return pd.DataFrame(row | budget_row(result) for row, result in zip(rows, results, strict=True))
