"""The small moves of a market by which sensitivities are defined."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.case import Case
from qcva_pl.finance.plausibility import derived_cases

_SPOT_STEP = 0.01
_VOLATILITY_STEP = 0.01
BASIS_POINT = 1e-4


@dataclass(frozen=True)
class Bump:
    """Two cases whose CVAs differ by ``steps`` times the sensitivity."""

    kind: str
    factor: str
    up: Case
    down: Case
    steps: int


def bumps(case: Case) -> list[Bump]:
    """Delta and vega for each asset and currency, ir01 for each curve, and cs01.

    Each is a central difference, unless the market cannot move one way: a spread of half a basis
    point cannot fall by one. An ir01 holds the zero rates of every other curve fixed.
    """
    return [_bump(case, kind, factor, move) for kind, factor, move in _moves(case)]


def _moves(case: Case) -> Iterator[tuple[str, str, Callable[[Case, int], Case]]]:
    for kind, move in (("delta", _spot), ("vega", _volatility)):
        for name in case.market.underlyings:
            yield kind, name, partial(move, name)
    yield "ir01", "discount", _base_rates
    for currency in case.market.currencies:
        yield "ir01", currency.name, partial(_foreign_rates, currency.name)
    for index in case.market.forwarding:
        yield "ir01", index.name, partial(_forecasts, index.name)
    yield "cs01", "credit", _spreads


def _bump(case: Case, kind: str, factor: str, move: Callable[[Case, int], Case]) -> Bump:
    moved, refusals = {}, {}
    with warnings.catch_warnings(), derived_cases():
        # Whatever there is to say of this market was said when it was made.
        warnings.simplefilter("ignore", QcvaWarning)
        for direction, sign in (("up", 1), ("down", -1)):
            try:
                moved[direction] = move(replace(case, own_credit=None), sign)
            except InputError as error:
                refusals[direction] = error
    for direction, refusal in refusals.items():
        reason = f"cannot take a step {direction}: {refusal}"
        if not moved:
            raise InputError(f"The {kind} of {factor} has no value, as the market {reason}")
        message = f"The {kind} of {factor} is a one-sided difference, as the market {reason}"
        warnings.warn(message, QcvaWarning, stacklevel=2)
    return Bump(kind, factor, moved.get("up", case), moved.get("down", case), len(moved))


def _spot(name: str, case: Case, sign: int) -> Case:
    return _with_underlying(
        case, name, spot=case.market.underlyings[name].spot * (1 + sign * _SPOT_STEP)
    )


def _volatility(name: str, case: Case, sign: int) -> Case:
    curve = case.market.underlyings[name].volatility
    return _with_underlying(case, name, volatility=curve.shifted(sign * _VOLATILITY_STEP))


def _base_rates(case: Case, sign: int) -> Case:
    discount = case.market.discount.shifted(sign * BASIS_POINT)
    return replace(case, market=replace(case.market, discount=discount))


def _foreign_rates(name: str, case: Case, sign: int) -> Case:
    return _with_underlying(
        case, name, discount=case.market.curve(name).shifted(sign * BASIS_POINT)
    )


def _forecasts(name: str, case: Case, sign: int) -> Case:
    forwarding = tuple(
        replace(each, curve=each.curve.shifted(sign * BASIS_POINT)) if each.name == name else each
        for each in case.market.forwarding
    )
    return replace(case, market=replace(case.market, forwarding=forwarding))


def _spreads(case: Case, sign: int) -> Case:
    return replace(case, credit=case.credit.shifted(sign * BASIS_POINT))


def _with_underlying(case: Case, name: str, **fields: Any) -> Case:
    """The case with some fields of one asset or currency replaced."""

    def among(underlyings: tuple) -> tuple:
        return tuple(replace(each, **fields) if each.name == name else each for each in underlyings)

    market = case.market
    market = replace(market, assets=among(market.assets), currencies=among(market.currencies))
    return replace(case, market=market)
