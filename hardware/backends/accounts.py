"""Finding a backend by name, and reaching IBM and Q-CTRL with the user's saved account."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware.backends.extras import needing_extra
from qcva_pl.hardware.backends.ibm_device import WIDEST_NOISE_MODEL, IBMDevice
from qcva_pl.support.checks import suggestion

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_QCTRL_FUNCTION = "q-ctrl/performance-management"
_NO_ACCOUNT = (
    "{} needs a saved IBM Quantum account, and there is none. Save one with "
    "QiskitRuntimeService.save_account(token=..., instance=...), or use the backend fake_fez."
)


@dataclass(frozen=True)
class Connection:
    """What a device's name stands for. Q-CTRL can do without the backend's description."""

    backend: "BackendV2 | None"
    service: Any = None
    catalog: Any = None
    function: Any = None

    @property
    def real(self) -> bool:
        return self.function is not None or self.service is not None

    @property
    def width(self) -> int | None:
        """The most wires that a circuit may have here, if that is known."""
        if self.backend is None:
            return None
        if self.real or self.backend.coupling_map is None:
            return self.backend.num_qubits
        return min(self.backend.num_qubits, WIDEST_NOISE_MODEL)

    @property
    def tokens(self) -> list[str]:
        """What no message may quote. Neither client offers a public way to them."""
        holders = (getattr(self.service, "_account", None), getattr(self.catalog, "_client", None))
        found = (getattr(holder, "token", None) for holder in holders)
        return [token for token in found if token and isinstance(token, str)]


class _UnreachableError(InputError):
    """A service did not let the account in."""

    def __init__(self, service: str, cause: Exception, needs: str) -> None:
        # The clients' own messages may quote the token.
        super().__init__(
            f"Cannot reach {service} with the saved account ({type(cause).__name__}). "
            f"Check the network, and that the account has {needs}."
        )


def connection(device: IBMDevice) -> Connection:
    """All that ``device`` needs, reached once. Whatever is missing is reported here."""
    cache = vars(device)  # as functools.cached_property does, on a frozen dataclass too
    if __name__ not in cache:
        with needing_extra(f"The backend {device.name}", "qctrl" if device.qctrl else "ibm"):
            cache[__name__] = _connect(device)
    return cache[__name__]


def _connect(device: IBMDevice) -> Connection:
    if not device.qctrl:
        return _backend(device.backend)
    catalog, function = _qctrl()
    try:
        return replace(_backend(device.backend), catalog=catalog, function=function)
    except _UnreachableError as error:
        warnings.warn(
            f"{error} Q-CTRL answers, but {device.name}'s width and error rates are unknown.",
            QcvaWarning,
            stacklevel=2,
        )
        return Connection(None, catalog=catalog, function=function)


def _backend(backend: "str | BackendV2") -> Connection:
    from qiskit_ibm_runtime import IBMBackend, fake_provider

    if isinstance(backend, IBMBackend):
        return Connection(backend, backend.service)
    if not isinstance(backend, str):
        return Connection(backend)
    fakes = {
        name: kind
        for kind in vars(fake_provider).values()
        if isinstance(kind, type) and (name := getattr(kind, "backend_name", None))
    }
    if backend in fakes:
        return Connection(fakes[backend]())
    if not backend.startswith("ibm"):
        raise InputError(
            "backend must be an IBM processor such as ibm_fez, or a noise model such as fake_fez "
            f"or fake_marrakesh, not {backend!r}.{suggestion(backend, fakes)}"
        )
    return _processor(backend)


def _processor(name: str) -> Connection:
    from qiskit.providers.exceptions import QiskitBackendNotFoundError
    from qiskit_ibm_runtime import QiskitRuntimeService
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        service = QiskitRuntimeService()
        try:
            backend = service.backend(name)
            _ = backend.target  # fetched now, so that a fault shows before any work
            return Connection(backend, service)
        except QiskitBackendNotFoundError:
            offered = ", ".join(sorted(backend.name for backend in service.backends())) or "none"
    except AccountNotFoundError:
        raise InputError(_NO_ACCOUNT.format(name)) from None
    except Exception as error:
        raise _UnreachableError("IBM Quantum", error, "a valid token and instance") from None
    raise InputError(f"The saved account has no backend {name!r}. It has: {offered}.")


def _qctrl() -> tuple[Any, Any]:
    from qiskit_ibm_catalog import QiskitFunctionsCatalog
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        catalog = QiskitFunctionsCatalog()
        return catalog, catalog.load(_QCTRL_FUNCTION)
    except AccountNotFoundError:
        raise InputError(_NO_ACCOUNT.format("Q-CTRL")) from None
    except Exception as error:
        needs = "a valid token, an instance and a Q-CTRL licence"
        raise _UnreachableError(_QCTRL_FUNCTION, error, needs) from None
