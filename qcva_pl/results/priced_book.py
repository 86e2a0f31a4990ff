"""A priced netting set, and its JSON document."""

from dataclasses import KW_ONLY, asdict, dataclass
from functools import cached_property
from typing import Any

from qcva_pl.books import as_book
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.estimators import Estimate
from qcva_pl.finance.monte_carlo import ClassicalResult
from qcva_pl.results.baselines import Baselines, normal_quantile
from qcva_pl.results.budget import CvaValues, ErrorBudget, counted_dates_error, relative
from qcva_pl.results.circuits import (
    CircuitSize,
    forecast_document,
    part_document,
    training_document,
)
from qcva_pl.results.profile import ProfileRow, profile_rows
from qcva_pl.results.references import references_document
from qcva_pl.support.files import Document

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class PricedBook:
    """The figures of a run. ``cva``, ``errors``, ``baselines`` and others mirror its JSON.

    Attributes:
        encoding: The circuits, their tables and the choices behind them.
        estimate: The amplitude estimate for the whole book, with every round.
        classical: The Monte Carlo reference and exposure profile, if the book was a case.
        tolerance: The relative error that was asked for.
        epsilon: The half-width that the estimator aimed for.
        seed: The run's seed.
        relative: Whether ``epsilon`` is a fraction of the CVA, or an absolute width in amplitude.
        part_estimates: The estimate for each of ``encoding.parts``, if there are several.
        own_default: The same figures for the DVA, if the case has its own credit.
        billed_seconds: The processor time that IBM billed for all the run's jobs, if that is known.
    """

    encoding: Encoding
    estimate: Estimate
    classical: ClassicalResult | None
    tolerance: float
    epsilon: float
    seed: int
    _: KW_ONLY
    relative: bool = True
    part_estimates: tuple[Estimate, ...] = ()
    own_default: "PricedBook | None" = None
    billed_seconds: float | None = None

    @cached_property
    def cva(self) -> CvaValues:
        """The CVA at each stage, with its intervals."""
        return CvaValues.of(self.encoding, self.estimate, self.classical)

    @property
    def dva(self) -> CvaValues | None:
        """The same for the debit valuation adjustment, if the case has its own credit."""
        return self.own_default.cva if self.own_default else None

    @cached_property
    def errors(self) -> ErrorBudget:
        """The relative error of each stage."""
        dates = self.classical.dates_error if self.classical else None
        return ErrorBudget.of(self.cva, self.encoding.cellwise_error, dates)

    @cached_property
    def baselines(self) -> Baselines:
        """The run beside ideal direct sampling and classical sampling, at its own queries."""
        return Baselines.of(self.encoding, self.estimate.queries, std_error(self))

    @cached_property
    def circuit(self) -> CircuitSize:
        """The size of the circuit, or of the largest if there are several."""
        return CircuitSize.of(self.encoding)

    @cached_property
    def profile(self) -> tuple[ProfileRow, ...]:
        """Each date's part of the estimated CVA."""
        return profile_rows(self.encoding, self.part_estimates or (self.estimate,))

    @property
    def error_reached(self) -> float | None:
        """The realised gap: ``errors.bound``, or for ready tables the same to their own CVA.

        The error of automatic dates is added to it.
        """
        if self.classical:
            bound = self.errors.bound
            return None if bound is None else bound + counted_dates_error(self.classical)
        cva = self.cva
        return relative(abs(cva.encoded - cva.grid) + abs(cva.estimate - cva.encoded), cva.grid)

    @property
    def tolerance_met(self) -> bool:
        """Whether both ``error_reached`` and the cellwise error are within the tolerance.

        A circuit that holds the wrong cells can come near the right sum by luck.
        """
        gap = self.error_reached
        return gap is not None and max(gap, self.errors.cellwise) <= self.tolerance

    def to_dict(self) -> Document:
        """The document that ``qcva run --json`` prints."""
        book = self.encoding.book
        document = {
            "format_version": FORMAT_VERSION,
            "name": self.encoding.grid.name,
            "currency": as_book(book).currency if book else None,
            "source": self.estimate.source,
            "seed": self.seed,
            "billed_seconds": self.billed_seconds,
            "dates": {
                "count": len(self.encoding.grid.dates),
                "automatic": bool(self.classical and self.classical.has_automatic_dates),
            },
            "cva": plain(self.cva),
            **self._details(),
        }
        if self.own_default:
            document |= {"dva": plain(self.dva), "own_default": self.own_default._details()}
        return document

    def _details(self) -> Document:
        estimate, parts = self.estimate, self.encoding.parts
        return {
            "errors": asdict(self.errors),
            "tolerance": {
                "requested": self.tolerance,
                "reached": self.error_reached,
                "met": self.tolerance_met,
            },
            "baselines": plain(self.baselines),
            "choices": plain(self.encoding.choices),
            "circuit": asdict(self.circuit),
            "estimator": {
                "name": estimate.estimator,
                "epsilon": self.epsilon,
                "relative": self.relative,
                "alpha": estimate.alpha,
                "amplitude": estimate.amplitude,
                "queries": estimate.queries,
                "shots": estimate.shots,
                "jobs": estimate.jobs,
                "max_power": estimate.max_power,
                "stop_reason": estimate.stop_reason,
                "model_fits": estimate.model_fits,
                "references": references_document(estimate, self.encoding.scale),
            },
            "training": training_document(self.encoding),
            "forecast": forecast_document(self.encoding),
            "profile": [
                {key: value for key, value in plain(row).items() if value is not None}
                for row in self.profile
            ],
            "parts": [
                part_document(part) | {"queries": own.queries, "model_fits": own.model_fits}
                for part, own in zip(parts, self.part_estimates or (estimate,), strict=True)
            ],
        }


def std_error(side: PricedBook) -> float:
    """The standard error, in currency, that the estimator's own interval implies."""
    low, high = side.cva.interval
    return (high - low) / 2 / normal_quantile(side.estimate.alpha)


def plain(record: Any) -> Document:
    """A flat record as it will read back from JSON."""
    return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(record).items()}
