"""What the circuit approximates, before any rounding: the mean of loss / ceiling over scenarios."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from qcva_pl.arithmetic.curves import GRID, slopes_at, tilt, values_at
from qcva_pl.arithmetic.mixture import Mixture
from qcva_pl.arithmetic.survey import UPHILL
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.support.arrays import Floats

Indices = NDArray[np.intp]
REPLICATES = 16
# A bound on points × forms or drivers, which keeps each array to some hundred megabytes.
_MAX_NUMBERS = 2**24


def sample_size(points: float, numbers_per_point: int) -> int:
    """A power of two of at least ``points``, if memory allows."""
    most = _MAX_NUMBERS / max(numbers_per_point, 8)
    return 2 ** int(min(np.ceil(np.log2(points)), np.log2(most)))


@dataclass(frozen=True, eq=False)
class Points:
    """A quasi-random sample of scenarios and drivers, in independent replicates.

    Args:
        scenarios: Each point's scenario.
        drivers: Standard normal values, as [driver, point].
        replicates: The replicate to which each point belongs.
    """

    scenarios: Indices
    drivers: Floats
    replicates: Indices

    @classmethod
    def draw(cls, scenarios: int, drivers: int, size: int, rng: np.random.Generator) -> "Points":
        """At least ``size`` points, over so many scenarios and drivers."""
        each = 2 ** (-(-size // REPLICATES) - 1).bit_length()
        normals = SobolNormals(1 + drivers, rng)
        z = np.hstack([block for _ in range(REPLICATES) for block in normals.blocks(each)])
        chosen = (ndtr(z[0]) * scenarios).astype(np.intp)
        # In order of scenario, a date's points lie together, and its tables stay in the cache.
        order = np.argsort(chosen, kind="stable")
        return cls(chosen[order], np.ascontiguousarray(z[1:, order]), order // each)

    def mean(self, values: Floats) -> tuple[float, float]:
        """The mean of a value for each point, and its standard error."""
        means = np.bincount(self.replicates, values) * REPLICATES / len(values)
        return float(means.mean()), float(means.std(ddof=1) / np.sqrt(REPLICATES))


@dataclass(frozen=True, eq=False)
class FormSum:
    """A constant [date], plus a curve of each form [date, form, grid point]."""

    constants: Floats
    curves: Floats


@dataclass(frozen=True, eq=False)
class Integrand:
    """All dates in arrays of one shape. A date with fewer forms or drivers is padded with zeros.

    Args:
        dates: Each scenario's date, counted among those that have scenarios.
        offsets: Where each scenario's shift moves the forms, as [scenario, form].
        loadings: The forms, as [date, form, driver].
        loss: The loss, in units of the ceiling at its date's typical scenario.
        ceiling: The ceiling, in the same units.
    """

    dates: Indices
    offsets: Floats
    loadings: Floats
    loss: FormSum
    ceiling: FormSum

    @classmethod
    def of(cls, mixture: Mixture) -> "Integrand":
        """Lay out the scenarios. A shift uphill needs one more form, which comes last."""
        pairs = list(zip(mixture.surveys, mixture.counts, strict=True))
        forms, drivers = np.max([survey.loss.forms.shape for survey, _ in pairs], axis=0)
        forms += any(counts[survey.shifts.forms == UPHILL].any() for survey, counts in pairs)
        loadings = np.zeros((len(pairs), forms, drivers))
        loss, ceiling = (
            FormSum(np.zeros(len(pairs)), np.zeros((len(pairs), forms, len(GRID)))) for _ in "lc"
        )
        dates, offsets = [], []
        for date, (survey, counts) in enumerate(pairs):
            shifts, (own_forms, own_drivers) = survey.shifts, survey.loss.forms.shape
            unit = mixture.scale * counts.sum() / mixture.size
            loadings[date, :own_forms, :own_drivers] = survey.loss.forms
            loss.constants[date] = survey.loss.constant / unit
            loss.curves[date, :own_forms] = survey.loss.curves / unit
            ceiling.constants[date] = counts[0] / counts.sum()
            for shift in 1 + np.flatnonzero(counts[1:]):
                form, share = shifts.forms[shift], counts[shift] / counts.sum()
                loadings[date, form, :own_drivers] = shifts.directions[shift]
                ceiling.curves[date, form] += share * tilt(shifts.distances[shift], GRID)
            made = np.repeat(np.arange(len(counts)), counts.astype(int))
            means = shifts.distances[made, None] * shifts.directions[made]
            offsets.append(means @ loadings[date, :, :own_drivers].T)
            dates += [date] * len(made)
            # Far from the centre the ceiling is many times its mean, and the points are there.
            heights = values_at(ceiling.curves[date], np.arange(forms), offsets[-1]).sum(axis=1)
            typical = np.exp(np.log(heights + ceiling.constants[date]).mean())
            for total in (loss, ceiling):
                total.constants[date] /= typical
                total.curves[date] /= typical
        return cls(np.array(dates), np.vstack(offsets), loadings, loss, ceiling)

    @cached_property
    def has_shifts(self) -> bool:
        """False if every ceiling is the constant 1."""
        return bool(self.ceiling.curves.any())

    def forms_at(self, scenarios: Indices, drivers: Floats) -> Floats:
        """The forms [form, point] of points that come in order of their scenario."""
        edges = np.searchsorted(self.dates[scenarios], np.arange(1, len(self.loadings)))
        by_date = zip(self.loadings, np.split(drivers, edges, axis=1), strict=True)
        return np.hstack([loadings @ z for loadings, z in by_date]) + self.offsets.T[:, scenarios]

    def probabilities(self, scenarios: Indices, forms: Floats) -> Floats:
        """The objective's probability at each point: loss / ceiling, within 0 and 1."""
        loss, ceiling = self._totals(scenarios, forms)
        return np.clip(loss / ceiling, 0, 1)

    def on_principal_axes(self, points: Points) -> tuple["Integrand", Floats]:
        """The same, with drivers in order of their effect; and the size of each one's effect."""
        forms, dates = self.forms_at(points.scenarios, points.drivers), self.dates[points.scenarios]
        loss, ceiling = self._totals(points.scenarios, forms)
        which = dates * len(forms) + np.arange(len(forms))[:, None]
        slopes = slopes_at(self.loss.curves, which, forms)
        slopes -= np.clip(loss / ceiling, 0, 1) * slopes_at(self.ceiling.curves, which, forms)
        slopes *= (loss > 0) / np.maximum(ceiling, loss)
        turned, effects = np.empty_like(self.loadings), np.zeros(len(points.drivers))
        for date, loadings in enumerate(self.loadings):
            gradients = loadings.T @ slopes[:, dates == date]
            variances, axes = np.linalg.eigh(gradients @ gradients.T)
            turned[date] = loadings @ axes[:, ::-1]
            effects += np.maximum(variances[::-1], 0)
        return replace(self, loadings=turned), np.sqrt(effects / len(dates))

    def limited(self, bound: float) -> "Integrand":
        """With no curve beyond ±``bound``. Both shrink together, which keeps their ratio."""
        largest = np.maximum(np.abs(self.loss.curves), self.ceiling.curves)
        factor = bound / np.maximum(largest, bound)
        loss = replace(self.loss, curves=self.loss.curves * factor)
        ceiling = replace(self.ceiling, curves=self.ceiling.curves * factor)
        return replace(self, loss=loss, ceiling=ceiling)

    def _totals(self, scenarios: Indices, forms: Floats) -> tuple[Floats, Floats]:
        dates = self.dates[scenarios]
        loss, ceiling = self.loss.constants[dates], self.ceiling.constants[dates]
        for form, x in enumerate(forms):
            which = dates * len(forms) + form
            loss += values_at(self.loss.curves, which, x)
            if self.has_shifts:
                ceiling += values_at(self.ceiling.curves, which, x)
        return loss, ceiling
