"""What a user may ask of an encoding, and how one tolerance is shared among the errors."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.grids.grid_choice import GridSettings
from qcva_pl.support import checks
from qcva_pl.support.limits import MOST_REGISTER_QUBITS

PRESETS = ("shallow", "paper", "arithmetic")
LOSSES = ("paper", "cva")
DEFAULT_TOLERANCE, LEAST_TOLERANCE = 0.01, 1e-6
DEFAULT_MAX_QUBITS = 16
# Under noise the precision may be out of reach at any price, so the budget must be modest.
NOISY_QUERY_BUDGET = 100_000

# Shares of the tolerance. The encoding takes what the grid and the estimator's margin leave.
GRID_SHARE = 0.5
ESTIMATION_SHARE = 0.15
_ESTIMATION_MARGIN = 0.2
_LEAST_ENCODING_SHARE = 0.05
# The reference's standard error, which must not pass for an error of the run.
REFERENCE_SHARE = 0.05


@dataclass(frozen=True)
class Settings:
    """The arguments of ``encode``, checked, with ``preset`` and ``loss`` resolved."""

    preset: str | None = None
    loss: str | None = None
    tolerance: float = DEFAULT_TOLERANCE
    qubits: int | Sequence[int] | None = None
    terms: int | None = None
    max_qubits: int = DEFAULT_MAX_QUBITS
    seed: int = 0
    split: bool | None = None
    qcbm: Callable[[int], object] | None = field(default=None, compare=False)
    crca: Callable[[int], object] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, least=LEAST_TOLERANCE, below=1)
        checks.whole("max_qubits", self.max_qubits, 1, MOST_REGISTER_QUBITS)
        checks.whole("seed", self.seed, most=2**63 - 1)
        if self.terms is not None:
            checks.whole("terms", self.terms, least=1)
        if not isinstance(self.split, bool | None):
            raise InputError(f"split must be True, False or None, not {self.split!r}.")
        if self.loss is not None:
            checks.choice("loss", self.loss, LOSSES)

        # A loss is a way to train the paper's ansatz, so naming one selects that construction.
        implied = "shallow" if self.loss is None else "paper"
        preset = checks.choice("preset", implied if self.preset is None else self.preset, PRESETS)
        if preset != "paper" and self.loss is not None:
            raise InputError(f"loss = {self.loss!r} applies to the paper's preset, not {preset!r}.")
        for name in ("terms", "split"):
            if preset != "shallow" and (value := getattr(self, name)):
                raise InputError(f"{name} = {value} applies to the shallow preset, not {preset!r}.")
        self._check_factories(preset)
        object.__setattr__(self, "preset", preset)
        if preset == "paper":
            object.__setattr__(self, "loss", self.loss or "paper")

    @property
    def facts(self) -> dict[str, Any]:
        """The plain values that a run folder stores, and is named by: all but the factories."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    @property
    def grid(self) -> GridSettings:
        """What these settings ask of a grid."""
        return GridSettings(GRID_SHARE * self.tolerance, self.qubits, self.max_qubits)

    def with_construction(self, preset: str, loss: str) -> "Settings":
        """The settings with the ``preset`` and ``loss`` that an encoding's choices record."""
        return replace(self, preset=preset, loss=loss if preset == "paper" else None)

    def less(self, error: float) -> "Settings":
        """The settings with what an earlier error leaves of the tolerance: at least half."""
        return replace(
            self, tolerance=max(self.tolerance - error, self.tolerance / 2, LEAST_TOLERANCE)
        )

    def encoding_budget(self, grid_error: float) -> float:
        """The cellwise error to aim for, once the grid has used its part of the tolerance."""
        # No encoding can make up for a grid that misses the tolerance alone.
        spent = grid_error if grid_error < self.tolerance else GRID_SHARE * self.tolerance
        left = (1 - _ESTIMATION_MARGIN) * self.tolerance - spent
        return max(left, _LEAST_ENCODING_SHARE * self.tolerance)

    def _check_factories(self, preset: str) -> None:
        for name, width in (("qcbm", "wires"), ("crca", "controls")):
            if (factory := getattr(self, name)) is None:
                continue
            # A module is callable too.
            is_module = hasattr(factory, "state_dict") and not isinstance(factory, type)
            if is_module or not _takes_one_argument(factory):
                remedy = " Give a trained module to Encoding.with_modules." * is_module
                raise InputError(
                    f"{name} must be a function of a width, such as lambda {width}: "
                    f"{name.upper()}({width}), not {factory!r}.{remedy}"
                )
            if preset != "shallow":
                raise InputError(f"{name} applies to the shallow preset, not {preset!r}.")
        if self.crca is not None and self.terms is not None:
            raise InputError(f"terms = {self.terms} applies to the built-in CRCA, not to crca.")


def _takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind(1)
    except (TypeError, ValueError):
        return False
    return True
