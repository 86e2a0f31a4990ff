"""From a case or tables to oracles, by any construction."""

from collections.abc import Sequence
from dataclasses import replace

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.arithmetic import ArithmeticConstruction
from qcva_pl.constructions.construction import Construction, DeviceBudget
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.paper import PaperConstruction
from qcva_pl.constructions.settings import (
    DEFAULT_MAX_QUBITS,
    DEFAULT_TOLERANCE,
    NOISY_QUERY_BUDGET,
    Settings,
)
from qcva_pl.constructions.shallow import ShallowConstruction
from qcva_pl.errors import InputError
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import AnyDevice, checked_device
from qcva_pl.hardware.noise import noise_profile
from qcva_pl.support import checks
from qcva_pl.support.threads import one_thread

_CONSTRUCTIONS: dict[str | None, Construction] = {
    "shallow": ShallowConstruction(),
    "paper": PaperConstruction(),
    "arithmetic": ArithmeticConstruction(),
}


def encode(
    book: AnyBook,
    *,
    preset: str | None = None,
    loss: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    qubits: int | Sequence[int] | None = None,
    terms: int | None = None,
    max_qubits: int = DEFAULT_MAX_QUBITS,
    split: bool | None = None,
    device: AnyDevice | None = None,
    backend: str | IBMDevice | None = None,
    max_queries: int = NOISY_QUERY_BUDGET,
    seed: int = 0,
    progress: bool = False,
) -> Encoding:
    """Build and train the circuits that ``run`` would estimate, without paying for any shot.

    Args:
        book: A case, or ready tables.
        preset: The construction: ``"shallow"`` (the default), ``"paper"`` or ``"arithmetic"``.
        loss: Train the paper's ansatz by its own losses (``"paper"``) or cell by cell
            (``"cva"``). Either selects the paper's construction.
        tolerance: The relative error to stay within. It chooses ``qubits`` and ``terms``.
        qubits: Qubits for each market axis: one number for all, or a list.
        terms: The number of rotations in the shallow CRCA.
        max_qubits: The most time and market qubits that may be chosen for one circuit.
        split: True for a circuit for each date, and False for one circuit. By default there is
            one circuit without noise, and under noise the planner decides.
        device: A PennyLane device, or its name. If it is noisy, the circuits are planned for it.
        backend: In place of a device, an IBM processor or a noise model of one to plan for.
        max_queries: The budget to plan for under noise.
        seed: Fixes the training of the paper's ansatz. The shallow oracle needs no randomness.
        progress: Show progress bars on standard error.

    Examples:
        >>> encoding = qcva_pl.encode(qcva_pl.paper_case(), split=True)
        >>> [part.grid.dates.tolist() for part in encoding.parts]
        [[0.125], [0.25]]
    """
    settings = Settings(preset, loss, tolerance, qubits, terms, max_qubits, seed, split)
    queries = checks.whole("max_queries", max_queries, least=1)
    budget = device_budget(checked_device(device, backend), queries)
    return encode_with(book, settings, progress, budget)


def encode_with(
    book: AnyBook, settings: Settings, progress: bool, budget: DeviceBudget | None = None
) -> Encoding:
    """``encode``, for settings that are already checked."""
    asked = as_book(book)
    if asked.tables and settings.qubits is not None:
        raise InputError(f"qubits = {settings.qubits} cannot change the grid of ready tables.")
    with one_thread():
        encoding = construction_named(settings.preset).encode(asked, settings, budget, progress)
    return replace(encoding, book=asked.raw)


def construction_named(preset: str | None) -> Construction:
    return _CONSTRUCTIONS[preset]


def device_budget(device: AnyDevice, queries: int) -> DeviceBudget | None:
    """What to plan against, or None if the device has no noise that can be foreseen."""
    noise = noise_profile(device)
    return DeviceBudget(noise, queries) if noise else None
