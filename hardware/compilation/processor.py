"""A processor as a graph of qubits with error rates, and the patches that can be cut from it."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import rustworkx
from qiskit.circuit import Instruction
from qiskit.transpiler import Target

from qcva_pl.errors import InputError
from qcva_pl.hardware.compilation.patch import Patch
from qcva_pl.support.arrays import Floats

# A calibration reports a coupler that is out of service with an error of 1.
_BROKEN_COUPLER_ERROR = 0.5
# A dead qubit's couplers may stay listed, so its own errors are read too. From this error on, one
# pulse or reading of the qubit loses about half of the contrast.
_BROKEN_QUBIT_ERROR = 0.25
# Each fractional gate, and the fixed gates that can stand in for it. IBM restricts the angles of
# fractional gates, and cannot twirl them.
_FRACTIONAL = {"rzz": {"cz", "cx", "ecr"}, "rx": {"sx"}}
# The share of a waiting qubit's faults that cost contrast. Most waits are spent in or near |0⟩,
# which does not decay. It was fitted to the simulated decay of Grover steps on two Herons.
_HARMFUL_WAITING = 0.27


class Processor:
    """The working couplers of a backend, and what each gate there costs in −log contrast.

    Args:
        twirls: Whether circuits are twirled before they run.
        shuns_broken_qubits: Leave out the qubits whose own gates or readout do not work.

    Attributes:
        lattice: All its qubits, with the couplers that work.
    """

    def __init__(
        self, target: Target, name: str, twirls: bool = False, shuns_broken_qubits: bool = False
    ) -> None:
        self.target, self.name, self.twirls = target, name, twirls
        self.broken_qubits = {
            qubit
            for qubit in range(target.num_qubits if shuns_broken_qubits else 0)
            for gate in ("sx", "x", "measure")
            if self.error(gate, (qubit,)) >= _BROKEN_QUBIT_ERROR
        }
        names = set(target.operation_names)
        self._gates = [
            (gate, qubits)
            for gate in sorted(names)
            if isinstance(target.operation_from_name(gate), Instruction)
            and not names & _FRACTIONAL.get(gate, set())
            for qubits in target[gate]
            if qubits and (len(qubits) != 2 or self.error(gate, qubits) < _BROKEN_COUPLER_ERROR)
        ]
        self._couplers = {
            (min(qubits), max(qubits)): (gate, qubits)
            for gate, qubits in self._gates
            if len(qubits) == 2 and self.broken_qubits.isdisjoint(qubits)
        }
        self.lattice = Patch(target.num_qubits, tuple(sorted(self._couplers)))

    @property
    def width(self) -> int:
        """The most qubits that one circuit can use."""
        return max(map(len, rustworkx.connected_components(self.lattice.graph)))

    def check(self, layout: Sequence[int], size: int) -> None:
        """Refuse a layout that is not ``size`` connected ones of this processor's qubits."""
        last = self.target.num_qubits - 1
        if len(layout) != size or len(set(layout)) != size or max(layout) > last:
            raise InputError(
                f"layout must name {size} different qubits of {self.name}, from 0 to {last}, "
                f"not {list(layout)}."
            )
        if broken := self.broken_qubits.intersection(layout):
            raise InputError(
                f"layout must name working qubits of {self.name}, not {list(layout)}: "
                f"qubit {min(broken)} is out of service."
            )
        self.coupling(layout)

    def coupling(self, layout: Sequence[int]) -> Patch:
        """The couplers among ``layout``, with its qubits renumbered from 0."""
        patch = self.lattice.among(layout)
        if not rustworkx.is_connected(patch.graph):
            raise InputError(
                f"layout must name qubits that working couplers of {self.name} join, "
                f"not {list(layout)}."
            )
        return patch

    def target_for(self, layout: Sequence[int]) -> Target:
        """The target of a processor that has only ``layout``, renumbered from 0."""
        numbers = {qubit: number for number, qubit in enumerate(layout)}
        properties = self.target.qubit_properties
        small = Target(
            num_qubits=len(layout),
            dt=self.target.dt,
            qubit_properties=properties and [properties[qubit] for qubit in layout],
        )
        kept: dict[str, dict[tuple[int, ...], object]] = {}
        for gate, qubits in self._gates:
            if all(qubit in numbers for qubit in qubits):
                renumbered = tuple(numbers[qubit] for qubit in qubits)
                kept.setdefault(gate, {})[renumbered] = self.target[gate][qubits]
        for gate, places in kept.items():
            small.add_instruction(self.target.operation_from_name(gate), places, name=gate)
        return small

    def error(self, gate: str, qubits: tuple[int, ...]) -> float:
        """The gate's average infidelity, or 0 if the calibration has none."""
        return self._property(gate, qubits, "error")

    def duration(self, gate: str, qubits: tuple[int, ...]) -> float:
        """The gate's length in seconds, or 0 if the calibration has none."""
        return self._property(gate, qubits, "duration")

    def cost(self, gate: str, qubits: tuple[int, ...]) -> float:
        """−log of the contrast that the gate or measurement leaves."""
        if gate == "measure":
            # A misread bit gives the wrong outcome, not a random one, and so counts twice.
            return -math.log(max(1 - 2 * self.error(gate, qubits), 1e-9))
        # The chance of a fault exceeds the average infidelity, since some states survive each one.
        # It is never less than what the qubits' decay alone brings.
        fault = self.error(gate, qubits) * (1 + 0.5 ** len(qubits))
        decay = self.duration(gate, qubits) * sum(self._fault_rates[qubit] for qubit in qubits)
        return max(-math.log(max(1 - fault, 1e-9)), decay)

    def decay_rates(self, qubit: int) -> tuple[float, float]:
        """1/T1 and 1/T2. Relaxation alone limits T2 to 2·T1, whatever the calibration says."""
        properties = self.target.qubit_properties and self.target.qubit_properties[qubit]
        t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
        return 1 / t1, 1 / min(t2, 2 * t1)

    def qubit_table(self, quantity: str, gate: str) -> Floats:
        """A one-qubit gate's ``"cost"`` or ``"duration"`` on each qubit."""
        read = getattr(self, quantity)
        return np.array([read(gate, (qubit,)) for qubit in range(self.lattice.size)])

    def coupler_table(self, quantity: str) -> Floats:
        """The two-qubit gate's ``"cost"`` or ``"duration"`` between each two qubits."""
        table = np.zeros((self.lattice.size, self.lattice.size))
        for pair, gate in self._couplers.items():
            table[pair] = table[pair[::-1]] = getattr(self, quantity)(*gate)
        return table

    @cached_property
    def idle_costs(self) -> Floats:
        """For each qubit, −log of the contrast that a second of waiting leaves."""
        return _HARMFUL_WAITING * np.array(self._fault_rates)

    @cached_property
    def _fault_rates(self) -> list[float]:
        rates = map(self.decay_rates, range(self.lattice.size))
        return [relaxing / 4 + dephasing / 2 for relaxing, dephasing in rates]

    def _property(self, gate: str, qubits: tuple[int, ...], name: str) -> float:
        properties = self.target[gate].get(qubits) if gate in self.target else None
        return getattr(properties, name, None) or 0.0
