"""What a run and a campaign share: a device, a folder if there is one, and the oracle in it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.encode import encode_with
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.paper import ANCILLAS, paper_register
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables, qubits_for
from qcva_pl.hardware import DeviceSampler, IBMDevice
from qcva_pl.hardware.devices import AnyDevice, check_width, device_with_wires, is_real
from qcva_pl.pipeline.folder import Facts, RunFolder, default_folder, open_folder

_NOISE_OPTIONS = ("qctrl", "dynamical_decoupling", "twirling", "layout")


@dataclass(frozen=True)
class Workspace:
    """Where shots are taken and kept.

    Attributes:
        device: From ``checked_device``.
        out: The run folder. Jobs on a real processor get one even if none is named.
        yes: Send jobs to a real processor without asking.
    """

    device: AnyDevice
    out: str | PathLike[str] | None = None
    yes: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.out, str | PathLike | None) or self.out == "":
            raise InputError(f"out must be the path of a folder, not {self.out!r}.")
        if not isinstance(self.yes, bool):
            raise InputError(f"yes must be True or False, not {self.yes!r}.")

    @contextmanager
    def folder(
        self, command: str, book: Case | Tables | None, oracle: Facts, asked: Facts, dry_run: bool
    ) -> Iterator[RunFolder | None]:
        """Hold the folder. ``asked`` tells this run from others that name no folder either."""
        path = None if self.out is None else Path(self.out).expanduser()
        if path is None and is_real(self.device):
            backend = getattr(self.device, "backend", None)
            device = {"backend": getattr(backend, "name", backend)}
            if isinstance(self.device, IBMDevice):
                device |= {name: getattr(self.device, name) for name in _NOISE_OPTIONS}
            path = default_folder(command, book, {**oracle, **asked, **device})
        if path is None or (dry_run and self.out is None and not path.exists()):
            yield None
            return
        with open_folder(path, command, book, oracle) as folder:
            if self.out is None and not dry_run:
                message = f"No run folder was named, so job ids and counts are kept in {path}."
                warnings.warn(message, QcvaWarning, stacklevel=2)
            yield folder

    def check_room(self, book: Case | Tables, settings: Settings) -> None:
        """Refuse a device that is too narrow, as far as that shows before the grid is chosen."""
        if not isinstance(self.device, str):
            check_width(self.device, _least_width(book, settings))

    def sampler(self, oracle: Oracle, seed: int, folder: RunFolder | None) -> DeviceSampler:
        device = device_with_wires(self.device, len(oracle.all_wires))
        journal = folder.journal if folder else None
        return DeviceSampler(oracle, device, seed, journal=journal, yes=self.yes)


def trained(
    book: Case | Tables, settings: Settings, folder: RunFolder | None, progress: bool
) -> Encoding:
    """The folder's oracle if it has one, else a new one."""
    if folder is None:
        return encode_with(book, settings, progress)
    return folder.encoding(lambda: encode_with(book, settings, progress))


def _least_width(book: Case | Tables, settings: Settings) -> int:
    qubits = settings.qubits
    if settings.preset == "paper":
        time_qubits, market_qubits = paper_register(book, settings)
        return time_qubits + sum(market_qubits) + ANCILLAS
    if isinstance(book, Tables):
        return 1 + sum(qubits_for(bins) for bins in book.probability.shape[1:])
    if isinstance(qubits, int):
        return 1 + qubits * len(book.market.assets)
    whole = isinstance(qubits, Sequence) and all(isinstance(count, int) for count in qubits)
    return 1 + (sum(qubits or ()) if whole else 1)
