"""Cash-or-nothing options."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from qcva_pl.finance.state import State
from qcva_pl.finance.trades.vanilla import Trade
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

DIGITAL_TYPES = ("digital_call", "digital_put")


@dataclass(frozen=True)
class Digital(Trade):
    """An option that pays a fixed amount if the price ends above (call) or below (put) a strike.

    Args:
        asset: The name of an asset or a foreign currency.
        type: ``"digital_call"`` or ``"digital_put"``.
        strike: The price that decides whether it pays.
        maturity: When it is settled, in years from today.
        position: ``"long"`` or ``"short"``.
        multiplier: The amount that it pays, in the base currency.

    Examples:
        >>> from qcva_pl import paper_case
        >>> today = State.today(paper_case().market)
        >>> both = sum(Digital("SMI", kind, 12_000, 0.5).value(today) for kind in DIGITAL_TYPES)
        >>> bool(np.isclose(both, today.discount(0.5)).all())
        True
    """

    def __post_init__(self) -> None:
        checks.choice("type", self.type, DIGITAL_TYPES)
        super().__post_init__()

    def value(self, state: State) -> Floats:
        """Its amount, discounted, times the probability that it pays.

        Args:
            state: The market on the date of the valuation.
        """
        variance = state.covariance([self.asset], self.maturity).item()
        moneyness = np.log(state.forward(self.asset, self.maturity) / self.strike) - variance / 2
        moneyness *= 1 if self.type == "digital_call" else -1
        chance = ndtr(moneyness / np.sqrt(variance)) if variance else moneyness > 0
        return self.quantity * state.discount(self.maturity) * chance
