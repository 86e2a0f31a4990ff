"""Many seeded runs of each estimator on one amplitude problem."""

import time
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError
from qcva_pl.estimators import (
    BAE,
    BIQAE,
    CABIQAE,
    IQAE,
    MLAE,
    Contrast,
    DirectSampling,
    Estimate,
    Estimator,
    SelfCalibrating,
)
from qcva_pl.hardware import Recording, ReplaySampler
from qcva_pl.studies.workers import Workers
from qcva_pl.support import checks

Counts = Recording | Contrast | None

_TRAJECTORIES_A_PART = 25


def estimator_runs(
    subject: Oracle | float | Sequence[float],
    counts: Counts = None,
    *,
    estimators: Iterable[Estimator] | Mapping[str, Estimator] | None = None,
    trajectories: int = 300,
    seed: int = 0,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Run each estimator many times, and score every step against the true amplitude.

    Args:
        subject: An oracle, its amplitude, or several amplitudes that the trajectories take in
            turn. The estimators see counts alone.
        counts: A recording to replay, a noise model to draw from, or None for no noise. A replay
            may draw more shots than were recorded, as the paper's do, and gives no warning of it.
        estimators: By default a set with equal budgets, in which only a given ``Contrast`` is
            known to those that can use it. A mapping gives them labels.
        trajectories: The runs of each estimator.
        seed: Fixes every run.
        workers: Where the runs are made. The default is this process.

    Returns:
        A row for each step, with ``estimator``, ``trajectory``, ``queries``, the relative
        ``error``, ``covered`` and ``final``; and its run's ``amplitude``, ``seconds``,
        ``max_power``, ``stop_reason``, ``model_fits`` and ``source``.

    Examples:
        >>> runs = estimator_runs(0.3, estimators=[CABIQAE(epsilon=1e-3)], trajectories=20)
        >>> summary = qcva_pl.studies.estimator_summary(runs)
        >>> summary["estimator"].tolist(), bool(summary["error"][0] < 0.005)
        (['cabiqae'], True)
    """
    amplitudes = _amplitudes(subject)
    if not isinstance(counts, Counts):
        raise InputError(f"counts must be a Recording, a Contrast or None, not {counts!r}.")
    if isinstance(counts, Recording) and len(amplitudes) > 1:
        raise InputError(f"A recording has one amplitude, but subject lists {amplitudes}.")
    numbers = list(range(checks.whole("trajectories", trajectories, least=1)))
    checks.whole("seed", seed)
    if estimators is None:
        known = counts if isinstance(counts, Contrast) else None
        estimators = noiseless_estimators() if counts is None else noisy_estimators(known)
    parts = [
        partial(_trajectories, *entry, amplitudes, counts, numbers[start:end], seed)
        for entry in _by_label(estimators).items()
        for start in numbers[::_TRAJECTORIES_A_PART]
        for end in [start + _TRAJECTORIES_A_PART]
    ]
    runs = (workers or Workers()).results("Trajectories", parts)
    by_step = ["queries", "error", "covered", "final"]
    steps = pd.DataFrame([run for part in runs for run in part]).explode(by_step, ignore_index=True)
    return steps.astype(dict(zip(by_step, (int, float, bool, bool), strict=True)))


def noiseless_estimators() -> list[Estimator]:
    """Batches of 10 shots, and an absolute half-width that costs about as much as the paper's."""
    amplified = [kind(epsilon=1.5e-4, shots=10) for kind in (BAE, BIQAE, CABIQAE, IQAE, MLAE)]
    return [*amplified, DirectSampling(epsilon=1.5e-4, shots=10, max_queries=65_536)]


def noisy_estimators(
    contrast: Contrast | None, *, floor: float = 0.5, max_queries: int = 50_000, **limits: Any
) -> list[Estimator]:
    """Estimators that all spend one budget. Without a ``contrast``, none relies on one."""
    blind = [BIQAE(), DirectSampling(), SelfCalibrating(floor=floor)]
    calibrated = [] if contrast is None else [BAE(contrast=contrast), CABIQAE(contrast=contrast)]
    return [
        replace(estimator, epsilon=1e-6, max_queries=max_queries, **limits)
        for estimator in (*calibrated, *blind)
    ]


def _amplitudes(subject: Oracle | float | Sequence[float]) -> list[float]:
    if isinstance(subject, Oracle):
        subject = subject.exact_amplitude()
    amplitudes = np.ravel(np.array(subject, dtype=object)).tolist() or [subject]
    # Errors are relative, so an amplitude of zero cannot be scored.
    return [checks.number("amplitude", each, above=0, most=1) for each in amplitudes]


def _by_label(estimators: Iterable[Estimator] | Mapping[str, Estimator]) -> dict[str, Estimator]:
    given = list(estimators.values() if isinstance(estimators, Mapping) else estimators)
    if not given or not all(isinstance(each, Estimator) for each in given):
        raise InputError(f"estimators must hold estimators, such as CABIQAE(), not {given}.")
    labels = list(estimators) if isinstance(estimators, Mapping) else [e.name for e in given]
    if len(set(labels)) < len(labels):
        raise InputError(f"estimators repeats a name in {labels}. Label them in a mapping.")
    return dict(zip(labels, given, strict=True))


def _trajectories(
    label: str,
    estimator: Estimator,
    amplitudes: list[float],
    counts: Counts,
    numbers: list[int],
    seed: int,
) -> list[dict[str, Any]]:
    runs = []
    for number in numbers:
        amplitude = amplitudes[number % len(amplitudes)]
        entropy = np.random.SeedSequence([seed, zlib.crc32(label.encode()), number])
        for_counts, for_estimator = map(np.random.default_rng, entropy.spawn(2))
        sampler = _sampler(amplitude, counts, for_counts)
        start = time.thread_time()
        estimate = estimator.estimate(sampler, seed=for_estimator)
        seconds = time.thread_time() - start
        runs.append({"estimator": label, "trajectory": number, **_scored(estimate, amplitude)})
        runs[-1]["seconds"] = seconds
    return runs


def _scored(estimate: Estimate, amplitude: float) -> dict[str, Any]:
    steps = estimate.trajectory
    return {
        "queries": [step.queries for step in steps],
        "error": [abs(step.amplitude / amplitude - 1) for step in steps],
        "covered": [step.interval[0] <= amplitude <= step.interval[1] for step in steps],
        "final": [step is steps[-1] for step in steps],
        "amplitude": amplitude,
        "max_power": estimate.max_power,
        "stop_reason": estimate.stop_reason,
        "model_fits": estimate.model_fits,
        "source": estimate.source,
    }


class ModelSampler:
    """Binomial counts at the rates that a contrast model gives."""

    def __init__(self, amplitude: float, contrast: Contrast, rng: np.random.Generator) -> None:
        self._amplitude, self._contrast, self._rng = amplitude, contrast, rng
        self.source = "noiseless model" if contrast == Contrast() else f"noise model, {contrast}"

    def __call__(self, power: int, shots: int) -> int:
        return int(self._rng.binomial(shots, self._contrast.probability(self._amplitude, power)))


def _sampler(
    amplitude: float, counts: Counts, rng: np.random.Generator
) -> ReplaySampler | ModelSampler:
    if isinstance(counts, Recording):
        return ReplaySampler(counts, rng, warn=False)
    return ModelSampler(amplitude, counts or Contrast(), rng)
