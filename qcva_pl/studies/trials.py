"""The three kinds of part in a comparison: the reference, a device's circuits, and one run."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.encode import construction_named
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import NOISY_QUERY_BUDGET, REFERENCE_SHARE, Settings
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import Estimator
from qcva_pl.estimators.settings import is_chosen
from qcva_pl.hardware.devices import AnyDevice
from qcva_pl.pipeline.encodings import check_room, encodings_for
from qcva_pl.pipeline.estimation import AmplitudeEstimation
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.pipeline.result import Result
from qcva_pl.results.circuits import CircuitSize
from qcva_pl.studies.parts import Keyed

Outcome = dict[str, Any]


def _with_warnings(work: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Make a part's warnings, and its refusal if it cannot be done, part of its kept result."""

    @wraps(work)
    def part(*arguments: Any) -> Outcome:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", QcvaWarning)
            try:
                outcome = work(*arguments)
            except InputError as error:
                outcome = {"failure": str(error)}
        return outcome | {"warnings": list(dict.fromkeys(str(each.message) for each in caught))}

    return part


@_with_warnings
def reference(book: Keyed[AnyBook], tolerance: float, seed: int) -> Outcome:
    """The classical CVA that ``run`` would be judged by, or the exact one of ready tables."""
    asked = as_book(book.value)
    if found := asked.reference(REFERENCE_SHARE * tolerance, seed, False):
        return {"cva": found.cva, "std_error": found.std_error}
    assert asked.tables is not None, "only ready tables have no reference"
    return {"cva": asked.tables.cva, "std_error": 0.0}


@_with_warnings
def circuits(
    book: Keyed[AnyBook], device: Keyed[AnyDevice], settings: Keyed[Settings], queries: int
) -> Outcome:
    """The CVA's circuits for a device, as the files that a run folder would hold."""
    options = RunOptions(device.value, settings.value, EstimatorChoice(max_queries=queries))
    check_room(book.value, options)
    encoding = encodings_for({"CVA": book.value}, options, None)["CVA"]
    with TemporaryDirectory() as folder:
        encoding.save(Path(folder))
        files = {path.name: path.read_text("utf-8") for path in sorted(Path(folder).iterdir())}
    return {"files": files, "size": asdict(CircuitSize.of(encoding))}


@_with_warnings
def trial(
    book: Keyed[AnyBook | None],
    files: Keyed[dict[str, str]],
    device: Keyed[AnyDevice],
    estimator: Keyed[str | Estimator | None],
    settings: Settings,
    limits: EstimatorChoice,
    simulation: str,
    seed: int,
) -> Outcome:
    """One estimate from circuits that are already made, with shots of its own ``seed``."""
    encoding, chosen = _restored(files.value, book.value, settings), estimator.value
    has_budget = isinstance(chosen, Estimator) and is_chosen(chosen, "max_queries")
    budget = limits.max_queries or (None if has_budget else NOISY_QUERY_BUDGET)
    choice = replace(limits, estimator=chosen, max_queries=budget)
    options = RunOptions(device.value, replace(settings, seed=seed), choice, simulation=simulation)
    with AmplitudeEstimation({"CVA": encoding}, options, None) as estimation:
        estimate = estimation.estimates()["CVA"].total
    used = estimation.estimator
    result = Result(encoding, estimate, None, settings.tolerance, used.epsilon, seed)
    return {
        "cva": asdict(result.cva),
        "direct_std_error": result.baselines.direct_std_error,
        "claimed_gain": result.baselines.gain_over_direct,
        "estimator": used.name,
        "level": 1 - used.alpha,
        "max_queries": used.max_queries,
        "queries": estimate.queries,
        "max_power": estimate.max_power,
        "misfit": estimate.model_fits is False,
        # Only simulators are let in, whatever a plugin's own label leaves open.
        "source": estimation.sampler.source.replace("simulated or real", "simulated"),
        "steps": [(step.queries, encoding.scale * step.amplitude) for step in estimate.trajectory],
    }


def _restored(files: dict[str, str], book: AnyBook | None, settings: Settings) -> Encoding:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / Path(file).name).write_text(text, "utf-8")
        if book is None:
            return Encoding.load(folder)
        stored = construction_named(settings.preset).load(folder, as_book(book), settings)
    return replace(stored, book=book)
