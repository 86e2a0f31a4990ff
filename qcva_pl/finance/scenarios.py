"""A netting set's values as another engine simulated them."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.credit import Credit, CreditQuotes, SurvivalCurve
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.steps import check_reach, increasing_times, one_each
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Scenarios:
    """The simulated values of one netting set, from any engine: a book with no trades or market.

    Its CVA is the mean over these paths of each date's positive value, weighted by the chance of
    default since the date before. Default is independent of the paths.

    Args:
        dates: The dates in years from today, increasing. A first date of 0 adds nothing to a CVA,
            and is left out with its values.
        values: Indexed [path, date]: what the netting set is worth to us, net of collateral.
        credit: The counterparty's credit curve.
        recovery: The share of the exposure that is recovered on the counterparty's default.
        own_credit: Our own credit curve, for the DVA. Its recovery is also the DVA's.
        discount: A curve, or one factor for each date. It also serves to bootstrap CDS quotes.
        discounted: Whether the values are in today's money already. By default they are, unless
            ``discount`` is given.
        currency: What the values are in.
        name: What reports call the book.

    Examples:
        >>> import numpy as np
        >>> from qcva_pl.finance import FlatHazard
        >>> values = np.random.default_rng(0).normal(size=(4096, 4)).cumsum(axis=1)
        >>> book = Scenarios([0.25, 0.5, 0.75, 1.0], values, FlatHazard(0.02), recovery=0.4)
        >>> round(qcva_pl.classical_cva(book).cva, 3)
        0.007
    """

    dates: tuple[float, ...]
    values: Floats
    credit: Credit
    recovery: float
    _: KW_ONLY
    own_credit: Credit | None
    discount: DiscountCurve | None
    discounted: bool | None
    currency: str | None
    name: str
    survival: SurvivalCurve = field(init=False)

    def __init__(
        self,
        dates: Sequence[float] | Floats,
        values: ArrayLike,
        credit: Credit,
        recovery: float,
        *,
        own_credit: Credit | None = None,
        discount: DiscountCurve | Sequence[float] | Floats | None = None,
        discounted: bool | None = None,
        currency: str | None = None,
        name: str = "scenarios",
    ) -> None:
        if np.ndim(dates) != 1:
            raise InputError(f"dates must list times in years, not {dates!r}.")
        limits.check_count("dates", len(dates), limits.MOST_DATES)
        given = list(dates)
        start = int(len(given) > 1 and given[0] == 0)
        times = increasing_times("scenario date", given[start:])
        if not isinstance(discount, DiscountCurve | None):
            discount = _curve_through(times, _listed("discount", discount, given)[start:])
        if not isinstance(discounted, bool | None):
            raise InputError(f"discounted must be True or False, not {discounted!r}.")
        if discounted is False and discount is None:
            raise InputError("The values are not discounted, so discount must be given.")
        vars(self).update(
            dates=times,
            values=_checked_values(values, given)[:, start:],
            credit=_checked_credit("credit", credit, times[-1]),
            recovery=checks.number("recovery", recovery, least=0, most=1),
            own_credit=own_credit and _checked_credit("own_credit", own_credit, times[-1]),
            discount=discount,
            discounted=discounted,
            currency=currency,
            name=name,
        )
        if discount is not None:
            check_reach("discount", discount.end, times[-1])
        elif isinstance(credit, CreditQuotes) or isinstance(own_credit, CreditQuotes):
            warnings.warn(
                "The CDS quotes are bootstrapped at interest rates of zero, for want of a curve. "
                "Give discount, and set discounted to true if the values are in today's money.",
                QcvaWarning,
                stacklevel=2,
            )
        vars(self).update(survival=credit.survival(self.cds_discount))
        if own_credit is not None:
            own_credit.survival(self.cds_discount)  # Refuses quotes that no curve fits.

    @property
    def paths(self) -> int:
        """The number of simulated paths."""
        return len(self.values)

    @property
    def is_discounted(self) -> bool:
        """Whether the values are in today's money already."""
        return self.discount is None if self.discounted is None else self.discounted

    @property
    def cds_discount(self) -> DiscountCurve:
        """The curve on which CDS quotes are bootstrapped."""
        return self.discount or DiscountCurve.flat(0.0)

    @property
    def discount_factors(self) -> Floats:
        """What turns each date's values into today's money."""
        return np.ones(len(self.dates)) if self.is_discounted else self.cds_discount(self.dates)

    @property
    def default_probabilities(self) -> Floats:
        """The chance that the counterparty defaults between each date and the one before."""
        return self.survival.default_probabilities(self.dates)

    @property
    def loss_weights(self) -> Floats:
        """What a unit of expected exposure at each date adds to the CVA."""
        return (1 - self.recovery) * self.discount_factors * self.default_probabilities

    @cached_property
    def mirrored(self) -> "Scenarios | None":
        """The book as the counterparty sees it, whose CVA is our DVA. None without own credit."""
        if (own := self.own_credit) is None:
            return None
        return replace(
            self,
            values=-self.values,
            credit=own,
            recovery=own.recovery,
            own_credit=None,
            discount=self.cds_discount,
            discounted=self.is_discounted,
        )

    def __repr__(self) -> str:
        return f"Scenarios({self.name!r}, {self.paths:,} paths, {len(self.dates):,} dates)"


def _checked_values(values: ArrayLike, dates: Sequence[float]) -> Floats:
    """A read-only copy in float64, so that the book cannot change under a run."""
    try:
        table = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"values must be a table whose rows have equal lengths: {error}") from None
    if table.ndim != 2 or table.shape[1] != len(dates):
        hint = " Transpose it." * (table.ndim == 2 and len(table) == len(dates))
        raise InputError(
            f"values must be indexed [path, date] for {len(dates):,} dates, but its shape is "
            f"{table.shape}.{hint}"
        )
    if len(table) < 2:
        raise InputError(f"values must have at least 2 paths, not {len(table)}.")
    limits.check_count("values", table.size, limits.MOST_SCENARIO_VALUES)
    if np.ma.is_masked(values):
        table = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    if table.dtype.kind in "iuf":
        is_sound = (table >= -limits.MOST_AMOUNT) & (table <= limits.MOST_AMOUNT)
        suspects = (np.unravel_index(np.argmin(is_sound), table.shape),)
    else:
        suspects = np.ndindex(table.shape)  # type: ignore[assignment]
    for path, column in suspects:
        name = f"values[{path}, {column}], in row {path} at {dates[int(column)]:g} years,"
        value = checks.number(name, table[path, column : column + 1].tolist()[0])
        checks.number(name, value, least=-limits.MOST_AMOUNT, most=limits.MOST_AMOUNT)
    table = table.astype(float, order="F")
    table.flags.writeable = False
    return table


def _checked_credit(name: str, credit: object, horizon: float) -> Credit:
    if not isinstance(credit, Credit):
        raise InputError(f"{name} must be a FlatHazard or CreditQuotes, not {credit!r}.")
    check_reach(name, credit.end, horizon)
    return credit


def _listed(name: str, factors: object, dates: Sequence[float]) -> list[float]:
    if np.ndim(factors) != 1:  # type: ignore[arg-type]
        raise InputError(f"{name} must be a DiscountCurve or a factor a date, not {factors!r}.")
    return [
        checks.number(f"the discount factor at {date:g}y", factor, above=0)
        for date, factor in one_each(name, factors, dates)  # type: ignore[arg-type]
    ]


def _curve_through(times: tuple[float, ...], factors: list[float]) -> DiscountCurve:
    return DiscountCurve(times, tuple((-np.log(factors) / times).tolist()), extrapolate=True)
