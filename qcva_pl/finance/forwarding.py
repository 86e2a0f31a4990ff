"""The curves from which floating rates are forecast."""

from dataclasses import dataclass

from qcva_pl.errors import InputError
from qcva_pl.finance.discount import DiscountCurve

OVERNIGHT = "overnight"


@dataclass(frozen=True)
class ForwardingCurve:
    """An index's own curve. It moves with its currency's discount curve, at a known ratio to it.

    Args:
        name: What a trade's ``index`` calls it.
        curve: Its zero rates today. The index's forward rate for a period is the simple rate
            that they imply.
        currency: The default is the base currency.

    Examples:
        >>> ForwardingCurve("EURIBOR 6M", DiscountCurve.flat(0.032)).name
        'EURIBOR 6M'
    """

    name: str
    curve: DiscountCurve
    currency: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A forwarding curve's name must be text, not {self.name!r}.")
        if self.name.casefold() in (OVERNIGHT, "discount"):
            raise InputError(
                f"A forwarding curve cannot be called {self.name!r}, which stands for the "
                "discount curve's own rate."
            )
        if not isinstance(self.curve, DiscountCurve):
            raise InputError(f"The curve of {self.name} is no DiscountCurve: {self.curve!r}.")


def unknown_index(subject: str, names: list[str], remedy: str = "") -> InputError:
    """The refusal of an index that is none of the market's forwarding curves."""
    known = ", ".join(map(repr, [*names, OVERNIGHT]))
    return InputError(
        f"{subject} is not in the market, whose indices are {known}. Give it a curve under "
        f"forwarding{remedy}."
    )
