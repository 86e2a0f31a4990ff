"""The market in a case file: assets, currencies, their curves and their correlations."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance import Asset, Currency, HullWhite, Instrument, Market
from qcva_pl.finance.trades import LegTrade
from qcva_pl.inputs.sections.correlation import read_correlation
from qcva_pl.inputs.sections.curves import read_discount, read_volatility
from qcva_pl.inputs.sections.curves.forwarding import forwarding_sections, read_forwarding
from qcva_pl.inputs.sections.fields import Fields, decimal, is_list
from qcva_pl.inputs.sections.history import (
    History,
    check_distinct,
    last_close,
    read_history,
    return_correlation,
)
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.text import quoted
from qcva_pl.inputs.trades.underlyings import Underlyings
from qcva_pl.inputs.trades.unmodelled import not_modelled, without_unmodelled
from qcva_pl.support import limits

_ASSET_FIELDS = ("name", "spot", "dividend_yield", "volatility", "history", "currency")
_CURRENCY_FIELDS = ("name", "spot", "volatility", "discount", "rates")


class MarketFile:
    """The market's sections. Their names are known at once, and their curves once a book is."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self.assets = _entries(fields, "assets", "asset", _ASSET_FIELDS)
        self._currencies = _entries(fields, "currencies", "currency", _CURRENCY_FIELDS)
        self._base = fields.text("currency") if "currency" in fields else None
        self._forwarding = forwarding_sections(fields)
        self.underlyings = Underlyings(
            list(self.assets), self._base, list(self._currencies), list(self._forwarding)
        )

    def market(self, trades: Sequence[Instrument], horizon: float, sources: Sources) -> Market:
        """The market, whose curves must be sound up to the ``horizon`` and for their trades."""
        fields = self._fields
        needed = dict.fromkeys([*self.assets, *self._currencies], horizon)
        for trade in trades:
            if (
                name := getattr(trade, "asset", None) or getattr(trade, "currency", None)
            ) in needed:
                needed[name] = max(needed[name], trade.maturity)
        last = max(horizon, *(trade.maturity for trade in trades))
        discount = read_discount(without_unmodelled(fields["discount"], "discount"), sources, last)
        pairs = tuple(self._pairs(fields.get("correlations", [])))
        lists_assets = any({first, second} <= self.assets.keys() for first, second, _ in pairs)
        needs_estimate = "correlation" not in fields and not lists_assets
        assets, histories = self._read_assets(needed, sources, needs_estimate=needs_estimate)
        if not assets and not is_list(fields.get("correlation", [])):
            fields.refuse(["correlation"], "without assets. Name pairs of factors in correlations")
        if "correlation" in fields:
            matrix: Any = read_correlation(fields["correlation"], list(self.assets), sources)
        else:
            matrix = self._estimate(histories, sources) if needs_estimate else ()
        if pairs:
            sources.note("correlations", f"the case file; {len(pairs):,} pairs by name")
        currencies = tuple(
            _currency(name, entry, sources, needed[name])
            for name, entry in self._currencies.items()
        )
        curves = Market((), (), discount, self._base, currencies=currencies)
        forwarding = tuple(
            read_forwarding(name, section, curves, sources, _last_forecast(name, trades))
            for name, section in self._forwarding.items()
        )
        rates = _rates(fields)
        return Market(assets, matrix, discount, self._base, rates, currencies, pairs, forwarding)

    def _pairs(self, value: Any) -> Iterator[tuple[str, str, float]]:
        for pair in value if is_list(value) else [value]:
            if not (is_list(pair) and len(pair) == 3):
                raise InputError(
                    f"correlations must list [factor, factor, value], not {quoted(pair)}."
                )
            first, second = map(self.underlyings.factor, pair[:2])
            yield first, second, decimal(f"correlation of {first} with {second}", pair[2])

    def _read_assets(
        self, needed: Mapping[str, float], sources: Sources, *, needs_estimate: bool
    ) -> tuple[tuple[Asset, ...], dict[str, History]]:
        assets, histories = [], {}
        for name, entry in self.assets.items():
            with located(f"asset {name!r}"):
                if "currency" in entry and entry.text("currency") != self._base:
                    subject = f"currency = {entry['currency']!r}"
                    raise not_modelled(subject, "a price in another than the case's currency")
                wants_history = "spot" not in entry or needs_estimate
                if "history" in entry or ("history" in self._fields and wants_history):
                    owner = entry if "history" in entry else self._fields
                    histories[name] = read_history(owner["history"], name, sources)
                    check_distinct(histories)
                assets.append(_asset(entry, histories.get(name), sources, needed[name]))
        return tuple(assets), histories

    def _estimate(self, histories: dict[str, History], sources: Sources) -> Any:
        """The assets' correlations from their histories, or none if pairs are given by name."""
        lacking = [name for name in self.assets if name not in histories]
        if len(self.assets) < 2 or (lacking and "correlations" in self._fields):
            return ()
        for name in lacking:
            raise InputError(f"correlation is missing, and {name} has no history to estimate it.")
        return return_correlation(histories, sources)


def _last_forecast(index: str, trades: Sequence[Instrument]) -> float:
    legs = (trade.legs[-1] for trade in trades if isinstance(trade, LegTrade))
    return max((leg.schedule.times[-1] for leg in legs if leg.index == index), default=0.0)


def _entries(fields: Fields, section: str, noun: str, known: Collection[str]) -> dict[str, Fields]:
    value = fields.get(section, [])
    if not is_list(value):
        raise InputError(f"{section} must be [[{section}]] tables, not {quoted(value)}.")
    limits.check_count(section, len(value), limits.MOST_ASSETS)
    entries: dict[str, Fields] = {}
    for number, mapping in enumerate(value, start=1):
        with located(f"{noun} {number}"):
            entry = Fields(without_unmodelled(mapping), known)
            if entries.setdefault(entry.text("name"), entry) is not entry:
                raise InputError(f"name {entry['name']!r} is already another {noun}'s.")
    return entries


def _asset(entry: Fields, history: History | None, sources: Sources, needed: float) -> Asset:
    name = entry.text("name")
    if history and "spot" not in entry:
        spot = last_close(history, name, sources)
    else:
        spot = entry.amount("spot", sources.conventions)
    return Asset(
        name=name,
        spot=spot,
        volatility=read_volatility(entry["volatility"], name, sources, needed, spot),
        dividend_yield=entry.number("dividend_yield", 0.0),
    )


def _currency(name: str, entry: Fields, sources: Sources, needed: float) -> Currency:
    with located(f"currency {name!r}"):
        curve = without_unmodelled(entry["discount"], "discount")
        spot = entry.amount("spot", sources.conventions)
        return Currency(
            name=name,
            spot=spot,
            volatility=read_volatility(entry["volatility"], name, sources, needed, spot),
            discount=read_discount(curve, sources, needed, currency=name),
            rates=_rates(entry),
        )


def _rates(owner: Fields) -> HullWhite | None:
    if "rates" not in owner:
        return None
    known = ("mean_reversion", "volatility")
    section = Fields(without_unmodelled(owner["rates"], "rates"), known, "rates")
    mean_reversion, volatility = map(section.number, known)
    with located("rates"):
        return HullWhite(mean_reversion, volatility)
