"""What Monte Carlo found, as a record, a document and text."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qcva_pl.finance.case import Case
from qcva_pl.support.arrays import Floats
from qcva_pl.support.display import (
    Rounding,
    amounts,
    counted,
    formatted,
    html_table,
    money,
    percent,
    significant,
    text_table,
)

FORMAT_VERSION = 1
# Monte Carlo alone is given no tolerance, so its dates are held to a run's default one.
_DATES_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class ClassicalResult:
    """A Monte Carlo CVA, with the undiscounted exposure at each date.

    Args:
        cva: The estimate, in the base currency.
        std_error: Its standard error.
        dates: The exposure dates, in years.
        expected_exposure: The mean exposure on each date, net of collateral. Under stochastic
            rates the mean is under that date's forward measure, so that today's discount factor
            times it is the discounted expected exposure. It has no wrong-way weight. Scenarios
            that came discounted give discounted exposures.
        potential_future_exposure: The ``quantile`` of the exposure on each date.
        contributions: Each date's part of the CVA.
        quantile: The level of the potential future exposure.
        paths: The number of points at one date.
        dva: The same for our own default, if the case has own credit. Its ``cva`` is the DVA, and
            its exposure is what we would owe.
        case: What was priced, if it was a case. Only then can ``dates_error`` be estimated.
        currency: What the amounts are in, if the book names it.
    """

    cva: float
    std_error: float
    dates: Floats
    expected_exposure: Floats
    potential_future_exposure: Floats
    contributions: Floats
    quantile: float
    paths: int
    dva: "ClassicalResult | None" = None
    case: Case | None = field(default=None, kw_only=True)
    currency: str | None = field(default=None, kw_only=True)

    @property
    def has_automatic_dates(self) -> bool:
        """Whether ``cva`` is for continuous time, and not only for dates that were given."""
        return self.case is not None and self.case.has_automatic_dates

    @property
    def is_of_paths(self) -> bool:
        """Whether ``cva`` is the mean over given paths, and so is exact for those paths."""
        return self.case is None

    @property
    def dates_error(self) -> float | None:
        """The estimated relative gap to the CVA in continuous time, computed when first read."""
        return self.case.dates_error if self.case else None

    @property
    def alerts(self) -> list[str]:
        """A warning if the dates leave an error of over 1% in the CVA or in any DVA."""
        errors = {label: side.dates_error for label, side in self._sides().items()}
        return dates_alerts(errors, self.has_automatic_dates, _DATES_TOLERANCE)

    def to_dict(self) -> dict[str, Any]:
        """The document that ``qcva classical --json`` prints."""
        document = {
            "format_version": FORMAT_VERSION,
            "cva": {"reference": self.cva, "reference_std_error": self.std_error},
            "errors": {"dates": self.dates_error},
            "dates": {"count": len(self.dates), "automatic": self.has_automatic_dates},
            "profile": {
                "dates": self.dates.tolist(),
                "expected_exposure": self.expected_exposure.tolist(),
                "potential_future_exposure": self.potential_future_exposure.tolist(),
                "contributions": self.contributions.tolist(),
                "quantile": self.quantile,
            },
            "paths": self.paths,
        }
        if self.dva is not None:
            own = self.dva.to_dict()
            document |= {
                "dva": own["cva"],
                "dva_errors": own["errors"],
                "dva_profile": own["profile"],
            }
        return document

    def __repr__(self) -> str:
        return "\n".join([*self._headlines(), "", text_table(self._profile())])

    def _repr_html_(self) -> str:
        return html_table(self._profile(), self._headlines())

    def _sides(self) -> dict[str, "ClassicalResult"]:
        return {"CVA": self} | ({"DVA": self.dva} if self.dva else {})

    def _headlines(self) -> list[str]:
        sides = self._sides().items()
        lines = [side._headline(label) for label, side in sides]
        if self.dates_error is not None:
            gaps = " and ".join(f"{percent(s.dates_error)} of the {label}" for label, s in sides)
            whose = "chosen automatically" if self.has_automatic_dates else "as given"
            dates = counted(len(self.dates), "date")
            lines.append(f"{dates}, {whose}: the estimated gap to continuous time is {gaps}")
        return lines

    def _headline(self, label: str) -> str:
        unit = f" {self.currency}" if self.currency else ""
        if self.is_of_paths:
            return (
                f"{label} {money(self.cva)}{unit} for these {self.paths:,} paths "
                f"(their sampling error is {significant(self.std_error)})"
            )
        rounded = Rounding.of_error(self.cva, self.std_error)
        return (
            f"Monte Carlo {label} {rounded.nonzero(self.cva)}{unit}, standard error "
            f"{rounded.nonzero(self.std_error)} ({self.paths:,} paths a date)"
        )

    def _profile(self) -> dict[str, list[str]]:
        columns = {
            "Expected exposure": self.expected_exposure,
            f"PFE {100 * self.quantile:g}%": self.potential_future_exposure,
            **{f"Part of {label}": side.contributions for label, side in self._sides().items()},
        }
        shown = {heading: amounts(column) for heading, column in columns.items()}
        return {"Years": formatted(self.dates, digits=5)} | shown


def dates_alerts(
    errors: Mapping[str, float | None], automatic: bool, tolerance: float
) -> list[str]:
    """One warning for all the sums, such as "CVA", whose dates' error is beyond the tolerance."""
    beyond = {label: error for label, error in errors.items() if error and error > tolerance}
    if not beyond:
        return []
    sums, gaps = " and ".join(beyond), " and ".join(map(percent, beyond.values()))
    verb, values = ("is", "its value") if len(beyond) == 1 else ("are", "their values")
    gap = f"about {gaps} from {values} in continuous time"
    gap += f", which is beyond the tolerance of {percent(tolerance)}"
    if automatic:
        return [f"Even on automatic dates the {sums} may be {gap}."]
    return [
        f"The {sums} on the given dates {verb} {gap}. Intervals and standard errors are for these "
        'dates alone. Set dates = "auto" to close the gap.'
    ]
