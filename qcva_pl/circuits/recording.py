"""The gates of a user's quantum function, as an oracle keeps them."""

import inspect
from collections.abc import Callable

import numpy as np
import pennylane as qml
from pennylane.operation import Channel, Operator

from qcva_pl.circuits.gates import STANDARD_GATES, decomposed
from qcva_pl.circuits.reflection import Wire
from qcva_pl.errors import InputError


def record(function: Callable[..., object], wires: tuple[Wire, ...]) -> tuple[Operator, ...]:
    """The function's gates: standard ones, which every device can invert, with plain angles."""
    if isinstance(function, qml.QNode):
        function = function.func
    # Calling a QCBM or a CRCA gives its probabilities, and queues no gate.
    function = getattr(function, "circuit", function)
    if not callable(function):
        raise InputError(f"state_preparation must be a quantum function, not {function!r}.")
    takes = inspect.signature(function).parameters.get("wires")
    arguments = {"wires": list(wires)} if takes and takes.default is takes.empty else {}
    with qml.QueuingManager.stop_recording():
        tape = qml.tape.make_qscript(function)(**arguments)
        for gate in tape.operations:
            if isinstance(gate, Channel | qml.measurements.MidMeasureMP):
                raise InputError(
                    f"state_preparation holds {gate.name}, but Grover's operator needs a unitary. "
                    "Put noise on the device instead, with qml.add_noise."
                )
        if tape.batch_size is not None:
            raise InputError(
                f"state_preparation is a batch of {tape.batch_size} circuits, not one."
            )
        (tape,), _ = qml.transforms.convert_to_numpy_parameters(tape)
        for gate in tape.operations:
            if not all(np.isfinite(value).all() for value in gate.parameters):
                raise InputError(f"state_preparation holds {gate}, which is not finite.")
        return tuple(decomposed(tape.operations, STANDARD_GATES))
