"""What a date's model needs to know of a group of trades."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from qcva_pl.finance.factors import AnyFactor
from qcva_pl.support.arrays import Floats

# Options times points: enough to pay for a NumPy call, and few enough to stay in the cache.
PRICES_AT_ONCE = 2**14


class Term(NamedTuple):
    """A part of a value that is a function of one linear form, ``weights @ factor values``."""

    weights: Floats
    value: Callable[[Floats], Floats]


class Position(Protocol):
    """Trades on one date that read the same factors.

    Attributes:
        label: What they are, in words. The same trades have the same label on every date.
        factors: What their value depends on.
        notional: The size of the amounts that may cancel, below a share of which is rounding.
        signs: Those that their value may take, of +1 and −1.
    """

    label: str
    factors: tuple[AnyFactor, ...]
    notional: float
    signs: set[int]

    def __call__(self, values: Floats) -> Floats:
        """Their value in the base currency, at factor values indexed [factor, point]."""
        ...

    def terms(self) -> list[Term]:
        """Their value as a sum of terms. It is an ``InputError`` if there is no such sum."""
        ...
