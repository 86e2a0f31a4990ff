"""Where a run's encodings come from: the user, the run folder, or a construction."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.blocks import oracle_of, same_gates
from qcva_pl.constructions.encode import (
    construction_named,
    device_budget,
    encode_with,
    warn_if_unplanned,
)
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.forecast import DeviceBudget
from qcva_pl.constructions.own_modules import has_gates_of
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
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
            name: _resumed(folder.circuits(name), book, settings, given.get(name))
            for name, book in books.items()
        }
    estimator = options.estimator.resolved()
    queries = max(estimator.max_queries // len(books), 1)
    budget = device_budget(options.device, queries) if for_noise else None
    # A contrast given by hand was measured on the circuit that `encode` gives.
    by_hand = getattr(estimator, "contrast", None) is not None
    planned_for = budget if construction.plans_for_noise and not by_hand else None
    encodings = {}
    for name, book in books.items():
        place = folder and folder.circuits(name)
        reason = "a contrast given by hand suits one particular circuit" if by_hand else None
        if encoding := given.get(name):
            reason = "the encoding was made for no noisy device, so give it to encode as well"
            encoding = encoding.forecast_on(budget if encoding.forecast else None)
        elif place and (place / ENCODING).exists():
            encoding = _stored(place, book, settings)
            if not (_was_planned_for(encoding, planned_for) and has_gates_of(encoding, settings)):
                encoding = None
        encoding = encoding or encode_with(book, settings, options.progress, planned_for)
        _check_width(encoding, options.device)
        if for_noise:
            warn_if_unplanned(encoding, options.device, budget, reason)
        if place:
            place.mkdir(exist_ok=True)
            (place / ENCODING).unlink(missing_ok=True)
            encoding.save(place)
        encodings[name] = encoding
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
    for name in ("qubits", "terms", "split", "qcbm", "crca"):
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
    if encoding.modules and not same_gates(oracle_of(encoding.modules), encoding.oracle):
        raise InputError(
            "The encoding's modules have changed since its oracle was built. "
            "Run encoding.with_modules(), which has their current weights."
        )
    # Equal cases may have been given different automatic dates, and the circuits hold their own.
    made_for = encoding.book
    if isinstance(book, Case) and isinstance(made_for, Case) and book.periods != made_for.periods:
        book = made_for
    return replace(encoding, book=book)


def _stored(place: Path, book: AnyBook, settings: Settings) -> Encoding:
    stored = construction_named(settings.preset).load(place, as_book(book), settings)
    return replace(stored, book=book)


def _resumed(place: Path, book: AnyBook, settings: Settings, given: Encoding | None) -> Encoding:
    """The stored encoding, unless the user's own circuits are other ones."""
    stored = _stored(place, book, settings)
    if given:
        pairs = zip(given.parts, stored.parts, strict=False)
        alike = len(given.parts) == len(stored.parts) and all(
            same_gates(ours.oracle, theirs.oracle) for ours, theirs in pairs
        )
    else:
        alike = not (settings.qcbm or settings.crca) or has_gates_of(stored, settings)
    if not alike:
        raise InputError(
            f"{place} holds counts for other circuits than yours. Choose another folder, or leave "
            "out encoding, qcbm and crca to resume with the folder's own."
        )
    return replace(given, forecast=stored.forecast) if given else stored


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
