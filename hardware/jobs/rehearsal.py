"""Forecasting a run's jobs, and so its processor time, by playing it on a model of the device."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from types import SimpleNamespace

import numpy as np

from qcva_pl.circuits.checked import amplified_chances, checked_operations, outcome_chances
from qcva_pl.errors import CalibrationError
from qcva_pl.estimators import Contrast
from qcva_pl.estimators.sampler import Answer, Checked, Circuit, Request, Sampler
from qcva_pl.hardware.histograms import drawn, outcomes
from qcva_pl.hardware.jobs.packing import rounded_shots
from qcva_pl.hardware.jobs.placement import Placement
from qcva_pl.support.arrays import Floats


class Rehearsal(Sampler):
    """A sampler that sends nothing: its counts follow the contrast that the calibration predicts.

    They serve the forecast alone, and never reach a result. It offers the ``stored`` jobs first,
    as the real sampler will, so that what follows them is what a resumed run has yet to buy.

    Attributes:
        jobs: The requests of each job so far.
    """

    source = "a rehearsal"

    def __init__(self, placement: Placement, stored: Sequence[Sequence[Request]]) -> None:
        self._stored = stored
        self.jobs: list[list[Request]] = []
        self._placement, self._rng = placement, np.random.default_rng(0)
        self._amplitude = cache(lambda part: placement[part].oracle.exact_amplitude())
        self._first_chances = cache(self._ideal_chances)

    def sample_parts(self, requests: Sequence[Request], /) -> list[Answer]:
        self.jobs.append(list(requests))
        return [self._answer(*request) for request in requests]

    def part(self, number: int) -> object:
        return SimpleNamespace(
            noisy=True,
            expected_contrast=self._placement[number].expected_contrast,
            keeps_signal=True,
            checks=self._placement[number].checks,
            has_reference=self._placement.has_reference(number),
        )

    def round_shots(self, requests: Sequence[Request], /) -> list[int]:
        if self._placement.site.one_shot_count:
            return rounded_shots(requests)
        return [request.shots for request in requests]

    def next_stored(self) -> Sequence[Request]:
        return next(iter(self._stored[len(self.jobs) :]), ())

    def stored_parts(self) -> set[int]:
        return {request.part for job in self._stored[len(self.jobs) :] for request in job}

    def _answer(self, part: int, circuit: Circuit, shots: int) -> Answer:
        if isinstance(circuit, str):
            return shots * (circuit == "good")
        contrast = self._placement[part].expected_contrast or Contrast()
        if not isinstance(circuit, Checked):
            amplitude = min(max(self._amplitude(part), 0.0), 1.0)
            return int(self._rng.binomial(shots, contrast.probability(amplitude, circuit)))
        ideal = amplified_chances(self._first_chances(part, circuit.reference), circuit.power)
        # A fault is taken to leave every outcome as likely as the next.
        kept = float(contrast.at(circuit.power))
        histogram = drawn(kept * ideal + (1 - kept) / ideal.size, shots, self._rng)
        return outcomes(histogram, len(self._placement[part].oracle.objective))

    def _ideal_chances(self, part: int, reference: float | None) -> Floats:
        oracle = self._placement[part].oracle
        if reference is not None:
            oracle = self._placement.reference(part, reference)
        return outcome_chances(oracle, checked_operations(oracle, 0))


def rehearsed_jobs(
    placement: Placement, stored: Sequence[Sequence[Request]], run: Callable[[Rehearsal], object]
) -> list[list[Request]]:
    """The jobs that ``run`` asks of a model of the device."""
    model = Rehearsal(placement, stored)
    # The real run gives its own warnings and errors.
    with warnings.catch_warnings(action="ignore"), suppress(CalibrationError):
        run(model)
    return model.jobs
