"""Choosing the estimator for a run."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from qcva_pl.constructions.settings import DEFAULT_TOLERANCE, ESTIMATION_SHARE, NOISY_QUERY_BUDGET
from qcva_pl.errors import InputError
from qcva_pl.estimators import Estimator, SelfCalibrating
from qcva_pl.estimators.registry import ESTIMATORS
from qcva_pl.estimators.settings import is_chosen, with_settings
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
    references: bool | None = None

    def __post_init__(self) -> None:
        if isinstance(self.estimator, str):
            spelling = self.estimator.lower().replace("_", "").replace("-", "")
            name = {"selfcalibrating": "self-calibrating", "directsampling": "direct"}.get(
                spelling, self.estimator.lower()
            )
            object.__setattr__(self, "estimator", checks.choice("estimator", name, ESTIMATORS))
        elif not isinstance(self.estimator, Estimator | None):
            raise InputError(f"estimator must be a name or an Estimator, not {self.estimator!r}.")
        SelfCalibrating(**self._overrides())
        if not isinstance(self.references, bool | None):
            raise InputError(f"references must be True, False or None, not {self.references!r}.")
        if self.references and self.estimator:
            self.resolved()

    def resolved(
        self, floor: float = 0.5, noisy: bool = True, stored: Mapping[str, Any] | None = None
    ) -> Estimator:
        """The estimator, with the run's defaults for the settings that its user left open.

        By default it is CABIQAE, or on a noisy device the self-calibrating one.

        Args:
            floor: The rate of good shots once noise has erased the state.
            noisy: Whether the device is.
            stored: The settings under which a run folder's jobs were bought.
        """
        estimator = self.estimator or (SelfCalibrating.name if noisy else "cabiqae")
        if isinstance(estimator, str):
            estimator, stored = ESTIMATORS[estimator](), None
        defaults: dict[str, Any] = {"max_queries": NOISY_QUERY_BUDGET} if noisy else {}
        if not is_chosen(estimator, "epsilon") and (
            estimator.relative or not is_chosen(estimator, "relative")
        ):
            defaults |= {"epsilon": ESTIMATION_SHARE * self.tolerance, "relative": True}
        if isinstance(estimator, SelfCalibrating):
            defaults |= {"floor": floor, "gate_noise": noisy}
        # Release 0.1 gave an object no defaults, and its folders go on as they began.
        kept = {
            name for name, value in (stored or {}).items() if vars(estimator).get(name) == value
        }
        open_to = {n: v for n, v in defaults.items() if not (n in kept or is_chosen(estimator, n))}
        return with_settings(estimator, **open_to | self._overrides() | self._references(estimator))

    def _references(self, estimator: Estimator) -> dict[str, bool]:
        if self.references is not None and hasattr(estimator, "references"):
            return {"references": self.references}
        if self.references:
            which = "" if self.estimator else ", the default on a device with no noise,"
            raise InputError(
                f"references were asked for, but {estimator.name}{which} runs no reference "
                f"circuits. The {SelfCalibrating.name} estimator does, on a noisy device."
            )
        return {}

    def _overrides(self) -> dict[str, Any]:
        names = ("epsilon", "alpha", "shots", "max_queries", "max_power", "max_shots")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        return given | ({"relative": True} if "epsilon" in given else {})


def estimator_facts(estimator: Estimator) -> dict[str, Any]:
    """An estimator's name and settings, as a run folder keeps them."""
    names = (item.name for item in fields(estimator) if item.name != "revision")
    return {"estimator": estimator.name} | {name: getattr(estimator, name) for name in names}
