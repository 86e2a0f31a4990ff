"""Export to OpenQASM 2."""

from collections.abc import Callable
from typing import Any

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.hardware.backends.extras import needing_extra
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.compilation.sizes import oracle_and_circuits, route
from qcva_pl.hardware.executor import Executor
from qcva_pl.support.checks import whole


def to_openqasm(oracle: Oracle, power: int = 0, backend: str | IBMDevice | None = None) -> str:
    """Q^power A in OpenQASM 2, with objective wire i measured into ``c[i]``.

    Qubit i is ``oracle.all_wires[i]``; with a backend, the circuit is the one that it would run.

    Args:
        oracle: The circuit A and its objective wires.
        power: The number of Grover steps.
        backend: A processor to compile for, such as ``"fake_fez"``, or an ``IBMDevice``.
    """
    return openqasm(route(oracle, backend) if backend else oracle, whole("power", power))


def openqasm(subject: Oracle | Executor, power: int) -> str:
    """``to_openqasm`` for an oracle, or for one that is already on a device."""
    oracle, compiled = oracle_and_circuits(subject)
    dumps = exporter()
    from qcva_pl.hardware.compilation.qiskit_circuits import Logical

    return dumps((compiled or Logical(oracle)).circuit(power)) + "\n"


def exporter() -> Callable[[Any], str]:
    """Qiskit's OpenQASM writer, or advice on how to install it."""
    with needing_extra("OpenQASM export", "ibm"):
        from qiskit import qasm2

    return qasm2.dumps
