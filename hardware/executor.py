"""What a sampler needs from the thing that runs its circuits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

from qcva_pl.circuits.checked import count_checks
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaError
from qcva_pl.estimators import Contrast
from qcva_pl.estimators.sampler import Checked, Circuit, Request
from qcva_pl.hardware.histograms import Counts

Batch = tuple[Circuit, int]  # a circuit and its shots
# Layouts are judged at this power, so that both the step and the readout count.
TYPICAL_POWER = 4


class JobError(QcvaError):
    """A job was refused, failed or could not be fetched. Counts that did arrive are kept."""


class RoutedCircuits(Protocol):
    """An oracle's circuits in a processor's native gates, on the qubits of ``layout``."""

    layout: tuple[int, ...]
    readout_cost: float

    def circuit(self, circuit: Circuit) -> Any:
        """The circuit as the processor runs it."""

    def entanglers(self) -> list[list[tuple[int, ...]]]:
        """The couplers of the two-qubit gates, in each step and in a checked circuit's ending."""

    def sizes(self, power: int) -> dict[str, float]:
        """The routed columns of a resource table."""

    def cost(self, power: int) -> float:
        """−log of the contrast to expect, from the errors of gates, idling and readout."""

    def duration(self, circuit: Circuit) -> float:
        """The seconds that one shot takes, from its first gate to the end of its readout."""

    def parts(self) -> dict[str, dict[str, float]]:
        """The same for Q and its constituents."""


class Executor:
    """Runs one oracle's circuits on one device. A reference has an executor of its own.

    Attributes:
        oracle: The oracle as it fits the device.
        source: Where the counts come from, and whether they are simulated.
        noisy: False only if the device is known to be free of noise.
        max_qubits: The widest circuit that the device could take, if it is known to have a limit.
    """

    oracle: Oracle
    source: str
    noisy = True
    max_qubits: float = math.inf

    @property
    def compiled(self) -> RoutedCircuits | None:
        """The routed circuits, if the device has a coupling map."""
        return None

    @property
    def layout(self) -> tuple[int, ...] | None:
        """The physical qubit on which each wire starts, where that is ours to choose."""
        return self.compiled.layout if self.compiled else None

    @property
    def expected_contrast(self) -> Contrast | None:
        """The decay that the device's calibration predicts, if it has one."""
        return None

    @cached_property
    def checks(self) -> int:
        """The check wires of its checked circuits, or 0 if it runs none."""
        return count_checks(self.oracle)


class Simulator(Executor, ABC):
    """An executor whose jobs cost nothing, and so need neither consent nor recovery."""

    @abstractmethod
    def run(self, batches: Sequence[Batch], seed: int) -> list[Counts]:
        """The counts of each batch. The same seed gives the same counts."""


def power_of(circuit: Circuit) -> int:
    """A circuit's Grover steps."""
    return Request(0, circuit, 0).power


def without_steps(circuit: Circuit) -> Circuit:
    """The circuit of the same kind at power 0."""
    if isinstance(circuit, Checked):
        return Checked(0)
    return circuit if isinstance(circuit, str) else 0


def within_width(oracle: Oracle, width: int, name: str) -> Oracle:
    """The oracle for a device of ``width`` wires: without its work wire if there is no room."""
    if width < len(oracle.wires):
        raise InputError(f"The circuit needs {len(oracle.wires)} wires, but {name} has {width}.")
    return oracle if width >= len(oracle.all_wires) else oracle.without_work_wire()
