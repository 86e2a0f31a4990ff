"""How the CVA moves with the market, by Monte Carlo and by amplitude estimation."""

import warnings
from itertools import filterfalse
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcva_pl.books import as_book
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.bumps import Bump, bumps
from qcva_pl.finance.case import Case
from qcva_pl.finance.sensitivities import classical_sensitivities
from qcva_pl.support import checks, limits

if TYPE_CHECKING:
    import pandas as pd

    from qcva_pl.estimators import Estimator
    from qcva_pl.hardware import IBMDevice
    from qcva_pl.hardware.devices import AnyDevice

FORMAT_VERSION = 1
DEFAULT_PATHS = 2**15


def sensitivities(
    case: Case,
    *,
    quantum: bool = False,
    paths: int = DEFAULT_PATHS,
    tolerance: float | None = None,
    estimator: "str | Estimator | None" = None,
    epsilon: float | None = None,
    max_queries: int | None = None,
    max_shots: int | None = None,
    references: bool | None = None,
    device: "AnyDevice | None" = None,
    backend: "str | IBMDevice | None" = None,
    out: str | PathLike[str] | None = None,
    simulation: str = "auto",
    yes: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> "pd.DataFrame":
    """The change in CVA for one step of each market input, as a central difference.

    A row has a ``kind`` and a ``factor``: ``delta`` is for 1% of a spot price, ``vega`` for 0.01
    on its volatilities, ``ir01`` for 1 bp on a curve's zero rates, and ``cs01`` for 1 bp on the
    credit spreads. Each discount curve and each forwarding curve moves alone. ``reference`` is the
    Monte Carlo value, with its ``reference_std_error``.

    Args:
        case: The netting set. For the sensitivities of its DVA, pass ``case.mirrored``.
        quantum: Also give each row an ``estimate`` by amplitude estimation, and an ``interval``
            that includes the errors of the grid and the encoding. ``attrs["source"]`` then says
            where the counts came from. The arguments from ``tolerance`` to ``yes`` need this.
        paths: The Monte Carlo points at each date.
        tolerance: The error to stay within, as a fraction of the largest sensitivity of each
            kind. The default is 0.02.
        estimator: An estimator, or the name of one, as for ``run``.
        epsilon: The half-width of each circuit's estimate, relative to that estimate. By default
            it follows from ``tolerance``. A smaller one narrows the run that ``out`` holds.
        max_queries: A hard limit on the queries of all rows together.
        max_shots: The same for their shots.
        references: Whether to run reference circuits, as for ``run``.
        device: A PennyLane device, or its name.
        backend: In place of a device, an IBM processor or a noise model of one.
        out: A run folder, from which the same call resumes.
        simulation: How a noiseless simulator reaches a Grover power, as for ``run``.
        yes: Send jobs to a paid device without showing the plan and asking.
        seed: The same seed gives the same result.
        progress: Show progress bars on standard error.

    Examples:
        >>> import qcva_pl
        >>> table = qcva_pl.sensitivities(qcva_pl.paper_case(), paths=2**12)
        >>> table[["kind", "factor", "reference"]].round(2).head(2)
            kind factor  reference
        0  delta   SX5E       0.05
        1  delta    SMI       0.01
    """
    import pandas as pd

    options = (
        tolerance,
        estimator,
        epsilon,
        max_queries,
        max_shots,
        references,
        device,
        backend,
        out,
    )
    if not quantum and any(option is not None for option in options):
        raise InputError("A device, a folder, a tolerance or an estimator needs quantum=True.")
    case = with_sensitivity_dates(case, out) if quantum else case
    moves, rows = reference_rows(case, paths, seed, progress)
    if not quantum:
        return pd.DataFrame(rows)

    # Monte Carlo alone should not wait for torch and PennyLane to load.
    from qcva_pl.constructions.settings import Settings
    from qcva_pl.hardware.devices import checked_device
    from qcva_pl.pipeline.estimator_choice import EstimatorChoice
    from qcva_pl.pipeline.options import RunOptions
    from qcva_pl.pipeline.quantum_sensitivities import QuantumSensitivities

    choice = EstimatorChoice(
        estimator,
        epsilon=epsilon,
        max_queries=max_queries,
        max_shots=max_shots,
        references=references,
    )
    device, settings = checked_device(device, backend), Settings(seed=seed)
    asked = RunOptions(device, settings, choice, out, yes, simulation=simulation, progress=progress)
    run = QuantumSensitivities(case, moves, tolerance, asked)
    document = run.result(sensitivities_document(case, rows))
    table = pd.DataFrame(document.pop("sensitivities"))
    table["interval"] = table["interval"].map(tuple)
    table.attrs.update(document)
    return table


def with_sensitivity_dates(case: Case, out: str | PathLike[str] | None) -> Case:
    """The case on the automatic dates of the run that it would resume, if there is one."""
    from qcva_pl.pipeline.folder.kept_dates import with_dates_for
    from qcva_pl.pipeline.folder.names import begun_folders, is_finished

    if not as_book(case).case("A sensitivity").has_automatic_dates:
        return case
    if out is None:
        # An unnamed folder's name depends on the dates, so it cannot be known before them.
        out = next(filterfalse(is_finished, begun_folders("sensitivities", case)), None)
    return with_dates_for(case, None, Path(out).expanduser() if out else None).with_fixed_dates()


def reference_rows(
    case: Case, paths: int, seed: int, progress: bool
) -> tuple[list[Bump], list[dict[str, Any]]]:
    """The bumps of a case, and for each a row with its Monte Carlo value."""
    case = as_book(case).case("A sensitivity").with_fixed_dates()
    paths = checks.whole("paths", paths, least=1, most=limits.MOST_PATHS)
    if case.periods.owners:
        warnings.warn(
            "This book has so many payments that each automatic date stands for several of like "
            "exposure. That suits the CVA, but a sensitivity may be several percent off.",
            QcvaWarning,
            stacklevel=3,
        )
    moves = bumps(case)
    values, errors = classical_sensitivities(
        case, moves, paths, checks.whole("seed", seed), progress
    )
    return moves, [
        {"kind": move.kind, "factor": move.factor, "reference": value, "reference_std_error": error}
        for move, value, error in zip(moves, values.tolist(), errors.tolist(), strict=True)
    ]


def sensitivities_document(case: Case, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """What ``qcva sensitivities --json`` prints."""
    return {"format_version": FORMAT_VERSION, "name": case.name, "sensitivities": rows}
