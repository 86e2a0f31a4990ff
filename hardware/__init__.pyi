from .backends.ibm_device import IBMDevice
from .compilation.heavy_hex import embeds_in_heavy_hex
from .compilation.qasm import to_openqasm
from .compilation.sizes import resources
from .executor import JobError
from .jobs.plan import Plan
from .recordings.recording import Recording
from .recordings.replay import ReplaySampler
from .sampler import DeviceSampler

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
