"""What differs between IBM's current client and the older one that pennylane-qiskit needs."""

import copy
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import qiskit_ibm_runtime

from qcva_pl.errors import InputError, QcvaWarning


def is_current() -> bool:
    """Whether the client has the sampler that replaced ``SamplerV2`` in version 0.50."""
    return find_spec("qiskit_ibm_runtime.executor_sampler") is not None


def warn_if_old(extra: str) -> None:
    """Point a run that is about to pay to the extra with the current client."""
    if not is_current():
        warnings.warn(
            f"qiskit-ibm-runtime {qiskit_ibm_runtime.__version__} uses a version of IBM's API "
            "that IBM lists as ending on 2027-01-01. For the current client, make a new "
            f'environment with: pip install ".[{extra}]". Run folders carry over.',
            QcvaWarning,
            stacklevel=2,
        )


def sampler(mode: Any, options: Mapping[str, Any]) -> Any:
    """The client's supported sampler, on a backend, a batch or a session."""
    if is_current():
        from qiskit_ibm_runtime.executor_sampler import Sampler
    else:
        from qiskit_ibm_runtime import SamplerV2 as Sampler
    try:
        return Sampler(mode, copy.deepcopy(dict(options)))
    except ValueError as error:
        raise InputError(f"The device has options that IBM's sampler refuses: {error}") from None
