"""The CVA at each stage of a run, and the errors between the stages."""

from dataclasses import dataclass

from qcva_pl.books import as_book
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.estimators import Estimate
from qcva_pl.estimators.result import Interval
from qcva_pl.finance.monte_carlo import ClassicalResult

# A grid is chosen among many for its low estimated error, so that estimate tends to be too low.
_GRID_CAUTION = 1.5


@dataclass(frozen=True)
class CvaValues:
    """The CVA at each stage, in the book's currency.

    Attributes:
        reference: The Monte Carlo CVA. Ready tables have none.
        reference_std_error: Its standard error.
        grid: The CVA on the finite grid.
        encoded: The CVA that the circuits hold, by exact simulation.
        estimate: The CVA from the counts.
        interval: The estimator's interval, which is for ``encoded``.
        total_interval: The interval for the true CVA. It is ``interval`` widened by the encoding's
            error and by the grid's estimated error, and never looks at ``reference``. With
            automatic dates it allows for their error too. With given dates it is for those dates.
    """

    reference: float | None
    reference_std_error: float | None
    grid: float
    encoded: float
    estimate: float
    interval: Interval
    total_interval: Interval

    @classmethod
    def of(
        cls, encoding: Encoding, estimate: Estimate, classical: ClassicalResult | None = None
    ) -> "CvaValues":
        """The one place where amplitudes become currency."""
        grid, encoded = encoding.grid.cva, encoding.cva
        low, high = (encoding.scale * end for end in estimate.interval)
        grid_error = grid * (encoding.choices.grid_error_estimate or 0.0)
        margin = (
            abs(encoded - grid) + _GRID_CAUTION * grid_error + grid * counted_dates_error(classical)
        )
        return cls(
            reference=classical.cva if classical else None,
            reference_std_error=classical.std_error if classical else None,
            grid=grid,
            encoded=encoded,
            estimate=encoding.scale * estimate.amplitude,
            interval=(low, high),
            total_interval=(max(low - margin, 0.0), high + margin),
        )


@dataclass(frozen=True)
class ErrorBudget:
    """Relative errors, as fractions. One that needs a missing or zero reference is None.

    Attributes:
        grid: The grid against the reference.
        encoding: The circuits against the grid.
        cellwise: The same with no credit for cancellation between cells.
        estimation: The estimate against the circuits.
        total: The estimate against the reference.
        bound: The realised gap to the reference, with those of ``grid``, ``encoding`` and
            ``estimation`` added so that they cannot cancel. It is one run's, and bounds no other.
        dates: An estimate of the gap from the CVA on the book's dates to that in continuous time.
            The reference is on the same dates, so no other error includes it. Only a case has one.
    """

    grid: float | None
    encoding: float | None
    cellwise: float
    estimation: float | None
    total: float | None
    bound: float | None
    dates: float | None = None

    @classmethod
    def of(cls, cva: CvaValues, cellwise: float, dates: float | None = None) -> "ErrorBudget":
        encoding, estimation = abs(cva.encoded - cva.grid), abs(cva.estimate - cva.encoded)
        grid = total = bound = None
        if cva.reference is not None:
            gap = abs(cva.grid - cva.reference)
            grid = relative(gap, cva.reference)
            total = relative(abs(cva.estimate - cva.reference), cva.reference)
            bound = relative(gap + encoding + estimation, cva.reference)
        stages = relative(encoding, cva.grid), cellwise, relative(estimation, cva.encoded)
        return cls(grid, *stages, total, bound, dates)


def counted_dates_error(classical: ClassicalResult | None) -> float:
    """The error of the dates if we chose them. Dates that were given define what is priced."""
    return as_book(classical.case).counted_dates_error if classical and classical.case else 0.0


def relative(gap: float, base: float) -> float | None:
    if gap == 0:
        return 0.0
    return gap / base if base else None
