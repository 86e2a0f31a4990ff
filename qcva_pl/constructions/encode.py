"""From a case or tables to oracles, by any construction."""

import warnings
from collections.abc import Callable, Sequence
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
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import AnyDevice, checked_device
from qcva_pl.hardware.noise import noise_profile, why_no_profile
from qcva_pl.support import checks
from qcva_pl.support.threads import one_thread
from qcva_pl.training import CRCA, QCBM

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
    qcbm: Callable[[int], QCBM] | None = None,
    crca: Callable[[int], CRCA] | None = None,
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
        seed: Fixes the training of the paper's ansatz and of your own modules.
        progress: Show progress bars on standard error.
        qcbm: Gives an untrained QCBM on a number of wires, to use in place of the built-in one.
            One is trained for each part, and the planner counts its gates and its error.
        crca: The same for the CRCA, given its number of controls.

    Examples:
        >>> encoding = qcva_pl.encode(qcva_pl.paper_case(), split=True)
        >>> [part.grid.dates.tolist() for part in encoding.parts]
        [[0.125], [0.25]]
    """
    settings = Settings(preset, loss, tolerance, qubits, terms, max_qubits, seed, split, qcbm, crca)
    queries = checks.whole("max_queries", max_queries, least=1)
    device = checked_device(device, backend)
    budget = device_budget(device, queries)
    encoding = encode_with(book, settings, progress, budget)
    warn_if_unplanned(encoding, device, budget)
    return encoding


def encode_with(
    book: AnyBook, settings: Settings, progress: bool, budget: DeviceBudget | None = None
) -> Encoding:
    """``encode``, for settings that are already checked."""
    asked = as_book(book)
    if asked.tables and settings.qubits is not None:
        raise InputError(f"qubits = {settings.qubits} cannot change the grid of ready tables.")
    settings = settings.less(asked.counted_dates_error)
    with one_thread():
        encoding = construction_named(settings.preset).encode(asked, settings, budget, progress)
    return replace(encoding, book=asked.raw)


def construction_named(preset: str | None) -> Construction:
    return _CONSTRUCTIONS[preset]


def device_budget(device: AnyDevice, queries: int) -> DeviceBudget | None:
    """What to plan against, or None if the device has no noise that can be foreseen."""
    noise = noise_profile(device)
    return DeviceBudget(noise, queries) if noise else None


def warn_if_unplanned(
    encoding: Encoding, device: AnyDevice, budget: DeviceBudget | None, reason: str | None = None
) -> None:
    """Say why circuits were chosen with no regard to a device's noise, if they were.

    Args:
        encoding: The circuits. Those with a forecast were planned.
        device: Where they are to run.
        budget: What ``device_budget`` gives for it.
        reason: Why the planner was not asked, if the caller left it out.
    """
    if encoding.forecast or not encoding.scale:
        return
    if budget is None and (reason := why_no_profile(device)) is None:
        return
    if not construction_named(preset := encoding.choices.preset).plans_for_noise:
        reason = f"the {preset} preset has no planner"
    warnings.warn(
        "The planner is off, so the circuits were not chosen for this device's noise: "
        f"{reason or 'with these settings, no circuit is narrow enough to plan'}.",
        QcvaWarning,
        stacklevel=3,
    )
