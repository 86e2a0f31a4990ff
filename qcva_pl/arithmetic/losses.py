"""A date's loss as a sum of functions of one linear form each, in independent normal drivers."""

from dataclasses import dataclass

import numpy as np

from qcva_pl.arithmetic.curves import CENTRE, GRID, slopes_at, values_at
from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.finance.linear_forms import LinearForms, linear_forms, obstacles
from qcva_pl.support.arrays import Floats

_PARALLEL = 1 - 1e-12
_NEGLIGIBLE = 1e-9
# Each term takes up to half a megabyte while the bits are chosen.
_MAX_TERMS = 8192


@dataclass(frozen=True, eq=False)
class DateLoss:
    """The date adds E[(constant + Σₐ curveₐ(formₐ·z))⁺] to the CVA, for standard normal z.

    Args:
        date: The date's place among the case's dates.
        forms: Unit vectors [form, driver], no two of them parallel, that span the drivers.
        curves: Each form's function [form, grid point], which is 0 at the centre.
        constant: The loss at the centre, before its positive part is taken.
        resolution: A loss below this is what rounding leaves of a perfect hedge.
    """

    date: int
    forms: Floats
    curves: Floats
    constant: float
    resolution: float

    @classmethod
    def of(cls, date: int, weight: float, value: LinearForms) -> "DateLoss":
        """Tabulate a date's terms, times its loss weight. Those of parallel forms are merged."""
        forms: list[Floats] = []
        curves: list[Floats] = []
        constant, resolution = 0.0, weight * value.resolution
        for term in value.terms:
            loadings = term.weights @ value.loadings
            deviation = float(np.linalg.norm(loadings))
            curve = weight * term.value(term.weights @ value.mean + deviation * GRID)
            constant += curve[CENTRE]
            curve = curve - curve[CENTRE]
            if np.abs(curve).max() <= resolution:
                continue
            cosines = [form @ loadings / deviation for form in forms]
            if forms and abs(cosines[twin := int(np.argmax(np.abs(cosines)))]) > _PARALLEL:
                curves[twin] += curve if cosines[twin] > 0 else curve[::-1]
            else:
                forms.append(loadings / deviation)
                curves.append(curve)
        if not forms:
            forms, curves = [np.ones(1)], [np.zeros_like(GRID)]
        left, singular, _ = np.linalg.svd(forms, full_matrices=False)
        spanning = (left * singular)[:, singular > _NEGLIGIBLE]
        return cls(date, spanning, np.array(curves), constant, resolution)

    def exposure(self, z: Floats) -> Floats:
        """The loss's positive part at drivers [driver, point]."""
        loss = self.constant + values_at(self.curves, self._numbers, self.forms @ z).sum(axis=0)
        return np.where(loss > self.resolution, loss, 0.0)

    def slopes(self, z: Floats) -> Floats:
        """The loss's derivative along each form, as [form, point]."""
        return slopes_at(self.curves, self._numbers, self.forms @ z)

    @property
    def _numbers(self) -> np.ndarray:
        return np.arange(len(self.forms))[:, None]


def date_losses(case: Case) -> list[DateLoss]:
    """Each date on which the counterparty may default, or a refusal that names what is at fault."""
    weights = case.loss_weights
    rows = np.flatnonzero(weights).tolist()
    try:
        values = [linear_forms(case, row) for row in rows]
    except InputError:
        raise InputError(
            f"The arithmetic preset cannot hold {case.name!r}: {'; '.join(obstacles(case))}. It "
            "needs a value that is a sum of functions of one linear form each. The default "
            "preset has no such limit."
        ) from None
    if (terms := sum(len(value.terms) for value in values)) > _MAX_TERMS:
        raise InputError(
            f"{case.name!r} has {terms:,} linear forms over its {len(rows)} dates, but the "
            f"arithmetic preset tabulates at most {_MAX_TERMS:,}. Use fewer exposure dates."
        )
    return [DateLoss.of(row, weights[row], value) for row, value in zip(rows, values, strict=True)]
