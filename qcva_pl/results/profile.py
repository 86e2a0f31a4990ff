"""The CVA date by date, from the quantum estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.estimators import Estimate
from qcva_pl.estimators.result import Interval
from qcva_pl.results.budget import CvaValues


@dataclass(frozen=True)
class ProfileRow:
    """One exposure date.

    Attributes:
        date: In years from today.
        contribution: Its part of the estimated CVA. Dates that share a circuit share its estimate
            in the grid's proportions, so it was measured only if there is an ``interval``.
        expected_exposure: The undiscounted expected exposure that the contribution implies.
        interval: The total interval for the contribution, if the date had a circuit to itself.
    """

    date: float
    contribution: float
    expected_exposure: float
    interval: Interval | None


def profile_rows(encoding: Encoding, estimates: Sequence[Estimate]) -> tuple[ProfileRow, ...]:
    """A row for each of the book's dates, given an estimate for each part."""
    dates, weights = encoding.grid.dates, encoding.grid.loss_weights
    contributions, intervals = np.zeros(len(dates)), {}
    for part, estimate in zip(encoding.parts, estimates, strict=True):
        if part.scale:
            values, exposed = CvaValues.of(part, estimate), part.grid.contributions > 0
            rows = np.searchsorted(dates, part.grid.dates[exposed])
            contributions[rows] += values.estimate * part.grid.contributions[exposed] / values.grid
            if len(rows) == 1:
                intervals[rows[0]] = values.total_interval
    exposures = contributions / np.where(weights > 0, weights, 1.0)
    columns = zip(dates.tolist(), contributions.tolist(), exposures.tolist(), strict=True)
    return tuple(ProfileRow(*row, intervals.get(place)) for place, row in enumerate(columns))
