"""Choosing the estimator for a run."""

from dataclasses import dataclass, replace

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.settings import DEFAULT_TOLERANCE, ESTIMATION_SHARE, NOISY_QUERY_BUDGET
from qcva_pl.errors import InputError
from qcva_pl.estimators import Estimator, SelfCalibrating
from qcva_pl.estimators.registry import ESTIMATORS
from qcva_pl.support import checks


@dataclass(frozen=True)
class EstimatorChoice:
    """An estimator or its name, and settings that override its own, checked before any work."""

    estimator: str | Estimator | None = None
    tolerance: float = DEFAULT_TOLERANCE
    epsilon: float | None = None
    alpha: float | None = None
    shots: int | None = None
    max_queries: int | None = None
    max_power: int | None = None
    max_shots: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.estimator, str):
            spelling = self.estimator.lower().replace("_", "").replace("-", "")
            name = {"selfcalibrating": "self-calibrating", "directsampling": "direct"}.get(
                spelling, self.estimator.lower()
            )
            object.__setattr__(self, "estimator", checks.choice("estimator", name, ESTIMATORS))
        elif not isinstance(self.estimator, Estimator | None):
            raise InputError(f"estimator must be a name or an Estimator, not {self.estimator!r}.")
        self._overridden(SelfCalibrating())

    def for_device(self, oracle: Oracle, noisy: bool) -> Estimator:
        """By default: CABIQAE, or on a noisy device the self-calibrating estimator."""
        return self.for_floor(0.5 ** len(oracle.objective), noisy)

    def for_floor(self, floor: float, noisy: bool) -> Estimator:
        """The same, given the rate of good shots once noise has erased the state."""
        if isinstance(self.estimator, Estimator):
            return self._overridden(self.estimator)
        kind = ESTIMATORS[self.estimator or (SelfCalibrating.name if noisy else "cabiqae")]
        estimator = kind(epsilon=ESTIMATION_SHARE * self.tolerance, relative=True)
        if noisy:
            estimator = replace(estimator, max_queries=NOISY_QUERY_BUDGET)
        if isinstance(estimator, SelfCalibrating):
            estimator = replace(estimator, floor=floor, gate_noise=noisy)
        return self._overridden(estimator)

    def _overridden(self, estimator: Estimator) -> Estimator:
        fields = ("epsilon", "alpha", "shots", "max_queries", "max_power", "max_shots")
        given = {name: value for name in fields if (value := getattr(self, name)) is not None}
        if "epsilon" in given:
            given["relative"] = True
        return replace(estimator, **given)
