"""From a case to the cost of its CVA on a fault-tolerant machine."""

from collections.abc import Sequence

from qcva_pl.arithmetic.cost import FaultTolerantCost, measure_cost
from qcva_pl.arithmetic.physical import Machine
from qcva_pl.constructions.arithmetic import ArithmeticEncoding
from qcva_pl.constructions.encode import encode
from qcva_pl.constructions.settings import DEFAULT_TOLERANCE, ESTIMATION_SHARE
from qcva_pl.errors import InputError
from qcva_pl.estimators import CABIQAE
from qcva_pl.finance.case import Case
from qcva_pl.support import checks


class NoExposureError(InputError):
    """A book whose CVA is 0 has no circuit."""


def fault_tolerant_cost(
    case: Case,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    confidence: float = 0.9,
    qubits: int | Sequence[int] | None = None,
    error_rate: float = Machine.error_rate,
    gate_ns: int = Machine.gate_ns,
    measurement_ns: int = Machine.measurement_ns,
    failure_rate: float = Machine.failure_rate,
    seed: int = 0,
) -> FaultTolerantCost:
    """Build and check the arithmetic oracle, and say what a CVA from it would cost.

    Physical qubits and hours need the ``fault-tolerant`` extra, and are None without it.

    Args:
        case: The netting set. The cost is that of its CVA; ``case.mirrored`` gives the DVA's.
        tolerance: The relative error to stay within.
        confidence: The chance that the estimator's interval holds.
        qubits: Bits for every driver, or for each, in place of those that the tolerance chooses.
        error_rate: The chance that a physical gate or measurement fails, at most 0.001.
        gate_ns: The time of a physical gate, in whole nanoseconds.
        measurement_ns: The time of a physical measurement.
        failure_rate: The chance allowed for any logical fault in the deepest circuit.
        seed: Fixes every sample.

    Examples:
        >>> cost = qcva_pl.fault_tolerant_cost(qcva_pl.paper_case())
        >>> cost.logical_qubits < 150, round(cost.encoded_cva, 2)
        (True, 1.06)
    """
    machine = Machine(error_rate, gate_ns, measurement_ns, failure_rate)
    alpha = round(1 - checks.number("confidence", confidence, least=0.5, most=1 - 1e-9), 12)
    encoding = encode(case, preset="arithmetic", tolerance=tolerance, qubits=qubits, seed=seed)
    assert isinstance(encoding, ArithmeticEncoding)
    if encoding.design is None:
        raise NoExposureError(f"{case.name!r} has a CVA of 0, so there is no circuit to cost.")
    estimator = CABIQAE(epsilon=ESTIMATION_SHARE * tolerance, relative=True, alpha=alpha)
    return measure_cost(case, encoding.design, tolerance, estimator, machine, seed)
