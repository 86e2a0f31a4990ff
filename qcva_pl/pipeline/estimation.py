"""Estimating several encodings on one device, under one budget, one consent and one journal."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from qcva_pl.books import AnyBook
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import DirectSampling, Estimator
from qcva_pl.estimators.base import estimate_sums
from qcva_pl.estimators.sampler import Sampler
from qcva_pl.estimators.settings import most_jobs_of_sums, with_settings
from qcva_pl.estimators.sums.experiment import SumEstimate
from qcva_pl.hardware.jobs.budget import PLANNED_POWERS
from qcva_pl.hardware.jobs.meter import OutOfSecondsError
from qcva_pl.hardware.parts import PartsSampler
from qcva_pl.pipeline.encodings import encodings_for
from qcva_pl.pipeline.estimator_choice import estimator_facts
from qcva_pl.pipeline.folder.location import naming_journal, run_folder
from qcva_pl.pipeline.folder.run_folder import RunFolder
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.pipeline.stopping import as_capped, what_would_buy_more
from qcva_pl.reports.forecast import DryRun, out_of_reach


class AmplitudeEstimation:
    """All the encodings' parts on a device, as one list. Making one takes no shot.

    Attributes:
        sampler: It runs the parts, numbered end to end.
        estimator: The encodings that have any exposure share its limits equally.
        queries_each: That share of its queries.
        stored_result: The folder's result, if its run is finished and may buy no more.
        capped: Whether the cap on processor time has ended the estimates early.
    """

    def __init__(
        self, encodings: Mapping[str, Encoding], options: RunOptions, folder: RunFolder | None
    ) -> None:
        self._encodings, self._seed = encodings, options.settings.seed
        for message in (
            () if options.dry_run else out_of_reach(encodings, options.settings.tolerance)
        ):
            warnings.warn(message, QcvaWarning, stacklevel=2)
        oracles = [part.oracle for each in encodings.values() for part in each.parts]
        self.sampler = options.sampler(oracles, folder.journal if folder else None)
        floor, stored = 0.5 ** len(oracles[0].objective), folder.sampling if folder else {}
        self.estimator = options.estimator.resolved(floor, self.sampler.noisy, stored)
        self._each = _with_share(self.estimator, sum(e.scale > 0 for e in encodings.values()) or 1)
        self.queries_each = self._each.max_queries
        if options.estimator.references:
            _warn_if_no_references(self.sampler, len(oracles))
        self.stored_result: dict[str, Any] | None = None
        if folder:
            folder.settle({"device": self.sampler.source, **estimator_facts(self.estimator)})
            self.stored_result = folder.finished_result()
        self.capped, self._goes_further = False, bool(folder and folder.goes_further)
        if options.dry_run or options.paid:
            self._limit_the_sampler(len(oracles))

    def estimates(self) -> dict[str, SumEstimate]:
        """Each encoding's amplitude, from the journal's counts and then from new ones."""
        stored_jobs = self.sampler.stored_jobs
        try:
            found = self._estimate(self.sampler, stored_only=self.stored_result is not None)
        except OutOfSecondsError as error:
            if not self.sampler.stored_jobs:
                raise
            self.sampler.rewind()
            found, self.capped = self._estimate(self.sampler, stored_only=True), True
            message = f"{error} The estimate is from the counts so far."
            warnings.warn(message, QcvaWarning, stacklevel=2)
            return {name: as_capped(estimate) for name, estimate in found.items()}
        if self._goes_further and self.sampler.stored_jobs == stored_jobs:
            totals = [found[name].total for name, each in self._encodings.items() if each.scale]
            warnings.warn(what_would_buy_more(self.estimator, totals), QcvaWarning, stacklevel=2)
        return found

    def billed_seconds(self) -> float | None:
        """The processor time that the run's jobs were billed, if that is known."""
        if self.stored_result:
            return self.stored_result.get("billed_seconds")
        return self.sampler.billed_seconds()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.sampler.close()

    def _estimate(self, sampler: Sampler, stored_only: bool = False) -> dict[str, SumEstimate]:
        scales = [[part.scale for part in each.parts] for each in self._encodings.values()]
        seeds = range(self._seed, self._seed + len(scales))
        found = estimate_sums(self._each, sampler, scales, seeds, stored_only)
        return dict(zip(self._encodings, found, strict=True))

    def _limit_the_sampler(self, parts: int) -> None:
        """Make the estimator's bounds the sampler's hard limits, which its plan then shows."""
        deepest = 0 if isinstance(self._each, DirectSampling) else self._each.max_power
        powers = [power if deepest is None else min(power, deepest) for power in PLANNED_POWERS]
        jobs = self.sampler.stored_jobs + most_jobs_of_sums(self._each, parts)
        self.sampler.limit_to(self.estimator.most_shots, jobs, powers)
        self.sampler.expect(self._estimate)


def planned(
    command: str, book: AnyBook, sides: Mapping[str, AnyBook], options: RunOptions
) -> DryRun:
    """Build the circuits of a command's ``sides``, and say what it may send to the device."""
    options = replace(options, dry_run=True)
    with run_folder(command, book, options) as folder:
        encodings = encodings_for(sides, options, folder)
        with AmplitudeEstimation(encodings, options, folder) as estimation:
            plan = estimation.sampler.plan()
    if any(encoding.forecast for encoding in encodings.values()):
        _warn_if_forecast_is_hopeful(estimation.estimator)
    plan = naming_journal(plan, command, book, options)
    queries = estimation.queries_each if estimation.sampler.noisy else None
    return DryRun(plan, encodings, options.settings.tolerance, queries)


def _with_share(estimator: Estimator, sums: int) -> Estimator:
    shares = {}
    for name in ("max_queries", "max_shots"):
        if (limit := getattr(estimator, name)) is not None:
            if limit < sums:
                raise InputError(f"{name} = {limit} cannot be shared among {sums} estimates.")
            shares[name] = limit // sums
    return with_settings(estimator, **shares)


def _warn_if_no_references(sampler: PartsSampler, parts: int) -> None:
    if not sampler.noisy:
        reason = f"{sampler.source} has no noise for them to measure"
    elif not any(map(sampler.has_reference, range(parts))):
        reason = f"none can be made for these circuits on {sampler.source}"
    else:
        return
    message = f"references were asked for, but {reason}. The run goes on without them."
    warnings.warn(message, QcvaWarning, stacklevel=3)


def _warn_if_forecast_is_hopeful(estimator: Estimator) -> None:
    """Circuits are planned for the queries alone, so that they suit a later rise in max_shots."""
    limits = [f"max_power = {estimator.max_power}"] if estimator.max_power is not None else []
    if estimator.most_shots < estimator.max_queries:
        limits.append(f"max_shots = {estimator.most_shots:,}")
    if limits:
        warnings.warn(
            f"The expected error is for {estimator.max_queries:,} queries at the best powers. "
            f"With {' and '.join(limits)}, it may be larger.",
            QcvaWarning,
            stacklevel=2,
        )
