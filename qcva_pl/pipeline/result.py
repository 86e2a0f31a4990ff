"""A priced netting set: the CVA, its error budget, and what it cost."""

from dataclasses import asdict, dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.estimators import Estimate
from qcva_pl.finance.monte_carlo import ClassicalResult
from qcva_pl.reports.summary import summary_html, summary_text
from qcva_pl.training import kl_divergence

FORMAT_VERSION = 1


@dataclass(frozen=True)
class CvaValues:
    """The CVA at each stage, in the book's currency. Ready tables have no ``reference``.

    ``interval`` is for ``encoded``: it leaves out the errors of the grid and the encoding.
    """

    reference: float | None
    reference_std_error: float | None
    grid: float
    encoded: float
    estimate: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class ErrorBudget:
    """Relative errors, as fractions. One that needs a missing or zero reference is None.

    ``grid``, ``encoding`` and ``estimation`` each compare a stage with the one before. ``bound``
    adds their sizes on the reference's scale, so it is never below ``total``. ``cellwise`` is the
    encoding error with no credit for cancellation between cells.
    """

    grid: float | None
    encoding: float | None
    cellwise: float
    estimation: float | None
    total: float | None
    bound: float | None


@dataclass(frozen=True)
class CircuitSize:
    """``qubits`` counts ancillas and the work wire too; ``cnots_q`` includes the reflections."""

    qubits: int
    register_qubits: int
    cnots_a: int
    cnots_q: int


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What ``run`` returns. ``cva``, ``errors`` and ``circuit`` mirror the JSON of ``to_dict``.

    Attributes:
        encoding: The tables, the trained oracle and the choices behind them.
        estimate: The amplitude estimate, with every round.
        classical: The Monte Carlo reference and exposure profile, if the book was a case.
        tolerance: The relative error that was asked for.
        epsilon: The half-width that the estimator aimed for: relative, unless it was passed in.
        seed: The run's seed.
    """

    encoding: Encoding
    estimate: Estimate
    classical: ClassicalResult | None
    tolerance: float
    epsilon: float
    seed: int

    @cached_property
    def cva(self) -> CvaValues:
        scale, (low, high) = self.encoding.scale, self.estimate.interval
        return CvaValues(
            reference=self.classical.cva if self.classical else None,
            reference_std_error=self.classical.std_error if self.classical else None,
            grid=self.encoding.tables.cva,
            encoded=self.encoding.cva,
            estimate=scale * self.estimate.amplitude,
            interval=(scale * low, scale * high),
        )

    @cached_property
    def errors(self) -> ErrorBudget:
        cva = self.cva
        encoding, estimation = abs(cva.encoded - cva.grid), abs(cva.estimate - cva.encoded)
        grid = total = bound = None
        if cva.reference is not None:
            gap = abs(cva.grid - cva.reference)
            grid = _ratio(gap, cva.reference)
            total = _ratio(abs(cva.estimate - cva.reference), cva.reference)
            bound = _ratio(gap + encoding + estimation, cva.reference)
        return ErrorBudget(
            grid=grid,
            encoding=_ratio(encoding, cva.grid),
            cellwise=self.encoding.cellwise_error,
            estimation=_ratio(estimation, cva.encoded),
            total=total,
            bound=bound,
        )

    @cached_property
    def circuit(self) -> CircuitSize:
        oracle, choices = self.encoding.oracle, self.encoding.choices
        register = choices.time_qubits + sum(choices.qubits)
        return CircuitSize(len(oracle.all_wires), register, *oracle.cnots())

    @property
    def error_reached(self) -> float | None:
        """The error bound, or for ready tables the same bound on their own CVA."""
        if self.classical:
            return self.errors.bound
        cva = self.cva
        return _ratio(abs(cva.encoded - cva.grid) + abs(cva.estimate - cva.encoded), cva.grid)

    @property
    def tolerance_met(self) -> bool:
        return self.error_reached is not None and self.error_reached <= self.tolerance

    def to_dict(self) -> dict[str, Any]:
        """The document that ``qcva run --json`` prints."""
        estimate = self.estimate
        return {
            "format_version": FORMAT_VERSION,
            "name": self.encoding.tables.name,
            "source": estimate.source,
            "seed": self.seed,
            "cva": asdict(self.cva) | {"interval": list(self.cva.interval)},
            "errors": asdict(self.errors),
            "tolerance": {
                "requested": self.tolerance,
                "reached": self.error_reached,
                "met": self.tolerance_met,
            },
            "choices": asdict(self.encoding.choices)
            | {"qubits": list(self.encoding.choices.qubits)},
            "circuit": asdict(self.circuit),
            "estimator": {
                "name": estimate.estimator,
                "epsilon": self.epsilon,
                "alpha": estimate.alpha,
                "amplitude": estimate.amplitude,
                "queries": estimate.queries,
                "shots": estimate.shots,
                "jobs": estimate.jobs,
                "max_power": estimate.max_power,
                "stop_reason": estimate.stop_reason,
                "model_fits": estimate.model_fits,
            },
            "training": self._training(),
        }

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write the tables and pictures of this result as one self-contained HTML page."""
        # Matplotlib is slow to import, and most runs draw nothing.
        from qcva_pl.reports.run_report import write_report

        write_report(self, Path(path))

    def __repr__(self) -> str:
        return summary_text(self.to_dict())

    def _repr_html_(self) -> str:
        return summary_html(self.to_dict())

    def _training(self) -> dict[str, float]:
        if not self.encoding.blocks:
            return {"qcbm_kl": 0.0, "exposure_mse": 0.0}
        loaded, exposure = self.encoding.blocks["distribution"], self.encoding.blocks["exposure"]
        divergence = kl_divergence(torch.tensor(loaded.fitted), torch.tensor(loaded.target))
        # The paper's loss counts every cell. The shallow CRCA is free on cells that never occur.
        counted = (loaded.target > 0) | (self.encoding.choices.preset == "paper")
        return {
            "qcbm_kl": max(float(divergence), 0.0),
            "exposure_mse": float(np.mean((exposure.fitted - exposure.target)[counted] ** 2)),
        }


def _ratio(gap: float, base: float) -> float | None:
    if gap == 0:
        return 0.0
    return gap / base if base else None
