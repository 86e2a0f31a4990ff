"""When a noiseless simulator may skip the Grover gates, and the state that it samples then."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcva_pl.circuits.checked import amplified_chances, checked_operations, outcome_chances
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators.sampler import Checked
from qcva_pl.support import checks

METHODS = ("auto", "gates", "shortcut")
_SECONDS_A_RUN = 10.0
# Nearly every estimate goes deeper than this, so gates that cannot reach it are not begun.
_SHALLOWEST_RUN = 16
_WIDEST_FULL_STATE = 8
_SLOW_STEP_SECONDS = 2.0


@dataclass(frozen=True)
class Simulation:
    """How a noiseless simulator reaches Q^k A|0⟩.

    Args:
        method: ``"gates"`` runs every gate. ``"shortcut"`` takes the state from the Grover
            formula. ``"auto"`` runs the gates as far as about ten seconds a run allow.
        circuits: The number of oracles that share those seconds.
    """

    method: str = "auto"
    circuits: int = 1

    def __post_init__(self) -> None:
        checks.choice("simulation", self.method, METHODS)
        checks.whole("circuits", self.circuits, least=1)

    def shortcut_from(self, oracle: Oracle, step_seconds: float) -> float:
        """The lowest power that takes the shortcut.

        Args:
            oracle: The circuit. One that is not ``fusable`` takes the shortcut only on request.
            step_seconds: The time of one Grover step, as estimated from its size.
        """
        if self.method == "shortcut":
            return 0
        if self.method == "auto" and not oracle.fusable and step_seconds > _SLOW_STEP_SECONDS:
            _warn_of_slow_gates(len(oracle.wires), step_seconds)
        if self.method == "gates" or not step_seconds or not oracle.fusable:
            return math.inf
        steps = int(_SECONDS_A_RUN / self.circuits / step_seconds)
        return steps + 1 if steps >= _SHALLOWEST_RUN else 0

    def refuse_shortcut(self, source: str) -> None:
        """Raise if the shortcut was asked of a device that has to run every gate.

        Args:
            source: The device's label.
        """
        if self.method == "shortcut":
            raise InputError(
                f"simulation 'shortcut' needs a stock simulator without noise, not {source}."
            )


AUTOMATIC = Simulation()


def _warn_of_slow_gates(wires: int, step_seconds: float) -> None:
    warnings.warn(
        f"Simulating {wires} wires gate by gate takes about {step_seconds:,.0f} seconds a Grover "
        f"step, or {_SHALLOWEST_RUN * step_seconds / 60:,.1f} minutes to reach power "
        f"{_SHALLOWEST_RUN}. `qcva resources --preset arithmetic` checks and costs the circuit "
        "without running it. Set simulation to 'gates' to go on quietly, or to 'shortcut'.",
        QcvaWarning,
        stacklevel=3,
    )


def noiseless_source(name: str, shortcut_from: float, deepest_power: int) -> str:
    """The label of a noiseless simulator that has been asked for powers up to ``deepest_power``."""
    if deepest_power < shortcut_from:
        return f"{name} (simulated, no noise)"
    start = f" from power {shortcut_from}" if shortcut_from else ""
    return f"{name} (simulated, no noise; shortcut{start}: the Grover formula in place of gates)"


def shortcut_state(oracle: Oracle, circuit: int | Checked) -> tuple[NDArray[Any], int, list[int]]:
    """A small state that reads as the circuit does, its width, and the wires to measure."""
    if isinstance(circuit, Checked):
        first, width = outcome_chances(oracle, checked_operations(oracle, 0)), len(oracle.all_wires)
        return np.sqrt(amplified_chances(first, circuit.power).ravel()), width, list(range(width))
    if (width := len(oracle.wires)) <= _WIDEST_FULL_STATE:
        objective = [oracle.wires.index(wire) for wire in oracle.objective]
        return oracle.amplified_state(circuit), width, objective
    # The state lies in the plane of its bad and good parts, which one wire can hold.
    angle = (2 * circuit + 1) * math.asin(math.sqrt(min(oracle.exact_amplitude(), 1.0)))
    return np.abs([math.cos(angle), math.sin(angle)]), 1, [0]
