"""Choosing the executor for a Qiskit backend, or for a pennylane-qiskit device around one."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from pennylane_qiskit.qiskit_device import QiskitDevice
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.backends.aerbackend import AerBackend
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.backends.accounts import connection
from qcva_pl.hardware.backends.ibm_device import IBMDevice, has_runtime_options
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import Executor, within_width
from qcva_pl.hardware.services.runtime import Runtime
from qcva_pl.hardware.simulators.qiskit_backends import NoiseModelled, OwnSimulator

Layout = Sequence[int] | None


def ibm_executor(oracle: Oracle, device: IBMDevice, layout: Layout) -> Executor:
    """The executor for a named backend. ``layout`` is an earlier run's, if there was one."""
    reached, layout = connection(device), _agreed(device.layout, layout)
    if device.qctrl:
        from qcva_pl.hardware.services.qctrl import QCtrl  # behind an extra of its own

        return QCtrl(oracle, device)
    if reached.real:
        return Runtime(oracle, device, layout)
    if has_runtime_options(device):
        _warn(f"A simulation of {device.name} ignores the mode, decoupling and twirling.")
    return _local(oracle, reached.backend, reached.backend, layout, {}, {})


def plugin_executor(oracle: Oracle, device: Any, layout: Layout) -> Executor:
    """The executor for ``qiskit.remote``, ``qiskit.aer`` or ``qiskit.basicsim``.

    The plugin would send a job per circuit and discard its id, so its settings are read instead.
    """
    if hasattr(device, "original_device"):
        raise InputError(
            "A PennyLane transform on a Qiskit device would be skipped. "
            "Give the plain device, and any noise as its noise_model."
        )
    oracle = within_width(oracle, len(device.wires), "the device")
    backend, model = device.backend, device.compile_backend or device.backend
    if isinstance(device, QiskitDevice):
        transpiling, options = dict(device._transpile_args), dict(device._kwargs)
        session, local_options = device.session, options.get("simulator", {})
    else:
        transpiling, options = dict(device.transpile_args), {}
        session = None
        local_options = {k: v for k, v in device.run_args.items() if k not in transpiling}
    if (chosen := transpiling.get("initial_layout")) is not None:
        layout = _agreed(IBMDevice(backend, layout=chosen[: len(oracle.all_wires)]).layout, layout)
    if connection(named := IBMDevice(backend)).real:
        _warn_of_unused(transpiling)
        return Runtime(oracle, named, layout, session, options)
    return _local(oracle, backend, model, layout, transpiling, local_options)


def _local(
    oracle: Oracle,
    backend: BackendV2,
    model: BackendV2,
    layout: Layout,
    transpiling: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Executor:
    """``backend`` runs the circuits, which are compiled for ``model``."""
    described = isinstance(backend, FakeBackendV2 | GenericBackendV2)
    if not described and not isinstance(backend, AerBackend | BasicSimulator):
        raise InputError(f"{backend.name} is neither an IBM processor nor a Qiskit simulator.")
    if model.coupling_map is None and not described:
        oracle = within_width(oracle, backend.num_qubits or len(oracle.all_wires), backend.name)
        return OwnSimulator(oracle, backend, None, {**transpiling, "backend": model}, options)
    _warn_of_unused(transpiling)
    if described and not options.get("noise_model") and not backend.options.get("noise_model"):
        return NoiseModelled(oracle, backend, layout)
    return OwnSimulator(oracle, backend, Routed(oracle, model, layout), {}, options)


def _agreed(chosen: Layout, earlier: Layout) -> Layout:
    if chosen and earlier and tuple(chosen) != tuple(earlier):
        raise InputError(
            f"The journal's jobs ran on the layout {list(earlier)}, not {list(chosen)}. "
            "Leave the layout out to resume them."
        )
    return chosen or earlier


def _warn_of_unused(transpiling: Mapping[str, Any]) -> None:
    if unused := sorted(set(transpiling) - {"initial_layout"}):
        _warn(f"Circuits are routed once for all powers, so {', '.join(unused)} has no effect.")


def _warn(message: str) -> None:
    warnings.warn(message, QcvaWarning, stacklevel=2)
