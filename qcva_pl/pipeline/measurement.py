"""Taking the shots for several encodings from one sampler, in turn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import accumulate
from typing import Any

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.errors import InputError
from qcva_pl.estimators import DirectSampling, Estimate, Estimator
from qcva_pl.estimators.sums import SumEstimate, estimate_sum, max_jobs
from qcva_pl.hardware.jobs.budget import PLANNED_POWERS
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.pipeline.folder import Limits, RunFolder

Request = tuple[int, int, int]  # part, power, shots


@dataclass(frozen=True)
class Measurement:
    """Encodings on a device. Those with any exposure share the estimator's limits equally.

    Attributes:
        sampler: It runs the encodings' parts, numbered end to end.
        earlier_limits: The budgets that the run had before this one, oldest first.
    """

    encodings: Mapping[str, Encoding]
    sampler: PartsSampler
    estimator: Estimator
    earlier_limits: Sequence[Limits] = ()

    @classmethod
    def for_folder(
        cls,
        encodings: Mapping[str, Encoding],
        sampler: PartsSampler,
        estimator: Estimator,
        folder: RunFolder | None,
    ) -> "Measurement":
        """The measurement, agreed with what the folder's earlier jobs were taken under."""
        if folder is None:
            return cls(encodings, sampler, estimator)
        estimator = replace(estimator, revision=folder.estimator_revision or estimator.revision)
        own = {item.name: getattr(estimator, item.name) for item in fields(estimator)}
        earlier = folder.settle({"device": sampler.source, "estimator": estimator.name, **own})
        return cls(encodings, sampler, estimator, earlier)

    def limit_the_sampler(self, seed: int) -> None:
        """Make the estimator's bounds the sampler's hard limits, which its plan then shows."""
        *earlier, (queries, shots) = self._shares()
        own = replace(self.estimator, max_queries=queries, max_shots=shots)
        jobs = sum(max_jobs(own, len(each.parts), earlier) for each in self.encodings.values())
        deepest = 0 if isinstance(own, DirectSampling) else own.max_power
        powers = [power if deepest is None else min(power, deepest) for power in PLANNED_POWERS]
        self.sampler.limit_to(self.estimator.most_shots, jobs, powers)
        self.sampler.expect(lambda model: replace(self, sampler=model).estimates(seed))

    def estimates(self, seed: int) -> dict[str, SumEstimate]:
        """Each encoding's amplitude, from the journal's counts as far as they go."""
        firsts = accumulate((len(each.parts) for each in self.encodings.values()), initial=0)
        samplers = {
            name: _Window(self.sampler, n) for name, n in zip(self.encodings, firsts, strict=False)
        }
        found = dict.fromkeys(self.encodings, _of_no_loss(self.estimator))
        shares = self._shares()
        # The journal holds every encoding's jobs under one budget before any under the next.
        for stage in range(0 if len(self._exposed) > 1 else len(shares) - 1, len(shares)):
            queries, shots = shares[stage]
            estimator = replace(self.estimator, max_queries=queries, max_shots=shots)
            for offset, name in enumerate(self._exposed):
                encoding = self.encodings[name]
                found[name] = estimate_sum(
                    estimator,
                    samplers[name].rewound(),
                    [part.scale / encoding.scale for part in encoding.parts],
                    seed=seed + offset,
                    earlier_limits=shares[:stage],
                )
        return found

    @property
    def _exposed(self) -> list[str]:
        return [name for name, encoding in self.encodings.items() if encoding.scale]

    def _shares(self) -> list[Limits]:
        """One encoding's limits under each budget."""
        count, latest = len(self._exposed) or 1, self.estimator
        for name in ("max_queries", "max_shots"):
            if (getattr(latest, name) or count) < count:
                raise InputError(
                    f"{name} = {getattr(latest, name)} cannot be shared among {count} estimates."
                )
        budgets = [*self.earlier_limits, (latest.max_queries, latest.max_shots)]
        return [(queries // count, shots and shots // count) for queries, shots in budgets]


class _Window:
    """One encoding's parts of a sampler, numbered from 0, whose answers can be heard again."""

    def __init__(self, sampler: PartsSampler, first: int) -> None:
        self._sampler, self._first = sampler, first
        self.noisy = sampler.noisy
        self._answers: list[Any] = []
        self._heard = 0

    @property
    def source(self) -> str:
        # A simulator's label changes if it takes the shortcut part of the way through.
        return self._sampler.source

    def rewound(self) -> "_Window":
        self._heard = 0
        return self

    def sample_parts(self, requests: Sequence[Request]) -> list[int]:
        return self._ask(self._sampler.sample_parts, self._shifted(requests))

    def round_shots(self, requests: Sequence[Request]) -> list[int]:
        return self._ask(self._sampler.round_shots, self._shifted(requests))

    def expected_contrast(self, part: int = 0) -> Any:
        return self._ask(self._sampler.expected_contrast, self._first + part)

    def keeps_signal(self, part: int = 0) -> bool:
        return self._sampler.keeps_signal(self._first + part)

    def noise_epoch(self, part: int = 0) -> int:
        return self._ask(self._sampler.noise_epoch, self._first + part)

    def _shifted(self, requests: Sequence[Request]) -> list[Request]:
        return [(self._first + part, power, shots) for part, power, shots in requests]

    def _ask(self, question: Any, argument: Any) -> Any:
        if self._heard == len(self._answers):
            self._answers.append(question(argument))
        self._heard += 1
        return self._answers[self._heard - 1]


def _of_no_loss(estimator: Estimator) -> SumEstimate:
    """Where no cell has any loss, the answer is zero and no shot is taken."""
    nothing = Estimate(
        estimator=estimator.name,
        amplitude=0.0,
        interval=(0.0, 0.0),
        alpha=estimator.alpha,
        rounds=(),
        trajectory=(),
        jobs=0,
        stop_reason="no_exposure",
        source="no circuit was run",
    )
    return SumEstimate(nothing, (nothing,))
