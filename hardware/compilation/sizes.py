"""The size of an oracle's circuits, as written and as routed."""

from collections.abc import Iterable, Sequence
from typing import Any

from pennylane.operation import Operator

from qcva_pl.circuits.gates import count_depth, decomposed
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice
from qcva_pl.hardware.executor import Executor, RoutedCircuits
from qcva_pl.support.checks import whole

Row = dict[str, Any]
POWERS = (0, 1, 2, 3, 4)


def resources(
    oracle: Oracle, powers: Iterable[int] = POWERS, backend: str | IBMDevice | None = None
) -> list[Row]:
    """A row for each Grover power, ready for ``pandas.DataFrame``. Nothing is run.

    A row has ``power``, ``one_qubit_gates``, ``cnots`` and ``depth``. A backend adds
    ``routed_one_qubit_gates``, ``routed_cz``, ``routed_depth`` and ``expected_contrast``: the
    share of the signal that its calibration leaves after gates, idling and readout.

    Args:
        oracle: The circuit A and its objective wires.
        powers: The Grover powers to list.
        backend: A processor to compile for, such as ``"fake_fez"``, or an ``IBMDevice``.

    Examples:
        >>> oracle = qcva_pl.Oracle(lambda: (qml.H(0), qml.CRY(1.0, [0, 1])), 2, objective=[1])
        >>> [row["cnots"] for row in resources(oracle, powers=[0, 1, 2])]
        [2, 7, 12]
    """
    return rows(route(oracle, backend) if backend else oracle, powers)


def route(oracle: Oracle, backend: str | IBMDevice) -> Executor:
    """The oracle fitted to a backend's coupling map, at any width that the backend has."""
    device = backend if isinstance(backend, IBMDevice) else IBMDevice(backend)
    coupled = coupled_backend(device)
    from qcva_pl.hardware.compilation.routed import Routed

    return Routed(oracle, coupled, device.layout)


def coupled_backend(device: IBMDevice) -> Any:
    """The Qiskit backend behind a device, which must have a coupling map."""
    backend = connection(device).backend
    if backend is None or backend.coupling_map is None:
        raise InputError(f"{device.name} gives no coupling map to route on.")
    return backend


def summary(subject: Oracle | Executor, powers: Iterable[int]) -> dict[str, Any]:
    """The paper's resource table: a row for each power, then Q's constituents."""
    oracle, compiled = oracle_and_circuits(subject)
    return {
        "rows": rows(subject, powers),
        "parts": parts(subject),
        "qubits": len(oracle.all_wires),
        "layout": list(compiled.layout) if compiled else None,
    }


def rows(subject: Oracle | Executor, powers: Iterable[int]) -> list[Row]:
    """``resources`` for an oracle, or for one that is already on a device."""
    oracle, compiled = oracle_and_circuits(subject)
    loader, step, rotation = map(decomposed, (oracle.loader, oracle.grover, oracle.rotation))
    table = []
    for power in [whole("each power", power) for power in powers]:
        table.append({"power": power, **_logical(loader + power * step + rotation)})
        if compiled:
            table[-1] |= compiled.sizes(power)
    return table


def parts(subject: Oracle | Executor) -> list[Row]:
    """The sizes of Q and its constituents. With an echo, S_good holds the doubled multiplexer."""
    oracle, compiled = oracle_and_circuits(subject)
    on_device = compiled.parts() if compiled else {}
    named = {
        "A": oracle.preparation,
        "S_0": oracle.reflection,
        "S_good": oracle.marking,
        "Q": oracle.grover,
    }
    return [
        {"part": name, **_logical(gates), **on_device.get(name, {})}
        for name, gates in named.items()
    ]


def oracle_and_circuits(subject: Oracle | Executor) -> tuple[Oracle, RoutedCircuits | None]:
    return (subject, None) if isinstance(subject, Oracle) else (subject.oracle, subject.compiled)


def _logical(operations: Sequence[Operator]) -> Row:
    gates = decomposed(operations)
    cnots = sum(len(gate.wires) == 2 for gate in gates)
    return {"one_qubit_gates": len(gates) - cnots, "cnots": cnots, "depth": count_depth(gates)}
