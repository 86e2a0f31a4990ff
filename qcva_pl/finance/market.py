"""Today's market: assets, currencies, their rates, and how they move together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import InputError
from qcva_pl.finance.correlation import (
    Pair,
    checked_matrix,
    checked_pairs,
    joint_matrix,
    positive_definite,
)
from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.dynamics import Dynamics, square_root
from qcva_pl.finance.forwarding import ForwardingCurve, unknown_index
from qcva_pl.finance.hull_white import DETERMINISTIC, HullWhite
from qcva_pl.finance.underlyings import Asset, Currency
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats
from qcva_pl.support.formats import FORMAT_3


@dataclass(frozen=True)
class Market:
    """Curves, prices and volatilities today, and the correlations of their Brownian motions.

    A correlation matrix that is not positive definite is given the smallest spectral shift
    that makes it so, with a warning.

    Args:
        assets: The shares and indices. There may be none.
        correlation: A matrix over the assets, or ``()`` to name pairs in ``correlations`` only.
        discount: The base currency's risk-free curve.
        currency: The name of the base currency, in which all values are stated.
        rates: How the base currency's curve moves. With None it is deterministic.
        currencies: The foreign currencies.
        correlations: ``(factor, factor, value)`` for pairs of ``factors``. Pairs that are given
            neither here nor in ``correlation`` are uncorrelated.
        forwarding: The curves of the indices that floating coupons name.

    Examples:
        >>> from qcva_pl.finance import VolatilityCurve
        >>> usd = Currency("USD", 0.9, VolatilityCurve.flat(0.1), DiscountCurve.flat(0.04))
        >>> market = Market((), (), DiscountCurve.flat(0.02), "EUR", HullWhite(0.03, 0.01),
        ...                 currencies=(usd,), correlations=[("EUR rate", "USD", 0.2)])
        >>> market.factors
        ('USD', 'EUR rate')
    """

    assets: tuple[Asset, ...]
    correlation: tuple[tuple[float, ...], ...]
    discount: DiscountCurve
    currency: str | None = None
    rates: HullWhite | None = None
    currencies: tuple[Currency, ...] = ()
    correlations: tuple[Pair, ...] = ()
    forwarding: tuple[ForwardingCurve, ...] = field(default=(), metadata=FORMAT_3)
    factor_correlation: Floats = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "assets", tuple(self.assets))
        object.__setattr__(self, "currencies", tuple(self.currencies))
        by_name = sorted(self.forwarding, key=lambda each: each.name)
        object.__setattr__(self, "forwarding", tuple(by_name))
        self._check_names()
        names = [asset.name for asset in self.assets]
        given = len(self.correlation) > 0
        matrix = checked_matrix(self.correlation, names) if given else np.eye(len(names))
        matrix = positive_definite(matrix)
        pairs = checked_pairs(self.correlations, self.factors)
        joint = joint_matrix(matrix, pairs, self.factors)
        object.__setattr__(self, "correlation", tuple(map(tuple, matrix.tolist())))
        object.__setattr__(self, "correlations", pairs)
        object.__setattr__(self, "factor_correlation", positive_definite(joint) if pairs else joint)

    @cached_property
    def underlyings(self) -> dict[str, Asset | Currency]:
        """All that has a price in the base currency, by name: the assets, then the currencies."""
        both: tuple[Asset | Currency, ...] = (*self.assets, *self.currencies)
        return {each.name: each for each in both}

    @cached_property
    def rate_factors(self) -> dict[str, str | None]:
        """The foreign currency, or None for the base, of each rate that moves, by factor name."""
        currencies = (None, *(each.name for each in self.currencies))
        return {name: each for each in currencies if (name := self.rate_factor(each))}

    @property
    def factors(self) -> tuple[str, ...]:
        """The names of all that moves, in the order of the matrix ``factor_correlation``."""
        return (*self.underlyings, *self.rate_factors)

    @cached_property
    def dynamics(self) -> Dynamics:
        """The joint law of the factors over time."""
        rates = {name: (each, self.rate_model(each)) for name, each in self.rate_factors.items()}
        volatilities = {name: each.volatility for name, each in self.underlyings.items()}
        return Dynamics(volatilities, rates, self.factor_correlation)

    def foreign(self, currency: str | None) -> Currency | None:
        """The foreign currency of that name, or None for the base currency.

        Args:
            currency: The name of one of the market's currencies. None is the base currency.
        """
        if currency is None or currency == self.currency:
            return None
        known = {each.name: each for each in self.currencies}
        if currency not in known and not (known or self.currency):
            raise InputError(f"currency is {currency!r}, but the market names no currency.")
        names = [*filter(None, [self.currency]), *known]
        return known[checks.choice("currency", currency, names)]

    def curve(self, currency: str | None = None) -> DiscountCurve:
        """A currency's risk-free curve today.

        Args:
            currency: Its name. The default is the base currency.
        """
        return (self.foreign(currency) or self).discount

    def forecast(self, index: str, currency: str | None = None) -> DiscountCurve:
        """The curve that forecasts an index.

        Args:
            index: The name of one of the forwarding curves.
            currency: The currency that it must be in. The default is the base currency.
        """
        found = next((each for each in self.forwarding if each.name == index), None)
        if found is None:
            raise unknown_index(f"index {index!r}", [each.name for each in self.forwarding])
        if self.foreign(found.currency) is not self.foreign(currency):
            base = self.currency or "the base currency"
            raise InputError(
                f"index {index!r} is in {found.currency or base}, but its coupons are in "
                f"{currency or base}. Give the trade and the forwarding curve the same currency."
            )
        return found.curve

    def rate_model(self, currency: str | None = None) -> HullWhite:
        """How a currency's rates move. Deterministic rates have a model with no volatility.

        Args:
            currency: Its name. The default is the base currency.
        """
        return (self.foreign(currency) or self).rates or DETERMINISTIC

    def rate_factor(self, currency: str | None = None) -> str | None:
        """The name of a currency's rate factor, or None if its rates are deterministic.

        Args:
            currency: Its name. The default is the base currency.
        """
        if (self.foreign(currency) or self).rates is None:
            return None
        return f"{currency or self.currency or 'base'} rate"

    def forward(self, name: str, time: ArrayLike) -> Floats:
        """Today's forward price of an asset or a foreign currency.

        Args:
            name: The asset or currency.
            time: The years until delivery.
        """
        each = self.underlyings[checks.choice("asset", name, self.underlyings)]
        if isinstance(each, Currency):
            return each.spot * each.discount(time) / self.discount(time)
        return each.spot * np.exp(-each.dividend_yield * np.asarray(time)) / self.discount(time)

    def forwards(self, time: float) -> Floats:
        """Each asset's forward price.

        Args:
            time: The years until delivery.
        """
        carried = [asset.spot * np.exp(-asset.dividend_yield * time) for asset in self.assets]
        return np.array(carried) / self.discount(time)

    def covariance(self, start: float, end: float) -> Floats:
        """The covariance of the assets' log prices on one date, as seen from an earlier one.

        Args:
            start: The earlier date, in years.
            end: The later date.
        """
        return self.dynamics.price_covariance([asset.name for asset in self.assets], start, end)

    def log_prices(self, time: float) -> tuple[Floats, Floats]:
        """The mean and loadings L of the assets' log prices: mean + L z, for standard normal z.

        Args:
            time: The date, under whose forward measure the mean is taken.
        """
        covariance = self.covariance(0.0, time)
        return np.log(self.forwards(time)) - np.diag(covariance) / 2, square_root(covariance)

    def simulate(self, dates: Sequence[float], paths: int, rng: np.random.Generator) -> Floats:
        """The assets' price paths by exact lognormal steps, indexed [date, asset, path].

        Args:
            dates: Increasing times, in years.
            paths: How many paths to draw.
            rng: The source of randomness.
        """
        if self.rates is not None:
            raise InputError("simulate draws price paths under deterministic rates only.")
        prices = np.empty((len(dates), len(self.assets), paths))
        martingale = np.zeros(prices.shape[1:])
        for step, (start, end) in enumerate(zip((0.0, *dates), dates, strict=False)):
            covariance = self.covariance(start, end)
            martingale += square_root(covariance) @ rng.standard_normal(martingale.shape)
            martingale -= np.diag(covariance)[:, None] / 2
            prices[step] = self.forwards(end)[:, None] * np.exp(martingale)
        return prices

    def _check_names(self) -> None:
        limits.check_count("assets", len(self.assets) + len(self.currencies), limits.MOST_ASSETS)
        assets = [asset.name for asset in self.assets]
        currencies = [*filter(None, [self.currency]), *(each.name for each in self.currencies)]
        limits.check_count("forwarding curves", len(self.forwarding), limits.MOST_ASSETS)
        for each in self.forwarding:
            self.foreign(each.currency)
        for what, names in (
            ("assets has", assets),
            ("currency and currencies have", currencies),
            ("assets, currencies and their rates have", [*assets, *currencies, *self.rate_factors]),
            ("currencies and forwarding have", [*currencies, *(f.name for f in self.forwarding)]),
        ):
            if len(set(names)) < len(names):
                repeated = next(name for name in names if names.count(name) > 1)
                raise InputError(f"{what} the name {repeated!r} twice.")
