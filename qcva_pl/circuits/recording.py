"""The gates of a user's quantum function, as an oracle keeps them."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pennylane as qml
from pennylane.operation import Channel, Operator

from qcva_pl.circuits.gates import STANDARD_GATES, decomposed
from qcva_pl.circuits.reflection import Wire
from qcva_pl.errors import InputError

Value = TypeVar("Value")


def record(function: Callable[..., object], wires: tuple[Wire, ...]) -> tuple[Operator, ...]:
    """The function's gates: standard ones, which every device can invert, with plain angles.

    Args:
        function: A quantum function of nothing or of ``wires``, a QNode of one, or a module.
        wires: The oracle's wires.
    """
    gates = queued_gates(_without_arguments(function, wires), "state_preparation")
    for gate in gates:
        if isinstance(gate, Channel | qml.measurements.MidMeasureMP):
            raise InputError(
                f"state_preparation holds {gate.name}, but Grover's operator needs a unitary. "
                "Put noise on the device instead, with qml.add_noise."
            )
    with qml.QueuingManager.stop_recording():
        tape = qml.tape.QuantumScript(gates)
        if tape.batch_size is not None:
            raise InputError(
                f"state_preparation is a batch of {tape.batch_size} circuits, not one."
            )
        (tape,), _ = qml.transforms.convert_to_numpy_parameters(tape)
    for gate in tape.operations:
        if not all(np.isfinite(value).all() for value in gate.parameters):
            raise InputError(f"state_preparation holds {gate}, which is not finite.")
    return tuple(decomposed(tape.operations, STANDARD_GATES))


def queued_gates(function: Callable[[], object], name: str) -> list[Operator]:
    """The gates that a function applies.

    A module or QNode that is called inside it runs on its own, and adds no gate. That is right if
    the function needs its value, say for an angle, and is refused if the value goes unused.

    Args:
        function: A quantum function with no arguments.
        name: What an error calls the function.
    """
    evaluations: list[_Evaluation] = []
    gates = _trace(function, _Trace(evaluations))
    for index, evaluation in enumerate(evaluations):
        try:
            others = _trace(function, _Trace(evaluations, withheld=index))
            is_unused = len(others) == len(gates) and all(map(qml.equal, others, gates))
        except Exception:
            # Whatever went wrong without the value, the function needs it.
            is_unused = False
        if is_unused:
            raise InputError(
                f"{name} calls {evaluation.subject}, which measures a circuit of its own and adds "
                f"no gate to this one. To apply its gates, call {evaluation.remedy} instead."
            )
    return gates


def evaluate(run: Callable[[], Value], subject: str, remedy: str) -> Value:
    """Run a whole circuit for its value, and tell ``queued_gates`` if it is listening.

    Args:
        run: Gives the value.
        subject: What an error calls the circuit.
        remedy: The call that would apply its gates.
    """
    trace = _TRACE.get()
    if trace is None:
        return run()
    if trace.withheld is None:
        with _tracing(None):
            trace.evaluations.append(_Evaluation(run(), subject, remedy))
    index, trace.calls = trace.calls, trace.calls + 1
    return cast(Value, None if index == trace.withheld else trace.evaluations[index].value)


class _Evaluation(NamedTuple):
    value: Any
    subject: str
    remedy: str


@dataclass
class _Trace:
    """One call of a function. With ``withheld``, it gets the earlier values again, but for one."""

    evaluations: list[_Evaluation]
    withheld: int | None = None
    calls: int = 0


_TRACE: ContextVar[_Trace | None] = ContextVar("trace", default=None)


def _trace(function: Callable[[], object], trace: _Trace) -> list[Operator]:
    with qml.QueuingManager.stop_recording(), _tracing(trace), _watching_qnodes():
        return list(qml.tape.make_qscript(function)().operations)


@contextmanager
def _tracing(trace: _Trace | None) -> Iterator[None]:
    token = _TRACE.set(trace)
    try:
        yield
    finally:
        _TRACE.reset(token)


@contextmanager
def _watching_qnodes() -> Iterator[None]:
    """Pass QNode calls through ``evaluate``: PennyLane has no hook, and they leave no trace."""
    call = qml.QNode.__call__

    def watched_call(qnode: qml.QNode, /, *arguments: Any, **options: Any) -> Any:
        return evaluate(partial(call, qnode, *arguments, **options), "a QNode", "qnode.func(...)")

    qml.QNode.__call__ = watched_call
    try:
        yield
    finally:
        qml.QNode.__call__ = call


def _without_arguments(function: Any, wires: tuple[Wire, ...]) -> Callable[[], object]:
    if isinstance(function, qml.QNode):
        function = function.func
    elif hasattr(function, "circuit"):
        # A module keeps its own labels if the oracle has them, and otherwise takes the oracle's.
        own = getattr(function, "wires", wires)
        if len(own) == len(wires) and set(own) != set(wires):
            return partial(function.circuit, wires)
        function = function.circuit
    if not callable(function):
        raise InputError(f"state_preparation must be a quantum function, not {function!r}.")
    signature = inspect.signature(function)
    takes = signature.parameters.get("wires")
    arguments = {"wires": list(wires)} if takes and takes.default is takes.empty else {}
    try:
        signature.bind(**arguments)
    except TypeError:
        raise InputError(
            f"state_preparation may take wires alone, but takes {signature}. Fix its other "
            "arguments with functools.partial or a lambda."
        ) from None
    return partial(function, **arguments)
