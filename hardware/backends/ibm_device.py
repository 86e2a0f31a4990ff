"""An IBM processor or a noise model of one, and how to run on it. This imports no Qiskit."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.support import checks

MODES = ("job", "batch", "session")
RESUBMIT = "resubmit"
# A density matrix of this many qubits takes 268 MB, and each further one four times as much.
WIDEST_NOISE_MODEL = 12


@dataclass(frozen=True)
class IBMDevice:
    """A device for ``DeviceSampler``, or a ``backend`` for ``qcva_pl.run``.

    Args:
        backend: A processor of your saved account, such as ``"ibm_fez"``; a local noise model,
            such as ``"fake_fez"``; or a Qiskit backend that you have loaded yourself.
        qctrl: Send untranspiled circuits through Q-CTRL's Performance Management.
        mode: ``"job"``, ``"batch"`` or ``"session"``. A session bills the time between jobs too.
        dynamical_decoupling: Fill idle time with echo pulses: XX under twirling, and else XY4.
        twirling: Twirl the gates and the measurements. By default a real processor does, unless
            it is resuming a run that did not.
        layout: The physical qubit for each of the oracle's ``all_wires``. By default, the qubits
            with the least expected error.
        timeout: The seconds to wait for one job. It is left running, and can be fetched later.
        lost_job: What to do about a job that an earlier run cannot account for: its id, to fetch
            it, or ``"resubmit"``, to pay for it again.
        max_seconds: A cap on the processor time of all the jobs in the journal. Each job is sent
            with what is left as its ``max_execution_time``.

    Examples:
        >>> IBMDevice("ibm_fez", mode="batch", dynamical_decoupling=True).name  # nothing is sent
        'ibm_fez'
    """

    backend: Any
    _: KW_ONLY
    qctrl: bool = False
    mode: str = "job"
    dynamical_decoupling: bool = False
    twirling: bool | None = None
    layout: Sequence[int] | None = None
    timeout: float = 86_400.0
    lost_job: str | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.backend, str) and not hasattr(self.backend, "target"):
            raise InputError(
                f"backend must be a name such as 'ibm_fez' or 'fake_fez', not {self.backend!r}."
            )
        checks.choice("mode", self.mode, MODES)
        for name in ("qctrl", "dynamical_decoupling", "twirling"):
            flag = getattr(self, name)
            if not isinstance(flag, bool) and (name, flag) != ("twirling", None):
                raise InputError(f"{name} must be True or False, not {flag!r}.")
        checks.number("timeout", self.timeout, above=0)
        if self.max_seconds is not None:
            seconds = checks.number("max_seconds", self.max_seconds, above=0)
            object.__setattr__(self, "max_seconds", seconds)
            self._check_cap(seconds)
        if self.layout is not None:
            if not isinstance(self.layout, Iterable):
                raise InputError(f"layout must be a list of qubits, not {self.layout!r}.")
            qubits = tuple(checks.whole("each qubit of layout", qubit) for qubit in self.layout)
            object.__setattr__(self, "layout", qubits)
        if self.qctrl and (has_runtime_options(self) or self.layout is not None):
            raise InputError(
                "Q-CTRL chooses the layout, the mode and the error suppression itself. "
                "Leave those options out, or leave out qctrl."
            )
        if self.qctrl and self.name.startswith("fake_"):
            raise InputError(f"Q-CTRL runs on real processors only, not on {self.name}.")

    def _check_cap(self, seconds: float) -> None:
        if self.qctrl or self.mode == "session":
            reason = (
                "Q-CTRL takes no limit on a job's time"
                if self.qctrl
                else "a session is billed between its jobs too"
            )
            raise InputError(
                f"max_seconds = {seconds:g} cannot be kept: {reason}. Limit the shots instead."
            )

    def __getstate__(self) -> dict[str, Any]:
        # A cached connection holds the account's token, which must not travel to another process.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def name(self) -> str:
        """The backend's name."""
        return self.backend if isinstance(self.backend, str) else self.backend.name


def has_runtime_options(device: IBMDevice) -> bool:
    """Whether any option is set that only IBM's own service acts on."""
    return device.mode != "job" or device.dynamical_decoupling or bool(device.twirling)
