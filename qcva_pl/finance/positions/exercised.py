"""The swap that a physically settled swaption leaves behind."""

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.factors import AnyFactor, Factor
from qcva_pl.finance.flows import Flows
from qcva_pl.finance.market import Market
from qcva_pl.finance.positions.position import Term
from qcva_pl.finance.positions.rates import RatePosition
from qcva_pl.finance.trades.swaption import Exercise
from qcva_pl.support.arrays import Floats


class ExercisedPosition:
    """The swap's remaining ``flows``, where the rate at the expiry made the holder exercise.

    Attributes:
        swap: Their position if it was exercised, which reads the first of the factors.
        decisive: The place among the factors of the rate at the expiry, unless rates do not move.
    """

    def __init__(
        self, market: Market, currency: str | None, exercise: Exercise, flows: Flows, date: float
    ) -> None:
        self.swap, self.exercise = RatePosition(market, currency, flows, (), date), exercise
        expiry, rate = exercise.option.start, market.rate_factor(currency)
        then = [Factor(rate, expiry)] if rate else []
        self.label = f"{self.swap.label} from an exercise at {expiry:g}y"
        self.factors: tuple[AnyFactor, ...] = tuple(dict.fromkeys([*self.swap.factors, *then]))
        self.decisive = self.factors.index(then[0]) if then else None
        self.notional, self.signs = self.swap.notional, self.swap.signs

    def __call__(self, values: Floats) -> Floats:
        rate = np.zeros(1) if self.decisive is None else values[self.decisive]
        return self.swap(values[: len(self.swap.factors)]) * self.exercise.happens(rate)

    def terms(self) -> list[Term]:
        """There are none."""
        raise InputError(
            f"the physically settled swaption that expires at {self.exercise.option.start:g}y "
            "leaves a swap that depends on the rates both then and later"
        )
