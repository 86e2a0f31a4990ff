"""Every study in the paper, on its own netting set, written to one folder."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from qcva_pl.circuits.validation import validation_oracle
from qcva_pl.constructions.encode import encode
from qcva_pl.constructions.paper import untrained_oracle
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError, MissingExtraError
from qcva_pl.hardware import Recording
from qcva_pl.hardware.compilation.sizes import POWERS, parts
from qcva_pl.inputs import paper_case
from qcva_pl.pipeline.folder.run_folder import library_versions
from qcva_pl.reports.paper_report import write_paper_report
from qcva_pl.reports.tables import write_csv
from qcva_pl.studies.accuracy import error_against_cnots, error_budget, grid_convergence
from qcva_pl.studies.constructions import priced
from qcva_pl.studies.experiments import Replay, estimator_experiments
from qcva_pl.studies.published import beside_published
from qcva_pl.studies.sizes import resource_table
from qcva_pl.studies.stress import scenarios
from qcva_pl.studies.training import layer_depth, noisy_training, training_fits
from qcva_pl.studies.workers import Workers
from qcva_pl.support import checks
from qcva_pl.support.files import make_out_folder, write_json

FORMAT_VERSION = 1
MANIFEST, REPORT, BACKEND = "study.json", "report.html", "fake_fez"
TRAJECTORIES, QUICK_TRAJECTORIES = 300, 50
# The paper ran its validation circuit far deeper than its CVA oracle.
_POWERS = {"validation": (*POWERS, 10, 28), "paper": POWERS, "shallow": POWERS}

Tables = dict[str, pd.DataFrame]


def reproduce(
    out: str | PathLike[str],
    *,
    quick: bool = False,
    recording: Recording | None = None,
    cva_recording: Recording | None = None,
    cva_amplitude: float | None = None,
    seed: int = 0,
    workers: Workers | None = None,
) -> Tables:
    """Rerun the paper's studies, write a CSV file for each table and one report, and return them.

    Args:
        out: The folder. A second call resumes from the finished parts that it holds.
        quick: Take fewer trajectories and sizes, and train the paper's ansatz only briefly.
        recording: Counts of the paper's validation circuit, to calibrate on and replay. Without
            them, the paper's published contrast serves as a model.
        cva_recording: The same, for a three-ancilla CVA oracle.
        cva_amplitude: The true amplitude of that oracle, which scores its replay.
        seed: Fixes every draw.
        workers: Where the parts run. The default is this process.

    Returns:
        Each table, by the name of its CSV file. The columns ``paper_*`` hold published figures.
    """
    checks.whole("seed", seed)
    for name, given in (("recording", recording), ("cva_recording", cva_recording)):
        if not isinstance(given, Recording | None):
            raise InputError(f"{name} must be a Recording, from Recording.load, not {given!r}.")
    if (cva_recording is None) != (cva_amplitude is None):
        raise InputError("cva_recording and cva_amplitude go together: give both or neither.")
    if cva_amplitude is not None:
        checks.number("cva_amplitude", cva_amplitude, above=0, below=1)
    trajectories = QUICK_TRAJECTORIES if quick else TRAJECTORIES
    facts = {"quick": quick, "trajectories": trajectories, "seed": seed}
    folder = _claim_folder(make_out_folder(out), facts)
    workers = workers or Workers()
    workers = replace(workers, keep=workers.keep or folder / "parts")

    backend = BACKEND if find_spec("pennylane_qiskit") else None
    tables = {
        name: _write_table(folder, name, t)
        for name, t in _circuit_studies(quick, seed, backend, workers)
    }
    (trained,) = priced("Training", [(paper_case(), Settings("paper", seed=seed))], quick, workers)
    validation = Replay("validation", validation_oracle().exact_amplitude(), recording)
    cva = Replay("cva", cva_amplitude or trained["amplitude"], cva_recording)
    experiments, gaps = estimator_experiments(
        validation, cva, trained["amplitude"], trajectories, seed, workers
    )
    budget = error_budget(quick=quick, seed=seed, workers=workers)
    experiments["error_budget"] = _with_replay_bound(budget, experiments["estimators"])
    tables |= {name: _write_table(folder, name, table) for name, table in experiments.items()}

    if backend is None:
        gaps.append(str(MissingExtraError("Routing is left out, since it", "ibm")))
    write_paper_report(folder / REPORT, tables, quick, trajectories, gaps)
    return tables


def _circuit_studies(
    quick: bool, seed: int, backend: str | None, workers: Workers
) -> Iterator[tuple[str, pd.DataFrame]]:
    shared: dict[str, Any] = {"quick": quick, "seed": seed, "workers": workers}
    yield "scenarios", scenarios(**shared)
    yield "training_fits", training_fits(**shared)
    yield "layer_depth", layer_depth(layers=range(1, 4 if quick else 6), **shared)
    yield "noisy_training", noisy_training(**shared)
    yield "error_against_cnots", error_against_cnots(qubits=range(1, 3 if quick else 5), **shared)
    yield "grid_convergence", grid_convergence(backend=None if quick else backend, workers=workers)

    case = paper_case()
    oracles = {
        "validation": validation_oracle(),
        "paper": untrained_oracle(case),
        "shallow": encode(case).oracle,
    }
    sizes = [
        resource_table({name: oracle}, powers=_POWERS[name], backend=backend, workers=workers)
        for name, oracle in oracles.items()
    ]
    yield "resources", pd.concat(sizes, ignore_index=True)
    rows = [{"oracle": name, **row} for name, oracle in oracles.items() for row in parts(oracle)]
    yield "grover_parts", pd.DataFrame(rows)


def _with_replay_bound(budget: pd.DataFrame, estimators: pd.DataFrame) -> pd.DataFrame:
    """The paper's hardware bound: its own construction, with CABIQAE's median error in replay."""
    replay = estimators.query("oracle == 'cva' and regime == 'replay' and estimator == 'cabiqae'")
    extra = (replay["error"].median() - budget["estimation_error"]) * budget["cva_encoded"]
    bound = budget["bound"] + extra / budget["cva_reference"]
    return budget.assign(replay_bound=bound.where(budget["construction"] == "paper"))


def _write_table(folder: Path, name: str, table: pd.DataFrame) -> pd.DataFrame:
    table = beside_published(name, table)
    write_csv(folder / f"{name}.csv", table)
    return table


def _claim_folder(folder: Path, facts: dict[str, Any]) -> Path:
    if not (folder / MANIFEST).exists():
        for other in (*folder.glob(REPORT), *folder.glob("*.csv")):
            raise InputError(
                f"{folder} holds {other.name} but no {MANIFEST}, so it is not a study's folder. "
                "Choose another."
            )
    write_json(folder / MANIFEST, FORMAT_VERSION, facts | {"versions": library_versions()})
    return folder
