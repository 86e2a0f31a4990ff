"""An estimator's limits and its rule for stopping, and which of them its user chose."""

import copy
import math
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, TypeVar

from qcva_pl.errors import InputError
from qcva_pl.estimators.job_design import LEAST_GROWTH
from qcva_pl.estimators.result import Belief
from qcva_pl.support.checks import number, whole

# Intervals hold on average over amplitudes, or for a fixed number of shots. They spend only this
# share of alpha, which leaves room for the amplitudes and stopping times that suit them least.
_ALPHA_SPENT = 0.7

_NAMED = "_named_settings"


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings:
    """The settings that ``Estimator`` describes, and all that follows from them alone."""

    takes_any_counts: ClassVar[bool] = False

    epsilon: float = 1e-3
    alpha: float = 0.1
    shots: int = 256
    max_queries: int = 100_000_000
    max_power: int | None = None
    relative: bool = False
    max_shots: int | None = None
    max_jobs: int | None = None
    revision: int = 2

    def __new__(cls, *_: object, **named: object) -> Self:
        estimator = super().__new__(cls)
        # `dataclasses.replace` names every field, and so says nothing of what the user chose.
        is_copy = named.keys() >= {item.name for item in fields(cls) if item.init}
        vars(estimator)[_NAMED] = frozenset(() if is_copy else named)
        return estimator

    def __post_init__(self) -> None:
        checked = {
            "epsilon": number("epsilon", self.epsilon, above=0, below=1),
            "alpha": number("alpha", self.alpha, least=1e-9, below=1),
            "shots": whole("shots", self.shots, least=1),
            "max_queries": whole("max_queries", self.max_queries, least=1, most=10**15),
            "revision": whole("revision", self.revision, least=1, most=2),
        }
        for field, least in {"max_power": 0, "max_shots": 1, "max_jobs": 1}.items():
            if getattr(self, field) is not None:
                checked[field] = whole(field, getattr(self, field), least)
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        if not isinstance(self.relative, bool):
            raise InputError(f"relative must be True or False, not {self.relative!r}.")

    @property
    def most_shots(self) -> int:
        """An upper bound on the shots of a run, whatever the counts."""
        return min(self.max_queries, self.max_shots or self.max_queries)

    @property
    def most_jobs(self) -> int:
        """An upper bound on the jobs of a run, for a sampler that has ``sample_batch``."""
        batches = math.ceil(self.most_shots / self.shots)
        return min(batches, self.max_jobs or batches)

    @property
    def cautious_alpha(self) -> float:
        """0.7 ``alpha``: intervals at this level leave room for stopping when they look narrow."""
        return _ALPHA_SPENT * self.alpha

    def target_half_width(self, amplitude: float) -> float:
        """The absolute half-width that ``epsilon`` asks for.

        Args:
            amplitude: The present estimate, which matters if ``epsilon`` is relative.
        """
        return self.epsilon * amplitude if self.relative else self.epsilon

    def has_converged(self, belief: Belief) -> bool:
        """Whether a belief is precise enough to end the run.

        Args:
            belief: One that ``beliefs`` has yielded.
        """
        low, high = belief.interval
        target = self.target_half_width(belief.amplitude)
        return not belief.provisional and (high - low) / 2 <= target


Method = TypeVar("Method", bound=EstimatorSettings)


def with_settings(estimator: Method, **changes: Any) -> Method:
    """A copy with other settings. It is not built anew, since its ``__init__`` may be a user's."""
    changed = copy.copy(estimator)
    vars(changed).update(changes)
    changed.__post_init__()
    return changed


def is_chosen(estimator: EstimatorSettings, name: str) -> bool:
    """Whether the user named a setting, or gave it a value other than the package's default."""
    ours = (kind for kind in type(estimator).__mro__ if kind.__module__.startswith("qcva_pl."))
    return name in vars(estimator)[_NAMED] or getattr(estimator, name) != getattr(next(ours), name)


def most_jobs_of_sums(settings: EstimatorSettings, parts: int) -> int:
    """An upper bound on the jobs that sums over so many parts share, whatever the counts."""
    # A split run starts with smaller batches, and may end with a few that are cut short.
    further = 4 + math.ceil(math.log(settings.shots, LEAST_GROWTH))
    jobs = settings.most_jobs + (further if parts > 1 else 0)
    return min(jobs, settings.max_jobs or jobs)
