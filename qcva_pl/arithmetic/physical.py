"""Physical qubits and time on a surface code, from the resource estimator of Microsoft's QDK."""

import contextlib
import io
import os
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

from qcva_pl.errors import InputError, MissingExtraError
from qcva_pl.support import checks

EXTRA = "fault-tolerant"
# QDK's own lists end too soon for a long circuit.
_CODE_DISTANCES = list(range(3, 62, 2))
_T_GATES_PER_ROTATION = [15, 20, 25, 30, 40]
# The highest at which Litinski's magic-state factories are tabulated.
_MAX_ERROR_RATE = 1e-3


@dataclass(frozen=True)
class Machine:
    """The assumptions about a fault-tolerant machine. The defaults suit superconducting qubits.

    Args:
        error_rate: The chance that a physical gate or measurement fails, at most 0.001.
        gate_ns: The time of a physical gate, in whole nanoseconds.
        measurement_ns: The time of a physical measurement.
        failure_rate: The chance allowed for any logical fault in the deepest circuit.
    """

    error_rate: float = 1e-3
    gate_ns: int = 50
    measurement_ns: int = 100
    failure_rate: float = 0.01

    def __post_init__(self) -> None:
        checks.number("error_rate", self.error_rate, least=1e-9, most=_MAX_ERROR_RATE)
        checks.whole("gate_ns", self.gate_ns, least=1, most=10**7)
        checks.whole("measurement_ns", self.measurement_ns, least=1, most=10**7)
        checks.number("failure_rate", self.failure_rate, above=0, below=1)


class LogicalCircuit(NamedTuple):
    """What error correction must protect. Rotations come in layers that may run at once."""

    qubits: int
    toffolis: int
    rotations: int
    rotation_layers: int


class PhysicalCost(NamedTuple):
    qubits: int
    seconds: float


def physical_cost(circuit: LogicalCircuit, machine: Machine) -> PhysicalCost:
    """The fastest layout that QDK finds for one shot, magic-state factories included."""
    qdk = _qdk_without_telemetry()
    counts = {
        "numQubits": circuit.qubits,
        "cczCount": circuit.toffolis,
        # Each AND is undone by a measurement, and the objective is read once.
        "measurementCount": circuit.toffolis + 1,
        "rotationCount": circuit.rotations,
        "rotationDepth": circuit.rotation_layers if circuit.rotations else 0,
    }
    qre, models = qdk.qre, qdk.qre.models
    # QDK prints its reasons for finding nothing, which would spoil a JSON document.
    with contextlib.redirect_stdout(io.StringIO()):
        layouts = qre.estimate(
            qre.application.QSharpApplication(qdk.estimator.LogicalCounts(counts)),
            models.GateBased(
                error_rate=machine.error_rate,
                gate_time=machine.gate_ns,
                measurement_time=machine.measurement_ns,
            ),
            models.SurfaceCode.q(distance=_CODE_DISTANCES) * models.Litinski19Factory.q(),
            qre.PSSPC.q(num_ts_per_rotation=_T_GATES_PER_ROTATION) * qre.LatticeSurgery.q(),
            max_error=machine.failure_rate,
        )
    if not len(layouts):
        raise InputError(
            f"QDK finds no surface code that runs {circuit.toffolis:,} Toffolis on "
            f"{circuit.qubits:,} qubits with failure_rate = {machine.failure_rate:g} at "
            f"error_rate = {machine.error_rate:g}. Raise the first, or lower the second."
        )
    fastest = min(layouts, key=lambda layout: (layout.runtime, layout.qubits))
    return PhysicalCost(fastest.qubits, fastest.runtime / 1e9)


def _qdk_without_telemetry() -> ModuleType:
    """QDK reports its use to its vendor, unless this variable is set when it is imported."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    try:
        import qdk.estimator
        import qdk.qre.application
        import qdk.qre.models
        import qdk.telemetry
    except ImportError as error:
        raise MissingExtraError("Estimating physical qubits and hours", EXTRA) from error
    # The caller may have imported it earlier, when the variable was not set.
    qdk.telemetry.TELEMETRY_ENABLED = False
    return qdk
