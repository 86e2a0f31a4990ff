"""The cost of a fault-tolerant CVA, in words and tables for a terminal."""

import textwrap
from collections.abc import Sequence

from qcva_pl.arithmetic.cost import FaultTolerantCost
from qcva_pl.arithmetic.physical import EXTRA
from qcva_pl.errors import MissingExtraError
from qcva_pl.support.display import Rounding, level, percent, records_table, significant, titled

_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60))


def cost_text(cost: FaultTolerantCost, powers: Sequence[int] = ()) -> str:
    """The answer first, then the figures behind it."""
    sections = [
        titled(cost.name, f"the arithmetic oracle at a tolerance of {percent(cost.tolerance)}"),
        _paragraph(verdict([cost])),
        _paragraph(_circuit(cost)),
        _stages(cost),
        *([records_table(power_rows(cost, powers))] if powers else []),
        _roundings(cost),
        _paragraph(_estimate(cost)),
        _paragraph(_machine(cost)),
        _paragraph(_classical(cost)),
    ]
    return "\n\n".join(sections)


def power_rows(cost: FaultTolerantCost, powers: Sequence[int]) -> list[dict[str, int]]:
    """The size of Q^k A at each power k."""
    return [
        {
            "power": power,
            "toffolis": cost.toffolis_a + power * cost.toffolis_q,
            "cnots": cost.cnots_a + power * cost.cnots_q,
        }
        for power in powers
    ]


def sweep_text(costs: Sequence[FaultTolerantCost]) -> str:
    """A row for each tolerance."""
    rows = [
        {
            "Tolerance": percent(cost.tolerance),
            "Logical qubits": cost.logical_qubits,
            "Toffolis in Q": cost.toffolis_q,
            "Queries": cost.queries,
            "Physical qubits": cost.physical_qubits or "-",
            "Machine": "-" if cost.hours is None else _duration(3600 * cost.hours),
            "Classical": _duration(cost.classical_seconds),
            "Break-even Hz": significant(cost.break_even_hz),
        }
        for cost in costs
    ]
    return f"{records_table(rows)}\n\n{_paragraph(verdict(costs))}"


def verdict(costs: Sequence[FaultTolerantCost]) -> str:
    """Whether the machine would pay, at any of these tolerances."""
    best = min(costs, key=lambda cost: cost.slowdown or cost.break_even_hz)
    place = f"At its best tolerance, {percent(best.tolerance)}, it" if len(costs) > 1 else "It"
    needed = f"{significant(best.break_even_hz)} logical Toffolis a second"
    if best.hours is None or best.slowdown is None:
        return f"To equal one classical core, a machine would have to run {needed}."
    times = (
        f"{place} takes {_duration(3600 * best.hours)}, where one classical core takes "
        f"{_duration(best.classical_seconds)}."
    )
    if best.slowdown < 1:
        return f"Under these assumptions the machine would be quicker than our engine. {times}"
    outcome = "never wins at these tolerances" if len(costs) > 1 else "does not win"
    return (
        f"The machine {outcome}. {times} To break even it would need {needed}, "
        f"{significant(best.slowdown)} times its {significant(best.machine_hz or 0.0)}."
    )


def _circuit(cost: FaultTolerantCost) -> str:
    registers = ", ".join(f"{name} {width}" for name, width in cost.registers.items())
    rounded = Rounding.of_error(cost.encoded_cva, cost.encoded_std_error)
    inputs = (
        f"± {rounded.nonzero(cost.encoded_std_error)} (one standard error), on {cost.samples:,} "
        "sampled inputs"
        if cost.encoded_std_error
        else "with no sampling error"
    )
    return (
        f"Circuit: {cost.logical_qubits:,} logical qubits ({registers}). A Grover step Q has "
        f"{cost.toffolis_q:,} Toffolis and {cost.rotations_q:,} rotations. "
        f"Simulated on bits, its gates hold a CVA of {rounded(cost.encoded_cva)} {inputs}, at an "
        f"amplitude of {significant(cost.amplitude, 3)}. Every work wire returned to zero."
    )


def _stages(cost: FaultTolerantCost) -> str:
    rows = [
        {"Stage": name, "Toffolis in Q": count, "Share": f"{count / cost.toffolis_q:.0%}"}
        for name, count in cost.stages.items()
    ]
    return records_table(rows)


def _roundings(cost: FaultTolerantCost) -> str:
    bits = {name: str(value) for name, value in cost.bits.items()}
    bits["drivers"] = " ".join(map(str, cost.bits["drivers"]))
    if "slopes" in bits:
        bits["lookups"] += f" + {bits['slopes']} interpolated"
    errors = cost.errors | {"total": sum(cost.errors.values())}
    rows = [
        {"Rounding": name, "Bits": bits.get(name, ""), "Estimated error": _percent(error)}
        for name, error in errors.items()
    ]
    return records_table(rows)


def _estimate(cost: FaultTolerantCost) -> str:
    return (
        f"Estimate: {cost.queries:,} queries in {cost.shots:,} shots of up to {cost.max_power:,} "
        f"Grover steps, or {significant(cost.toffolis_total, 3)} Toffolis. That is the median of "
        f"{cost.trials} simulated runs of {cost.estimator} to ±{_percent(cost.epsilon)} at "
        f"{level(1 - cost.confidence)} confidence."
    )


def _machine(cost: FaultTolerantCost) -> str:
    if cost.hours is None:
        return str(MissingExtraError("Estimating physical qubits and hours", EXTRA))
    machine = cost.machine
    return (
        f"Machine (a model, from QDK's resource estimator): {cost.physical_qubits:,} physical "
        f"qubits for {_duration(3600 * cost.hours)}. It assumes a surface code, an error rate of "
        f"{significant(machine.error_rate, 3)}, gates of {machine.gate_ns:,} ns, measurements of "
        f"{machine.measurement_ns:,} ns, and a chance of {_percent(machine.failure_rate)} that "
        "the deepest circuit fails."
    )


def _classical(cost: FaultTolerantCost) -> str:
    missed = ", which misses the tolerance" if cost.classical_error > cost.tolerance else ""
    rounded = Rounding.of_error(cost.classical_cva, cost.classical_error * cost.classical_cva)
    return (
        f"Classical (measured here): the Sobol engine gave {rounded(cost.classical_cva)} "
        f"±{_percent(cost.classical_error)} at the same confidence{missed}, with "
        f"{cost.classical_paths:,} paths a date, in {_duration(cost.classical_seconds)} "
        "on one core."
    )


def _duration(seconds: float) -> str:
    unit, length = next((each for each in _UNITS if seconds >= 2 * each[1]), ("seconds", 1))
    return f"{significant(seconds / length)} {unit}"


def _percent(fraction: float) -> str:
    return percent(float(f"{fraction:.2g}"))


def _paragraph(text: str) -> str:
    return textwrap.fill(text, width=100, break_on_hyphens=False)
