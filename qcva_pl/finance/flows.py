"""Payments in one currency, and their value on any date under Hull–White.

Each is worth a constant times the exponential of a linear form in the rate factor: on the date,
and for a coupon that is running, at its fixing or summed over its period so far.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qcva_pl.finance.discount import DiscountCurve
from qcva_pl.finance.factors import AnyFactor, Factor, RateHistory
from qcva_pl.finance.hull_white import HullWhite
from qcva_pl.support.arrays import Floats
from qcva_pl.support.limits import SAME_TIME


class Bonds(NamedTuple):
    """Each is worth ``amount × exp(−duration × x)``, when the date's rate factor is x."""

    amounts: Floats
    durations: Floats

    def value(self, rate: Floats) -> Floats:
        return self.amounts @ np.exp(-self.durations[:, None] * rate)


class Running(NamedTuple):
    """Coupons that are each worth a bond times ``exp(weight × z)``, for a z that is in the past.

    That is the rate factor's integral from ``since`` to ``until``, or if those are one time, its
    value then.
    """

    amounts: Floats
    durations: Floats
    weights: Floats
    since: Floats
    until: Floats

    def factors(self, rate: str) -> list[AnyFactor]:
        """Each coupon's z."""
        return [
            Factor(rate, since)
            if since == until
            else RateHistory(rate, (since, until), (0.0, 0.0), (-1.0, 1.0))
            for since, until in zip(self.since.tolist(), self.until.tolist(), strict=True)
        ]

    def moments(self, model: HullWhite, date: float) -> tuple[Floats, Floats]:
        """The variance of each z, and its covariance with the rate factor on the date."""
        span, variance = self.until - self.since, model.variance(self.since)
        whole, half = model.duration(span), model.duration(span / 2)
        loading, squared = np.where(span > 0, whole, 1.0), model.volatility**2
        # Simpson's rule is exact without mean reversion, and this term is a small one.
        variances = loading**2 * variance + squared * span * (4 * half**2 + whole**2) / 6
        at_end = loading * np.exp(-model.mean_reversion * span) * variance + squared * whole**2 / 2
        return variances, np.exp(-model.mean_reversion * (date - self.until)) * at_end


class Flows(NamedTuple):
    """Amounts that grow at the discount curve's rate from their starts to their ends.

    A floating coupon is a growing notional less a fixed one, and a fixed amount has all its times
    at its payment. The growth is known from ``fixings`` on: a simple rate is set no later than it
    starts, and a compounded one when it ends.
    """

    amounts: Floats
    starts: Floats
    payments: Floats
    ends: Floats
    fixings: Floats

    @classmethod
    def fixed(cls, amounts: Floats, payments: Floats) -> "Flows":
        return cls(amounts, payments, payments, payments, payments)

    @classmethod
    def joined(cls, parts: Iterable["Flows"]) -> "Flows":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, chosen: np.ndarray) -> "Flows":
        return Flows(*(column[chosen] for column in self))

    def due_from(self, time: float) -> "Flows":
        """Those that are paid at or after ``time``."""
        return self.where(self.payments >= time)

    def netted(self) -> "Flows":
        """One flow for all that have the same times, unless they cancel."""
        ordered = self.where(np.lexsort(self[:0:-1]))
        is_first = np.asarray(np.diff(ordered[1:], prepend=-np.inf).any(axis=0))
        totals = np.bincount(np.cumsum(is_first) - 1, ordered.amounts).astype(float)
        return ordered.where(is_first)._replace(amounts=totals).where(totals != 0)

    def values_today(self, curve: DiscountCurve) -> Floats:
        """Each one's forecast, discounted from its payment."""
        start, payment, end = curve(self[1:4])
        return self.amounts * start * (payment / end)

    def on(self, date: float, model: HullWhite, curve: DiscountCurve) -> tuple[Bonds, Running]:
        """Their values on a date, which is no later than any of the payments."""
        begun = np.minimum(self.starts, self.fixings) < date - SAME_TIME
        late = ~begun & (self.payments > self.ends)
        # An amount that is paid when it stops growing is worth the same amount paid on its start.
        prompt = ~(begun | late)
        times, places = np.unique(np.maximum(self.starts[prompt], date), return_inverse=True)
        levels, durations = model.bond(curve, date, times)
        bonds = [np.array([levels * np.bincount(places, self.amounts[prompt]), durations])]
        if late.any():
            bonds.append(_paid_late(self.where(late), date, model, curve))

        running = np.array(_running(self.where(begun), date, model, curve))
        known = (running[-1] <= SAME_TIME) | (not model.volatility)
        joined = np.hstack([*bonds, running[:2, known]])
        return Bonds(*joined[:, joined[0] != 0]), Running(*running[:, ~known])


NO_FLOWS = Flows.fixed(np.zeros(0), np.zeros(0))


def _paid_late(flows: Flows, date: float, model: HullWhite, curve: DiscountCurve) -> Floats:
    """Flows that have yet to be fixed, and are paid some days after they stop growing."""
    decays = np.exp(-model.mean_reversion * (flows.ends - date))
    durations = model.duration(flows.starts - date)
    durations += decays * model.duration(flows.payments - flows.ends)
    forwards = flows.values_today(curve) / curve(date)
    return np.array([forwards * np.exp(-(durations**2) * model.variance(date) / 2), durations])


def _running(flows: Flows, date: float, model: HullWhite, curve: DiscountCurve) -> Running:
    amounts, starts, payments, ends, fixings = flows
    compounds = fixings > starts
    since, until = np.minimum(fixings, starts), np.minimum(fixings, date)
    levels, durations = model.bond(curve, date, payments)
    # For a start that has passed, this level is the growth since then at today's forward rates.
    at_start, at_end = curve(starts) / curve(until), model.bond(curve, until, ends)[0]
    to_start, to_end = model.duration(starts - since), model.duration(ends - until)
    at_start *= np.exp(-(to_start**2) * model.variance(until) / 2)

    # A late payment's convexity is left out of its value today, as desks leave it out. The part
    # of it that has been resolved since then keeps the discounted value a martingale.
    whole = model.duration(ends - since)
    decays = np.exp(-model.mean_reversion * (ends - since))
    resolved = (whole - to_start) * decays * model.variance(since)
    resolved += model.volatility**2 * (whole**2 - to_end**2) / 2
    levels *= np.exp(model.duration(payments - ends) * resolved)
    return Running(
        amounts * levels * at_start / at_end,
        durations - compounds * to_end,
        np.where(compounds, 1.0, to_end - to_start),
        since,
        until,
    )
