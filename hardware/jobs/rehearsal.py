"""Forecasting the processor time of a run, which is what IBM bills, by playing it on a model."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from types import SimpleNamespace

import numpy as np

from qcva_pl.errors import CalibrationError
from qcva_pl.estimators import Contrast
from qcva_pl.estimators.sampler import Request, Sampler
from qcva_pl.hardware.executor import Circuit, Executor
from qcva_pl.hardware.jobs.packing import rounded_shots

# IBM's rule of thumb: an overhead for each job, and the default pause after each shot.
JOB_SECONDS, _PAUSE_SECONDS = 2.0, 250e-6


class Rehearsal(Sampler):
    """A sampler that sends nothing: its counts follow the contrast that the calibration predicts.

    They serve the forecast alone, and never reach a result.

    Attributes:
        jobs: The requests of each job so far.
    """

    source = "a rehearsal"

    def __init__(self, executors: Sequence[Executor]) -> None:
        self.jobs: list[list[Request]] = []
        self._executors, self._rng = executors, np.random.default_rng(0)
        self._amplitude = cache(lambda part: executors[part].oracle.exact_amplitude())

    def sample_parts(self, requests: Sequence[Request], /) -> list[int]:
        self.jobs.append(list(requests))
        return [int(self._rng.binomial(each.shots, self._rate(each))) for each in requests]

    def part(self, number: int) -> object:
        contrast = self._executors[number].expected_contrast
        return SimpleNamespace(noisy=True, expected_contrast=contrast, keeps_signal=True)

    def round_shots(self, requests: Sequence[Request], /) -> list[int]:
        return rounded_shots(requests)

    def _rate(self, request: Request) -> float:
        if isinstance(request.circuit, str):
            return float(request.circuit == "good")
        amplitude = min(max(self._amplitude(request.part), 0.0), 1.0)
        contrast = self._executors[request.part].expected_contrast or Contrast()
        return float(contrast.probability(amplitude, request.circuit))


def rehearsed_jobs(
    executors: Sequence[Executor], run: Callable[[Rehearsal], object]
) -> list[list[Request]]:
    """The jobs that ``run`` asks of a model of the device."""
    model = Rehearsal(executors)
    with warnings.catch_warnings(), suppress(CalibrationError):
        warnings.simplefilter("ignore")  # the real run gives its own
        run(model)
    return model.jobs


def shot_seconds(executor: Executor, circuit: Circuit) -> float:
    """The processor time of one shot."""
    assert executor.compiled, "only a processor's native gates have durations"
    return _PAUSE_SECONDS + executor.compiled.duration(circuit)


def job_seconds(executors: Sequence[Executor], requests: Iterable[Request]) -> float:
    """The processor time of one job."""
    return JOB_SECONDS + sum(
        shots * shot_seconds(executors[part], circuit) for part, circuit, shots in requests
    )
