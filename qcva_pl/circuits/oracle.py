"""A state preparation A with its good states, and the Grover circuits Q^k A built from it."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import count
from numbers import Integral
from os import PathLike
from pathlib import Path

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.operation import Operator

from qcva_pl.circuits import oracle_file
from qcva_pl.circuits.echo import as_multiplexer, echo_gates, multiplexer_start
from qcva_pl.circuits.gates import count_cnots
from qcva_pl.circuits.recording import record
from qcva_pl.circuits.reflection import WIDEST_WITHOUT_WORK, Wire, reflect_ones, reflect_zeros
from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats


class Oracle:
    """A circuit A whose amplitude a is the probability that all objective wires read 1.

    With a = sin²θ and the Grover operator Q = A S₀ A† S_good, the good outcome of Q^k A has
    probability sin²((2k + 1)θ).

    Args:
        state_preparation: A quantum function with no arguments, or with ``wires`` alone; or a
            QCBM. It is called once, so later changes to its weights do not reach the oracle.
        wires: The number of wires that it may act on, or their labels.
        objective: The wires that mark a good outcome.
        work_wire: Whether reflections on more than three wires may use one further wire, which
            they return to zero. Without it they cost several times more.
        echo: Whether A ends in a multiplexer that a Grover step may apply once, at doubled angles,
            in place of twice. A multiplexer turns the one objective wire about Y, with RY, CZ,
            CNOT, CRY or ``qml.SelectPauliRot``. The state is the same either way.

    Examples:
        >>> oracle = Oracle(lambda: qml.RY(1.0, 0), wires=1, objective=[0])
        >>> round(oracle.exact_amplitude(), 4)
        0.2298
    """

    # False where the gates are the point, so that no simulator replaces them unasked by a formula.
    fusable = True
    wires: tuple[Wire, ...]
    objective: tuple[Wire, ...]
    work_wire: int | None
    echo: bool

    def __init__(
        self,
        state_preparation: Callable[..., object],
        wires: int | Iterable[Wire],
        objective: Iterable[Wire],
        *,
        work_wire: bool = True,
        echo: bool = False,
    ) -> None:
        self.name_wires(wires, objective, work_wire, echo)
        self.preparation = record(state_preparation, self.wires)
        for gate in self.preparation:
            _check_within(self.wires, f"The gate {gate.name}", gate.wires)

    def name_wires(
        self, wires: int | Iterable[Wire], objective: Iterable[Wire], work_wire: bool, echo: bool
    ) -> None:
        """Internal: all that a subclass needs from the constructor, if it supplies its own gates.

        Args:
            wires: The number of wires, or their labels.
            objective: The wires that mark a good outcome.
            work_wire: Whether wide reflections may use one further wire.
            echo: Whether a Grover step may apply the closing multiplexer once.
        """
        if not isinstance(wires, Iterable):
            wires = range(checks.whole("wires", wires, least=1))
        self.wires = _distinct("wires", wires)
        self.objective = _distinct("objective", objective)
        _check_within(self.wires, "objective", self.objective)
        if echo and len(self.objective) > 1:
            raise InputError(f"echo needs one objective wire, not {list(self.objective)}.")
        self.echo = bool(echo)
        needed = work_wire and len(self.wires) > WIDEST_WITHOUT_WORK
        self.work_wire = next(n for n in count() if n not in self.wires) if needed else None

    @property
    def all_wires(self) -> tuple[Wire, ...]:
        """The oracle's wires, then its work wire if it has one."""
        return self.wires if self.work_wire is None else (*self.wires, self.work_wire)

    @cached_property
    def loader(self) -> tuple[Operator, ...]:
        """L, the gates of A = M·L that every Grover step undoes and repeats: by default, all."""
        if not self.echo:
            return self.preparation
        return self.preparation[: multiplexer_start(self.preparation, *self.objective)]

    @property
    def rotation(self) -> tuple[Operator, ...]:
        """M, the rest of A. It runs once, after the last Grover step."""
        return self.preparation[len(self.loader) :]

    @cached_property
    def multiplexer(self) -> tuple[Operator, ...]:
        """With ``echo``, RYs and CZs that give the objective the same outcome as M does."""
        return tuple(as_multiplexer(self.rotation, *self.objective) or ())

    @cached_property
    def marking(self) -> tuple[Operator, ...]:
        """The gates of M†·S_good·M."""
        with qml.QueuingManager.stop_recording():
            if self.echo:
                return tuple(echo_gates(self.multiplexer, *self.objective))
            return tuple(reflect_ones(self.objective, self.work_wire))

    @cached_property
    def reflection(self) -> tuple[Operator, ...]:
        """The gates of S₀."""
        with qml.QueuingManager.stop_recording():
            return tuple(reflect_zeros(self.wires, self.work_wire))

    @cached_property
    def grover(self) -> tuple[Operator, ...]:
        """One Grover step, M†·Q·M, in the order that its gates run. Without ``echo``, that is Q."""
        with qml.QueuingManager.stop_recording():
            unloader = [qml.adjoint(gate, lazy=False) for gate in reversed(self.loader)]
        return (*self.marking, *unloader, *self.reflection, *self.loader)

    def operations(self, power: int = 0) -> list[Operator]:
        """The gates of Q^power A.

        Args:
            power: The number of Grover steps.
        """
        steps = self.grover * power if checks.whole("power", power) else ()
        return [*self.loader, *steps, *self.rotation]

    def __call__(self, power: int = 0) -> None:
        """Apply Q^power A inside a QNode.

        Args:
            power: The number of Grover steps.
        """
        for gate in self.operations(power):
            qml.apply(gate)

    def __repr__(self) -> str:
        return (
            f"Oracle({len(self.preparation)} gates, wires={list(self.wires)}, "
            f"objective={list(self.objective)})"
        )

    def cnots(self) -> tuple[int, int]:
        """The CNOTs in A, and in one Grover step with its reflections."""
        return count_cnots(self.preparation), count_cnots(self.grover)

    def exact_amplitude(self) -> float:
        """The amplitude by state-vector simulation: for error budgets, never for an estimator."""
        return float(self.good_probabilities().sum())

    def good_probabilities(self) -> Floats:
        """The amplitude's terms: the chance of a good outcome with each state of other wires."""
        return np.ravel(np.abs(self._state[self._good]) ** 2)

    def amplified_state(self, power: int) -> NDArray[np.complex128]:
        """Q^power A|0⟩ on ``wires``, up to a sign, at a cost that does not grow with the power.

        Args:
            power: The number of Grover steps.
        """
        good = np.zeros_like(self._state)
        good[self._good] = self._state[self._good]
        bad = self._state - good
        sine, cosine = np.linalg.norm(good), np.linalg.norm(bad)
        if sine == 0 or cosine == 0:
            return self._state.ravel()
        angle = (2 * power + 1) * np.arctan2(sine, cosine)
        return (np.sin(angle) * good / sine + np.cos(angle) * bad / cosine).ravel()

    def without_work_wire(self) -> "Oracle":
        """The same oracle for a device that is one wire short."""
        return Oracle(self.__call__, self.wires, self.objective, work_wire=False, echo=self.echo)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the oracle as a JSON list of standard gates.

        Args:
            path: The file to write.
        """
        stored = oracle_file.StoredOracle(
            self.preparation, self.wires, self.objective, self.work_wire is not None, self.echo
        )
        oracle_file.write(Path(path), stored)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Oracle":
        """Read an oracle that ``save`` wrote.

        Args:
            path: The file to read.
        """
        gates, wires, objective, work_wire, echo = oracle_file.read(Path(path))
        try:
            return cls(
                lambda: [qml.apply(g) for g in gates],
                wires,
                objective,
                work_wire=work_wire,
                echo=echo,
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @cached_property
    def _state(self) -> NDArray[np.complex128]:
        """A|0⟩, with an axis for each wire."""
        with qml.QueuingManager.stop_recording():
            tape = qml.tape.QuantumScript(self.preparation, [qml.state()])
            device = qml.device("lightning.qubit", wires=self.wires, seed=0)
            return np.reshape(qml.execute([tape], device)[0], [2] * len(self.wires))

    @property
    def _good(self) -> tuple[int | slice, ...]:
        return tuple(1 if wire in self.objective else slice(None) for wire in self.wires)


def _distinct(name: str, wires: Iterable[Wire]) -> tuple[Wire, ...]:
    listed = wires if isinstance(wires, Iterable) and not isinstance(wires, str) else [wires]
    labels = tuple(int(wire) if isinstance(wire, Integral) else wire for wire in listed)
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"{name} must list at least one wire and none twice, not {list(labels)}.")
    return labels


def _check_within(wires: tuple[Wire, ...], user: str, used: Iterable[Wire]) -> None:
    for wire in used:
        if wire not in wires:
            raise InputError(f"{user} uses wire {wire!r}, but the wires are {list(wires)}.")
