"""Choosing the executors and the service for a Qiskit backend, or for a device that wraps one."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice, has_runtime_options
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Executor, within_width
from qcva_pl.hardware.jobs.placement import Site
from qcva_pl.hardware.services.remote import Remote
from qcva_pl.hardware.services.runtime import Runtime
from qcva_pl.hardware.simulators.noise_model import NoiseModelled
from qcva_pl.hardware.simulators.qiskit_backends import OwnSimulator
from qcva_pl.hardware.simulators.shortcut import Simulation

Layout = Sequence[int] | None


def ibm_site(device: IBMDevice, simulation: Simulation, earlier: Mapping[str, Any]) -> Site:
    """The site for a named backend."""
    reached, layout = connection(device), tuple(device.layout or ())
    if device.qctrl:
        from qcva_pl.hardware.services.qctrl import QCtrl  # behind an extra of its own

        return _paid(QCtrl(device), None, simulation)
    if reached.real:
        return _paid(Runtime(device, earlier), layout or None, simulation)
    if has_runtime_options(device):
        _warn(f"A simulation of {device.name} ignores the mode, decoupling and twirling.")
    if device.max_seconds:
        _warn(f"A simulation of {device.name} uses no processor time, and ignores max_seconds.")
    return _local(reached.backend, reached.backend, layout or None, {}, {}, simulation, earlier)


def plugin_site(device: Any, simulation: Simulation, earlier: Mapping[str, Any]) -> Site:
    """The site for ``qiskit.remote``, ``qiskit.aer`` or ``qiskit.basicsim``.

    The plugin would send a job per circuit and discard its id, so its settings are read instead.
    """
    from pennylane_qiskit.qiskit_device import QiskitDevice

    if hasattr(device, "original_device"):
        raise InputError(
            "A PennyLane transform on a Qiskit device would be skipped. "
            "Give the plain device, and any noise as its noise_model."
        )
    backend, model = device.backend, device.compile_backend or device.backend
    if isinstance(device, QiskitDevice):  # which offers no public way to its options
        transpiling, options = dict(device._transpile_args), dict(device._kwargs)
        session, local_options = device.session, options.get("simulator", {})
    else:
        transpiling, options = dict(device.transpile_args), {}
        session = None
        local_options = {k: v for k, v in device.run_args.items() if k not in transpiling}
    named = IBMDevice(backend, layout=transpiling.get("initial_layout"))
    if connection(named).real:
        _warn_of_unused(transpiling)
        site = _paid(Runtime(named, earlier, session, options), None, simulation)
    else:
        site = _local(backend, model, None, transpiling, local_options, simulation, earlier)

    def place(oracle: Oracle, layout: Layout) -> Executor:
        return site.place(within_width(oracle, len(device.wires), "the device"), layout)

    layout = tuple(named.layout or ())[: len(device.wires)]
    return replace(site, place=place, layout=layout or None, spare_qubits=True)


def _paid(remote: Remote, layout: tuple[int, ...] | None, simulation: Simulation) -> Site:
    simulation.refuse_shortcut(remote.source)
    return Site(remote.place, remote, layout, one_shot_count=remote.one_shot_count, paid=True)


def _local(
    backend: BackendV2,
    model: BackendV2,
    chosen: tuple[int, ...] | None,
    transpiling: Mapping[str, Any],
    options: Mapping[str, Any],
    simulation: Simulation,
    earlier: Mapping[str, Any],
) -> Site:
    """``backend`` runs the circuits, which are compiled for ``model``."""
    described = isinstance(backend, FakeBackendV2 | GenericBackendV2)
    if not described and not _is_simulator(backend):
        raise InputError(f"{backend.name} is neither an IBM processor nor a Qiskit simulator.")
    routed = described or model.coupling_map is not None
    if routed:
        _warn_of_unused(transpiling)

    def place(oracle: Oracle, layout: Layout) -> Executor:
        if not routed:
            oracle = within_width(oracle, backend.num_qubits or len(oracle.all_wires), backend.name)
            settings = {**transpiling, "backend": model}
            return OwnSimulator(oracle, backend, None, settings, options, simulation)
        if described and not options.get("noise_model") and not backend.options.get("noise_model"):
            # The first release modelled no idle decay, and its runs finish under its noise.
            idle_decay = earlier.get("format_version") != 1
            executor = NoiseModelled(oracle, backend, layout, idle_decay=idle_decay)
            simulation.refuse_shortcut(executor.source)
            return executor
        return OwnSimulator(oracle, backend, Routed(oracle, model, layout), {}, options, simulation)

    # A model of a processor is sent the jobs that the processor would be sent.
    return Site(place, layout=chosen, one_shot_count=routed)


def _is_simulator(backend: BackendV2) -> bool:
    """Told without importing Aer, which only those who use it need."""
    modules = (kind.__module__ for kind in type(backend).__mro__)
    return isinstance(backend, BasicSimulator) or any(m.startswith("qiskit_aer.") for m in modules)


def _warn_of_unused(transpiling: Mapping[str, Any]) -> None:
    if unused := sorted(set(transpiling) - {"initial_layout"}):
        _warn(f"Circuits are routed once for all powers, so {', '.join(unused)} has no effect.")


def _warn(message: str) -> None:
    warnings.warn(message, QcvaWarning, stacklevel=2)
