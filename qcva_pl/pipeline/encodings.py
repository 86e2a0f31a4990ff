"""Where a run's encodings come from: the user, the run folder, or a construction."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pennylane as qml

from qcva_pl.books import AnyBook, as_book
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.blocks import oracle_of
from qcva_pl.constructions.construction import DeviceBudget
from qcva_pl.constructions.encode import construction_named, device_budget, encode_with
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import AnyDevice, check_width
from qcva_pl.pipeline.folder.names import ENCODING
from qcva_pl.pipeline.folder.run_folder import RunFolder
from qcva_pl.pipeline.options import RunOptions

# A state vector of this many wires takes 1 GB, and each further wire doubles that.
_MAX_SIMULATED_WIRES = 26


def encodings_for(
    books: Mapping[str, AnyBook],
    options: RunOptions,
    folder: RunFolder | None,
    given: Mapping[str, Encoding] | None = None,
    for_noise: bool = True,
) -> dict[str, Encoding]:
    """Each book's encoding, which fits the device and is kept in the run folder.

    Args:
        books: By the names of their sums, such as "CVA" and "DVA".
        given: Encodings that the user made, by the same names.
        for_noise: Whether to plan for the device's noise.
    """
    settings, given = options.settings, given or {}
    construction = construction_named(settings.preset)
    if folder and folder.has_jobs():  # the circuits must stay those that gave the counts
        return {
            name: _stored(folder.circuits(name), book, settings, given.get(name))
            for name, book in books.items()
        }
    budget = _budget(options, len(books)) if for_noise else None
    encodings = {}
    for name, book in books.items():
        place, encoding = folder and folder.circuits(name), given.get(name)
        if place and not encoding and (place / ENCODING).exists():
            encodings[name] = _stored(place, book, settings, None)
            if _was_planned_for(encodings[name], budget if construction.plans_for_noise else None):
                continue
        encodings[name] = encoding or encode_with(book, settings, options.progress, budget)
        _check_width(encodings[name], options.device)
        if place:
            place.mkdir(exist_ok=True)
            (place / ENCODING).unlink(missing_ok=True)
            encodings[name].save(place)
    return encodings


def check_room(book: AnyBook, options: RunOptions) -> None:
    """Refuse a device that is too narrow, as far as that shows before any work."""
    least = construction_named(options.settings.preset).least_wires(as_book(book), options.settings)
    if not isinstance(options.device, str):
        check_width(options.device, least)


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


def _budget(options: RunOptions, sums: int) -> DeviceBudget | None:
    estimator = options.estimator.resolved()
    # A contrast given by hand was measured on the circuit that `encode` gives.
    if getattr(estimator, "contrast", None) is not None:
        return None
    return device_budget(options.device, max(estimator.max_queries // sums, 1))


def _stored(place: Path, book: AnyBook, settings: Settings, given: Encoding | None) -> Encoding:
    stored = construction_named(settings.preset).load(place, as_book(book), settings)
    if given is None:
        return replace(stored, book=book)
    pairs = zip(given.parts, stored.parts, strict=False)
    if len(given.parts) != len(stored.parts) or not all(
        _same_gates(ours.oracle, theirs.oracle) for ours, theirs in pairs
    ):
        raise InputError(
            f"{place} holds counts for other circuits than this encoding's. Choose another "
            "folder, or leave the encoding out to resume with the folder's own."
        )
    return given


def _was_planned_for(encoding: Encoding, budget: DeviceBudget | None) -> bool:
    planned = encoding.forecast and (encoding.forecast.device, encoding.forecast.queries)
    return planned == (budget and (budget.noise.name, budget.queries))


def _check_width(encoding: Encoding, device: AnyDevice) -> None:
    wires = max(len(part.oracle.wires) for part in encoding.parts)
    try:
        if not isinstance(device, str):
            check_width(device, wires)
        if wires > _MAX_SIMULATED_WIRES and not isinstance(device, IBMDevice):
            raise InputError(
                f"The circuit needs {wires:,} wires, but a simulator holds at most "
                f"{_MAX_SIMULATED_WIRES}."
            )
    except InputError as error:
        raise InputError(
            f"{error} Nothing was run. `qcva resources --preset {encoding.choices.preset}` "
            "gives its size and cost without running it."
        ) from None


def _same_gates(first: Oracle, second: Oracle) -> bool:
    return len(first.preparation) == len(second.preparation) and all(
        qml.equal(*pair, check_interface=False, check_trainability=False)
        for pair in zip(first.preparation, second.preparation, strict=True)
    )
