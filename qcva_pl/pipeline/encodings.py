"""Where a run's encodings come from: the user, the run folder, or a construction."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pennylane as qml

from qcva_pl.books import AnyBook, as_book
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.blocks import oracle_of
from qcva_pl.constructions.construction import DeviceBudget
from qcva_pl.constructions.encode import construction_named, encode_with
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import AnyDevice, check_width
from qcva_pl.pipeline.folder import RunFolder
from qcva_pl.pipeline.folder_names import ENCODING

# A state vector of this many wires takes 1 GB, and each further wire doubles that.
_MAX_SIMULATED_WIRES = 26


@dataclass(frozen=True)
class EncodingSource:
    """Makes encodings that fit a device, and keeps them in the run folder if there is one."""

    settings: Settings
    device: AnyDevice
    folder: RunFolder | None
    progress: bool

    @cached_property
    def is_fixed(self) -> bool:
        """Whether shots have been taken, so that the stored circuits must be kept to."""
        return self.folder is not None and self.folder.has_jobs()

    def encoding(
        self,
        book: AnyBook,
        budget: DeviceBudget | None = None,
        given: Encoding | None = None,
        subfolder: str = "",
    ) -> Encoding:
        """The stored encoding, unless no shot is taken yet and it was made for other ends."""
        place = self.folder and self.folder.path / subfolder
        if place and (self.is_fixed or (not given and (place / ENCODING).exists())):
            stored = construction_named(self.settings.preset).load(
                place, as_book(book), self.settings
            )
            if given:
                _check_same_circuits(given, stored, place)
                return given
            if self.is_fixed or _was_planned_for(stored, budget):
                return replace(stored, book=book)
        encoding = given or encode_with(book, self.settings, self.progress, budget)
        self._check_width(encoding)
        if place:
            place.mkdir(exist_ok=True)
            (place / ENCODING).unlink(missing_ok=True)
            encoding.save(place)
        return encoding

    def _check_width(self, encoding: Encoding) -> None:
        wires = max(len(part.oracle.wires) for part in encoding.parts)
        try:
            if not isinstance(self.device, str):
                check_width(self.device, wires)
            if wires > _MAX_SIMULATED_WIRES and not isinstance(self.device, IBMDevice):
                raise InputError(
                    f"The circuit needs {wires:,} wires, but a simulator holds at most "
                    f"{_MAX_SIMULATED_WIRES}."
                )
        except InputError as error:
            raise InputError(
                f"{error} Nothing was run. `qcva resources --preset {encoding.choices.preset}` "
                "gives its size and cost without running it."
            ) from None


def check_room(book: AnyBook, settings: Settings, device: AnyDevice) -> None:
    """Refuse a device that is too narrow, as far as that shows before the grid is chosen."""
    if not isinstance(device, str):
        check_width(
            device, construction_named(settings.preset).least_wires(as_book(book), settings)
        )


def checked_encoding(encoding: object, book: AnyBook, settings: Settings) -> Encoding:
    """Return a user's ``encoding`` if it is one of ``book``, and no setting contradicts it."""
    if not isinstance(encoding, Encoding):
        raise InputError(f"encoding must be an Encoding, from qcva_pl.encode, not {encoding!r}.")
    for name in ("qubits", "terms", "split"):
        if (value := getattr(settings, name)) is not None:
            raise InputError(f"{name} = {value} cannot change an encoding: give it to encode.")
    if encoding.book is None:
        same = encoding.grid.dates.tolist() == list(book.dates)
    else:
        same = as_book(encoding.book).same_as(as_book(book))
    if not same:
        raise InputError(
            f"The encoding was made for {encoding.grid.name!r}, whose trades, market or dates "
            f"differ from those of {book.name!r}. Encode this book."
        )
    if encoding.modules and not _same_gates(oracle_of(encoding.modules), encoding.oracle):
        raise InputError(
            "The encoding's modules have changed since its oracle was built. "
            "Run encoding.with_modules(), which has their current weights."
        )
    return replace(encoding, book=book)


def _was_planned_for(encoding: Encoding, budget: DeviceBudget | None) -> bool:
    if encoding.forecast is None or budget is None:
        return encoding.forecast is None and (
            budget is None or not construction_named(encoding.choices.preset).plans_for_noise
        )
    return (encoding.forecast.device, encoding.forecast.queries) == (
        budget.noise.name,
        budget.queries,
    )


def _check_same_circuits(given: Encoding, stored: Encoding, folder: Path) -> None:
    pairs = zip(given.parts, stored.parts, strict=False)
    if len(given.parts) != len(stored.parts) or not all(
        _same_gates(ours.oracle, theirs.oracle) for ours, theirs in pairs
    ):
        raise InputError(
            f"{folder} holds counts for other circuits than this encoding's. Choose another "
            "folder, or leave the encoding out to resume with the folder's own."
        )


def _same_gates(first: Oracle, second: Oracle) -> bool:
    return len(first.preparation) == len(second.preparation) and all(
        qml.equal(*pair, check_interface=False, check_trainability=False)
        for pair in zip(first.preparation, second.preparation, strict=True)
    )
