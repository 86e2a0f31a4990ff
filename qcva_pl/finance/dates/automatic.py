"""Exposure dates that a case chooses for itself, when they are first needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance.dates.choice import choose_periods
from qcva_pl.finance.dates.pilot import ACCURACY, Pilot
from qcva_pl.finance.periods import Periods
from qcva_pl.finance.terms import CaseTerms
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats

# A tolerance under 1% asks for finer dates, down to what a pilot can tell.
_TOLERANCE_SHARE, _FINEST_ACCURACY = 0.15, 1e-4
# Dates outlast a move of the market or of credit until their error is this many times the accuracy,
# and this many times what it was.
_MAX_KEPT_ERROR, _MAX_ERROR_GROWTH = 2.0, 1.5
# The pilot cannot see its own sampling error, which is about this share of the accuracy.
_SAMPLING_ERROR_SHARE = 0.25
# Each earlier case whose dates were never read costs a pilot, so only this many are remembered.
_MOST_EARLIER = 4


class AutomaticDates(Sequence[float]):
    """What ``dates="auto"`` stands for. Once in a case, it is the sequence of the chosen dates.

    ``dataclasses.replace`` on the case chooses anew for other trades or collateral. For any other
    change it keeps the dates while they are still accurate, so that a small bump moves the CVA
    smoothly.

    Args:
        horizon: Default after this many years is ignored. By default it is the last maturity.

    Examples:
        >>> from qcva_pl import paper_case
        >>> case = replace(paper_case(), dates=AutomaticDates(horizon=0.2))
        >>> case.horizon, max(case.dates) < 0.2
        (0.2, True)
    """

    def __init__(self, horizon: float | None = None) -> None:
        if horizon is not None:
            horizon = checks.number("horizon", horizon, above=0, most=limits.MOST_YEARS)
        self.horizon = horizon
        self._rule = _Rule()

    def __getitem__(self, index: Any) -> Any:
        return self.periods.dates[index]

    def __len__(self) -> int:
        return len(self.periods.dates)

    def __eq__(self, other: object) -> bool:
        # Like a case's document, this compares what was asked for, and not what was chosen.
        return isinstance(other, AutomaticDates) and self.horizon == other.horizon

    def __hash__(self) -> int:
        return hash(self.horizon)

    def __repr__(self) -> str:
        chosen = f": {self.periods.dates}" if self.are_chosen else ""
        return f"<automatic dates{f' up to {self.horizon:g}y' if self.horizon else ''}{chosen}>"

    @property
    def are_chosen(self) -> bool:
        """Whether the dates can be read with no further work."""
        return self._rule.fixed is not None or "choice" in vars(self._rule)

    @property
    def periods(self) -> Periods:
        """The dates, with the periods that they stand for."""
        return self._rule.fixed or self._rule.choice[0]

    @property
    def errors(self) -> Floats:
        """The relative error that they are estimated to leave in the CVA, and in any DVA."""
        errors = self._rule.choice[1]
        return errors + _SAMPLING_ERROR_SHARE * self._rule.accuracy * (errors > 0)

    def of(self, case: CaseTerms) -> "AutomaticDates":
        """The same request for a new case, with whatever still applies to it.

        Args:
            case: The case that is being made.
        """
        rule, old = self._rule, self._rule.case
        if old is None:
            return self._with(case=case)
        if old.trades is case.trades and old.collateral == case.collateral:
            return self._with(case=case, earlier=rule.inherited())
        return self._with(case=case, earlier=None, fixed=None)

    def fixed(self, periods: Periods) -> "AutomaticDates":
        """A request for these very dates, through any change of market or credit.

        Args:
            periods: Dates that were chosen before.
        """
        return self._with(case=None, earlier=None, fixed=periods)

    def for_tolerance(self, tolerance: float) -> "AutomaticDates":
        """Itself, or a request for finer dates if a run's tolerance needs them.

        Args:
            tolerance: The relative error that the whole run must stay within.
        """
        accuracy = max(_TOLERANCE_SHARE * tolerance, _FINEST_ACCURACY)
        if accuracy >= self._rule.accuracy:
            return self
        return self._with(case=None, earlier=None, accuracy=accuracy)

    def _with(self, **changes: Any) -> "AutomaticDates":
        dates = AutomaticDates(self.horizon)
        dates._rule = replace(self._rule, **changes)
        return dates


@dataclass(frozen=True, eq=False)
class _Rule:
    """How a case comes by its dates: ``fixed``, or those of an ``earlier`` one, or afresh."""

    case: CaseTerms | None = None
    accuracy: float = ACCURACY
    fixed: Periods | None = None
    earlier: "_Rule | None" = None

    @property
    def generations(self) -> int:
        return 1 + (self.earlier.generations if self.earlier else 0)

    def inherited(self) -> "_Rule":
        """What the next case keeps of this rule, so that a loop of changes builds no long chain."""
        if "choice" in vars(self):
            alone = replace(self, case=None, earlier=None)
            vars(alone)["choice"] = self.choice
            return alone
        return self.earlier if self.earlier and self.generations > _MOST_EARLIER else self

    @cached_property
    def choice(self) -> tuple[Periods, Floats]:
        if self.case is None:
            raise InputError("AutomaticDates has no dates until it is given to a Case.")
        pilot = Pilot(self.case, self.accuracy)
        if self.fixed:
            return self.fixed, pilot.errors(self.fixed)
        if self.earlier:
            periods, before = self.earlier.choice
            errors = pilot.errors(periods)
            allowed = max(_MAX_KEPT_ERROR * self.accuracy, _MAX_ERROR_GROWTH * before.max())
            if errors.max() <= allowed:
                return periods, errors
        return (periods := choose_periods(pilot)), pilot.errors(periods)
