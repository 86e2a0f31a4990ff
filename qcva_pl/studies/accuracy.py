"""How close each construction comes to the continuous CVA, and at what size."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from qcva_pl.books import AnyBook
from qcva_pl.constructions.encode import encode_with
from qcva_pl.constructions.paper import oracle_of_size
from qcva_pl.constructions.settings import LEAST_TOLERANCE, Settings
from qcva_pl.finance.case import Case
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.grids.driver_grid import candidate_grids
from qcva_pl.grids.grid_choice import choose_grid
from qcva_pl.grids.paper import paper_grid_cva
from qcva_pl.grids.tables import qubits_for
from qcva_pl.hardware import resources
from qcva_pl.studies.constructions import (
    CONSTRUCTIONS,
    book_or_default,
    case_or_default,
    priced,
)
from qcva_pl.studies.workers import Workers
from qcva_pl.support import checks
from qcva_pl.support.files import Document

_MAX_PAPER_QUBITS_AN_ASSET = 20


def error_budget(
    book: AnyBook | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Price one book by each construction, and compare their errors and sizes.

    The constructions are the paper's, the paper's ansatz trained on the CVA, and the default. The
    counts come from a noiseless simulator, which prepares each amplified state in one step.

    Args:
        book: A case or ready tables. The default is the paper's netting set.
        quick: Train the paper's ansatz only briefly, which leaves its errors larger.
        seed: Fixes the training and the shots.
        workers: Where the parts run. The default is this process.

    Returns:
        A row for each ``construction``. It has the CVA at each stage (``cva_reference``,
        ``cva_grid``, ``cva_encoded``, ``cva_estimate``) and the ends of its total interval
        (``total_low``, ``total_high``); the relative errors (``grid_error``, ``encoding_error``,
        ``cellwise_error``, ``estimation_error``, ``total_error``, ``bound``); and
        ``register_qubits``, ``cnots_q`` and the ``source`` of the counts.
    """
    book = book_or_default(book)
    runs = [(book, Settings(**options, seed=seed)) for options in CONSTRUCTIONS.values()]
    results = zip(CONSTRUCTIONS, priced("Error budget", runs, quick, workers), strict=True)
    return pd.DataFrame({"construction": name, **budget_row(result)} for name, result in results)


def error_against_cnots(
    case: Case | None = None,
    *,
    tolerances: Iterable[float] = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001),
    qubits: Iterable[int] = (1, 2, 3, 4),
    quick: bool = False,
    seed: int = 0,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Price one book by each construction at several sizes, to see what accuracy costs.

    Args:
        case: The netting set. The default is the paper's.
        tolerances: The relative tolerances at which the default construction runs.
        qubits: The counts of qubits an asset at which the paper's ansatz runs, with each loss.
        quick: Train the paper's ansatz only briefly, which leaves its errors larger.
        seed: Fixes the training and the shots.
        workers: Where the parts run. The default is this process.

    Returns:
        The columns of ``error_budget``, with a row for each ``construction`` and ``setting``.

    Examples:
        >>> table = error_against_cnots(tolerances=[0.1, 0.003], qubits=[])
        >>> table["setting"].tolist(), table["cnots_q"].is_monotonic_increasing
        (['tolerance = 0.1', 'tolerance = 0.003'], True)
    """
    case, qubits = case_or_default(case), list(qubits)
    choices: dict[str, Iterable[Any]] = {
        "paper": qubits,
        "paper, CVA loss": qubits,
        "shallow": tolerances,
    }
    rows, runs = [], []
    for name, values in choices.items():
        knob = "tolerance" if name == "shallow" else "qubits"
        for value in values:
            rows.append({"construction": name, "setting": f"{knob} = {value}"})
            runs.append((case, Settings(**CONSTRUCTIONS[name] | {knob: value}, seed=seed)))
    results = priced("Error against two-qubit gates", runs, quick, workers)
    return pd.DataFrame(row | budget_row(result) for row, result in zip(rows, results, strict=True))


def grid_convergence(
    case: Case | None = None,
    *,
    paper_qubits: Iterable[int] = (1, 2, 4, 6, 10, 13),
    shallow_qubits: Iterable[int] = (1, 2, 3, 4, 6, 8),
    backend: str | None = None,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Compare how fast the paper's grid and the default one approach the Monte Carlo CVA.

    Args:
        case: The netting set. The default is the paper's.
        paper_qubits: The counts of qubits an asset on the paper's grid. Its circuits are left
            untrained, which does not change their size.
        shallow_qubits: The counts of market qubits in all on the default grid. Its CRCA is fitted
            at the default tolerance.
        backend: A processor or its model, such as ``"fake_fez"``, for which to add routed sizes.
        workers: Where the parts run. The default is this process.

    Returns:
        A row for each ``grid`` and count of ``market_qubits``, with its ``cva``, its relative
        ``grid_error``, and the sizes of Q·A that ``hardware.resources`` gives.
    """
    case = case_or_default(case)
    parts = [
        partial(
            _paper_grid,
            case,
            checks.whole("paper_qubits", each, 1, _MAX_PAPER_QUBITS_AN_ASSET),
            backend,
        )
        for each in paper_qubits
    ] + [
        partial(_shallow_grid, case, checks.whole("shallow_qubits", each, least=1), backend)
        for each in shallow_qubits
    ]
    table = pd.DataFrame((workers or Workers()).results("Grid convergence", parts))
    reference = sampled_cva(case).cva
    table.insert(3, "grid_error", (table["cva"] / reference - 1).abs())
    return table.drop(columns="power")


def budget_row(result: Document) -> dict[str, Any]:
    """A result's CVAs, errors and sizes, flat."""
    cva = {
        f"cva_{stage}": result["cva"][stage]
        for stage in ("reference", "grid", "encoded", "estimate")
    }
    cva |= dict(zip(("total_low", "total_high"), result["cva"]["total_interval"], strict=True))
    errors = {
        f"{name}_error": value
        for name, value in result["errors"].items()
        if name not in ("bound", "dates")
    }
    sizes = {name: result["circuit"][name] for name in ("register_qubits", "cnots_q")}
    return (
        cva | errors | {"bound": result["errors"]["bound"]} | sizes | {"source": result["source"]}
    )


def _paper_grid(case: Case, qubits: int, backend: str | None) -> dict[str, Any]:
    time_qubits, market_qubits = qubits_for(len(case.dates)), qubits * len(case.market.assets)
    oracle = oracle_of_size(time_qubits, time_qubits + market_qubits)
    row = {"grid": "paper", "market_qubits": market_qubits, "cva": paper_grid_cva(case, qubits)}
    return row | resources(oracle, [1], backend)[0]


def _shallow_grid(case: Case, qubits: int, backend: str | None) -> dict[str, Any]:
    time_qubits = qubits_for(len(candidate_grids(case)[0].rows) or 1)
    # A tolerance out of reach spends every qubit allowed, each where it helps most.
    widest = Settings(tolerance=LEAST_TOLERANCE, max_qubits=time_qubits + qubits)
    allocation = choose_grid(case, widest.grid).allocation or ()
    encoding = encode_with(case, Settings(qubits=allocation), progress=False)
    row = {"grid": "shallow", "market_qubits": sum(allocation), "cva": encoding.grid.cva}
    return row | resources(encoding.oracle, [1], backend)[0]
