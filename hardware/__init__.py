"""All that turns circuits into counts: PennyLane devices, IBM, Q-CTRL, recordings and replay.

Qiskit is imported only when a Qiskit device or backend is used, and replay needs no PennyLane.
"""

from typing import TYPE_CHECKING

from qcva_pl.support.lazy import lazy_names

if TYPE_CHECKING:
    from qcva_pl.hardware.backends.ibm_device import IBMDevice
    from qcva_pl.hardware.compilation.heavy_hex import embeds_in_heavy_hex
    from qcva_pl.hardware.compilation.qasm import to_openqasm
    from qcva_pl.hardware.compilation.sizes import resources
    from qcva_pl.hardware.executor import JobError
    from qcva_pl.hardware.jobs.plan import Plan
    from qcva_pl.hardware.recordings.recording import Recording
    from qcva_pl.hardware.recordings.replay import ReplaySampler
    from qcva_pl.hardware.sampler import DeviceSampler

__all__ = [
    "DeviceSampler",
    "IBMDevice",
    "JobError",
    "Plan",
    "Recording",
    "ReplaySampler",
    "embeds_in_heavy_hex",
    "resources",
    "to_openqasm",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "DeviceSampler": "sampler",
        "IBMDevice": "backends.ibm_device",
        "JobError": "executor",
        "Plan": "jobs.plan",
        "Recording": "recordings.recording",
        "ReplaySampler": "recordings.replay",
        "embeds_in_heavy_hex": "compilation.heavy_hex",
        "resources": "compilation.sizes",
        "to_openqasm": "compilation.qasm",
    },
)
