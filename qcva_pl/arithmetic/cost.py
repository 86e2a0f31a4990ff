"""What one CVA would cost on a fault-tolerant machine, beside what it costs classically."""

from dataclasses import asdict, dataclass
from typing import Any

from qcva_pl.arithmetic.classical import classical_cost
from qcva_pl.arithmetic.design import Design
from qcva_pl.arithmetic.gates import count_gates
from qcva_pl.arithmetic.physical import LogicalCircuit, Machine, physical_cost
from qcva_pl.arithmetic.queries import TRIALS, median_schedule
from qcva_pl.errors import MissingExtraError
from qcva_pl.estimators import Estimator
from qcva_pl.finance.case import Case


@dataclass(frozen=True, repr=False)
class FaultTolerantCost:
    """The arithmetic oracle's cost at one tolerance, from counts, simulations and a model.

    No quantum device runs, and only the classical time is measured.

    Attributes:
        name: The book's name.
        tolerance: The relative error of the CVA, for both methods.
        confidence: The chance that each method's interval holds.
        encoded_cva: The CVA that the gates hold, from running them on bits.
        encoded_std_error: Its standard error.
        samples: The inputs on which they ran. Every work wire returned to zero.
        amplitude: The probability that the objective reads 1.
        bits: The bits that the tolerance chose, by rounding.
        errors: Each rounding's estimated error, as a fraction of the CVA.
        logical_qubits: All the circuit's wires.
        registers: Those of each register.
        toffolis_a: The Toffolis in A, ANDs included.
        toffolis_q: Those in one Grover step.
        stages: Those of each stage of the step.
        cnots_a: The CNOTs in A, with three for each AND and three for its undoing.
        cnots_q: Those in one Grover step.
        rotations_q: The step's rotations by an arbitrary angle.
        estimator: The estimator whose cost was measured.
        epsilon: The relative half-width of its interval: its share of the tolerance.
        trials: The simulated estimates, of which the median is reported.
        queries: Uses of A or its inverse in that estimate.
        shots: Its shots.
        max_power: The Grover steps in its deepest circuit.
        toffolis_total: The Toffolis in all its shots.
        machine: The hardware assumptions.
        physical_qubits: Those of one machine, or None without the ``fault-tolerant`` extra.
        hours: Its time for all the shots, one after another, or None likewise.
        classical_seconds: The Sobol engine's measured CPU time on one core.
        classical_paths: Its points on each date.
        classical_error: The relative half-width that it reached.
        classical_cva: Its estimate.
    """

    name: str
    tolerance: float
    confidence: float
    encoded_cva: float
    encoded_std_error: float
    samples: int
    amplitude: float
    bits: dict[str, Any]
    errors: dict[str, float]
    logical_qubits: int
    registers: dict[str, int]
    toffolis_a: int
    toffolis_q: int
    stages: dict[str, int]
    cnots_a: int
    cnots_q: int
    rotations_q: int
    estimator: str
    epsilon: float
    trials: int
    queries: int
    shots: int
    max_power: int
    toffolis_total: int
    machine: Machine
    physical_qubits: int | None
    hours: float | None
    classical_seconds: float
    classical_paths: int
    classical_error: float
    classical_cva: float

    @property
    def break_even_hz(self) -> float:
        """The logical clock rate, in Toffolis a second, that would equal the classical time."""
        return self.toffolis_total / self.classical_seconds

    @property
    def machine_hz(self) -> float | None:
        """The rate of the assumed machine."""
        return None if self.hours is None else self.toffolis_total / (3600 * self.hours)

    @property
    def slowdown(self) -> float | None:
        """The machine's time over the classical time. It would pay only below 1."""
        return None if self.hours is None else 3600 * self.hours / self.classical_seconds

    def to_dict(self) -> dict[str, Any]:
        """What ``qcva resources --preset arithmetic --json`` prints as ``fault_tolerant``."""
        rates = ("break_even_hz", "machine_hz", "slowdown")
        return asdict(self) | {name: getattr(self, name) for name in rates}

    def __repr__(self) -> str:
        return (
            f"FaultTolerantCost({self.name!r}, tolerance={self.tolerance:g}, "
            f"{self.logical_qubits:,} logical qubits, {self.toffolis_total:.2g} Toffolis in all)"
        )


def measure_cost(
    case: Case, design: Design, tolerance: float, estimator: Estimator, machine: Machine, seed: int
) -> FaultTolerantCost:
    """Count the design's gates, simulate its estimate, and time the classical engine."""
    oracle, confidence = design.oracle, 1 - estimator.alpha
    simulation, (toffolis_a, toffolis_q) = oracle.simulation, oracle.toffolis()
    schedule = median_schedule(estimator, simulation.amplitude, seed)
    total = schedule.shots * toffolis_a + schedule.steps * toffolis_q
    (cnots_a, cnots_q), rotations = oracle.cnots(), count_gates(oracle.loader)["RY"]

    layers = 2 * schedule.max_power + 1
    deepest = LogicalCircuit(
        len(oracle.wires),
        toffolis_a + schedule.max_power * toffolis_q,
        layers * rotations,
        layers,
    )
    try:
        physical = physical_cost(deepest, machine)
    except MissingExtraError:
        physical = None
    classical = classical_cost(case, tolerance, confidence, seed)
    return FaultTolerantCost(
        name=case.name,
        tolerance=tolerance,
        confidence=confidence,
        encoded_cva=design.scale * simulation.amplitude,
        encoded_std_error=design.scale * simulation.std_error,
        samples=simulation.samples,
        amplitude=simulation.amplitude,
        bits=design.bits,
        errors=design.errors,
        logical_qubits=len(oracle.wires),
        registers={name: len(wires) for name, wires in oracle.registers.items()},
        toffolis_a=toffolis_a,
        toffolis_q=toffolis_q,
        stages=oracle.toffolis_by_stage(),
        cnots_a=cnots_a,
        cnots_q=cnots_q,
        rotations_q=2 * rotations,
        estimator=estimator.name,
        epsilon=estimator.epsilon,
        trials=TRIALS,
        queries=schedule.queries,
        shots=schedule.shots,
        max_power=schedule.max_power,
        toffolis_total=total,
        machine=machine,
        physical_qubits=physical.qubits if physical else None,
        # Every shot runs on the layout that the deepest needs, at the same time per Toffoli.
        hours=physical.seconds * total / deepest.toffolis / 3600 if physical else None,
        classical_seconds=classical.seconds,
        classical_paths=classical.paths,
        classical_error=classical.error,
        classical_cva=classical.cva,
    )
