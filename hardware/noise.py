"""How much contrast a device will lose on circuits that are not yet built, for planning a run."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache

from qcva_pl.circuits.gates import count_cnots
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import QcvaWarning
from qcva_pl.hardware.devices import AnyDevice, site_for
from qcva_pl.hardware.executor import Executor, Simulator
from qcva_pl.hardware.simulators.pennylane_devices import GateByGate
from qcva_pl.hardware.simulators.probes import probe, typical_oracle
from qcva_pl.hardware.simulators.shortcut import AUTOMATIC

# Losses at greater widths are extrapolated, since compiling or simulating them would be slow.
_WIDEST_COMPILED, _WIDEST_PROBED = 7, 5
# A noisy simulator of the user's own would take minutes a run on more qubits.
_WIDEST_SIMULATED = 8
_MORE_THAN_ANY_PLAN = 64
# The narrowest oracle that holds every kind of gate that wider ones do.
_WITH_EVERY_GATE = 4


@dataclass(frozen=True)
class Losses:
    """−log contrast at one width.

    Args:
        readout: For measuring the objective wire.
        reflection: For S₀.
        initial_cnot: For each CNOT of A, whose wires need not be put back in order.
        step_cnot: For each CNOT of a Grover step, outside S₀.
    """

    readout: float
    reflection: float
    initial_cnot: float
    step_cnot: float


@dataclass(frozen=True)
class NoiseProfile:
    """A noisy device, as a planner sees it. At power k, the contrast is exp(−initial − k·step).

    Args:
        name: The device's label.
        max_wires: The most wires that an oracle should have, apart from its work wire.
        losses: The losses on a number of wires.
    """

    name: str
    max_wires: int
    losses: Callable[[int], Losses] = field(repr=False)

    def step_loss(self, wires: int, multiplexer_cnots: int) -> float:
        """−log contrast of one echo Grover step, with its reflection, routing and idling.

        Args:
            wires: The oracle's wires, apart from its work wire.
            multiplexer_cnots: The CNOTs in the step outside S₀, before routing.
        """
        losses = self.losses(wires)
        return losses.reflection + multiplexer_cnots * losses.step_cnot

    def initial_loss(self, wires: int, multiplexer_cnots: int) -> float:
        """−log contrast of A and the readout.

        Args:
            wires: The oracle's wires, apart from its work wire.
            multiplexer_cnots: The CNOTs in A, before routing.
        """
        losses = self.losses(wires)
        return losses.readout + multiplexer_cnots * losses.initial_cnot

    def at_widths(self, widths: Iterable[int]) -> "NoiseProfile":
        """The profile for these widths alone, as plain data that holds no device."""
        return replace(self, losses={wires: self.losses(wires) for wires in widths}.__getitem__)


def why_no_profile(device: AnyDevice) -> str | None:
    """Why a device has no ``noise_profile``, unless that is because it has no noise."""
    with warnings.catch_warnings(action="ignore", category=QcvaWarning):  # the run gives them
        site = site_for(device, _WIDEST_SIMULATED, AUTOMATIC)
        if site.layout:
            return "a layout given by hand suits one particular circuit"
        is_unknown = site.paid or type(site.place(typical_oracle(1), None)) is GateByGate
    return "that noise is not known beforehand" if is_unknown else None


def noise_profile(device: AnyDevice) -> NoiseProfile | None:
    """The device's profile, from its calibration or, if it is a simulator, from a few probes.

    Each width is worked out when it is first asked about, from one typical circuit. Nothing is
    ever sent to a paid device.

    Args:
        device: Anything that ``DeviceSampler`` takes.

    Returns:
        None if the device has no noise, if its noise is unknown, or if it has a layout given by
        hand, which suits one particular circuit.
    """
    with warnings.catch_warnings(action="ignore", category=QcvaWarning):  # the run gives them
        site = site_for(device, _WIDEST_SIMULATED, AUTOMATIC)
    if site.layout:
        return None

    @cache
    def executor(wires: int) -> Executor:
        # Whether the noise misses a circuit is for the run to say, of its own circuits.
        with warnings.catch_warnings(action="ignore", category=QcvaWarning):
            return site.place(typical_oracle(wires), None)

    offered = len(getattr(device, "wires", None) or ()) or _MORE_THAN_ANY_PLAN
    qubits = min(offered, executor(1).max_qubits)
    first = executor(int(min(qubits, _WITH_EVERY_GATE)))
    if not first.noisy or type(first) is GateByGate:
        return None
    if first.compiled is not None and (site.paid or first.expected_contrast is not None):
        measure, widest = _calibrated_losses, _WIDEST_COMPILED
    elif isinstance(first, Simulator) and not site.paid:
        measure, widest, qubits = _probed_losses, _WIDEST_PROBED, min(qubits, _WIDEST_SIMULATED)
    else:
        return None

    @cache
    def losses(wires: int) -> Losses:
        if wires <= widest:
            return measure(executor(max(wires, 1)))
        # S₀ gains the same gates with each wire, and each gate leaves more qubits waiting.
        known, growth = losses(widest), wires / widest
        reflection = known.reflection * growth * (wires - 2) / (widest - 2)
        return Losses(
            known.readout, reflection, known.initial_cnot * growth, known.step_cnot * growth
        )

    # A folder's circuits are planned anew for another name, as they must be for other gates.
    twirls = site.remote and site.remote.options.get("twirling")
    name = (site.remote or first).source + (", twirled" if twirls else "")
    return NoiseProfile(name, int(qubits - (qubits > _WITH_EVERY_GATE)), losses)


def _calibrated_losses(executor: Executor) -> Losses:
    compiled = executor.compiled
    assert compiled is not None
    step, parts = (compiled.cost(4) - compiled.cost(2)) / 2, compiled.parts()
    share = parts["S_good"]["routed_cz"] / max(parts["Q"]["routed_cz"], 1)
    return _split_losses(executor.oracle, compiled.readout_cost, compiled.cost(0), step, share)


def _probed_losses(executor: Executor) -> Losses:
    assert isinstance(executor, Simulator)
    oracle = executor.oracle
    share = count_cnots(oracle.marking) / max(count_cnots(oracle.grover), 1)
    return _split_losses(oracle, *probe(executor), share)


def _split_losses(
    oracle: Oracle, readout: float, initial: float, step: float, multiplexer_share: float
) -> Losses:
    return Losses(
        readout,
        reflection=step * (1 - multiplexer_share),
        initial_cnot=max(initial - readout, 0.0) / max(count_cnots(oracle.rotation), 1),
        step_cnot=step * multiplexer_share / max(count_cnots(oracle.marking), 1),
    )
